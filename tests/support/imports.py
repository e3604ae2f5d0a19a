"""Making files to import, and reading them back."""

import contextlib
import itertools

import numpy as np
import pytest

from simmerx import Case, InputError
from simmerx.meshes.build import build_domain
from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.runtime.mpi import world


def file_case(path, regions=(), boundaries=(), sections=None, **keys):
    """A valid case whose physics does not matter."""
    return Case(
        geometry={"file": path, **keys},
        regions={name: {"material": "copper"} for name in regions},
        boundaries=boundaries if isinstance(boundaries, dict) else {name: {"flux": 1} for name in boundaries},
        time={"end": 1, "initial": "300 K"},
        **(sections or {}),
    )


def read(path, regions=(), boundaries=(), sections=None, **keys):
    return build_domain(file_case(path, regions, boundaries, sections, **keys), world())


def refusal(path, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        read(path, *arguments, **keys)
    return str(caught.value)


@contextlib.contextmanager
def drawing(*paths, options=None):
    """What the block draws or meshes is written to each path."""
    with gmsh_session() as gmsh:
        set_options(options or {})
        yield gmsh
        gmsh.model.occ.synchronize()
        for path in paths:
            gmsh.write(str(path))


def name_faces(gmsh, dimension, **positions):
    """Groups for the entities of this dimension that lie at each x."""
    for name, x in positions.items():
        found = gmsh.model.getEntitiesInBoundingBox(x - 1e-4, -1e9, -1e9, x + 1e-4, 1e9, 1e9, dimension)
        gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in found], name=name)


def two_boxes(gmsh, order=1, fused=True, size=0.7):
    """ "left" is the unit cube and "right" twice as long; "hot" is at x = 0 and "cold" at x = 3."""
    occ = gmsh.model.occ
    boxes = [(3, occ.addBox(0, 0, 0, 1, 1, 1)), (3, occ.addBox(1, 0, 0, 2, 1, 1))]
    if fused:
        occ.fragment(boxes, [])
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1], name="left")
    gmsh.model.addPhysicalGroup(3, [2], name="right")
    name_faces(gmsh, 2, hot=0, cold=3)
    set_options({"Mesh.MeshSizeMax": size})
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)


def bricks(nx, ny, nz, seed=0):
    """Unit hexahedra, with their points in a random order."""
    points = np.array(list(itertools.product(range(nx + 1), range(ny + 1), range(nz + 1))), dtype=float)
    numbers = np.random.default_rng(seed).permutation(len(points))
    at = numbers.reshape(nx + 1, ny + 1, nz + 1)
    corners = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
    cells = np.column_stack([at[i : i + nx, j : j + ny, k : k + nz].ravel() for i, j, k in corners])
    return points[np.argsort(numbers)], cells


def deck(points, cells, element="DC3D8", rest=""):
    """An Abaqus deck, in which nodes and elements count from 1."""

    def rows(table):
        return "".join(f"{number}, {', '.join(map(str, row))}\n" for number, row in enumerate(table.tolist(), 1))

    return f"*NODE\n{rows(np.asarray(points))}*ELEMENT, TYPE={element}\n{rows(np.asarray(cells) + 1)}{rest}"
