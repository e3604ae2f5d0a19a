"""The feedback's rows and columns of the Jacobian, which are dense, and so are kept out of the sparse matrix.

They are eliminated by a Schur complement. Their entries are finite differences of the balance, so that no term and
no kind of output needs a derivative of its own.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.linear_solver import LinearFailure
from simmerx.solvers.equations.system import System

_NUDGE = 1e-4  # K
_EASING = 0.01  # stands in for a loop gain of nothing
_NEUTRAL = 1e-6  # a loop whose gain is this near to one is lost in the error of the differences


class Border:
    """The border at one point. `solve` applies the inverse of the sparse part to an owned vector, to some accuracy."""

    def __init__(
        self,
        system: System,
        solve: Callable[[NDArray, float], NDArray],
        point: tuple[NDArray, float, float],
        base: NDArray | None,
    ) -> None:
        assert system.feedback is not None
        self._system, self._feedback, self._solve = system, system.feedback, solve
        self._T, self._time, self._shift = point
        self._free = np.flatnonzero(~system.held[self._feedback.rows])
        self._base = system.state(self._T, self._time).content if base is None and self._shift else base
        self._here: NDArray | None = None
        # Per unknown of the border: how all the others follow it.
        self._responses = np.zeros((len(self._free), system.layout.owned_size))
        self._complement = np.zeros((len(self._free),) * 2)
        self._eliminate()

    def _eliminate(self) -> None:
        system, feedback, here = self._system, self._feedback, None
        for column, index in enumerate(self._free.tolist()):
            T, change = feedback.nudged(self._T, index)
            if feedback.driving[index]:
                here = self._residual(self._T) if here is None else here
                pushed = (self._residual(T) - here) / change
                slopes = system.feedback_part(pushed)[self._free]
                self._responses[column] = self._plant(pushed, 1e-5)
                slopes += self._along(self._responses[column])
            else:
                slopes = (self._own_residual(T) - self._at_point()) / change
            self._complement[:, column] = -slopes
        # The unknowns' sizes differ by many orders, which would mislead the pivoting.
        self._sizes = np.abs([feedback.nudged(self._T, index)[1] for index in self._free.tolist()])
        self._complement *= self._sizes / self._sizes[:, None]
        if not np.isfinite(self._complement).all():
            raise LinearFailure
        # A controller that has no effect here must still be sent towards one of its limits.
        eased = self._complement + _EASING * np.eye(len(self._free)) * (not self._shift and self._is_neutral)
        try:
            self._inverse = np.linalg.inv(eased) * self._sizes[:, None] / self._sizes
        except np.linalg.LinAlgError:
            raise LinearFailure from None

    @property
    def _is_neutral(self) -> bool:
        return bool(np.abs(np.linalg.eigvals(self._complement)).min(initial=1.0) < _NEUTRAL)

    @property
    def unstable(self) -> bool:
        """Whether, in a steady state, a small push comes back around the loops at least as strong."""
        return bool(np.linalg.det(self._complement) < 0 or self._is_neutral)

    def refresh(self) -> None:
        """Call when the past has changed, on which the feedback depends too."""
        self._here = None

    def correction(self, residual: NDArray, accuracy: float) -> NDArray:
        """The change of all unknowns that would remove an owned residual."""
        system, step = self._system, self._plant(residual, accuracy)
        change = self._inverse @ (system.feedback_part(residual)[self._free] + self._along(step))
        step += change @ self._responses
        if len(system.feedback_owned):
            step[system.feedback_owned[self._free]] = change
        return step

    def _plant(self, residual: NDArray, accuracy: float) -> NDArray:
        residual = residual.copy()
        residual[self._system.feedback_owned] = 0.0
        step = self._solve(residual, accuracy)
        step[self._system.feedback_owned] = step[self._system.held_owned] = 0.0
        return step

    def _residual(self, T: NDArray) -> NDArray:
        return self._system.state(self._system.followed(T, self._time), self._time, self._shift, self._base).residual

    def _own_residual(self, T: NDArray) -> NDArray:
        system = self._system
        if self._feedback.uses_rates:
            return system.feedback_part(self._residual(T))[self._free]
        T = system.followed(T, self._time)
        self._feedback.publish(T)
        return system.feedback_balance(T, self._time, self._shift, self._base, None)[2][self._free]

    def _at_point(self) -> NDArray:
        if self._here is None:
            self._here = self._own_residual(self._T)
        return self._here

    def _along(self, step: NDArray) -> NDArray:
        """How the border's residual changes with an owned step of the other unknowns."""
        layout = self._system.layout
        size = layout.norm(step)
        if not 0 < size < np.inf:
            return np.zeros(len(self._free))
        moved = self._own_residual(self._T + layout.local(step) * (_NUDGE / size))
        return (moved - self._at_point()) * (size / _NUDGE)
