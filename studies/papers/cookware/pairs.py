"""Every pair of metals as a two-ply pan."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.files.toml import load
from simmerx.model.materials.library import find_entry
from simmerx.model.quantities.values import Table, Value
from simmerx.runtime.errors import SolveError
from simmerx.studies.journal import Journal
from simmerx.studies.papers.study import Bench
from simmerx.studies.sweep import grid_of, solve_grid
from simmerx.studies.sweep.result import Sweep

FIRST, SECOND = "regions.first.material", "regions.second.material"
RING = 773.0  # K

type Pair = tuple[str, str]


@functools.cache
def pan() -> Case:
    return load(Path(__file__).with_name("pan.toml"))


def conductivity(metal: str) -> Value:
    return (find_entry(metal).material.conductivity or ())[0]


def melting_point(metal: str) -> float:
    """The steels whose melting point is not tabulated melt far above the ring."""
    return find_entry(metal).material.melting_point or math.inf


def table_end(metal: str) -> float:
    k = conductivity(metal)
    return k.points[-1] if isinstance(k, Table) else 300.0


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each array has a row for each first layer, the one on the ring, and a column for each second layer."""

    metals: Sequence[str]
    mean: NDArray
    spread: NDArray
    second_max: NDArray

    def _passes(self, limits: Sequence[float]) -> NDArray:
        return (np.array(limits)[:, None] < RING) | (np.array(limits) < self.second_max)

    @functools.cached_property
    def melts(self) -> NDArray:
        return self._passes([melting_point(metal) for metal in self.metals])

    @functools.cached_property
    def beyond_table(self) -> NDArray:
        return self._passes([table_end(metal) for metal in self.metals])

    def place(self, pair: Pair) -> tuple[int, int]:
        return self.metals.index(pair[0]), self.metals.index(pair[1])

    def _costs(self, by: str) -> NDArray:
        return -self.mean if by == "mean" else self.spread

    def ranking(self, by: str, solid: bool = False) -> list[Pair]:
        """The best first: the hottest by "mean", or the most even by "spread"."""
        places = zip(*np.unravel_index(np.argsort(self._costs(by), None, "stable"), self.mean.shape), strict=True)
        return [(self.metals[i], self.metals[j]) for i, j in places if not (solid and self.melts[i, j])]

    def first_layers(self, by: str) -> list[str]:
        """In the order of the best pair that each is in."""
        return list(dict.fromkeys(first for first, _ in self.ranking(by)))


def solve_pairs(metals: Sequence[str], bench: Bench) -> Pairs:
    """An interrupted run resumes. A complete one leaves no journal, so that the next solves every pair afresh."""
    grid = grid_of(pan(), {FIRST: list(metals), SECOND: list(metals)})
    with Journal(bench.folder, grid.case, bench.comm, "cookware", every_rank=True) as journal:
        result = complete(solve_grid(grid, journal, bench.comm, bench.progress))
        journal.discard()
    return Pairs(list(metals), **result.outputs)


def complete(result: Sweep) -> Sweep:
    if result.failed:
        raise SolveError(f"the pan with {result.failed[0].values} failed: {result.failed[0].failure}")
    return result
