"""The full model about a steady state: its derivatives, its linear solves, and its own step response."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.solvers.algebra.newton import NotConverged
from simmerx.solvers.checks.failure_message import explain_failure
from simmerx.solvers.control.loops import Loops
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.equations.system import State
from simmerx.solvers.solver import Solver
from simmerx.solvers.start import steady_state
from simmerx.studies.export.state_space import GAMMA

_NUDGE = 1e-3  # K, for central differences
_ACCURACY = 1e-8  # of a linear solve


class FullModel:
    """A transient case at its steady state, on one rank. Its loads stay those of t = 0, and its masses as they are.

    Models of one `solver` share their factors, so each `factorise` serves only until the next of any.
    """

    def __init__(self, solver: Solver, case: Case) -> None:
        prepared = solver.set_up(case)
        self.problem, self._outputs, self._newton = prepared.problem, prepared.outputs, prepared.newton
        self.system, self.units, self._shift = self.problem.system, prepared.outputs.units, 0.0
        state = steady_state(self.problem, self._outputs, self._newton)
        T, system = state.unknowns, self.system
        # Differences of steady states need more digits than a run does.
        T = system.followed(T + self._newton.correction(state.residual, _ACCURACY), 0.0)
        self._saturated: list[str] = []
        if isinstance(loops := system.feedback, Loops):
            loops.leave_steady(T)
            for controller in (each for each in loops.controllers if each.is_saturated(T)):
                controller.steady = True
                self._saturated.append(controller.key)
            T = loops.settled(T, 0.0)
        self.steady, self._state = T, system.state(T, 0.0)
        self.outputs = self.read(self._state)

    def warnings(self) -> Iterator[str]:
        """Those that a run would give of its steady state."""
        reading = Reading(self.steady, 0.0, self._state.rates, 0 * self._state.rates, self._state.gross, dict)
        reading.outputs = dict(zip(self.units, self.read(self._state), strict=True))
        yield from self.problem.warnings
        for key in self._saturated:
            yield f"{key}: it stands at a limit, so the model is that of the open loop."
        for name, each in self.system.stateful.items():
            if not name.startswith("controllers."):
                each.accept(reading, 1.0)
                yield from each.warnings()

    def read(self, state: State) -> NDArray:
        self.system.publish(state.unknowns)
        reading = Reading(state.unknowns, 0.0, state.rates, 0 * state.rates, state.gross, dict)
        return np.array(list(self._outputs.read(reading, 0.0).values()))

    def as_own(self, other: "FullModel") -> NDArray:
        """The steady state of a slightly different case, in this one's scales."""
        T = self.steady.copy()
        T[self.system.temperatures] = other.steady[other.system.temperatures]
        for name, block in self.system.blocks.items():
            if name in other.system.blocks:
                T[block.rows] = other.system.blocks[name].values(other.steady) / block.scale
        return T

    def _around(
        self, direction: NDArray, point: NDArray | None = None, nudge: float = _NUDGE
    ) -> Iterator[tuple[float, State]]:
        """The states on either side of a point, each with its weight in the derivative."""
        if size := float(np.abs(direction).max()):
            for sign in (1, -1):
                T = (self.steady if point is None else point) + sign * nudge / size * direction
                yield sign * size / (2 * nudge), self.system.state(T, 0.0)

    def content(self, direction: NDArray) -> NDArray:
        """The change of the contents with this change of the unknowns."""
        return sum((weight * state.content for weight, state in self._around(direction)), 0 * direction)

    def observed(self, direction: NDArray, lean: NDArray) -> tuple[NDArray, NDArray]:
        """The change of the outputs with this change of the unknowns, and with this rate of change.

        An extreme of a uniform field has no derivative, so that is taken a little way along `lean`.
        """
        uniform = np.ptp(self.steady[self.system.temperatures]) < _NUDGE and np.abs(lean).max() > 0
        states = (
            self._around(direction, self.steady + 0.1 * lean / np.abs(lean).max(), 1e-5)
            if uniform
            else self._around(direction)
        )
        by_value = sum((weight * self.read(state) for weight, state in states), 0 * self.outputs)
        # The heat through a held face includes what its cells store.
        change, by_rate = self.content(direction), 0 * self.outputs
        if size := float(np.abs(change[self.system.held]).sum()):
            factor = _NUDGE * max(self._state.gross, 1.0) / size
            sides = [
                self.system.state(self.steady, 0.0, 1.0, self._state.content - s * factor * change) for s in (1, -1)
            ]
            by_rate = (self.read(sides[0]) - self.read(sides[1])) / (2 * factor)
        return by_value, by_rate

    def factorise(self, shift: float) -> None:
        self._shift = shift
        self._newton.factorise(self.steady, 0.0, shift)

    def solve(self, heat: NDArray) -> NDArray:
        """The change of the unknowns that this heat brings about, if each content loses it at the rate of the shift."""
        return self._held_too(self._newton.correction(np.where(self.system.held, 0.0, heat), _ACCURACY))

    def _held_too(self, step: NDArray) -> NDArray:
        """With the change of those Dirichlet values that follow an output."""
        if self.system.feedback is None or not self.system.feedback.holds or not (size := np.abs(step).max()):
            return step
        moved = self.system.followed(self.steady + _NUDGE / size * step, 0.0)
        return np.where(self.system.held, (moved - self.system.followed(self.steady, 0.0)) * size / _NUDGE, step)

    def response(self, start: "FullModel", steps: Sequence[float]) -> NDArray:
        """Its outputs after each of these steps from another case's steady state, by Alexander's method."""
        newton, T, found = self._newton, self.as_own(start), []
        newton.forget()
        content, span = self.system.state(T, 0.0).content, float(np.abs(self.steady - T).max())
        try:
            for step in steps:
                shift = 1 / (GAMMA * step)
                middle = newton.solve(T, 0.0, shift, content, span)
                end = newton.solve(middle.unknowns, 0.0, shift, content + (1 - GAMMA) * step * middle.change, span)
                T, content = end.unknowns, end.content
                found.append(self.read(end))
        except NotConverged as failure:
            raise explain_failure(self.problem, failure.state) from None
        return np.array(found)
