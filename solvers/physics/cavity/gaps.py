"""Measuring a cavity of any shape: which way each cell's gap runs, and how wide and how high it is there."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.physics.flow.circuits import Circuit

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space

_NEIGHBOURS = 8  # faces, among which a cell finds its wall
_LONGEST = 3.01  # of a cell's narrowest gap: along a longer way, the walls beside it hold the gas back
_SQUARE = 0.3  # the cosine up to which two directions count as at a right angle
_RAYS = 2_000_000  # pairs of a ray and a face at a time
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Gap:
    """Per cell: a unit `normal` from wall to wall, and that `distance` in m, which is 0 where there is no such gap.

    `extents` has the cell's distances from wall to wall along each axis, or infinity.
    """

    normal: NDArray
    distance: NDArray
    extents: NDArray


def find_gaps(space: "Space", circuit: Circuit, cells: NDArray) -> list[Gap]:
    """One for each axis, from the walls that face most nearly along it. All ranks must call this together."""
    centres, normals, distances = space.keep(("wall to wall", circuit.regions), lambda: _wall_to_wall(space, circuit))
    middles = space.points[space.cell_unknowns[cells, : space.dimension + 1]].mean(axis=1)
    facing = np.abs(normals * (1 + _SLACK * np.arange(space.dimension))).argmax(axis=1)
    found = [
        _nearest(middles, *(each[facing == axis] for each in (centres, normals, distances)))
        for axis in range(space.dimension)
    ]
    directions, extents, scores = (np.stack(each, axis=1) for each in zip(*found, strict=True))
    rows, best = np.arange(len(cells)), scores.argmin(axis=1)
    # Beside the cell's own gap, only those across it count: round a bend, two walls are one.
    square = np.abs(np.einsum("cda,ca->cd", directions, directions[rows, best])) < _SQUARE
    square[rows, best] = True
    extents = np.where(square, extents, np.inf)
    widths = np.where(np.isfinite(extents) & (extents <= _LONGEST * extents[rows, best][:, None]), extents, 0.0)
    return [Gap(directions[:, axis], widths[:, axis], extents) for axis in range(space.dimension)]


def _nearest(middles: NDArray, centres: NDArray, normals: NDArray, distances: NDArray) -> tuple[NDArray, ...]:
    """Of the near faces whose gap holds each point: the best one's normal, gap, and that plus how far off it is."""
    from scipy.spatial import KDTree

    if not len(centres) or not len(middles):
        return np.zeros_like(middles), np.full(len(middles), np.inf), np.full(len(middles), np.inf)
    away, near = KDTree(centres).query(middles, np.arange(min(_NEIGHBOURS, len(centres))) + 1)
    depths = np.einsum("cka,cka->ck", middles[:, None] - centres[near], normals[near])
    scores = np.where((depths > 0) & (depths < distances[near]), away + distances[near], np.inf)
    rows, best = np.arange(len(middles)), scores.argmin(axis=1)
    chosen, score = near[rows, best], scores[rows, best]
    return normals[chosen], np.where(np.isfinite(score), distances[chosen], np.inf), score


def _wall_to_wall(space: "Space", circuit: Circuit) -> tuple[NDArray, NDArray, NDArray]:
    """For each face of the cavity on any rank: its centre, its inward normal, and the distance across, or infinity."""
    dimension, (cells, faces) = space.dimension, circuit.sides.T
    corners = space.points[space.cell_unknowns[cells, : dimension + 1]]
    # With the corner opposite the face last.
    opposite = faces if dimension > 1 else 1 - faces
    corners = np.take_along_axis(
        corners, ((opposite[:, None] + 1 + np.arange(dimension + 1)) % (dimension + 1))[..., None], 1
    )
    if space.domain.axisymmetric:
        corners = corners[corners[:, :-1, 0].max(axis=1, initial=0.0) > _SLACK * space.extent]
    parts = space.layout.gather(corners)
    corners, start = np.concatenate(parts), sum(map(len, parts[: space.comm.rank]))
    later = np.linalg.inv(corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    normals = later[:, -1] / np.linalg.norm(later[:, -1], axis=1, keepdims=True)
    centres, own = corners[:, :-1].mean(axis=1), np.arange(start, start + len(parts[space.comm.rank]))
    chunks = np.array_split(own, 1 + len(own) * len(corners) // _RAYS)
    distances = np.concatenate([_cast(centres[rays], normals[rays], corners[:, 0], later) for rays in chunks])
    distances = np.concatenate(space.layout.gather(distances))
    # In an order that does not depend on the ranks, so that neither do the ties between equally near faces.
    order = np.lexsort(np.round(centres / space.extent, 9).T)
    return centres[order], normals[order], distances[order]


def _cast(origins: NDArray, directions: NDArray, anchors: NDArray, gradients: NDArray) -> NDArray:
    """How far each ray goes. The faces have the `gradients` of barycentric coordinates, the last being off the face."""
    offsets = np.einsum("fia,fa->if", gradients, anchors)
    starts = origins @ gradients.transpose(1, 2, 0) - offsets[:, None]
    slopes = directions @ gradients.transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        lengths = -starts[-1] / slopes[-1]
        places = starts[:-1] + lengths * slopes[:-1]
        hits = (slopes[-1] < 0) & (lengths > 0) & np.all(places > -_SLACK, axis=0) & (places.sum(axis=0) < 1 + _SLACK)
    return np.where(hits, lengths, np.inf).min(axis=1, initial=np.inf)
