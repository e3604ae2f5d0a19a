"""Keeping the temperatures of a laminar flow within the bounds of the maximum principle, by the flows' one limiter."""

from collections.abc import Hashable, Iterator

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.terms import Idle
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.flow.limiter import Limiter, Step
from simmerx.solvers.physics.laminar.carried import Carried
from simmerx.solvers.physics.laminar.flow import LaminarFlow
from simmerx.solvers.problem import Problem

# Each step costs a factorisation or a good part of one, and the mesh errs by more than steps this accurate do.
_STEP_TOLERANCE = 5e-4


class Bounded(Idle):
    """It adds nothing to the equations, and cuts the wiggles from their solution."""

    advective = limited = True
    step_tolerance = _STEP_TOLERANCE

    def __init__(self, problem: Problem, flow: LaminarFlow, openings: list[Carried]) -> None:
        self._limiter, self._flow, self._openings = Limiter(problem, flow.circuit), flow, openings
        elements = flow.elements
        self._cells = elements.velocity.of_cells[elements.cells]
        corners = elements.velocity.points[self._cells[:, : elements.space.dimension + 1]]
        self._inverse_maps = np.linalg.inv(corners[:, 1:] - corners[:, :1])

    def key(self) -> Hashable:
        return "bounded"

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        for each in self._flow.velocity_block.constraints:
            check_formula(layout, each.key, each.value, {"t": time, **each.position})

    def given_temperatures(self, time: float) -> Iterator[NDArray]:
        for opening in self._openings:
            yield from opening.given_temperatures(time)

    def bounded(self, T: NDArray, time: float, before: tuple[NDArray, float] | None) -> NDArray:
        inlets = [
            each.inlet(*state) for each in self._openings if each.entering for state in [(T, time), before] if state
        ]
        if before is not None:
            crossings = np.abs(self._flow.velocity(T)[self._cells] @ self._inverse_maps).max(axis=(1, 2))
            return self._limiter.stepped(T, Step(*before, time, crossings), inlets)
        bounded = self._limiter.steady(T, inlets)
        for opening in self._openings if bounded is not T else ():
            bounded = self._with_same_heat(opening, T, bounded)
        return bounded

    def _with_same_heat(self, opening: Carried, T: NDArray, bounded: NDArray) -> NDArray:
        """What leaves a steady flow must be what the ledger has booked."""
        layout, (rows, outward) = self._flow.elements.space.layout, opening.leaving(T)

        def carried(T: NDArray) -> float:
            return float(layout.sum(outward @ self._flow.fluid.enthalpy(T[rows])))

        movable = layout.combined(np.bincount(rows, outward, layout.size) * 1.0) != 0
        return self._limiter.with_total(bounded, carried, carried(T), movable) if layout.max(len(rows)) else bounded
