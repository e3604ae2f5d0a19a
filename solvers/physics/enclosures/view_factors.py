"""View factors with shadows, by tracing quasi-random rays with Embree. A 1D or 2D body is extruded or revolved."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import SolveError
from simmerx.runtime.progress import report_progress
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.enclosures.scene import Scene

# An axis, and a position on it.
type Plane = tuple[int, float]

# By the number of coordinates that a ray has: about the least rays from a named surface, and from a patch.
_RAYS = {1: (1, 1), 2: (2**16, 2**9), 3: (2**18, 2**11), 4: (2**20, 2**12)}
_SECTORS = 128  # of a revolved face; its radius is then right to 3 parts in 10,000
_LIFT = 2e-6  # of the scene's size: rays start this far off their face, as Embree works in single precision
_FAR = 100.0  # of the scene's size: the reach of a mirror
_MOST_REFLECTIONS, _MOST_SCALINGS = 200, 200
_BATCH = 2**18

_last: dict[bytes, "Counts"] = {}
_MOST_KEPT = 8


@dataclass(frozen=True, eq=False)
class Counts:
    """Per patch, how many of its rays met each patch; then how many escaped, and met a face that is no patch."""

    hits: NDArray

    def merged(self, into: NDArray, areas: NDArray) -> "Counts":
        """For larger patches, given each one's place in those. Rays are weighted to cover each evenly."""
        count, rays = into.max() + 1, np.maximum(self.hits.sum(axis=1), 1)
        weights = areas / np.bincount(into, areas)[into] * np.bincount(into, rays)[into] / rays
        hits = np.zeros((count, count + 2))
        np.add.at(hits, (into[:, None], np.r_[into, count, count + 1]), weights[:, None] * self.hits)
        return Counts(hits)


def trace(scene: Scene, patches: NDArray, planes: Sequence[Plane], layout: Layout, label: str) -> Counts:
    """`patches` gives each facet's. The ranks share the work, and the last few geometries' counts are kept."""
    digest = hashlib.sha256(b"".join([scene.pieces.tobytes(), scene.normals.tobytes(), patches.tobytes()]))
    key = digest.digest() + repr((planes, scene.revolved)).encode()
    if layout.max(float(key not in _last)):
        _last[key] = Counts(layout.sum(_Tracer(scene, patches, planes).count(layout, label)))
        while len(_last) > _MOST_KEPT:
            del _last[next(iter(_last))]
    return _last[key]


class _Tracer:
    def __init__(self, scene: Scene, patches: NDArray, planes: Sequence[Plane]) -> None:
        try:
            from embreex import mesh_construction, rtcore_scene
        except ImportError as error:
            raise SolveError(f"view factors need Embree: {error}", "Install the package embreex.") from error
        self.scene, self.patches, self.dimension = scene, patches, scene.pieces.shape[2]
        corners = scene.pieces.reshape(-1, self.dimension)
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        middle[0] *= not scene.revolved
        size = np.abs(corners - middle).max() or 1.0
        self.pieces = (scene.pieces - middle) / size
        triangles, self.piece_of = self._triangles()
        self.mirror_axes = np.repeat([axis for axis, _ in planes], 2).astype(int)
        mirrors = [_mirror(axis, (position - middle[axis]) / size) for axis, position in planes]
        self.embree: Any = rtcore_scene.EmbreeScene(robust=True)
        mesh_construction.TriangleMesh(self.embree, np.concatenate([triangles, *mirrors]).astype(np.float32))

    def _triangles(self) -> tuple[NDArray, NDArray]:
        pieces = self.pieces
        if self.dimension == 3:
            return pieces, np.arange(len(pieces))
        if self.dimension == 1:
            pieces = np.concatenate(
                [np.repeat(pieces, 2, axis=1), np.tile([[-1.0], [2.0]], (len(pieces), 1, 1))], axis=2
            )
        x, y = pieces[:, None, :, 0], pieces[:, None, :, 1]
        if self.scene.revolved:
            # Rays start at z = 0, in the middle of a sector, where the polygon touches the true circle.
            angles = (2 * np.pi * (np.arange(_SECTORS + 1) % _SECTORS - 0.5) / _SECTORS)[:, None]
            x = x / np.cos(np.pi / _SECTORS)
            rings = np.stack(np.broadcast_arrays(x * np.cos(angles), y, x * np.sin(angles)), axis=-1)
        else:
            rings = np.stack(np.broadcast_arrays(x, y, np.array([[-1.0], [2.0]])), axis=-1)
        near, far = rings[:, :-1], rings[:, 1:]
        halves = np.concatenate([near, far[:, :, :1]], axis=2), np.concatenate([far, near[:, :, 1:]], axis=2)
        return np.stack(halves, axis=2).reshape(-1, 3, 3), np.repeat(np.arange(len(pieces)), 2 * near.shape[1])

    def count(self, layout: Layout, label: str) -> NDArray:
        scene, total = self.scene, self.patches.max() + 1
        of_piece = self.patches[scene.facet_of]
        by_patch = np.argsort(of_piece, kind="stable")[np.count_nonzero(of_piece < 0) :]
        members = np.split(by_patch, np.cumsum(np.bincount(of_piece[by_patch]))[:-1])
        areas = np.bincount(of_piece[by_patch], scene.areas[by_patch])
        surfaces = scene.surfaces[scene.facet_of[[each[0] for each in members]]]
        coordinates = 3 if scene.revolved else (1, 2, 4)[self.dimension - 1]
        from_surface, from_patch = _RAYS[coordinates]
        wanted = np.maximum(from_surface * areas / np.bincount(surfaces, areas)[surfaces], from_patch)
        powers = np.ceil(np.log2(wanted) - 0.2).astype(int)
        # Every patch takes the start of one Sobol sequence, with its digits flipped in a way of its own.
        sequence = _sobol(coordinates, powers.max())
        flips = np.random.default_rng(0).integers(2**30, size=(total, coordinates, 1), dtype=np.int32)
        target = np.where(of_piece >= 0, of_piece, total + 1)
        rank, ranks = (0, 1) if layout.comm is None else (layout.comm.rank, layout.comm.size)
        hits = np.zeros((total, total + 2))
        try:
            for patch in range(rank, total, ranks):
                for start in range(0, 2 ** powers[patch], _BATCH):
                    samples = (sequence[:, start : min(start + _BATCH, 2 ** powers[patch])] ^ flips[patch]) / 2**30
                    met = self._follow(*self._rays(members[patch], samples[-1], samples[:-1]))
                    hits[patch] += np.bincount(np.where(met < 0, total, target[met]), minlength=total + 2)
                if patch % 16 == 0:
                    report_progress(label, patch / total)
        finally:
            report_progress("", 1.0)
        return hits

    def _rays(self, members: NDArray, along: NDArray, samples: NDArray) -> tuple[NDArray, NDArray]:
        """Origins spread evenly over these pieces, and directions by Lambert's law."""
        areas = self.scene.areas[members]
        ends = np.cumsum(areas)
        chosen = np.minimum(ends.searchsorted(along * ends[-1]), len(members) - 1)
        share = 1 - (ends[chosen] - along * ends[-1]) / areas[chosen]
        corners = np.pad(self.pieces[members], ((0, 0), (0, 0), (0, 3 - self.dimension)))
        normals = np.pad(self.scene.normals[members], ((0, 0), (0, 3 - self.dimension)))
        if self.dimension == 1:
            return corners[chosen, 0] + _LIFT * normals[chosen], normals[chosen]
        edges = corners[:, 1:] - corners[:, :1]
        first = edges[:, 0] / np.linalg.norm(edges[:, 0], axis=1, keepdims=True)
        frames = np.stack([first, np.cross(normals, first), normals], axis=1)
        if self.scene.revolved:  # the area grows with the radius
            near, far = np.abs(corners[chosen, :, 0].T)
            share = share * (near + far) / np.maximum(near + np.sqrt(near**2 + share * (far**2 - near**2)), 1e-300)
        if self.dimension == 2:
            offsets = share[:, None] * edges[chosen, 0]
        else:
            reach = np.sqrt(share.clip(0, 1))
            offsets = np.einsum("en,nea->na", [reach * (1 - samples[2]), reach * samples[2]], edges[chosen])
        if len(samples) == 1:
            sine = 2 * samples[0] - 1
            local = [sine, 0 * sine, np.sqrt(1 - sine**2)]
        else:
            sine, turn = np.sqrt(samples[0]), (2 * np.pi * samples[1]).astype(np.float32)
            local = [sine * np.cos(turn), sine * np.sin(turn), np.sqrt(1 - samples[0])]
        return (corners[:, 0] + _LIFT * normals)[chosen] + offsets, np.einsum("kn,nka->na", local, frames[chosen])

    def _follow(self, origins: NDArray, directions: NDArray) -> NDArray:
        """The piece that each ray meets, or −1. Those that meet one from behind, or only mirrors, are left out."""
        met, count = [], len(self.piece_of)
        origins, directions = origins.astype(np.float32), directions.astype(np.float32)
        for _ in range(_MOST_REFLECTIONS):
            found = self.embree.run(origins, directions, output=1)
            triangles = found["primID"]
            places = origins + np.where(triangles < 0, 0, found["tfar"])[:, None] * directions
            solid = (triangles >= 0) & (triangles < count)
            pieces, heading = self.piece_of[triangles[solid]], directions[solid]
            if self.scene.revolved:
                outwards = places[solid][:, ::2]
                heading[:, 0] = (heading[:, ::2] * outwards).sum(axis=1) / (np.hypot(*outwards.T) + 1e-30)
            facing = np.einsum("na,na->n", heading[:, : self.dimension], self.scene.normals[pieces]) < 0
            met += [triangles[triangles < 0], pieces[facing]]
            if not (mirrored := triangles >= count).any():
                break
            at = np.arange(np.count_nonzero(mirrored)), self.mirror_axes[triangles[mirrored] - count]
            origins, directions = places[mirrored], directions[mirrored]
            directions[at] *= -1
            origins[at] += _LIFT * np.sign(directions[at])
        return np.concatenate(met)


def _sobol(coordinates: int, power: int) -> NDArray:
    """The first 2^power points of Sobol's sequence in up to four dimensions, as 30-bit integers.

    SciPy has it too, but takes longer to import than a plane enclosure does to trace.
    """
    numbers = [[1] * 30, [1], [1, 3], [1, 3, 1]]
    for _ in range(power):
        second, third, fourth = numbers[1:]
        second.append(2 * second[-1] ^ second[-1])
        third.append(2 * third[-1] ^ 4 * third[-2] ^ third[-2])
        fourth.append(4 * fourth[-2] ^ 8 * fourth[-3] ^ fourth[-3])
    points = np.zeros((coordinates, 1), np.int32)
    for bit in range(power):
        flips = np.array([[each[bit] << 29 - bit] for each in numbers[:coordinates]], np.int32)
        points = np.hstack([points, points ^ flips])
    return points


def _mirror(axis: int, position: float) -> NDArray:
    square = _FAR * np.array([[[-1, -1], [1, -1], [1, 1.1]], [[-1, -1], [1, 1.1], [-1, 1.1]]])
    return np.insert(square, axis, position, axis=2)


def exchange_areas(counts: Counts, areas: NDArray, closed: bool) -> tuple[NDArray, float]:
    """AᵢFᵢⱼ, with the surroundings as the last patch; and by what fraction the rays' own sums were off.

    It is symmetric, and each patch's row sums to its area: no heat is lost, and none moves at one temperature.
    """
    count = len(areas)
    hits = np.zeros((count + 1, count + 1))
    hits[:count, :count], hits[:count, count] = (
        counts.hits[:, :count],
        0 if closed else counts.hits[:, count:].sum(axis=1),
    )
    density = np.r_[hits[:count].sum(axis=1) / areas, 0.0]
    # Both directions estimate one number, each as well as its rays are dense.
    shared = (hits + hits.T) / np.maximum(density + density[:, None], 1e-300)
    defect, scale = float(np.abs(shared[:count].sum(axis=1) - areas).sum() / areas.sum()), np.ones(count + 1)
    for _ in range(_MOST_SCALINGS):
        sums = scale[:count] * (shared[:count] @ scale)
        ratios = np.where(sums > 0, areas / np.maximum(sums, 1e-300), 1.0)
        if np.abs(ratios - 1).max() < 1e-12:
            break
        scale[:count] *= np.sqrt(ratios)
    shared *= np.outer(scale, scale)
    shared[np.diag_indices(count)] += areas - shared[:count].sum(axis=1)
    return shared, defect
