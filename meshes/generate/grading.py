"""Where the lines of a structured mesh fall along one axis."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.coarsening import fewer
from simmerx.meshes.morphing.replay import choose

# Positions closer than this fraction of the axis's length are one.
SAME = 1e-9
_SAMPLES = np.unique(np.r_[0, (_HALF := np.geomspace(1e-9, 0.5, 120)), 1 - _HALF, 1].round(13))


def breaks(edges: Iterable[float], extra: Iterable[float] = ()) -> NDArray:
    """The distinct edges in order, with those extra positions that lie between them."""
    own = np.unique(list(edges))
    slack = SAME * (own[-1] - own[0])
    found = list(own[np.r_[True, np.diff(own) > slack]])
    for position in extra:
        if own[0] < position < own[-1] and np.abs(np.subtract(found, position)).min() > slack:
            found.append(position)
    return np.sort(found)


def nearest(positions: NDArray, position: float) -> int:
    return int(np.abs(positions - position).argmin())


def cells_along(length: float, size: float) -> int:
    return max(1, math.ceil(min(length / size, 1e18) * (1 - 1e-9)))


@dataclass(frozen=True)
class Spacing:
    """The intervals between breaks, each with its number of cells. Cheap however many the cells are."""

    breaks: NDArray
    counts: tuple[int, ...]
    # Per interval, the fraction of its cells that lie before each of _SAMPLES.
    fractions: tuple[NDArray, ...]

    @classmethod
    def uniform(cls, breaks: NDArray, size: float, least: int = 1) -> Self:
        counts = tuple(max(least, cells_along(length, size)) for length in np.diff(breaks))
        return cls(breaks, counts, (_SAMPLES,) * len(counts))

    @classmethod
    def graded(cls, breaks: NDArray, size: float, fine: Mapping[float, float], growth: float) -> Self:
        """Cells have the `fine` sizes at those breaks, and grow by `growth` times the distance, up to `size`."""
        at, smallest = np.array(list(fine)), np.array(list(fine.values()))
        ends = (smallest + growth * np.abs(breaks[:, None] - at)).min(axis=1, initial=size)
        lengths = np.diff(breaks)[:, None]
        sizes = np.minimum(
            ends[:-1, None] + growth * lengths * _SAMPLES, ends[1:, None] + growth * lengths * _SAMPLES[::-1]
        )
        density = lengths / np.minimum(sizes, size)
        before = np.cumsum(np.diff(_SAMPLES) * (density[:, 1:] + density[:, :-1]) / 2, axis=1)
        fractions = tuple(np.r_[0, each / each[-1]] for each in before)
        return cls(breaks, tuple(cells_along(total, 1) for total in before[:, -1]), fractions)

    def kept(self) -> Self:
        """The spacing as a choice, which a morphed mesh stretches to its own breaks."""
        counts, fractions = choose(("spacing", len(self.breaks)), lambda: (self.counts, self.fractions))
        return type(self)(self.breaks, tuple(map(fewer, counts)), fractions)

    def lines(self) -> NDArray:
        inner = [
            low + (high - low) * np.interp(np.arange(count) / count, fractions, _SAMPLES)
            for (low, high), count, fractions in zip(
                itertools.pairwise(self.breaks), self.counts, self.fractions, strict=True
            )
        ]
        return np.concatenate([*inner, self.breaks[-1:]])

    def intervals(self) -> NDArray[np.int64]:
        """The interval of each cell."""
        return np.repeat(np.arange(len(self.counts)), self.counts)


def count_boxes(spacings: Sequence[Spacing], filled: NDArray) -> float:
    """The number of the grid's boxes within the filled intervals, or their sum if `filled` holds weights."""
    total = filled.astype(float)
    for spacing in spacings:
        total = np.tensordot(np.array(spacing.counts, dtype=float), total, axes=1)
    return float(total)


def finest_within[T](budget: float, make: Callable[[float], T], cost: Callable[[T], float], start: float) -> T:
    """`make(fineness)` for the greatest fineness up to `start` that the budget allows, or else the coarsest."""
    fineness = start
    while cost(made := make(fineness)) > budget and fineness > 2:
        fineness *= 0.93
    return made
