"""The way to a stable steady state of strongly nonlinear terms, which each describe it by a `Homotopy`.

The terms are eased until Newton's method converges from rest, and then restored in stages. If the state at the end is
unstable, the way is gone again in shorter stages. Wherever a disturbance then grows, it is followed in pseudo-time to
the state that it leads to, as it would be if the loads were raised slowly.
"""

import contextlib

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.growing_modes import Mode, differential, growing_mode, growing_oscillation
from simmerx.solvers.algebra.linear_solver import LinearFailure
from simmerx.solvers.algebra.newton import Newton, NotConverged

# The ratio of one stage's easing to the next: as a rule, where the branch matters, and before giving up.
_STRIDE, _CAREFUL_STRIDE, _LEAST_STRIDE = 3.2, 1.6, 1.08
_CAREFUL_START = 2.0  # times the usual easing: about where a state of rest first becomes unstable
_MOST_EASING = 30.0  # times the usual, if the first stage fails
_MOST_FACTORISATIONS = 200
_MOST_COLD, _MOST_IN_STAGE, _MOST_IN_STEP = 30, 10, 5  # Newton iterations
_FRACTIONS = (1.0, 0.5, 0.2, 0.05)  # of a Newton step
# Changes, as fractions of the range of the unknowns.
_ROUGHLY, _CLOSELY, _UNCHANGED = 2e-2, 2e-3, 1e-3
_PUSH = 0.1  # of the range, along a growing mode
_MOST_PUSHES, _MOST_STEPS = 4, 40
_DOUBLING = 0.5  # a backward Euler step of this many growth times doubles a disturbance
_FASTEST_GROWTH, _AFTER_FAILURE = 2.5, 0.3  # factors on the pseudo-time step


class _Lost(ArithmeticError):
    """An iteration did not converge."""


class Continuation:
    """Every method is called on all ranks together."""

    def __init__(self, newton: Newton) -> None:
        self._newton, self._system, self._layout = newton, newton.system, newton.layout
        self._homotopies = [term.homotopy for term in newton.system.flows if term.homotopy]
        self._hardest = max(self._homotopies, key=lambda each: each.start)
        self._rate = max(each.rate for each in self._homotopies)
        self._counted = differential(newton.system)
        self._count = self._layout.sum(self._counted.sum())
        self._budget, self._reached = _MOST_FACTORISATIONS, np.inf

    def solve(self, cold: NDArray, warm: NDArray | None) -> NDArray:
        """The unknowns of a stable steady state, from a guess at rest and perhaps the solution of a similar case."""
        if warm is not None and self._is_near(warm):
            with contextlib.suppress(_Lost):
                return self._exact(warm)
        try:
            with np.errstate(all="ignore"):
                with contextlib.suppress(_Lost):
                    if warm is not None and self._is_stable(
                        T := self._finished(self._converged(warm, _MOST_IN_STAGE), 1)
                    ):
                        return T
                with contextlib.suppress(_Lost):
                    if self._is_stable(T := self._follow(cold, self._hardest.start, careful=False)):
                        return T
                return self._follow(cold, _CAREFUL_START * self._hardest.start, careful=True)
        except _Lost:
            raise self._hardest.failure(self._reached) from None
        finally:
            self._ease(1.0)

    def _is_near(self, warm: NDArray) -> bool:
        """Whether the factors in hand are of a case so nearly the same that its stability holds for this one too."""
        if not self._newton.factors_serve(0.0):
            return False
        state = self._system.state(self._system.imposed(warm, 0.0), 0.0)
        return self._length(self._newton.correction(state.residual)) <= _ROUGHLY * self._range(warm)

    def _ease(self, easing: float) -> None:
        for each in self._homotopies:
            each.easing = min(easing, max(each.start * _MOST_EASING, 1.0))

    def _follow(self, cold: NDArray, start: float, careful: bool) -> NDArray:
        T, easing = self._first_stage(cold, max(start, 1.0))
        longest = stride = _CAREFUL_STRIDE if careful else _STRIDE
        T = self._finished(T, easing)
        while True:
            if careful:
                T = self._stabilised(T, easing)
            self._reached = min(self._reached, easing)
            if easing == 1:
                return T
            while True:
                stages = np.ceil(np.log(easing) / np.log(stride) - 1e-9)
                self._ease(lower := float(easing ** (1 - 1 / max(stages, 1))))
                try:
                    near = self._converged(T, _MOST_IN_STAGE, tolerance=_CLOSELY if careful else _ROUGHLY)
                    T = self._finished(near, lower)
                    break
                except _Lost:
                    if (stride := (easing / lower) ** 0.5) < _LEAST_STRIDE:
                        # The branch turns back here, and the state must jump to another.
                        self._ease(lower := max(easing / _CAREFUL_STRIDE, 1.0))
                        T, stride = self._finished(self._marched(T, 1 / (self._rate or 1.0)), lower), _CAREFUL_STRIDE
                        break
            easing, stride = lower, min(stride**1.5, longest)

    def _first_stage(self, cold: NDArray, start: float) -> tuple[NDArray, float]:
        easing = start
        while easing <= _MOST_EASING * start:
            self._ease(easing)
            with contextlib.suppress(_Lost):
                return self._converged(cold, _MOST_COLD, cold=True), easing
            easing *= _STRIDE
        raise _Lost

    def _is_stable(self, T: NDArray) -> bool:
        return self._escape(T, 1.0) is None

    def _escape(self, T: NDArray, easing: float) -> Mode | None:
        """A mode that leads to another steady state. One that oscillates leads to none, and is only noted."""
        try:
            mode = growing_mode(self._newton, T, self._rate) if self._rate else None
            if mode is None and easing == 1 and (frequency := max(each.frequency for each in self._homotopies)):
                mode = growing_oscillation(self._newton, T, frequency)
        except LinearFailure:
            raise _Lost from None
        oscillates = mode is not None and mode.growth.imag != 0
        if easing == 1:
            fastest = max(self._homotopies, key=lambda each: each.rate)
            fastest.period = 2 * np.pi / abs(mode.growth.imag) if mode and oscillates else None
        return None if oscillates else mode

    def _stabilised(self, T: NDArray, easing: float) -> NDArray:
        for _ in range(_MOST_PUSHES):
            if (mode := self._escape(T, easing)) is None:
                return T
            T = self._marched(T + _PUSH * self._range(T) * mode.shape, _DOUBLING / mode.growth.real)
            T = self._finished(T, easing)
        raise _Lost

    def _marched(self, T: NDArray, step: float) -> NDArray:
        """The steady state that backward Euler steps settle in. They lengthen as the change slows down."""
        before = 0.0
        for _ in range(_MOST_STEPS):
            try:
                after = self._converged(T, _MOST_IN_STEP, 1 / step)
            except _Lost:
                step *= _AFTER_FAILURE
                continue
            change = self._length(self._layout.own_part(after - T))
            T, pace = after, change / step
            if pace < before:
                if change < _UNCHANGED * self._range(T):
                    with contextlib.suppress(_Lost):
                        return self._converged(T, _MOST_IN_STAGE, tolerance=_CLOSELY)
                step *= min(1.2 * before / pace, _FASTEST_GROWTH)
            before = pace
        raise _Lost

    def _finished(self, T: NDArray, easing: float) -> NDArray:
        """The last stage is solved in full: by the factors in hand if they will do, or else from closer."""
        if easing > 1:
            return T
        with contextlib.suppress(_Lost):
            return self._exact(T)
        return self._exact(self._converged(T, _MOST_IN_STAGE, tolerance=_CLOSELY**2))

    def _exact(self, T: NDArray) -> NDArray:
        try:
            return self._newton.solve(T, 0.0, persist=False).unknowns
        except NotConverged:
            raise _Lost from None

    def _converged(
        self, T: NDArray, most: int, shift: float = 0.0, tolerance: float = _ROUGHLY, cold: bool = False
    ) -> NDArray:
        """By damped Newton steps, each judged through its own factors (Deuflhard's natural monotonicity test).

        With a `shift`, this is a backward Euler step from T. A `cold` start takes its first step on trust.
        """
        newton, system, layout = self._newton, self._system, self._layout
        state = system.state(system.imposed(T, 0.0), 0.0)
        base = state.content if shift else None
        with contextlib.suppress(LinearFailure):
            for iteration in range(min(most, self._budget)):
                self._budget -= 1
                newton.factorise(T := state.unknowns, 0.0, shift)
                step = newton.correction(state.residual)
                size, near = self._length(step), tolerance * self._range(T)
                for fraction in _FRACTIONS if cold else _FRACTIONS[:-1]:
                    moved = system.limited(T + fraction * layout.local(step), T)
                    state = system.state(system.followed(moved, 0.0), 0.0, shift, base)
                    newton.iterations += 1
                    left = self._length(further := newton.correction(state.residual))
                    # By the largest change, since a plume that is still astray may hold few of the unknowns.
                    close = layout.norm(self._counted * further) <= near
                    if fraction == 1 and close and left <= max(size / 2, _ROUGHLY * _ROUGHLY * near):
                        return system.limited(state.unknowns + layout.local(further), state.unknowns)
                    if left < size or (cold and not iteration and np.isfinite(left)):
                        break
                else:
                    break
        raise _Lost

    def _length(self, owned: NDArray) -> float:
        return float(np.sqrt(self._layout.sum(self._counted @ owned**2) / self._count))

    def _range(self, T: NDArray) -> float:
        """That of the temperatures, or the largest of the other unknowns, in kelvin."""
        blocks = [self._layout.norm(T[each.rows]) for each in self._system.blocks.values() if not each.algebraic]
        return max(float(np.ptp(self._system.temperature_range(T))), *blocks, 1e-6)
