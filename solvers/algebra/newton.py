"""Solving the balance: Newton's method on a Jacobian that is kept for as long as it serves, and slower, surer ways."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.anderson import Anderson, Secants
from simmerx.solvers.algebra.linear_solver import LinearFailure, LinearSolver
from simmerx.solvers.equations.jacobian import Jacobian
from simmerx.solvers.equations.system import State, System

_PRECISION = 2e-8  # of the range of temperatures
_CLOSURE = 1e-8  # of the gross flow of heat
_ROUNDING = 2e-15  # of the absolute temperature
_LIKE = 0.25  # how far the diagonal may have changed, for the factors of another case to be worth keeping
_SERVICE = 30  # evaluations of the balance, after which an incomplete factorisation is worth renewing
type Balance = Callable[[NDArray], State]


class NotConverged(ArithmeticError):
    def __init__(self, state: State) -> None:
        self.state = state


class Newton:
    def __init__(self, system: System, jacobian: Jacobian, linear: LinearSolver, factorised: bool = False) -> None:
        """`factorised` says that `linear` holds the steady Jacobian of a case that is nearly the same."""
        self.system, self.jacobian, self.linear, self.layout = system, jacobian, linear, system.layout
        self.iterations = 0
        self._inertia: float | None = 0.0 if factorised else None
        self._borrowed = factorised
        self._point: tuple[NDArray, float, float] | None = None
        self._factorised_at = 0
        # Earlier stages' first residuals, and the moves that they called for.
        self._stages = Secants(self.layout, 8)

    @property
    def point(self) -> tuple[NDArray, float, float] | None:
        """The temperatures, time and inertia of the factorisation in use."""
        return None if self._inertia is None else self._point

    def forget(self) -> None:
        self._inertia = None

    def factorise(self, T: NDArray, time: float, inertia: float, drag: float = 0.0, borrow: bool = False) -> None:
        """With `borrow`, the factors that an earlier case left are kept if its matrix was much like this one."""
        jacobian = self.jacobian
        self._inertia, self._borrowed, self._factorised_at = None, False, self.iterations
        values = jacobian.values(self.system, T, time, inertia, self.linear.values)
        # A node with no capacity whose links are all shut keeps its temperature.
        values[jacobian.diagonal[self.layout.combined(values[jacobian.diagonal]) == 0]] = 1.0
        if drag:
            values[jacobian.diagonal] += drag * np.abs(values[jacobian.diagonal])
        jacobian.hold(values, self.system.held)
        diagonal, held = values[jacobian.diagonal], self.system.held
        if borrow and self._is_like(diagonal):
            self._borrowed = True
        else:
            jacobian.factorised = None
            self.linear.set_values(values)
            jacobian.factorised = None if inertia or drag else (diagonal, held)
        self._inertia, self._point = None if drag else inertia, (T, time, inertia)

    def _is_like(self, diagonal: NDArray) -> bool:
        if self.jacobian.factorised is None or self.linear.methods[0] not in ("native", "mumps"):
            return False
        before, held = self.jacobian.factorised
        # Fresh factors solve a linear case in one step, which only the same matrix can match.
        unlike = np.abs(diagonal - before) > (1e-14 if self.system.linear else _LIKE) * np.abs(before)
        return not self.layout.max(float(np.any(unlike | (held != self.system.held))))

    def correction(self, residual: NDArray, accuracy: float = 1e-3) -> NDArray:
        step = self.linear.solve(residual, accuracy)
        step[self.system.held_owned] = 0.0
        return step

    def solve(
        self, guess: NDArray, time: float, inertia: float = 0.0, base: NDArray | None = None, span: float = 0.0
    ) -> State:
        """`span` is the range of temperatures that the run has seen, against which precision is judged."""

        def balance(T: NDArray) -> State:
            self.iterations += 1
            return self.system.state(T, time, inertia, base)

        with np.errstate(all="ignore"):
            start = last = balance(self.system.imposed(guess, time))
            # A time step that fails is cheaper to shorten than to fight for.
            for drag in (None, 0.0) if inertia else (None, 0.0, 1.0):
                try:
                    if drag is None and inertia and self.system.exact_slopes and not self.linear.direct:
                        return self._from_experience(balance, start, inertia, span)
                    near = start if drag is None else self._approach(balance, start, inertia, drag)
                    return self._iterate(balance, near, inertia, span)
                except NotConverged as failure:
                    last = failure.state
                except LinearFailure:
                    pass
                self.forget()
        raise NotConverged(last)

    def _serves(self, inertia: float) -> bool:
        return self._inertia is not None and abs(self._inertia - inertia) <= 0.15 * inertia

    def _from_experience(self, balance: Balance, start: State, inertia: float, span: float) -> State:
        """A stage's guess errs much as the last ones did, and to mend that costs far less than a Krylov solve."""
        near = start
        if not self._serves(inertia):
            self._stages = Secants(self.layout, self._stages.depth)
        elif self._stages:
            trial = balance(self._moved(start.temperature, self._stages.effect(start.residual)))
            near = trial if self.layout.norm(trial.residual) < self.layout.norm(start.residual) else start
        worn = not self.system.linear and self.iterations > self._factorised_at + _SERVICE
        if worn and self.linear.methods[0] == "ilu":
            self.forget()
        end = self._iterate(balance, near, inertia, span)
        self._stages.add(start.residual, self.layout.own_part(end.temperature - start.temperature))
        return end

    def _iterate(self, balance: Balance, state: State, inertia: float, span: float) -> State:
        system, layout = self.system, self.layout
        if not self._serves(inertia):
            self.factorise(state.temperature, state.time, inertia, borrow=not inertia and self.iterations == 1)
        exact = system.linear and self.linear.direct and not self._borrowed
        exact = exact and abs((self._inertia or 0.0) - inertia) <= 1e-9 * inertia
        mixer = Anderson(layout, 6 if system.exact_slopes else 12)
        # An old Jacobian errs by more than this anyway. With a flow, it is the balance that is costly.
        accuracy = 0.02 if system.exact_slopes and not system.linear else 1e-3
        before = best = np.inf
        age = since_best = 0
        for _ in range(40 if system.exact_slopes else 100 if inertia else 2000):
            step = self.correction(state.residual, accuracy)
            size = layout.norm(step)
            best, since_best = (size, 0) if size < best else (best, since_best + 1)
            if size == np.inf or since_best > (5 if system.exact_slopes else 150):
                break
            rate = size / before if before else 0.0
            if size > layout.extremes(state.temperature)[0] / 2:
                # The step may be cut short, and then tells nothing of what is left.
                mixer, exact = Anderson(layout, mixer.depth), False
            defect, state = state.defect, balance(self._moved(state.temperature, mixer.step(step)))
            low, high = layout.extremes(state.temperature)
            span = max(span, high - low, size)
            remaining = size * rate / (1 - rate) if 0 < rate < 0.5 else size
            stuck = size <= _ROUNDING * high or (rate > 0.9 and size <= 1e4 * _ROUNDING * high)
            closed = abs(state.defect) <= _CLOSURE * state.gross
            precise = remaining <= _PRECISION * span
            if np.isfinite(state.gross) and (stuck or (closed and (precise or exact))):
                return state
            if remaining <= 1e-3 * _PRECISION * span and abs(state.defect) >= abs(defect):
                return state
            before, age = size, age + 1
            stale = rate > 0.25 and age >= 2 if system.exact_slopes else age >= 30
            if stale and not precise and not (system.linear and self._inertia == inertia and not self._borrowed):
                self.factorise(state.temperature, state.time, inertia)
                mixer, before, age = Anderson(layout, mixer.depth), np.inf, 0
        raise NotConverged(state)

    def _moved(self, T: NDArray, step: NDArray) -> NDArray:
        """No temperature more than halves or doubles at once, so all stay above absolute zero."""
        return np.minimum(np.maximum(T + self.layout.local(step), T / 2), T * 2)

    def _approach(self, balance: Balance, state: State, inertia: float, drag: float) -> State:
        """Get near the solution: by Newton's steps cut short, or with `drag` by something like a transient."""
        layout = self.layout

        def length(vector: NDArray) -> float:
            return float(np.sqrt(layout.sum(vector @ vector)))

        for _ in range(25 if inertia else 150):
            self.factorise(state.temperature, state.time, inertia, drag)
            step = self.correction(state.residual)
            low, high = layout.extremes(state.temperature)
            if drag < 1e-12 and layout.norm(step) <= 1e-5 * (high - low) + 1e-9:
                return state
            for share in 0.5 ** np.arange(12):
                trial = balance(self._moved(state.temperature, share * step))
                # Judged in kelvin, through the same factors, so that no material outweighs another.
                if np.isfinite(trial.gross) and length(self.correction(trial.residual)) < length(step) * (1 + drag):
                    break
            if not np.isfinite(trial.gross):
                break
            state, drag = trial, drag * (0.4 if share == 1 else 2.0)
        raise NotConverged(state)
