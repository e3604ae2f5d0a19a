"""Terms of one equation that depend on a few unknowns, which every rank holds."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.solvers.equations.terms import Anchor, Body, Storage, Term
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.vector_layout import Layout

_NUDGE = 1e-4  # K, for derivatives by finite differences


@dataclass(eq=False)
class LumpedTerm(Term):
    """Adds `function(T, time)` to a `row`, on the rank whose `weight` is 1.

    It depends on the unknowns in `columns`, and on the user's `inputs`, by key. It drives the row towards `source`.
    """

    row: int
    columns: list[int]
    weight: float
    function: Callable[[NDArray, float], float]
    inputs: dict[str, Value] | None = None
    source: Value | None = None
    linear = False

    def key(self) -> Hashable:
        return "lumped", self.row, tuple(self.columns)

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        yield np.full(len(self.columns), self.row), np.array(self.columns)

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        here, T, slopes = self.function(T, time), T.copy(), []
        for column in self.columns:
            before, T[column] = T[column], T[column] + _NUDGE
            slopes.append((self.function(T, time) - here) / (T[column] - before))
            T[column] = before
        yield self.weight * np.array(slopes)

    def add(self, T: NDArray, time: float, into: NDArray) -> float:
        added = self.weight * float(self.function(T, time))
        into[self.row] += added
        return added

    def anchors(self, size: int) -> Iterator[Anchor]:
        if self.source is not None and self.function(np.full(size, 200.0), 0.0) != self.function(
            np.full(size, 400.0), 0.0
        ):
            yield Anchor(np.array([self.row]))

    def given_temperatures(self, time: float) -> Iterator[Any]:
        if self.source is not None:
            yield self.source({"t": time})

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        for key, value in (self.inputs or {}).items():
            check_formula(layout, key, value, {"t": time})


class Content(LumpedTerm, Storage):
    """The heat in a node whose mass is the unknown in `mass_row`."""

    def __init__(self, body: Body, row: int, mass_row: int, weight: float, heat: Callable[[NDArray], float]) -> None:
        super().__init__(row, [row, mass_row], weight, lambda T, _: heat(T))
        self.body = body

    def content(self, T: NDArray) -> float:
        return self.weight * self.function(T, 0.0)
