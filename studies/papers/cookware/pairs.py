"""Every pair of metals as a two-ply pan."""

import functools
import math
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx import Case, SolveError, Sweep, load, sweep
from simmerx.studies.papers.study import Bench

FIRST, SECOND = "regions.first.material", "regions.second.material"
RING = 773.0  # K
# The paper's 49, in the order of its codes.
_METALS = (
    "aluminium, aluminium 2024-T6, beryllium, bismuth, boron, cadmium, chromium, cobalt, copper, commercial bronze, "
    "phosphor bronze, brass, constantan, germanium, gold, iridium, iron, carbon steel, carbon-silicon steel, "
    "carbon-manganese-silicon steel, 0.5Cr-0.25Mo-Si steel, 1Cr-0.5Mo steel, AISI 302, AISI 304, AISI 316, "
    "AISI 347, lead, magnesium, molybdenum, nickel, nichrome, Inconel X-750, niobium, palladium, platinum, "
    "platinum-rhodium, rhenium, rhodium, silicon, silver, tantalum, thorium, tin, titanium, tungsten, uranium, "
    "vanadium, zinc, zirconium"
)
METALS = _METALS.split(", ")

type Pair = tuple[str, str]


@functools.cache
def pan() -> Case:
    return load(Path(__file__).with_name("pan.toml"))


def conductivity(metal: str) -> Callable[[Mapping[str, Any]], Any]:
    return (pan().material(metal).conductivity or ())[0]


def melting_point(metal: str) -> float:
    """The steels whose melting point is not tabulated melt far above the ring."""
    return pan().material(metal).melting_point or math.inf


def table_end(metal: str) -> float:
    return getattr(conductivity(metal), "points", [300.0])[-1]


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
    axes, journal = {FIRST: list(metals), SECOND: list(metals)}, bench.folder and bench.folder / "unfinished_sweep"
    result = complete(sweep(pan(), axes, bench.comm, out=journal, report=False, progress=bench.progress))
    if journal and bench.comm.rank == 0:
        shutil.rmtree(journal)
    return Pairs(list(metals), **result.outputs)


def complete(result: Sweep) -> Sweep:
    if result.failed:
        raise SolveError(f"the pan with {result.failed[0].values} failed: {result.failed[0].failure}")
    return result
