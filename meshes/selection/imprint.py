"""Splitting cells where the edges of `where` boxes cross the outer faces, so that the mesh follows the boxes."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.quality.inverted_cells import distorted
from simmerx.meshes.serial_mesh import GMSH_EDGES, SerialMesh
from simmerx.model.sections.geometry import AXES, Box

# An edge is left whole where the cut would take less than this fraction of it.
_LEAST = 1e-3


def cut_along(mesh: SerialMesh, boxes: Sequence[Box]) -> SerialMesh:
    """The mesh with the boxes imprinted on its outer faces. A mesh file keeps its cells."""
    if mesh.from_file or mesh.dimension == 1:
        return mesh
    for box in boxes:
        spans = np.array([getattr(box, axis) or (-np.inf, np.inf) for axis in AXES[: mesh.dimension]])
        for axis, (low, high) in enumerate(spans):
            for position in (low, high) if -np.inf < low < high else ():
                mesh = _cut(mesh, spans, axis, float(position))
    return mesh


def _cut(mesh: SerialMesh, spans: NDArray, axis: int, position: float) -> SerialMesh:
    """The mesh cut along one plane."""
    before = len(mesh.points)
    if mesh.degree == 2:
        # An edge that bulges through the plane and back is first split at its crest.
        edges, (start, middle, end) = _edges_near(mesh, spans, axis, position)
        bulge = 4 * middle - 2 * (start + end)
        crests = 0.5 + (end - start) / (2 * np.where(bulge == 0, 1e-100, bulge))
        height = start + crests * (end - start + (1 - crests) * bulge)
        beyond = np.maximum(start * np.sign(height), end * np.sign(height)) <= _LEAST * np.abs(bulge)
        through = (np.abs(crests - 0.5) < 0.48) & beyond & (np.abs(height) > 2 * _LEAST * _lengths(mesh, edges))
        mesh = _split_edges(mesh, edges[through], crests[through])
    edges, heights = _edges_near(mesh, spans, axis, position)
    start, _, end = heights
    crossing = (start * end < 0) & (np.minimum(np.abs(start), np.abs(end)) > _LEAST * np.abs(end - start))
    first = len(mesh.points)
    if crossing.any():
        start, middle, end = heights[:, crossing]
        fractions = np.full(len(start), 0.5)
        for halvings in range(2, 52):
            height = start + fractions * (end - start + (1 - fractions) * (4 * middle - 2 * (start + end)))
            fractions += np.sign(height * start) / 2**halvings
        mesh = _split_edges(mesh, edges[crossing], fractions)
        mesh.points[first : first + len(fractions), axis] = position
        if mesh.degree == 2:
            _level(mesh, first, axis, position)
    return replace(mesh, cuts=(*mesh.cuts, (axis, position))) if len(mesh.points) > before else mesh


def _lengths(mesh: SerialMesh, edges: NDArray) -> NDArray:
    return np.linalg.norm(mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]], axis=1)


def _outer_facets(mesh: SerialMesh, cells: NDArray) -> NDArray:
    """The outer facets of these cells, taken alone."""
    if not cells.any():
        return np.empty((0, mesh.dimension), dtype=np.int64)
    return replace(mesh, cells=mesh.cells[cells], cell_regions=mesh.cell_regions[cells]).exterior()[0]


def _edges_near(mesh: SerialMesh, spans: NDArray, axis: int, position: float) -> tuple[NDArray, NDArray]:
    """The edges by the plane, of outer facets that reach into the box; and their heights at start, middle and end."""
    slack = 1e-9 * np.abs(mesh.points).max()
    heights = mesh.points[:, axis] - position
    heights[np.abs(heights) < slack] = 0
    facets = _outer_facets(mesh, (heights < 0)[mesh.cells].any(axis=1) & (heights > 0)[mesh.cells].any(axis=1))
    pairs = np.sort(facets[:, GMSH_EDGES[mesh.dimension - 1]])
    nodes = np.concatenate([pairs, _middles(mesh, pairs)[..., None]], axis=2) if mesh.degree == 2 else pairs
    least, most, (low, high) = mesh.points[nodes].min(axis=(1, 2)), mesh.points[nodes].max(axis=(1, 2)), spans.T
    at_position = (least >= low - 1e3 * slack) & (most <= high + 1e3 * slack)
    nodes = nodes[(at_position | ((low < high) & (most > low + slack) & (least < high - slack))).all(axis=1)]
    nodes = np.unique(nodes.reshape(-1, nodes.shape[2]), axis=0)
    # Long edges go first, which gives the better cells.
    nodes = nodes[np.argsort(-np.rint(_lengths(mesh, nodes) / (1e3 * slack)), kind="stable")]
    start, end = heights[nodes[:, :2]].T
    return nodes[:, :2], np.array([start, heights[nodes[:, 2]] if mesh.degree == 2 else (start + end) / 2, end])


def _level(mesh: SerialMesh, first_new: int, axis: int, position: float) -> None:
    """Slide the middles of the cut's edges along their facets onto the plane, as far as their cells stay valid."""
    points, near = mesh.points, (mesh.corners >= first_new).any(axis=1)
    facets = _outer_facets(mesh, near)
    on_plane = np.abs(points[facets, axis] - position) < 1e-9 * np.abs(points).max()
    keep = (on_plane.sum(axis=1) == 2) & (facets.max(axis=1) >= first_new)
    if mesh.dimension < 3 or not keep.any():
        return
    facets = np.take_along_axis(facets[keep], np.argsort(~on_plane[keep], axis=1), axis=1)
    # Of an edge's two facets, the one that reaches further from the plane shows the way better.
    facets = facets[np.argsort(-np.abs(points[facets[:, 2], axis] - position), kind="stable")]
    middles = _middles(mesh, facets[:, GMSH_EDGES[2]])
    moving, once = np.unique(middles[:, 0], return_index=True)
    (a, b, c), (ab, bc, ca) = points[facets[once].T], points[middles[once].T]
    # The facet's map along its median.
    slope, bend = 2 * (bc + ca - ab) - (a + b) / 2 - c, (a + b) / 2 + 2 * c + ab - 2 * (bc + ca)
    height, rise = ab[:, axis] - position, slope[:, axis]
    root = np.sqrt(np.maximum(rise**2 - 4 * bend[:, axis] * height, 0))
    way = np.clip(-2 * height / (rise + np.copysign(root + 1e-100, rise)), -0.5, 0.5)[:, None]
    shifts, cells = np.zeros_like(points), mesh.cells[near]
    shifts[moving] = way * (slope + way * bend)
    for attempt in itertools.count():
        if not (bad := distorted(points[cells], (points + shifts)[cells], GMSH_EDGES[3])).any():
            break
        shifts[cells[bad]] *= 0.6 if attempt < 5 else 0
    points += shifts


def _split_edges(mesh: SerialMesh, edges: NDArray, fractions: NDArray) -> SerialMesh:
    """Split edges at these fractions of their length. The new vertices are the first of the new points."""
    if not len(edges):
        return mesh
    count, corners = len(mesh.points), mesh.dimension + 1
    start, end = mesh.points[edges.T]
    bulges = 4 * mesh.points[_middles(mesh, edges)] - 2 * (start + end) if mesh.degree == 2 else 0
    points = np.vstack([mesh.points, start + fractions[:, None] * (end - start + (1 - fractions[:, None]) * bulges)])
    cells, parents = _pieces(mesh.corners, edges, count)
    if mesh.degree == 2:
        # The pieces keep their parent's map, which places the middles of their edges.
        new = np.flatnonzero((cells >= count).any(axis=1))
        number = np.maximum(cells[new] - count, 0)
        between = np.where(cells[new, :, None] >= count, edges[number], cells[new, :, None])
        weights = np.stack([1 - fractions[number], fractions[number]], axis=2)
        at = (weights[..., None] * (between[..., None] == mesh.corners[parents[new], None, None])).sum(axis=2)
        first, second = np.array(GMSH_EDGES[mesh.dimension]).T
        at = (at[:, first] + at[:, second]) / 2
        shapes = np.concatenate([at * (2 * at - 1), 4 * at[..., first] * at[..., second]], axis=2)
        middles = mesh.cells[parents, corners:]
        pairs = np.sort(cells[new][:, GMSH_EDGES[mesh.dimension]])
        fresh = pairs[..., 1] >= count
        _, once, numbers = np.unique(pairs[fresh], axis=0, return_index=True, return_inverse=True)
        own = middles[new]
        own[fresh] = len(points) + numbers
        middles[new] = own
        points = np.vstack([points, (shapes @ mesh.points[mesh.cells[parents[new]]])[fresh][once]])
        cells = np.hstack([cells, middles])
    return replace(
        mesh,
        points=points,
        cells=cells,
        cell_regions=mesh.cell_regions[parents],
        boundaries={name: _pieces(facets, edges, count)[0] for name, facets in mesh.boundaries.items()},
        curved=mesh.curved
        and replace(mesh.curved, simplices=tuple(_pieces(each, edges, count)[0] for each in mesh.curved.simplices)),
    )


def _middles(mesh: SerialMesh, pairs: NDArray) -> NDArray:
    """The node between each pair of vertices."""
    cells = mesh.cells[np.isin(mesh.corners, pairs).any(axis=1)]
    edges = np.sort(cells[:, GMSH_EDGES[mesh.dimension]]).reshape(-1, 2)
    return cells[:, mesh.dimension + 1 :].ravel()[_places(pairs, edges)]


def _places(pairs: NDArray, edges: NDArray) -> NDArray:
    """The place of each pair of vertices among the edges, or else their number."""
    keys, wanted = edges @ [2**31, 1], np.sort(pairs) @ [2**31, 1]
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], wanted) % len(keys)]
    return np.where(keys[found] == wanted, found, len(edges))


def _pieces(simplices: NDArray, edges: NDArray, first_new: int) -> tuple[NDArray, NDArray]:
    """The simplices split at these edges, and each piece's parent. Keeping the edges' order makes neighbours fit.

    A new vertex takes the place of one end of its edge, so the other vertices and the orientation stay.
    """
    pairs = np.array(list(itertools.combinations(range(simplices.shape[1]), 2)))
    simplices, parents = simplices.copy(), np.arange(len(simplices))
    rows = np.flatnonzero(np.isin(simplices, edges).any(axis=1))
    while len(rows):
        places = _places(simplices[rows][:, pairs], edges)
        crossed = places.min(axis=1) < len(edges)
        rows, places = rows[crossed], places[crossed]
        (one, other), vertices = pairs[places.argmin(axis=1)].T, first_new + places.min(axis=1)
        twins = np.arange(len(simplices), len(simplices) + len(rows))
        simplices, parents = np.vstack([simplices, simplices[rows]]), np.r_[parents, parents[rows]]
        simplices[rows, one] = simplices[twins, other] = vertices
        rows = np.r_[rows, twins]
    return simplices, parents
