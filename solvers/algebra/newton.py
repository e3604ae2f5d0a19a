"""Newton's method on a Jacobian that is kept for as long as it serves, with slower and surer methods behind it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.anderson import Anderson, Secants
from simmerx.solvers.algebra.border import Border
from simmerx.solvers.algebra.linear_solver import LinearFailure, LinearSolver
from simmerx.solvers.equations.jacobian import Jacobian
from simmerx.solvers.equations.system import State, System

_PRECISION = 2e-8  # the error left in the unknowns, as a fraction of the range of temperatures
_CLOSURE = 1e-8  # the ledger's imbalance, as a fraction of the gross flow of heat
# An active set is itself right only to within a tolerance, so a time step gains nothing by more digits than these.
_ACTIVE_SET_PRECISION, _ACTIVE_SET_CLOSURE = 1e-5, 1e-7
_ROUNDING = 2e-15  # of the absolute temperature: a correction under this cannot be made
_STALLED_RATE, _STALLED_ROUNDINGS = 0.9, 1e4  # corrections that shrink no faster, and are this small, are noise
_GEOMETRIC_RATE = 0.5  # corrections that shrink faster are summed as a series, to estimate the error left
_SLOW_RATE = 0.25  # corrections that shrink more slowly call for a fresh Jacobian
_SAME_SHIFT = 0.15  # by this fraction the time step may differ from that of the factors
_SIMILAR_DIAGONAL = 0.25  # by this fraction the diagonal may differ, for another case's factors to be worth keeping
_ILU_LIFETIME = 30  # evaluations of the balance, after which an incomplete factorisation is worth renewing
_STAGES_KEPT = 8  # earlier stages from which the next one's first correction is predicted
_MOST_REVISIONS = 100  # of the active sets, in one solve
_FRESH_ACCURACY, _LAGGED_ACCURACY = 1e-3, 0.02  # of a linear solve; a lagged Jacobian errs by more anyway
# The globalised iteration: its limits in a time step and in a steady case, and when it hands back to the fast one.
_MOST_DAMPED_IN_STEP, _MOST_DAMPED_STEADY, _MOST_HALVINGS, _NEAR = 25, 150, 12, 1e-5
_ANCHORING = 1e-7  # of the diagonal: what makes the sparse part regular where only the feedback sets the level
_DAMPING_EASED, _DAMPING_RAISED = 0.4, 2.0  # after a whole step, and after a shortened one
# Anderson's depth, the most iterations, and those allowed without a new best.
_DEPTH, _MOST_ITERATIONS, _PATIENCE = 6, 40, 5

type Balance = Callable[[NDArray], State]


class NotConverged(ArithmeticError):
    """The iteration gave up at this state."""

    def __init__(self, state: State) -> None:
        self.state = state


class Newton:
    """Solves the balance of a steady state (`shift` = 0), or of one stage of a time step (`shift` = 1/(γΔt))."""

    def __init__(self, system: System, jacobian: Jacobian, linear: LinearSolver, factorised: bool = False) -> None:
        """`factorised` says that `linear` holds the steady Jacobian of a case that is nearly the same."""
        self.system, self.jacobian, self.linear, self.layout = system, jacobian, linear, system.layout
        self.iterations = 0
        self.slack = 1.0  # a factor on the precision and the closure that are asked
        factorised = factorised and system.feedback is None  # the border is not kept with the factors
        self._shift: float | None = 0.0 if factorised else None
        self._borrowed = factorised
        self._point: tuple[NDArray, float, float] | None = None
        self._factorised_at, self._phases = 0, b""
        self._stages = Secants(self.layout, _STAGES_KEPT)
        self.border: Border | None = None
        self._base: NDArray | None = None

    @property
    def point(self) -> tuple[NDArray, float, float] | None:
        """The unknowns, time and shift of the factorisation in use."""
        return None if self._shift is None else self._point

    def forget(self) -> None:
        """Factorise anew before the next solve."""
        self._shift = None

    def factorise(self, T: NDArray, time: float, shift: float, damping: float = 0.0, borrow: bool = False) -> None:
        """Set up the linear solver. Pseudo-transient `damping` raises the diagonal by that fraction.

        With `borrow`, the factors that an earlier case left are kept if its matrix was much like this one.
        """
        jacobian = self.jacobian
        self._shift, self._borrowed, self._factorised_at = None, False, self.iterations
        self.system.publish(T)
        self._phases = self.system.phases(T)
        values = jacobian.values(self.system, T, time, shift, self.linear.values)
        # A node with no capacity whose links are all shut keeps its temperature.
        isolated = self.layout.combined(values[jacobian.diagonal])[self.system.temperatures] == 0
        values[jacobian.diagonal[self.system.temperatures][isolated]] = 1.0
        if (feedback := self.system.feedback) is not None:
            damped = _ANCHORING if feedback.anchors and not shift else 0.0
            values[jacobian.diagonal] *= 1 + damped
            values[jacobian.diagonal[feedback.rows]] = 1.0
        if damping:
            values[jacobian.diagonal] += damping * np.abs(values[jacobian.diagonal])
        jacobian.constrain(values, self.system.held)
        diagonal, held = values[jacobian.diagonal], self.system.held
        if borrow and self._resembles_factors(diagonal):
            self._borrowed = True
        else:
            jacobian.factorised = None
            self.linear.set_values(values)
            jacobian.factorised = None if shift or damping else (diagonal, held)
        if feedback is not None and len(feedback.rows):
            self.border = Border(self.system, self.linear.solve, (T, time, shift), self._base if shift else None)
        self._shift, self._point = None if damping else shift, (T, time, shift)

    def _resembles_factors(self, diagonal: NDArray) -> bool:
        if self.jacobian.factorised is None or self.linear.methods[0] not in ("native", "mumps"):
            return False
        before, held = self.jacobian.factorised
        # Fresh factors solve a linear case in one step, which only the same matrix can match.
        unlike = np.abs(diagonal - before) > (1e-14 if self.system.linear else _SIMILAR_DIAGONAL) * np.abs(before)
        return not self.layout.max(float(np.any(unlike | (held != self.system.held))))

    def correction(self, residual: NDArray, accuracy: float = _FRESH_ACCURACY) -> NDArray:
        """The change of the unknowns that would remove an owned residual, by the factors in hand."""
        if self.border is not None:
            return self.border.correction(residual, accuracy)
        step = self.linear.solve(residual, accuracy)
        step[self.system.held_owned] = 0.0
        return step

    def solve(
        self,
        guess: NDArray,
        time: float,
        shift: float = 0.0,
        base: NDArray | None = None,
        span: float = 0.0,
        persist: bool = True,
    ) -> State:
        """The converged state. `span` is the range of temperatures that the run has seen, which sets the precision.

        Unless it is to `persist`, it gives up without trying the slower methods.
        """

        def balance(T: NDArray) -> State:
            self.iterations += 1
            return self.system.state(self.system.followed(T, time), time, shift, base)

        self._base = base
        if self.border is not None:
            self.border.refresh()
        with np.errstate(all="ignore"):
            state = balance(self.system.imposed(guess, time))
            changed = self._revised(state, shift, span, 0)
            for count in range(1, _MOST_REVISIONS):
                state = self._converged(balance, balance(state.unknowns) if changed else state, shift, span, persist)
                if not (changed := self._revised(state, shift, span, count)):
                    return state
        raise NotConverged(state)

    def _revised(self, state: State, shift: float, span: float, count: int) -> bool:
        """Whether an active set has changed on seeing this state."""
        if not (sets := self.system.active_sets):
            return False
        residual = self.layout.local(state.residual)
        changes = [each.revise(state.unknowns, residual, state.gross, shift, span, count) for each in sets]
        if any(changes):
            self.forget()
        return any(changes)

    def _converged(self, balance: Balance, start: State, shift: float, span: float, persist: bool) -> State:
        last = start
        # A time step that fails is cheaper to shorten than to fight for.
        for damping in (None,) if not persist else (None, 0.0) if shift else (None, 0.0, 1.0):
            try:
                if damping is None and shift and not self.linear.direct:
                    return self._from_earlier_stages(balance, start, shift, span)
                near = start if damping is None else self._approach(balance, start, shift, damping)
                return self._iterate(balance, near, shift, span)
            except NotConverged as failure:
                last = failure.state
            except LinearFailure:
                pass
            self.forget()
        raise NotConverged(last)

    def factors_serve(self, shift: float) -> bool:
        """Whether there are factors in hand, of about this shift."""
        return self._shift is not None and abs(self._shift - shift) <= _SAME_SHIFT * shift

    def _from_earlier_stages(self, balance: Balance, start: State, shift: float, span: float) -> State:
        """A stage's guess errs much as the last ones did, and to correct that costs far less than a Krylov solve."""
        near = start
        if not self.factors_serve(shift):
            self._stages = Secants(self.layout, _STAGES_KEPT)
        elif self._stages:
            trial = balance(self._moved(start.unknowns, self._stages.predict(start.residual)))
            near = trial if self.layout.norm(trial.residual) < self.layout.norm(start.residual) else start
        worn = not self.system.linear and self.iterations > self._factorised_at + _ILU_LIFETIME
        if worn and self.linear.methods[0] == "ilu":
            self.forget()
        end = self._iterate(balance, near, shift, span)
        self._stages.add(start.residual, self.layout.own_part(end.unknowns - start.unknowns))
        return end

    def _iterate(self, balance: Balance, state: State, shift: float, span: float) -> State:
        system, layout = self.system, self.layout
        if not self.factors_serve(shift) or self._crossed_kink(state):
            self.factorise(state.unknowns, state.time, shift, borrow=not shift and self.iterations == 1)
        exact = system.linear and self.linear.direct and not self._borrowed
        exact = exact and abs((self._shift or 0.0) - shift) <= 1e-9 * shift
        mixer = Anderson(layout, _DEPTH)
        accuracy = _FRESH_ACCURACY if system.linear else _LAGGED_ACCURACY
        precision, closure = self.slack * _PRECISION, self.slack * _CLOSURE
        if system.active_sets and shift:
            precision, closure = max(precision, _ACTIVE_SET_PRECISION), max(closure, _ACTIVE_SET_CLOSURE)
        before = best = np.inf
        age = since_best = 0
        low, _ = system.temperature_range(state.unknowns)
        for _ in range(_MOST_ITERATIONS):
            step = self.correction(state.residual, accuracy)
            size = layout.norm(step)
            best, since_best = (size, 0) if size < best else (best, since_best + 1)
            if size == np.inf or since_best > _PATIENCE:
                break
            rate = size / before if before else 0.0
            if size > low / 2:
                # The step may be cut short, and then tells nothing of what is left.
                mixer, exact = Anderson(layout, _DEPTH), False
            defect, state = state.defect, balance(self._moved(state.unknowns, mixer.step(step)))
            low, high = system.temperature_range(state.unknowns)
            span = max(span, high - low, min(size, high))
            remaining = size * rate / (1 - rate) if 0 < rate < _GEOMETRIC_RATE else size
            stuck = size <= _ROUNDING * high * (_STALLED_ROUNDINGS if rate > _STALLED_RATE else 1)
            closed = abs(state.defect) <= closure * state.gross
            crossed = self._crossed_kink(state)
            # Across a kink, the corrections so far say nothing of what is left, unless they were next to nothing.
            precise = (1e3 * size if crossed else remaining) <= precision * span
            if np.isfinite(state.gross) and (stuck or (closed and (precise or exact))):
                return state
            # Far past the precision, a ledger that closes no better is at the limit of rounding.
            if precise and remaining <= 1e-3 * _PRECISION * span and abs(state.defect) >= abs(defect):
                return state
            before, age = size, age + 1
            stale = rate > _SLOW_RATE and age >= 2
            stale = stale and not precise and not (system.linear and self._shift == shift and not self._borrowed)
            if crossed:
                best = np.inf
            if stale or crossed:
                self.factorise(state.unknowns, state.time, shift)
                mixer, before, age = Anderson(layout, _DEPTH), np.inf, 0
        raise NotConverged(state)

    def _crossed_kink(self, state: State) -> bool:
        """Whether a temperature has changed its phase since the factors were made."""
        system = self.system
        return bool(system.kinks and self.layout.max(float(system.phases(state.unknowns) != self._phases)))

    def _moved(self, T: NDArray, step: NDArray) -> NDArray:
        return self.system.limited(T + self.layout.local(step), T)

    def _approach(self, balance: Balance, state: State, shift: float, damping: float) -> State:
        """Get near the solution, by a line search on fresh Jacobians, with pseudo-transient `damping` if given."""
        layout = self.layout

        def length(vector: NDArray) -> float:
            return float(np.sqrt(layout.sum(vector @ vector)))

        for _ in range(_MOST_DAMPED_IN_STEP if shift else _MOST_DAMPED_STEADY):
            self.factorise(state.unknowns, state.time, shift, damping)
            step = self.correction(state.residual)
            low, high = self.system.temperature_range(state.unknowns)
            if damping < 1e-12 and layout.norm(step) <= _NEAR * (high - low) + 1e-9:
                return state
            for fraction in 0.5 ** np.arange(_MOST_HALVINGS):
                trial = balance(self._moved(state.unknowns, fraction * step))
                # Judged in kelvin, through the same factors, so that no material outweighs another.
                if np.isfinite(trial.gross) and length(self.correction(trial.residual)) < length(step) * (1 + damping):
                    break
            if not np.isfinite(trial.gross):
                break
            state, damping = trial, damping * (_DAMPING_EASED if fraction == 1 else _DAMPING_RAISED)
        raise NotConverged(state)
