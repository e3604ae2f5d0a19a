"""The surface of a body of fluid in a mesh: its walls, and the planes that cross them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from simmerx.meshes.refinement.analytic_surfaces import unit_normals
from simmerx.meshes.serial_mesh import SIDES, SerialMesh, as_keys

_FLAT = 1e-6  # of one less the cosine between the facets of a plane
_STEEP = 0.5  # the least sine of the angle at which a plane must leave a wall, for layers to end on it


@dataclass(frozen=True, eq=False)
class Border:
    """Facets are given by their vertices.

    Attributes:
        cells: The body's cells.
        walls: The facets that get layers, with their inward `normals` and the `wall_cells` behind them.
        planes: The facets on which layers end, with their normals: openings, the axis, and faces within the body.
        pinned: The vertices between two named parts of one plane, which must stay.
    """

    cells: NDArray
    walls: NDArray
    normals: NDArray
    wall_cells: NDArray
    planes: NDArray
    plane_normals: NDArray
    pinned: NDArray

    @staticmethod
    def ridges(facets: NDArray) -> NDArray:
        """The edges of triangles, or the ends of lines: for each facet in turn, that opposite each vertex."""
        count = facets.shape[1]
        return facets[:, SIDES[count - 1]].reshape(-1, count - 1)


def inward_normals(mesh: SerialMesh, facets: NDArray, cells: NDArray) -> NDArray:
    normals = unit_normals(mesh.points[facets])
    inwards = mesh.points[mesh.corners[cells]].mean(axis=1) - mesh.points[facets[:, 0]]
    return normals * np.sign((normals * inwards).sum(axis=1, keepdims=True))


def border_of(
    mesh: SerialMesh, cells: NDArray, facets: NDArray, behind: NDArray, groups: NDArray, inner: NDArray
) -> Border:
    """`facets` are all around the body, each with the cell `behind` it; `inner` are named or parting ones within.

    `groups` numbers the openings from 1, and is 0 on walls. An opening that layers cannot end on, because it is curved
    or flush with the wall, gets layers too.
    """
    normals, count = inward_normals(mesh, facets, behind), facets.shape[1]
    ridges = Border.ridges(facets)
    _, numbers = np.unique(as_keys(ridges), return_inverse=True)
    order = np.argsort(numbers, kind="stable")
    same = numbers[order[1:]] == numbers[order[:-1]]
    pairs = np.column_stack([order[:-1][same], order[1:][same]])
    ridge, other = np.vstack([pairs, pairs[:, ::-1]]).T
    own, other = ridge // count, other // count
    joined = groups[own] == groups[other]
    graph = coo_array((np.ones(joined.sum()), (own[joined], other[joined])), shape=(len(facets),) * 2)
    patches = connected_components(graph, directed=False)[1]
    bent = (normals[own] * normals[other]).sum(axis=1) < 1 - _FLAT
    is_plane = (groups > 0) & ~np.isin(patches, patches[own[joined & bent]])
    # Within each facet, straight away from the ridge.
    ends = mesh.points[ridges[ridge]]
    away = mesh.points[facets.ravel()[ridge]] - ends[:, 0]
    if count == 3:
        along = ends[:, 1] - ends[:, 0]
        away -= along * ((away * along).sum(axis=1) / (along**2).sum(axis=1))[:, None]
    shallow = (away * normals[other]).sum(axis=1) < _STEEP * np.linalg.norm(away, axis=1)
    while (unfit := is_plane[own] & ~is_plane[other] & shallow).any():
        is_plane &= ~np.isin(patches, patches[own[unfit]])
    pinned = ridges[ridge[is_plane[own] & is_plane[other] & ~joined & ~bent]].ravel()
    planes = np.vstack([facets[is_plane], inner])
    walls = ~is_plane
    return Border(
        cells, facets[walls], normals[walls], behind[walls], planes, unit_normals(mesh.points[planes]), pinned
    )
