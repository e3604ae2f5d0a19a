"""Quadrature on the area that two facing surfaces have in common.

Each flat piece of the second surface is projected onto the pieces of the first, and clipped by them, as in a mortar
method. On flat faces the rule is exact for the product of two quadratic fields.
"""

import itertools
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.contact.facets import Pieces, along, area_vectors, evaluate, gauss_rule, nearest_on, projected
from simmerx.meshes.contact.skin import Skin
from simmerx.meshes.quality.inverted_cells import determinants

# Pieces face each other if their normals are opposed to within 60°, which coarse facets on a tight curve may need.
_FACING = 0.5
# A polygon under this fraction of the smaller of its two pieces is rounding.
_NEGLIGIBLE = 1e-10
# Pairs of pieces that are clipped at once, which bounds the memory.
_CHUNK = 50_000
# Projections back and forth between two pieces, which close in on their nearest points.
_ALTERNATIONS = 4


@dataclass(frozen=True, eq=False)
class Points:
    """Per point and side: the facet, the barycentric coordinates on it, and the area that the point stands for."""

    facets: NDArray
    coordinates: NDArray
    weights: NDArray
    # Per point: where it is on the first side, how far the second is beyond it, and the angle between the faces.
    places: NDArray
    gaps: NDArray
    angles: NDArray

    def __getitem__(self, chosen: NDArray) -> "Points":
        return Points(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def __len__(self) -> int:
        return len(self.gaps)

    @staticmethod
    def joined(parts: "list[Points]") -> "Points":
        return Points(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Points)))


class Overlay:
    def __init__(self, skin: Skin) -> None:
        self.skin, self.pieces = skin, Pieces.of(skin.nodes, skin.outward)
        corners = self.pieces.corners
        self.low, self.high, self._centres = corners.min(axis=1), corners.max(axis=1), corners.mean(axis=1)
        self._radii = np.linalg.norm(corners - self._centres[:, None], axis=2).max(axis=1)

    def near_pairs(self, first: NDArray, second: NDArray, reaches: NDArray) -> NDArray:
        """The pairs of these pieces that may be within the greater of their reaches of each other."""
        from scipy.spatial import KDTree

        def within(own: NDArray, others: NDArray) -> NDArray:
            if not len(others):
                return others
            reach = np.maximum(reaches[own], reaches[others].max())[:, None]
            low, high = self.low[others].min(axis=0), self.high[others].max(axis=0)
            return own[((self.high[own] + reach >= low) & (self.low[own] - reach <= high)).all(axis=1)]

        first = within(first, second)
        second = within(second, first)
        if not len(second):
            return np.empty((0, 2), dtype=np.int64)
        found, radii = [], self._radii + reaches / 2
        # The larger of two pieces finds the smaller, so that no search has to allow for the largest of all.
        for own, others, larger, turn in ((first, second, np.greater_equal, 1), (second, first, np.greater, -1)):
            lists = KDTree(self._centres[others]).query_ball_point(self._centres[own], 2 * radii[own])
            one = np.repeat(own, np.fromiter(map(len, lists), int, len(own)))
            other = others[np.fromiter(itertools.chain.from_iterable(lists), int, len(one))]
            found.append(np.column_stack([one, other])[larger(radii[one], radii[other]), ::turn])
        pairs = np.vstack(found)
        apart = np.maximum(
            self.low[pairs[:, 0]] - self.high[pairs[:, 1]], self.low[pairs[:, 1]] - self.high[pairs[:, 0]]
        )
        return pairs[apart.max(axis=1) <= reaches[pairs].max(axis=1)]

    def closest(self, pairs: NDArray) -> tuple[float, NDArray]:
        """The least distance between the pieces of any pair, and where that is."""
        first, second = self.pieces.corners[pairs.T]
        there = self._centres[pairs[:, 1]]
        for _ in range(_ALTERNATIONS):
            here = nearest_on(first, there)
            there = nearest_on(second, here)
        distances = np.linalg.norm(there - here, axis=1)
        return float(distances.min()), here[distances.argmin()]

    def points(self, pairs: NDArray) -> Points:
        normals = self.pieces.normals
        pairs = pairs[(normals[pairs[:, 0]] * normals[pairs[:, 1]]).sum(axis=1) < -_FACING]
        return Points.joined([self._points(pairs[at : at + _CHUNK]) for at in range(0, len(pairs) + 1, _CHUNK)])

    def _points(self, pairs: NDArray) -> Points:
        pieces, count = self.pieces, self.pieces.corners.shape[1]
        first, second = pieces.corners[pairs.T]
        # The corners of the second piece, in the barycentric coordinates of the first.
        images = along(first[:, 1:] - first[:, :1], second - first[:, :1]) + np.eye(count)[0]
        meeting = (images.max(axis=1) > _NEGLIGIBLE).all(axis=1)
        pairs, images = pairs[meeting], images[meeting]
        rule = _on_segments(images) if count == 2 else _on_polygons(images, pieces.curved[pairs].any(axis=1))
        ratios = np.abs(determinants(images))
        of_pair, at, fractions = (each[rule[2] > _NEGLIGIBLE * np.minimum(ratios[rule[0]], 1)] for each in rule)
        on_pieces = np.stack([at, np.einsum("pv,pvw->pw", at, np.linalg.inv(images)[of_pair])], axis=1)
        pairs = pairs[of_pair]
        weights = np.column_stack([fractions, fractions / ratios[of_pair]]) * pieces.areas[pairs]

        own, on_pieces = pairs.ravel(), on_pieces.reshape(-1, count)
        nodes, curved = self.skin.nodes[pieces.facet[own]], pieces.curved[own]
        coordinates = np.einsum("pv,pvw->pw", on_pieces, pieces.coordinates[own])
        flat = np.einsum("pv,pva->pa", on_pieces[curved], pieces.corners[own[curved]])
        coordinates[curved] = projected(nodes[curved], coordinates[curved], flat)
        places, tangents = evaluate(nodes, coordinates)
        normals = area_vectors(tangents) * self.skin.outward[pieces.facet[own], None]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        gaps = ((places[1::2] - places[::2]) * normals[::2]).sum(axis=1)
        angles = 2 * np.arcsin(np.minimum(np.linalg.norm(normals[::2] + normals[1::2], axis=1) / 2, 1))
        return Points(pieces.facet[pairs], coordinates.reshape(-1, 2, count), weights, places[::2], gaps, angles)


def _on_segments(images: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Per point: its pair, its coordinates on the first piece, and its fraction of that piece."""
    points, weights = gauss_rule(2, 5)
    ends = images.clip(0, 1)
    fractions = np.abs(ends[:, 0, :1] - ends[:, 1, :1]) * weights
    return np.repeat(np.arange(len(images)), len(weights)), (points @ ends).reshape(-1, 2), fractions.ravel()


def _on_polygons(images: NDArray, curved: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """As `_on_segments`. The small pieces of curved facets make do with three points to a polygon."""
    polygons = _clipped(images)
    fans = polygons[:, [[0, at, at + 1] for at in range(1, polygons.shape[1] - 1)]]
    sizes = np.abs(determinants(fans))

    pair, triangle = np.nonzero((sizes > 0) & ~curved[:, None])
    points, weights = gauss_rule(3, 4)
    exact = np.repeat(pair, len(weights)), (points @ fans[pair, triangle]), sizes[pair, triangle, None] * weights

    # Three points with the polygon's centroid and second moments integrate any quadratic exactly.
    pair = np.flatnonzero(curved & (sizes.sum(axis=1) > 0))
    total = sizes[pair].sum(axis=1)
    points, weights = gauss_rule(3, 2)
    samples = (points @ fans[pair]).reshape(len(pair), fans.shape[1] * len(weights), 3)[..., 1:]
    shares = (sizes[pair, :, None] * weights).reshape(*samples.shape[:2], 1) / total[:, None, None]
    centroids = (shares * samples).sum(axis=1, keepdims=True)
    moments = (shares * (samples - centroids)).swapaxes(1, 2) @ (samples - centroids)
    # The square root of a 2 × 2 matrix, in closed form.
    root = np.sqrt(np.abs(determinants(moments)))[:, None, None]
    spread = (moments + root * np.eye(2)) / np.sqrt(moments[:, :1, :1] + moments[:, 1:, 1:] + 2 * root + 1e-300)
    turns = 2 * np.pi * np.arange(3) / 3
    three = centroids + np.sqrt(2) * np.column_stack([np.cos(turns), np.sin(turns)]) @ spread
    three = np.concatenate([1 - three.sum(axis=2, keepdims=True), three], axis=2)
    return (
        np.r_[exact[0], np.repeat(pair, 3)],
        np.vstack([exact[1].reshape(-1, 3), three.reshape(-1, 3)]),
        np.r_[exact[2].ravel(), np.repeat(total / 3, 3)],
    )


def _clipped(polygons: NDArray) -> NDArray:
    """Sutherland and Hodgman's algorithm: where no barycentric coordinate is negative. The last vertex repeats."""
    rows = np.arange(len(polygons))[:, None]
    for axis in range(3):
        following, size = np.roll(polygons, -1, axis=1), polygons.shape[1]
        here, there = polygons[..., axis], following[..., axis]
        crossing = (here >= 0) != (there >= 0)
        cuts = polygons + (here / np.where(crossing, here - there, 1))[..., None] * (following - polygons)
        candidates = np.stack([polygons, cuts], axis=2).reshape(len(rows), 2 * size, 3)
        valid = np.stack([here >= 0, crossing], axis=2).reshape(len(rows), 2 * size)
        places = np.minimum(np.arange(size + 1), np.maximum(valid.sum(axis=1, keepdims=True) - 1, 0))
        polygons = candidates[rows, np.argsort(~valid, axis=1, kind="stable")[rows, places]]
    return polygons
