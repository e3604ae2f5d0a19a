"""Quadrature on simplices that are cut into slices by the levels of a coordinate.

A simplex's cross-section is a product of two smaller simplices: one of its corners below the level, and one of those
above. Gauss points on that product, at Gauss levels between the cuts, integrate over each slice exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.elements import gauss_points, shape_functions
from simmerx.solvers.fem.quadrature import Patch

LEVEL = 1e-9  # of the coordinate's range: a smaller difference is rounding
_THIN = 0.25  # of an element's range: across so thin a slice of a face, one level of points is enough
_CHUNK = 4000  # elements at a time, to bound the memory

# Per point: its element, its section, its barycentric coordinates, and its weight in the reference simplex.
type _Reference = tuple[NDArray, NDArray, NDArray, NDArray]


@dataclass(frozen=True, eq=False)
class Slices:
    """Quadrature points, each in one element and one section. `shapes` has the element's shape functions at each."""

    elements: NDArray
    sections: NDArray
    weights: NDArray
    places: NDArray
    shapes: NDArray


def slice_patch(patch: Patch, corners: NDArray, edges: NDArray, downward: NDArray | None = None) -> Slices:
    """`corners` has the coordinate at each element's corners, and `edges` the levels between the sections.

    An element that lies in such a level belongs to the section above, or below if its entry in `downward` is set.
    The weights add up to the patch's measure. All ranks must call this together.
    """
    dimension, is_face = patch.dimension, patch.dimension < patch.points.shape[1]
    # A face carries products of two shape functions, and a cell only a density.
    degree = 2 * patch.order + 1 if is_face else 1 if dimension == 3 else 3
    tiny = LEVEL * (edges[-1] - edges[0])
    nudges = np.full(len(corners), tiny) if downward is None else np.where(downward, -tiny, tiny)
    parts = []
    for start in range(0, max(len(corners), 1), _CHUNK):
        within = slice(start, start + _CHUNK)
        found = _reference_points(corners[within], edges, nudges[within], degree, is_face and dimension == 2)
        elements, sections, barycentric, weights = map(np.concatenate, zip(*found, strict=True))
        nodes = patch.points[patch.elements[start + elements]]
        table = np.ones((1, len(elements), 1))
        if dimension:
            table = shape_functions(dimension, patch.order, np.ascontiguousarray(barycentric[:, 1:]))
            tangents = table[1:].swapaxes(0, 1) @ nodes
            weights = weights * np.sqrt(np.abs(np.linalg.det(tangents @ tangents.swapaxes(1, 2))))
        places = np.einsum("pi,pia->pa", table[0], nodes)
        weights = weights * places[:, 0] if patch.revolved else weights
        parts.append((start + elements, sections, weights, places, table[0] if is_face else table[0, :, :0]))
    elements, sections, weights, places, shapes = map(np.concatenate, zip(*parts, strict=True))
    weights *= patch.measure / (patch.over_ranks(weights.sum()) or 1.0)
    return Slices(elements, sections, weights, places, shapes)


def _rule(dimension: int, degree: int) -> tuple[NDArray, NDArray]:
    """Barycentric Gauss points and their weights."""
    if not dimension:
        return np.ones((1, 1)), np.ones(1)
    points, weights = gauss_points(dimension, degree)
    return np.column_stack([1 - points.sum(axis=1), points]), weights


def _reference_points(
    corners: NDArray, edges: NDArray, nudges: NDArray, degree: int, sparing: bool
) -> Iterator[_Reference]:
    dimension, inner, tiny = corners.shape[1] - 1, edges[1:-1], LEVEL * (edges[-1] - edges[0])
    order = np.argsort(corners, axis=1)
    levels = np.take_along_axis(corners, order, axis=1)
    heights = levels[:, -1] - levels[:, 0]
    flat = np.flatnonzero(heights <= tiny)
    points, weights = _rule(dimension, degree)
    sections = inner.searchsorted(levels[flat, 0] + 2 * nudges[flat])
    count = len(weights)
    yield flat.repeat(count), sections.repeat(count), np.tile(points, (len(flat), 1)), np.tile(weights, len(flat))
    bounds = np.concatenate([[-np.inf], inner, [np.inf]])
    for below in range(1, dimension + 1):
        low, high = levels[:, below - 1], levels[:, below]
        first, last = inner.searchsorted(low + tiny / 4), inner.searchsorted(high - tiny / 4)
        counts = np.where((heights > tiny) & (high - low > tiny / 4), np.maximum(last - first + 1, 1), 0)
        elements = np.arange(len(corners)).repeat(counts)
        sections = first[elements] + np.arange(len(elements)) - (np.cumsum(counts) - counts)[elements]
        start = np.maximum(low[elements], bounds[sections])
        width = np.minimum(high[elements], bounds[sections + 1]) - start
        thin = (width < _THIN * heights[elements]) & sparing
        for chosen, along in ((thin, 1), (~thin, max(degree, 3))):
            own, unsorted = elements[chosen], np.argsort(order[elements[chosen]], axis=1)
            for (_, fraction), weight in zip(*_rule(1, along), strict=True):
                for point, size in _across(levels[own], below, start[chosen] + fraction * width[chosen], degree):
                    barycentric = np.take_along_axis(point, unsorted, axis=1)
                    yield own, sections[chosen], barycentric, weight * width[chosen] * size


def _across(levels: NDArray, below: int, level: NDArray, degree: int) -> Iterator[tuple[NDArray, NDArray]]:
    """Barycentric points in each element's cross-section at its `level`, and their weights per unit of the coordinate.

    The corners are sorted by their `levels`, and the first so many lie `below`.
    """
    unit = np.eye(levels.shape[1])
    lower, upper = unit[:below, None], unit[None, below:]
    # By element, lower corner and upper corner: the edge's direction, and where the level cuts it.
    directions = (upper - lower) / (levels[:, None, below:] - levels[:, :below, None])[..., None]
    cuts = lower + directions * (level[:, None] - levels[:, :below])[:, :, None, None]
    for first, first_weight in zip(*_rule(below - 1, degree), strict=True):
        for second, second_weight in zip(*_rule(len(unit) - below - 1, degree), strict=True):
            by_lower, by_upper = np.einsum("eabi,b->eai", cuts, second), np.einsum("eabi,a->ebi", cuts, first)
            rising = np.einsum("eabi,a,b->ei", directions, first, second)[:, None]
            tangents = np.hstack([rising, by_lower[:, 1:] - by_lower[:, :1], by_upper[:, 1:] - by_upper[:, :1]])
            yield first @ by_lower, first_weight * second_weight * np.abs(np.linalg.det(tangents[:, :, 1:]))
