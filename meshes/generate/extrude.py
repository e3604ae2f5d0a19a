"""Tetrahedra from layers of triangles. Walls so meshed cost the same however thin they are."""

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.serial_mesh import GMSH_EDGES, SerialMesh

# A prism's three tetrahedra, as (the triangle's vertex, lower or upper face). With the vertices in rising order,
# neighbouring prisms cut their common face alike.
_PRISM = (((0, 0), (1, 0), (2, 0), (2, 1)), ((0, 0), (1, 0), (1, 1), (2, 1)), ((0, 0), (0, 1), (1, 1), (2, 1)))
# The node of a degree-2 triangle between two of its vertices.
_BETWEEN = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def prisms(triangles: NDArray, layers: NDArray) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Three tetrahedra for each triangle in its layer. Per node: the triangles' node below it, and its level.

    Levels count layers at degree 1, and half layers at degree 2.
    """
    degree = triangles.shape[1] // 3
    pairs = np.array([(v, v) for v in range(4)] + list(GMSH_EDGES[3] if degree == 2 else ()))
    vertex, face = np.moveaxis(np.array(_PRISM)[:, pairs], -1, 0)
    rising = np.argsort(triangles[:, :3], axis=1)
    columns = _BETWEEN[rising[:, vertex[..., 0]], rising[:, vertex[..., 1]]]
    nodes = triangles[np.arange(len(triangles))[:, None, None], columns]
    levels = degree * layers[:, None, None] + face.sum(axis=-1) * degree // 2
    return nodes.reshape(-1, len(pairs)), levels.reshape(-1, len(pairs))


def extrude(plan: SerialMesh, heights: NDArray, regions: NDArray, names: tuple[str, ...]) -> SerialMesh:
    """Raise a 2D mesh along z. `regions[the plan's region, layer]` is an index into names, or -1 for a gap."""
    cell, layer = np.nonzero(regions[plan.cell_regions] >= 0)
    nodes, levels = prisms(plan.cells[cell], layer)
    z = np.interp(np.arange(plan.degree * (len(heights) - 1) + 1) / plan.degree, np.arange(len(heights)), heights)
    used, cells = np.unique((nodes * len(z) + levels).ravel(), return_inverse=True)
    points = np.column_stack([plan.points[used // len(z)], z[used % len(z)]])
    cell_regions = np.repeat(regions[plan.cell_regions[cell], layer], 3).astype(np.int32)
    return SerialMesh(points, cells.reshape(nodes.shape), cell_regions, names)
