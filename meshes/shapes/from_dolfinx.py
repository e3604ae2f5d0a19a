"""Geometry from a DOLFINx mesh."""

import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.shapes.from_file import FileGeometry
from simmerx.meshes.shapes.from_python import kept_in_cache
from simmerx.model.sections.geometry import Geometry
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import on_root

# meshio's names, by dimension and number of nodes.
_TYPES = {
    (0, 1): "vertex",
    (1, 2): "line",
    (1, 3): "line3",
    (2, 3): "triangle",
    (2, 6): "triangle6",
    (2, 4): "quad",
    (2, 9): "quad9",
    (3, 4): "tetra",
    (3, 10): "tetra10",
    (3, 8): "hexahedron",
}
# The user's meshes that are still alive, by the file that each was copied to: a solved field goes back onto them.
SOURCES: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()


def from_dolfinx(mesh: Any, cell_tags: Any = None, facet_tags: Any = None, *, unit: str = "m", **keys: Any) -> Geometry:
    """A DOLFINx mesh as a case's geometry. It is copied, and every rank of the mesh must make the call.

    Args:
        mesh: A `dolfinx.mesh.Mesh` of degree 1 or 2. Quadrilaterals and hexahedra are split into simplices.
        cell_tags: A `MeshTags` of the cells. Each value is a region, named as its number; with none, the region is "1".
        facet_tags: A `MeshTags` of facets. Each value is a boundary, named as its number.
        unit: The unit of the coordinates.
        **keys: Further keys of [geometry], as for a mesh file, such as `axisymmetric=True`.
    """
    from simmerx.runtime.backend import dolfinx

    if not isinstance(mesh, dolfinx.mesh.Mesh):
        raise InputError(f"expected a DOLFINx mesh, not a {type(mesh).__name__}", "Pass a dolfinx.mesh.Mesh.", "mesh")
    dimension = mesh.topology.dim
    for key, tags, wanted in (("cell_tags", cell_tags, dimension), ("facet_tags", facet_tags, dimension - 1)):
        if tags is not None and tags.dim != wanted:
            raise InputError(f"these tags are of dimension {tags.dim}", f"Pass tags of dimension {wanted}.", key)
    cells = np.arange(mesh.topology.index_map(dimension).size_local, dtype=np.int32)
    regions = np.ones(len(cells)) if cell_tags is None else np.full(len(cells), np.nan)
    if cell_tags is not None:
        owned = cell_tags.indices < len(cells)
        regions[cell_tags.indices[owned]] = cell_tags.values[owned]
    if untagged := mesh.comm.allreduce(int(np.isnan(regions).sum())):
        raise InputError(f"{untagged} cells have no tag", "Give every cell its region's number.", "cell_tags")
    parts = [_rows(mesh, dimension, cells, regions)]
    if facet_tags is not None:
        parts.append(_rows(mesh, dimension - 1, facet_tags.indices, facet_tags.values))
    pieces = mesh.comm.gather((mesh.geometry.input_global_indices, mesh.geometry.x, parts))
    path = on_root(mesh.comm, lambda: kept_in_cache(_as_msh(pieces, dimension)))
    if unit == "m":
        SOURCES[str(path)] = mesh
    return FileGeometry(file=path, unit=unit, **keys)


def _rows(mesh: Any, dimension: int, entities: NDArray, tags: NDArray) -> NDArray:
    """Each entity's tag, then its nodes in VTK's order, by numbers that do not depend on the ranks."""
    from simmerx.runtime.backend import dolfinx

    mesh.topology.create_connectivity(dimension, mesh.topology.dim)
    mesh.topology.create_entity_permutations()
    nodes = dolfinx.mesh.entities_to_geometry(mesh, dimension, np.asarray(entities, np.int32))
    if (dimension, nodes.shape[1]) not in _TYPES:
        raise InputError("this kind of cell is not read", "Use simplices of degree 1 or 2, or plain hexahedra.", "mesh")
    if dimension:
        order = dolfinx.io.utils.cell_perm_vtk(mesh.topology.entity_types[dimension][0], nodes.shape[1])
        nodes = nodes[:, np.argsort(order)]
    return np.column_stack([tags, np.asarray(mesh.geometry.input_global_indices)[nodes]]).astype(np.int64)


def _as_msh(pieces: list[Any], dimension: int) -> bytes:
    import meshio

    points = np.zeros((1 + max(np.max(numbers, initial=0) for numbers, _, _ in pieces), 3))
    for numbers, places, _ in pieces:
        points[numbers] = places
    blocks, tags, names = [], [], dict[tuple[int, int], int]()
    for lower, by_rank in enumerate(zip(*(parts for _, _, parts in pieces), strict=True)):
        rows = np.concatenate(by_rank)
        rows = rows[np.unique(np.sort(rows[:, 1:], axis=1), axis=0, return_index=True)[1]]
        # gmsh's groups count from 1, and a tag may be any number: each becomes a name.
        values, groups = np.unique(rows[:, 0], return_inverse=True)
        names |= {(dimension - lower, group): value for group, value in enumerate(values, 1)}
        if len(rows):
            blocks.append((_TYPES[dimension - lower, rows.shape[1] - 1], rows[:, 1:]))
            tags.append(groups + 1)
    with tempfile.TemporaryDirectory() as folder:
        data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
        meshio.write(f"{folder}/mesh.msh", meshio.Mesh(points, blocks, cell_data=data), "gmsh22", binary=True)
        head, mark, rest = Path(folder, "mesh.msh").read_bytes().partition(b"$Nodes")
    # meshio could not give a region and a boundary the same name.
    listed = "".join(f'{size} {group} "{value}"\n' for (size, group), value in names.items())
    return head + f"$PhysicalNames\n{len(names)}\n{listed}$EndPhysicalNames\n".encode() + mark + rest
