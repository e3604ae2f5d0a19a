"""Splitting cells into simplices that conform, and giving them their curved edges.

Every quadrilateral face is cut through its lowest node, so that both its cells cut it alike. A solid cell is the cone
from one apex over its faces.
"""

import numpy as np

from simmerx.meshes.arrays import Floats, Indices
from simmerx.meshes.quality.inverted_cells import determinants
from simmerx.meshes.readers.raw_mesh import KINDS, Block
from simmerx.meshes.serial_mesh import GMSH_EDGES


def signed_sizes(corners: Floats) -> Floats:
    """The determinant of each simplex, from its (simplices, vertices, axes) coordinates."""
    return determinants(corners[:, 1:] - corners[:, :1])


def split_faces(faces: Indices) -> tuple[Indices, Indices]:
    """Facets for these faces, and the face of each. Collapsed ones are left out."""
    parents = np.arange(len(faces))
    if faces.shape[1] == 4:
        faces, parents = _halves(faces, faces.argmin(axis=1)), np.repeat(parents, 2)
    proper = _distinct(faces)
    return faces[proper], parents[proper]


def _halves(quadrilaterals: Indices, start: Indices) -> Indices:
    turned = np.take_along_axis(quadrilaterals, (start[:, None] + np.arange(4)) % 4, axis=1)
    return turned[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)


def _distinct(rows: Indices) -> np.ndarray:
    return (np.diff(np.sort(rows, axis=1), axis=1) != 0).all(axis=1)


def split_cells(kind: str, corners: Indices, points: Floats) -> tuple[Indices, Indices, Floats]:
    """The simplices, the cell of each, and the points with any that were added."""
    if KINDS[kind].corners == KINDS[kind].dimension + 1:
        return corners, np.arange(len(corners)), points
    if kind == "quadrilateral":
        return *_split_plane(corners, points), points
    cells, parents = _cones(kind, corners, corners.min(axis=1))
    # A warped cell may be partly hidden from its corner; it is then cut from its centre.
    sizes = signed_sizes(points[cells])
    totals = np.bincount(parents, sizes, len(corners))
    warped = np.unique(parents[sizes * totals[parents] <= 1e-3 * totals[parents] ** 2])
    again, of_warped = _cones(kind, corners[warped], len(points) + np.arange(len(warped)))
    keep = ~np.isin(parents, warped)
    points = np.vstack([points, points[corners[warped]].mean(axis=1)])
    return np.vstack([cells[keep], again]), np.r_[parents[keep], warped[of_warped]], points


def _split_plane(corners: Indices, points: Floats) -> tuple[Indices, Indices]:
    """Along the diagonal that gives the better pair, which in a dart is the one inside."""
    scores = []
    for start in (0, 1):
        pairs = points[_halves(corners, np.full(len(corners), start))]
        sizes = signed_sizes(pairs).reshape(-1, 2)
        squares = ((pairs - np.roll(pairs, 1, axis=1)) ** 2).sum(axis=(1, 2)).reshape(-1, 2)
        scores.append((sizes * np.sign(sizes.sum(axis=1))[:, None] / np.maximum(squares, 1e-300)).min(axis=1))
    cells = _halves(corners, (scores[1] > scores[0] + 1e-9).astype(np.int64))
    proper = _distinct(cells)
    return cells[proper], np.repeat(np.arange(len(corners)), 2)[proper]


def _cones(kind: str, corners: Indices, apexes: Indices) -> tuple[Indices, Indices]:
    cells, parents = [], []
    for face in KINDS[kind].faces:
        facing = np.flatnonzero((corners[:, face] != apexes[:, None]).all(axis=1))
        triangles, of = split_faces(corners[facing][:, face])
        cells.append(np.column_stack([apexes[facing[of]], triangles]))
        parents.append(facing[of])
    return np.vstack(cells), np.concatenate(parents)


def curve_edges(cells: Indices, points: Floats, blocks: list[Block]) -> tuple[Indices, Floats]:
    """Cells of degree 2 that follow the blocks' curved edges; the same cells if all are straight."""
    curved = [found for block in blocks for found in _middles(block, points)]
    if not curved:
        return cells, points
    pairs, middles = (np.vstack(each) for each in zip(*curved, strict=True))
    ends = points[pairs]
    bent = np.linalg.norm(middles - ends.mean(axis=1), axis=1) > 1e-7 * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    if not bent.any():
        return cells, points

    def keys(edges: Indices) -> Indices:
        return edges.min(axis=-1) * len(points) + edges.max(axis=-1)

    edges, numbers = np.unique(keys(cells[:, GMSH_EDGES[points.shape[1]]]), return_inverse=True)
    added = (points[edges // len(points)] + points[edges % len(points)]) / 2
    wanted = keys(pairs[bent])
    at = np.searchsorted(edges, wanted).clip(max=len(edges) - 1)
    used = edges[at] == wanted
    added[at[used]] = middles[bent][used]
    return np.hstack([cells, len(points) + numbers.reshape(len(cells), -1)]), np.vstack([points, added])


def _middles(block: Block, points: Floats) -> list[tuple[Indices, Floats]]:
    """The ends and the middle of every edge and diagonal that splitting may use."""
    if (middles := block.middles) is None:
        return []
    kind, corners = KINDS[block.kind], block.corners
    found = [(corners[:, kind.edges].reshape(-1, 2), points[middles.ravel()])]
    quadrilaterals = [(0, 1, 2, 3)] if block.kind == "quadrilateral" else [f for f in kind.faces if len(f) == 4]
    # The serendipity shape functions at the centre of a face, and of a hexahedron.
    for face in quadrilaterals:
        around = [index for index, edge in enumerate(kind.edges) if set(edge) <= set(face)]
        centres = points[middles[:, around]].sum(axis=1) / 2 - points[corners[:, face]].sum(axis=1) / 4
        proper = _distinct(corners[:, face])
        found += [(corners[proper][:, face[start::2]], centres[proper]) for start in (0, 1)]
    if block.kind == "hexahedron":
        proper = _distinct(corners)
        centres = (points[middles].sum(axis=1) - points[corners].sum(axis=1))[proper] / 4
        found += [(corners[proper][:, diagonal], centres) for diagonal in ((0, 6), (1, 7), (2, 4), (3, 5))]
    return found
