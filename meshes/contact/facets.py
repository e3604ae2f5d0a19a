"""The geometry of quadratic facets: triangles in 3D, and edges in 2D.

A facet's nodes are its vertices, then the middle of each pair of them. Points on it have barycentric coordinates.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The nodes of the flat pieces of a curved facet, by the number of its vertices.
_PIECES = {2: [[0, 2], [2, 1]], 3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]]}
# An edge is straight if its middle is off its chord by less than this fraction of its length.
_STRAIGHT = 1e-7
# Two chords enclose the same area as a parabola if their common point stands this much further out.
_EQUAL_AREA = 4 / 3


def edge_ends(count: int) -> NDArray:
    return np.array(list(itertools.combinations(range(count), 2))).T


def gauss_rule(count: int, degree: int) -> tuple[NDArray, NDArray]:
    """On a simplex of so many vertices: barycentric points, and weights that add up to 1."""
    import basix

    cell = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)[count - 2]
    points, weights = map(np.asarray, basix.make_quadrature(cell, degree))
    return np.column_stack([1 - points.sum(axis=1), points]), weights / weights.sum()


def area_vectors(tangents: NDArray) -> NDArray:
    """Normals as long as the area of the simplex that these (facets, tangents, axes) span."""
    if tangents.shape[-1] == 2:
        return tangents[..., 0, ::-1] * [1, -1]
    return np.cross(tangents[..., 0, :], tangents[..., 1, :]) / 2


def evaluate(nodes: NDArray, at: NDArray) -> tuple[NDArray, NDArray]:
    """One point on each facet, and the tangents there along its reference axes."""
    count = nodes.shape[2]
    first, second = edge_ends(count)
    corners, bulges = nodes[:, :count], 4 * bulges_of(nodes)
    points = np.einsum("pv,pva->pa", at, corners) + np.einsum("pe,pea->pa", at[:, first] * at[:, second], bulges)
    slopes = corners.copy()
    for edge, (one, other) in enumerate(zip(first, second, strict=True)):
        slopes[:, one] += at[:, other, None] * bulges[:, edge]
        slopes[:, other] += at[:, one, None] * bulges[:, edge]
    return points, slopes[:, 1:] - slopes[:, :1]


def bulges_of(nodes: NDArray) -> NDArray:
    """How far the middle of each edge stands off its chord."""
    first, second = edge_ends(nodes.shape[2])
    return nodes[:, nodes.shape[2] :] - (nodes[:, first] + nodes[:, second]) / 2


def edge_lengths(nodes: NDArray) -> NDArray:
    first, second = edge_ends(nodes.shape[2])
    return np.linalg.norm(nodes[:, first] - nodes[:, second], axis=2)


def areas(nodes: NDArray, revolved: bool = False) -> NDArray:
    total = np.zeros(len(nodes))
    for at, weight in zip(*gauss_rule(nodes.shape[2], 4), strict=True):
        points, tangents = evaluate(nodes, np.tile(at, (len(nodes), 1)))
        total += weight * np.linalg.norm(area_vectors(tangents), axis=1) * (math.tau * points[:, 0] if revolved else 1)
    return total


def along(tangents: NDArray, offsets: NDArray) -> NDArray:
    """The changes in barycentric coordinates that come nearest to these (facets, offsets, axes)."""
    products = offsets @ tangents.swapaxes(1, 2)
    gram = tangents @ tangents.swapaxes(1, 2)
    if gram.shape[1] == 1:
        steps = products / gram
    else:  # by hand, since LAPACK is slow on many small matrices
        adjugate = gram[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
        steps = products @ adjugate / (gram[:, :1, :1] * gram[:, 1:, 1:] - gram[:, :1, 1:] ** 2 + 1e-300)
    return np.concatenate([-steps.sum(axis=2, keepdims=True), steps], axis=2)


def projected(nodes: NDArray, at: NDArray, targets: NDArray) -> NDArray:
    """From these guesses, a Gauss–Newton step to the points of the facets that are nearest to the targets."""
    points, tangents = evaluate(nodes, at)
    # A facet that is nearly folded could send the point far away.
    return at + np.clip(along(tangents, (targets - points)[:, None])[:, 0], -0.15, 0.15)


@dataclass(frozen=True, eq=False)
class Pieces:
    """Flat simplices that stand for facets: a straight one whole, a curved one cut at the middles of its edges."""

    facet: NDArray
    corners: NDArray
    # The barycentric coordinates of its corners on its facet.
    coordinates: NDArray
    normals: NDArray
    # Its area, scaled so that the pieces add up to their facet.
    areas: NDArray
    curved: NDArray

    @classmethod
    def of(cls, nodes: NDArray, outward: NDArray) -> "Pieces":
        """`outward` is 1 for each facet whose own normal points out of its body, and else -1."""
        count, bulges = nodes.shape[2], bulges_of(nodes)
        curved = (np.linalg.norm(bulges, axis=2) > _STRAIGHT * edge_lengths(nodes)).any(axis=1)
        cut = np.array(_PIECES[count])
        facet = np.r_[np.flatnonzero(~curved), np.repeat(np.flatnonzero(curved), len(cut))]
        columns = np.vstack([np.tile(np.arange(count), ((~curved).sum(), 1)), np.tile(cut, (curved.sum(), 1))])
        pushed = nodes.copy()
        pushed[:, count:] += (_EQUAL_AREA - 1) * bulges
        corners, unit = pushed[facet[:, None], columns], np.eye(count)
        coordinates = np.vstack([unit, unit[edge_ends(count)].mean(axis=0)])[columns]
        vectors = area_vectors(corners[:, 1:] - corners[:, :1]) * outward[facet, None]
        flat = np.linalg.norm(vectors, axis=1) + 1e-300
        scaled = flat * (areas(nodes) / np.bincount(facet, flat, len(nodes)))[facet]
        return cls(facet, corners, coordinates, vectors / flat[:, None], scaled, curved[facet])


def nearest_on(corners: NDArray, targets: NDArray) -> NDArray:
    """The point of each flat simplex that is nearest to its target."""
    first, second = edge_ends(corners.shape[1])
    starts, spans = corners[:, first], corners[:, second] - corners[:, first]
    fractions = ((targets[:, None] - starts) * spans).sum(axis=2) / (spans**2).sum(axis=2)
    on_edges = starts + fractions.clip(0, 1)[..., None] * spans
    best = on_edges[np.arange(len(corners)), ((on_edges - targets[:, None]) ** 2).sum(axis=2).argmin(axis=1)]
    at = along(corners[:, 1:] - corners[:, :1], (targets - corners[:, 0])[:, None])[:, 0] + np.eye(corners.shape[1])[0]
    return np.where((at >= 0).all(axis=1, keepdims=True), np.einsum("pv,pva->pa", at, corners), best)
