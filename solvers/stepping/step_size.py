"""The length of the next time step."""

import math

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.time import Time
from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.equations.bounds import widened
from simmerx.solvers.equations.stateful import Stateful
from simmerx.solvers.equations.system import State, System
from simmerx.solvers.stepping.effort import Effort

# One step's error, as a fraction of the range of temperatures. A network is cheap, and has no other error.
_FIELD_TOLERANCE, _NETWORK_TOLERANCE = 3e-5, 4e-7
# A flow's front that the mesh cannot resolve needs no steps more accurate than its wiggles, up to this fraction.
_WIGGLE_TOLERANCE = 3e-3
_DEEPEST_CUT = 0.1  # of the range: a fixed step that needs more is too long for a front, and is halved
_WIGGLE_MEMORY = 0.7  # per step: the estimate sees the last cut, which comes and goes as a front passes the unknowns
# A melting front stalls at each unknown in turn. That error is the mesh's, and shorter steps would only trace it.
_FRONT_TOLERANCE = 3e-2
_LEAST_SPAN = 0.02  # K
_FEWEST_STEPS = 40
# A fixed step after a jump is taken in so many parts. One alone overshoots a fast mode by up to a fifth.
_OPENING_PARTS = 4
# So many whole steps after those may be damped too, for as long as each would ring.
_FURTHER_DAMPED = 2
_OVERSHOOT, _MOST_OVERSHOOTS = 0.003, 5  # a flow's step is halved so often if it passes the bounds by this of the range
_FIRST_STEP, _SHORTEST_STEP = 1e-4, 1e-11  # of the run
_SHORTEST_TRUSTED = 300  # shortest steps: what settles faster is stepped over
_PULSE_PARTS, _TRUSTED_PARTS = 16, 2.5  # of so many parts of a sample or a pulse, the first few are taken on trust
_AFTER_JUMP = 1 / 8  # the factor on the step at a restart
_SAFETY, _LEAST_GROWTH, _MOST_GROWTH = 0.9, 0.1, 5.0  # on the step that the error estimate allows
_NO_CHANGE = (0.9, 1.4)  # a step is kept against factors between these, and so is its factorisation
_RECOVERY = 1.15  # the growth of a fixed step that had to be shortened
_STRETCH = 1.05  # a step may be this much longer, to land on a breakpoint
_FULL_STEP = 0.7  # of the size proposed: a step that a breakpoint cut shorter tells little of the next
_STEEP = 0.3  # of the range: an initial difference within one cell that counts as a jump


class StepControl(Stateful):
    """Proposes each step's length, and judges the step by its error."""

    saved = ("size", "range", "trusted", "opening", "damping", "wiggle")

    def __init__(self, system: System, settings: Time, effort: Effort) -> None:
        self._system, self._space, self.adaptive = system, system.space, settings.step is None
        self._settings = settings
        self._fraction = _FIELD_TOLERANCE if system.space else _NETWORK_TOLERANCE
        self._fraction = max([self._fraction, *(term.step_tolerance for term in system.inner)])
        self._parts = 2**effort.halvings
        default = self._parts / (4 if effort.rough else 1)
        self._step = settings.step and settings.step / self._parts
        own = settings.step or settings.max_step
        self._longest = own / self._parts if own else settings.end / _FEWEST_STEPS / default
        self._strictness = (self._parts if settings.tolerance else default) ** 3
        self._shortest = _SHORTEST_STEP * settings.end
        fixed = [row for each in system.constraints if each.instant for row in each.rows]
        self._bodies = np.delete(np.arange(system.temperatures.stop), fixed) if fixed else system.temperatures
        self.size = self._longest if settings.step else _FIRST_STEP * settings.end
        self.range = (np.inf, -np.inf)
        self.stalled, self._strayed = False, 0.0
        self.wiggle = self._cut = 0.0  # in K: what the bounds of a flow have lately cut from the steps
        self.trusted = self._leap = 0.0
        self.opening, self.damping, self._overshoots = 0, 0, 0

    @property
    def span(self) -> float:
        return max(self.range[1] - self.range[0], 0.0)

    def _range_with(self, T: NDArray) -> tuple[float, float]:
        low, high = self._system.layout.extremes(T[self._bodies])
        return min(low, self.range[0]), max(high, self.range[1])

    def restart(self, state: State, newton: Newton) -> None:
        self.range = self._range_with(state.unknowns)
        # What flows in counts from the start, though an inlet takes its temperature only by degrees.
        for term in (each for each in self._system.inner if each.advective):
            for entering in term.given_temperatures(state.time + 3 * self._shortest):
                self.range = widened(self.range, self._system.layout.extremes(np.ravel(entering)))
        self.damping = 0 if self.adaptive else _OPENING_PARTS + _FURTHER_DAMPED
        self.opening, self._leap = _OPENING_PARTS, _SHORTEST_TRUSTED * self._shortest
        if self.adaptive:
            # A body with next to no capacity settles faster than the shortest step can follow, and is stepped over.
            self.trusted = max(self._resolved_time(state, newton), _SHORTEST_TRUSTED * self._shortest)
            self.size = max(_AFTER_JUMP * self.size, self.trusted)

    def within_pulse(self, age: float, length: float) -> None:
        """Before a step at this `age` of a sample or a pulse, in s.

        A jump in a flux starts a layer that thickens as the root of time, which steps would follow down to the
        cells. What the first few steps get wrong of it has died out before the next sample is taken.
        """
        least = min(length / _PULSE_PARTS / self._parts, self._longest)
        if self._space and self.adaptive and not self._settings.tolerance and age < _TRUSTED_PARTS * least:
            self.trusted, self.size = max(self.trusted, least), max(self.size, least)

    def _resolved_time(self, state: State, newton: Newton) -> float:
        """Where the temperature jumps, the time that heat takes to cross the cells. Shorter steps only wiggle."""
        if self._space is None or self._system.volatile:  # a front's masses are lumped, and do not wiggle
            return 0.0
        system, T, layout = self._system, state.unknowns, self._system.layout
        jumped = np.abs(system.imposed(T, state.time + self._shortest) - T) > max(1e-3 * self.span, 1e-6)
        jumped[self._space.field_size :] = False
        if state.time == 0:
            cells, steep = self._space.cell_unknowns, np.zeros(len(T))
            steep[cells[np.ptp(T[cells.T], axis=0) > max(_STEEP * self.span, 1e-6)]] = 1.0
            jumped |= layout.combined(steep) > 0
        if not layout.max(float(jumped.any())):
            return 0.0
        jacobian = newton.jacobian
        conduction, both = (
            layout.combined(jacobian.values(system, T, state.time + self._shortest, shift)[jacobian.diagonal])[jumped]
            for shift in (0.0, 1.0)
        )
        return min(4 * layout.extremes((both - conduction) / np.maximum(conduction, 1e-300))[1], self._longest / 4)

    def propose(self, time: float, last: float, landing: float) -> float:
        # Where the breakpoints lie closer than the steps would, halving must still halve.
        fewest = max(math.ceil(self._parts * (landing - time) / (landing - last) - 1e-6), 1)
        if (step := self._step) is not None:
            landing = min(time + (landing - time) / fewest, step * (math.floor(time / step + 1e-6) + 1))
            parts = max(self.opening, math.ceil((landing - time) / self.size - 1e-6), 1)
        else:
            parts = max(math.ceil((landing - time) / min(_STRETCH * self.size, self._longest * (1 + 1e-9))), fewest)
        return (landing - time) / parts

    def snapped(self, time: float) -> float:
        """Rounding must not carry a run off its fixed steps."""
        step = self._step
        return step * round(time / step) if step and abs(time / step - round(time / step)) < 1e-9 else time

    def shorten(self, duration: float, factor: float) -> bool:
        """False if the step is as short as can be."""
        self.size = duration * factor
        self.stalled = self.size < self._shortest
        return not self.stalled

    def note_cut(self, cut: float) -> None:
        """A flow's bounds have changed the step that was last tried by so many kelvin."""
        self.wiggle, self._cut = max(cut, _WIGGLE_MEMORY * self.wiggle), cut

    def leap(self) -> bool:
        """Make the next step a long one that is taken on trust, and longer each time. False once that is too long."""
        self._leap *= 10
        self.size = self.trusted = self._leap
        self.stalled = self._leap > self._longest / 4
        return not self.stalled

    def judge(self, duration: float, T: NDArray, error: float, order: int, excess: tuple[float, float]) -> bool:
        """Whether to accept a step that ends in these temperatures. Sets the size of the next try.

        `excess` is how far a flow or a front is outside its bounds, before the step and after it.
        """
        low, high = self._range_with(T)
        # What is left after a cut lies in a solid, where shorter steps would make it worse.
        strays = not self.wiggle and excess[1] > max(_OVERSHOOT * (high - low), 1.1 * excess[0], 1e-6)
        # So it does beside a heater that starts in a uniform body, as a part of the range.
        part = excess[1] / max(high - low, 1e-300)
        strays |= not self.adaptive and self._cut > max(_DEEPEST_CUT * (high - low), 1e-6)
        if strays and self._overshoots < _MOST_OVERSHOOTS and not (self._overshoots and part >= self._strayed):
            self._overshoots, self._strayed = self._overshoots + 1, part
            self.shorten(duration, 0.5)
            return False
        growth = _RECOVERY
        if self.adaptive:
            front = self._system.has_front(T)
            fraction = _FRONT_TOLERANCE if front else self._fraction
            tolerance = fraction * (span := max(high - low, _LEAST_SPAN))
            tolerance = self._settings.tolerance or max(tolerance, min(self.wiggle, _WIGGLE_TOLERANCE * span))
            # A front's error falls only as the step does.
            tolerance /= self._strictness ** (1 / 3 if front else 1)
            growth = min(max(_SAFETY * (tolerance / max(error, 1e-300)) ** (1 / order), _LEAST_GROWTH), _MOST_GROWTH)
            if error > tolerance and duration > 1.01 * _STRETCH * self.trusted:
                self.shorten(max(duration * growth, self.trusted), 1.0)
                return False
            growth = 1.0 if error > tolerance or _NO_CHANGE[0] < growth < _NO_CHANGE[1] else growth
        # A size that is kept must not take up the step's stretch, or it would creep up until a step is rejected.
        if growth < 1 or (growth > 1 and duration > _FULL_STEP * self.size):
            self.size = duration * growth if self.adaptive else self.size * growth
        self.size = min(max(self.size, duration * growth) if growth > 1 else self.size, self._longest)
        self.range, self.trusted, self._overshoots = (low, high), 0.0, 0
        self.damping = max(self.damping - 1, 0) if self.opening or order == 1 else 0
        self.opening = max(self.opening - 1, 0)
        return True
