"""Nodes along the isotherms of a body's main pattern of temperature.

Each node stands for one level of the pattern, and every point between two levels is shared between their nodes in
proportion. That is a linear finite element across the isotherms: conductances come out positive, capacities add up,
and the error falls with the square of the number of nodes. Where a level's isotherm has separate stretches, as on the
two sides of a hot ring, each gets a node of its own.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, triu
from scipy.sparse.csgraph import connected_components

from simmerx.studies.reduce.field import Field

_BINS = 40
# A stretch with less than this fraction of its level is taken for noise in the pattern.
_NOISE = 0.02


@dataclass(frozen=True, eq=False)
class Banding:
    """`fractions` has a row for each unknown of the field and a column for each node.

    `links` holds the conductance through a region between two nodes, and `held` the nodes on each fixed boundary.
    """

    fractions: csr_array
    links: dict[tuple[str, int, int], float]
    held: dict[str, list[int]]


class Bands:
    """A body is a set of regions that conduct into each other freely."""

    def __init__(self, field: Field, regions: Sequence[str]) -> None:
        self.field, self.regions = field, regions
        size = field.space.field_size
        self.weights = np.zeros(size)
        edges = []
        for name in regions:
            patch = field.space.region(name)
            self.weights[patch.rows] += patch.sizes() * field.heat_capacity(name) * patch.measure / patch.sizes().sum()
            edges.append(patch.rows[np.stack(triu(patch.mass, 1).coords)])
        self.edges = np.hstack(edges)
        self.rows = np.flatnonzero(self.weights)
        self.held: dict[str, tuple[float, NDArray]] = {}
        self.pattern, self.variation = self._main_pattern()
        self._fix_levels()

    def _main_pattern(self) -> tuple[NDArray, float]:
        """The first principal component of the frames, from 0 to 1, and the largest range of any frame."""
        frames, weights = self.field.frames[:, self.rows], self.weights[self.rows]
        frames = frames - (frames @ weights / weights.sum())[:, None]
        mix = np.linalg.eigh((frames * weights) @ frames.T)[1][:, -1]
        mode = (mix if mix.sum() >= 0 else -mix) @ frames
        pattern = np.zeros(len(self.weights))
        pattern[self.rows] = (mode - mode.min()) / (np.ptp(mode) or 1.0)
        return pattern, float(np.ptp(frames, axis=1).max())

    def _fix_levels(self) -> None:
        """A boundary of one fixed temperature is an isotherm, and must be a level."""
        for name, boundary in self.field.case.boundaries.items():
            if boundary.temperature is not None and not boundary.temperature.variables - {"t"}:
                parts = [part for part in self.field.parts(("boundary", name)) if part.region in self.regions]
                if parts:
                    rows = np.concatenate([part.patch.rows for part in parts])
                    level = float(np.median(self.pattern[rows]))
                    alike = [each for each, _ in self.held.values() if abs(each - level) < 1e-6]
                    self.held[name] = alike[0] if alike else level, rows
        fixed = [level for level, _ in self.held.values()]
        # What lies only just beyond such a level is the mesh's overshoot.
        low = min(fixed) if fixed and min(fixed) < 0.02 else 0.0
        high = max(fixed) if fixed and max(fixed) > 0.98 else 1.0
        self.pattern = np.clip(self.pattern, low, high)
        for level, rows in self.held.values():
            self.pattern[rows[np.abs(self.pattern[rows] - level) < 1e-6]] = level
        self.needed = np.unique([low, *fixed, high])

    def levels(self, count: int) -> NDArray:
        """So many, spaced half by the pattern and half by the heat capacity between them."""
        held, places = np.histogram(self.pattern, _BINS, (self.needed[0], self.needed[-1]), weights=self.weights)
        along = np.append(0, np.cumsum(held / held.sum() + 1 / _BINS))
        breakpoints = np.interp(self.needed, places, along)
        steps = np.ones(len(breakpoints) - 1, int)
        for _ in range(count - len(breakpoints)):
            steps[np.argmax(np.diff(breakpoints) / steps)] += 1
        inner = [np.linspace(breakpoints[i], breakpoints[i + 1], number + 1)[1:-1] for i, number in enumerate(steps)]
        return np.unique([*self.needed, *np.interp(np.concatenate(inner), along, places)])

    def banding(self, most: int) -> Banding | None:
        """With as many nodes as fit in this number; None if that is too few."""
        fewest, ample = len(self.needed), most
        while fewest < ample:  # bisect for the fewest levels whose stretches use up the number
            middle = (fewest + ample) // 2
            enough = sum(len(each.sizes) for each in self._stretches(self.levels(middle))) >= most
            fewest, ample = (fewest, middle) if enough else (middle + 1, ample)
        for count in range(ample, len(self.needed) - 1, -1):
            stretches = self._stretches(levels := self.levels(count))
            if _merge(stretches, most):
                return self._banding(levels, stretches)
        return None

    def _stretches(self, levels: NDArray) -> list["_Level"]:
        low, high = np.sort(self.pattern[self.edges], axis=0)
        size, found = len(self.pattern), []
        for index, level in enumerate(levels):
            below, above = levels[max(index - 1, 0)], levels[min(index + 1, len(levels) - 1)]
            near = ((high > below) & (low < above)) | ((low <= level) & (level <= high))
            graph = coo_array((np.ones(near.sum(), bool), tuple(self.edges[:, near])), (size, size))
            labels = connected_components(graph, directed=False)[1]
            hat = np.interp(self.pattern, levels, np.arange(len(levels)) == index) * (self.weights > 0)
            held = [rows[hat[rows] == 1] for at, rows in self.held.values() if at == level]
            found.append(_Level(hat, labels, self.weights, np.concatenate([np.empty(0, int), *held])))
        return found

    def _banding(self, levels: NDArray, stretches: list["_Level"]) -> Banding:
        starts = np.cumsum([0, *(len(each.sizes) for each in stretches)])
        nodes = [start + each.stretch for start, each in zip(starts, stretches, strict=False)]
        touched = [np.flatnonzero(each.hat) for each in stretches]
        entries = [(each.hat[at], at, node[at]) for each, node, at in zip(stretches, nodes, touched, strict=True)]
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        fractions = csr_array((values, (rows, columns)), (len(self.pattern), starts[-1]))
        held = {
            name: np.unique(nodes[np.searchsorted(levels, level)][rows[self.pattern[rows] == level]]).tolist()
            for name, (level, rows) in self.held.items()
        }
        links: dict[tuple[str, int, int], float] = {}
        for region in self.regions:
            matrix = triu(self.field.conductances(region), 1)
            ends = self.field.space.region(region).rows[np.stack(matrix.coords)]
            low, high = np.sort(self.pattern[ends], axis=0)
            for band, (below, above) in enumerate(itertools.pairwise(levels)):
                # The heat that the pattern drives across the band, over the difference that drives it.
                overlap = np.minimum(high, above) - np.maximum(low, below)
                across = overlap > 0
                heat = -(matrix.data * overlap * (high - low))[across] / (above - below) ** 2
                pairs = nodes[band][ends[0, across]], nodes[band + 1][ends[0, across]]
                totals = coo_array((heat, pairs), (starts[-1], starts[-1]))
                totals.sum_duplicates()
                for first, second, total in zip(*totals.coords, totals.data, strict=True):
                    if total > 1e-9 * totals.data.max():
                        links[region, int(first), int(second)] = float(total)
        return Banding(fractions, links, held)


class _Level:
    """`hat` is each unknown's fraction in the level, and `stretch` the number of the stretch that it is near."""

    def __init__(self, hat: NDArray, labels: NDArray, weights: NDArray, held: NDArray) -> None:
        self.hat = hat
        sizes = np.bincount(labels, hat * weights)
        is_held = np.isin(np.arange(len(sizes)), labels[held])
        kept = np.flatnonzero((sizes > 0) & (is_held | (sizes >= min(_NOISE * sizes.sum(), sizes.max()))))
        numbers = np.full(len(sizes), np.argmax(sizes[kept]) if len(kept) else 0)
        numbers[kept] = np.arange(len(kept))
        self.stretch, self.sizes, self.held = numbers[labels], sizes[kept], is_held[kept]

    def spare(self) -> int | None:
        """The smallest stretch that could join another: one on a fixed boundary cannot."""
        free = np.flatnonzero(~self.held)
        return int(free[np.argmin(self.sizes[free])]) if len(free) > 1 else None

    def absorb(self, spare: int) -> None:
        host = int(np.argmax(np.where(self.held | (np.arange(len(self.sizes)) == spare), -1, self.sizes)))
        self.sizes[host] += self.sizes[spare]
        self.stretch[self.stretch == spare] = host
        self.stretch[self.stretch > spare] -= 1
        self.sizes, self.held = np.delete(self.sizes, spare), np.delete(self.held, spare)


def _merge(levels: list[_Level], most: int) -> bool:
    """Join stretches of one level until no more than `most` are left, if that can be done."""
    if not all(len(level.sizes) for level in levels):  # the mesh has no point near that level
        return False
    while sum(len(level.sizes) for level in levels) > most:
        spares = [(level, spare) for level in levels if (spare := level.spare()) is not None]
        if not spares:
            return False
        level, spare = min(spares, key=lambda each: each[0].sizes[each[1]])
        level.absorb(spare)
    return True
