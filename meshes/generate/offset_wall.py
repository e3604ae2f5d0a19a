"""A wall of even thickness, grown outwards from faces of a 3D mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.extrude import prisms
from simmerx.meshes.serial_mesh import GMSH_EDGES, SIDES, SerialMesh

# The node of a degree-2 tetrahedron between two of its vertices.
_BETWEEN = {frozenset(edge): 4 + number for number, edge in enumerate(GMSH_EDGES[3])}
# The nodes of each of its sides, as a triangle.
_SIDE_NODES = np.array([[*s, *(_BETWEEN[frozenset((s[a], s[b]))] for a, b in GMSH_EDGES[2])] for s in SIDES[3]])


@dataclass(frozen=True)
class OffsetWall:
    """`points` are the mesh's own, and then a shifted copy of them for each level."""

    points: NDArray[np.float64]
    cells: NDArray[np.int64]
    # Add it to the number of a point under the wall for the point that faces it on the outside.
    outwards: int


def offset_wall(
    mesh: SerialMesh, facets: NDArray, thickness: float, layers: int, flush: NDArray | None = None
) -> OffsetWall:
    """Grow a wall on these exterior facets, with mitred edges. It ends level with the `flush` facets."""
    triangles, normals = _normals(mesh, facets)
    count = len(mesh.points)
    # Each node's shift is the shortest that moves every face there by the thickness, and no flush face at all.
    matrix, target = np.zeros((count, 3, 3)), np.zeros((count, 3))
    np.add.at(target, triangles, normals)
    for nodes, unit in [(triangles, normals), *([] if flush is None else [_normals(mesh, flush)])]:
        np.add.at(matrix, nodes, unit[..., None] * unit[..., None, :])
    shifts = np.zeros((count, 3))

    def correct(nodes: NDArray) -> None:
        missing = target[nodes, :, None] - matrix[nodes] @ shifts[nodes, :, None]
        # The cut-off takes the nearly parallel facets of a smooth face as one.
        shifts[nodes] += (np.linalg.pinv(matrix[nodes], rcond=0.02, hermitian=True) @ missing)[..., 0]

    correct(np.unique(triangles[:, :3]))
    if mesh.degree == 2:
        shifts[triangles[:, 3:]] = shifts[triangles[:, GMSH_EDGES[2]]].mean(axis=2)
        correct(np.unique(triangles[:, 3:]))
    nodes, levels = prisms(np.tile(triangles, (layers, 1)), np.repeat(np.arange(layers), len(triangles)))
    points = mesh.points + np.linspace(0, thickness, mesh.degree * layers + 1)[:, None, None] * shifts
    return OffsetWall(points.reshape(-1, 3), nodes + count * levels, count * mesh.degree * layers)


def _normals(mesh: SerialMesh, facets: NDArray) -> tuple[NDArray, NDArray]:
    """The nodes of each facet, and the outward unit normal at each node."""
    cells, sides = np.divmod(mesh.find_sides({"": facets})[""], 4)
    triangles = mesh.cells[cells[:, None], _SIDE_NODES[sides, : 3 * mesh.degree]]
    nodes, unit = mesh.points[triangles], np.eye(3)
    slopes = np.broadcast_to(unit, (3, 3, 3))
    if mesh.degree == 2:
        first, second = np.array(GMSH_EDGES[2]).T
        at = np.vstack([unit, (unit[first] + unit[second]) / 2])[:, :, None]
        slopes = np.hstack([(4 * at - 1) * unit, 4 * (at[:, first] * unit[second] + at[:, second] * unit[first])])
    tangents = np.einsum("ans,fnx->sfax", slopes[..., 1:] - slopes[..., :1], nodes)
    normals = np.cross(*tangents)
    away = nodes[:, 0] - mesh.points[mesh.cells[cells, sides]]
    normals *= np.sign(np.einsum("fx,fx->f", np.cross(nodes[:, 1] - nodes[:, 0], nodes[:, 2] - nodes[:, 0]), away))[
        :, None, None
    ]
    return triangles, normals / np.linalg.norm(normals, axis=2, keepdims=True)
