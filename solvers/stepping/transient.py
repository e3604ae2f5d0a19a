"""Marching in time: the size of each step, the events on the way, and the history."""

import math
from array import array
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.newton import Newton, NotConverged
from simmerx.solvers.algebra.stability import jump_near
from simmerx.solvers.equations.bounds import Bounds
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.equations.system import State
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.post.outputs import Outputs
from simmerx.solvers.stepping.breakpoints import SAME_TIME, Breakpoints
from simmerx.solvers.stepping.clocks import Clocks, with_new_loads
from simmerx.solvers.stepping.consistent_state import consistent
from simmerx.solvers.stepping.events import Events, Pending, find_crossing, hidden_peak
from simmerx.solvers.stepping.flow_steps import bounded, retuned
from simmerx.solvers.stepping.step_size import StepControl
from simmerx.solvers.stepping.trbdf2 import Step, Trend, damped_step, step_error, take_step
from simmerx.solvers.stepping.unstable_rest import disturbed

_PATIENCE = 40  # rejected steps, after which the run must have made headway
_HEADWAY = 1e-3  # of the run
_AFTER_FAILURE = 0.25  # the factor on a step whose equations could not be solved


class Transient(Stateful):
    """A system that is stepped through time. Once it is made, `start` it, or `take_over` from another."""

    saved = ("time", "gross", "steps", "rejected", "contents")

    def __init__(
        self, newton: Newton, outputs: Outputs, breakpoints: Breakpoints, control: StepControl, bounds: Bounds
    ) -> None:
        self.newton, self.system, self.outputs = newton, newton.system, outputs
        self.breakpoints, self.control, self._bounds = breakpoints, control, bounds
        self.events = Events(self.system.stateful.values())
        self.clocks = Clocks(self.system.stateful.values())
        if self.system.feedback is not None:
            self.system.feedback.stored = self.stored
        self.end = float(breakpoints.times[-1])
        self.time, self.gross, self.steps, self.rejected = 0.0, 0.0, 0, 0
        self.energies = np.zeros(len(self.system.accounts))
        self.history = {name: array("d") for name in ("time", *outputs.units)}
        self.node_history = {name: array("d") for name in self.system.node_rows}
        self.recorded = True  # whether the user asked for the present time
        self.contents: list[float] = []  # of each storage, over all ranks: what its gain counts from
        self._checked = -np.inf
        self._may_overshoot = any(term.advective and not term.limited for term in self.system.flows)

    @property
    def stateful(self) -> dict[str, Stateful]:
        """Everything that has a state to save, by name."""
        own = {"run": self, "step_control": self.control, "events": self.events, "outputs": self.outputs}
        own |= {"clocks": self.clocks} if self.clocks.all else {}
        return own | self.system.stateful

    @property
    def finished(self) -> bool:
        return self.events.ended or self.time >= self.end

    def start(self, T: NDArray) -> None:
        """Begin at t = 0 from these unknowns."""
        self.contents = self._contents(T)
        self._restart(T, tick=True)
        self._accept(replace(self._reading(self.state, self.energies), outputs=self.values), 0.0)
        self._record()

    def take_over(self, earlier: "Transient", energies: NDArray) -> None:
        """Go on from a run of the same unknowns whose terms were different. `energies` are this run's accounts'.

        Each body keeps its temperature and its gain of heat so far, even if its capacity has changed.
        """
        before, states = earlier.state.unknowns, {name: each.save() for name, each in earlier.stateful.items()}
        gains, self.energies = earlier.stored(before), energies
        T = self.system.filled(before[earlier.system.temperatures])
        for name, block in self.system.blocks.items():
            if (old := earlier.system.blocks.get(name)) is not None:
                T[block.rows] = before[old.rows] * (old.scale / block.scale)
        for name, each in self.stateful.items():
            if name in states:
                each.restore(states[name])
        self.contents = [
            now - gains.pop(storage.body, 0.0)
            for storage, now in zip(self.system.storages, self._contents(T), strict=True)
        ]
        blank = array("d", [math.nan]) * len(earlier.history["time"])
        for own, past in ((self.history, earlier.history), (self.node_history, earlier.node_history)):
            own.update({name: past.get(name, blank)[:] for name in own})
        self._restart(T)

    def _contents(self, T: NDArray) -> list[float]:
        return self.system.layout.sum(np.array([storage.content(T) for storage in self.system.storages])).tolist()

    def stored(self, T: NDArray) -> dict[Body, float]:
        """Each body's gain of heat since the start."""
        gains: dict[Body, float] = {}
        for storage, now, before in zip(self.system.storages, self._contents(T), self.contents, strict=True):
            gains[storage.body] = gains.get(storage.body, 0.0) + now - before
        return gains

    def _reading(self, state: State, energies: NDArray) -> Reading:
        T = state.unknowns
        return Reading(T, state.time, state.rates, energies, state.gross, lambda: self.stored(T))

    def read(self, state: State, energies: NDArray, time: float, commit: bool = False) -> Reading:
        """A state with its outputs. `commit` makes it the present one."""
        self.system.publish(state.unknowns)
        reading = self._reading(state, energies)
        reading.outputs = self.outputs.read(reading, time, commit)
        if commit:
            self.values = reading.outputs
        return reading

    def _read_step(self, step: Step, time: float, commit: bool = False) -> Reading:
        """The end of a step from the present state, with its outputs."""
        self.system.publish(step.end.unknowns)
        reading = self._reading(step.shown, self.energies + step.energies)
        stages = (self._reading(state, self.energies + gained) for state, gained in step.stages)
        reading.outputs = self.outputs.read(reading, time, commit, stages, step.smooth)
        if commit:
            self.values = reading.outputs
        return reading

    def _accept(self, reading: Reading, duration: float) -> None:
        for each in self.system.stateful.values():
            each.accept(reading, duration)

    def _restart(self, T: NDArray, tick: bool = False) -> None:
        """Begin afresh, with the loads just after the present time, and switch whatever they make due.

        Clocks `tick` as late as can be, at the start of a step, so as to see any change that is made before that.
        """
        if self.system.feedback is not None:
            self.system.feedback.energies = self.energies
        fired: set[tuple[str, str]] = set()
        self.previous: Trend | None = None
        self._levels: tuple[float, NDArray] | None = None  # the triggers' at the start of the last step, and its time
        after = self.time + 2 * SAME_TIME * self.end
        while True:
            with np.errstate(all="ignore"):
                T = consistent(self.newton, T, after)
                state = self.system.state(T, after)
                if self.system.space is not None and self.system.constraints:
                    # A held face already passes the heat of its new temperature, though none is stored yet.
                    faced = self.system.state(self.system.imposed(T, after), after)
                    state = replace(state, rates=faced.rates)
            self.state = replace(state, time=self.time)
            reading = self.read(state, self.energies, self.time, commit=True)
            if tick and self.clocks.tick(reading):
                continue
            for each in self.system.stateful.values():
                each.begin(reading)
            self.pending = self.events.pending(reading)
            due = self.events.newly_due(self.pending, fired, self.time)
            if not due or self.events.ended:
                break
            self._fire(due)
        self.control.restart(self.state, self.newton)

    def _tick(self) -> None:
        """Take the samples that are due. The steps go on as they were, unless that moves a held face or a switch."""
        system, after = self.system, self.time + 2 * SAME_TIME * self.end
        system.publish(self.state.unknowns)
        if not self.clocks.tick(replace(self._reading(self.state, self.energies), time=after, outputs=self.values)):
            return
        if system.feedback is not None:
            system.feedback.energies = self.energies
        if self.previous is not None and not (system.feedback and system.feedback.holds):
            self.state = with_new_loads(self.newton, self.state, after)
            self.pending = self.events.pending(self.read(self.state, self.energies, self.time, commit=True))
            if not any(trigger.level > 0 for _, trigger in self.pending):
                return
        self._restart(self.state.unknowns)

    def _fire(self, due: Pending) -> None:
        held = self.system.held
        self.events.fire(due, self.time)
        if self.system.held is not held:
            self.newton.forget()

    def advance(self, until: float = math.inf) -> None:
        """Take one step, which ends no later than `until`. If it fails, the state stays the last good one."""
        breakpoints, near = self.breakpoints, SAME_TIME * self.end
        index = breakpoints.after(self.time)
        landing, last = float(breakpoints.times[index]), float(breakpoints.times[index - 1]) if index else 0.0
        if self.clocks.all:
            if self.clocks.due <= self.time + near:
                self._tick()
            if self.finished:
                return
            until, last = min(until, self.clocks.due), max(last, self.clocks.last - 2 * near)
            self.control.within_pulse(self.time - self.clocks.changed, self.clocks.due - self.clocks.changed)
        early = until < landing - near
        landing, jumps = (until, False) if early else (landing, bool(breakpoints.jumps[index]))
        take = damped_step if self.control.damping else take_step

        def attempt(duration: float) -> Step:
            end = self.time + duration
            # A load that jumps at the end of the step has its old value throughout.
            end = landing - 2 * near if jumps and end >= landing - near else end
            self.state = retuned(self.newton, self.state, self.time + duration / 2)
            step = take(self.newton, self.state, self.previous, duration, end, self.control.span, self.energies)
            step, cut = bounded(self.system, self.state, step)
            self.control.note_cut(cut)
            return step

        duration, step = self._acceptable(attempt, last, landing)
        duration, step, due = self._up_to_event(attempt, duration, step)
        landed = self.time + duration >= landing - near
        self.system.check(step.end.unknowns, step.end.time)
        self.time = landing if landed else self.control.snapped(self.time + duration)
        self.state, self.previous = replace(step.end, time=self.time), step.trend
        reading = self._read_step(step, self.time, commit=True)
        self.energies, self.gross, self.steps = reading.energies, self.gross + step.gross, self.steps + 1
        self.recorded = landed and not early and bool(breakpoints.recorded[index])
        self._record()
        self._accept(reading, duration)
        self.pending = self.events.pending(reading)
        self._fire(due)
        if not self.finished and (due or (landed and jumps)):
            self._restart(step.end.unknowns)
        if not self.finished and (
            pushed := disturbed(self.newton, self.state.unknowns, (max(self.time - duration, 0.0), self.time), self.end)
        ):
            self._restart(pushed[0])
            self.control.size, self.control.trusted = min(self.control.size, pushed[1]), 0.0

    def _acceptable(self, attempt: Callable[[float], Step], last: float, landing: float) -> tuple[float, Step]:
        control, bounds = self.control, self._bounds
        while True:
            duration = control.propose(self.time, last, landing)
            try:
                step = attempt(duration)
            except NotConverged:
                if not control.shorten(duration, _AFTER_FAILURE) and not self._leap():
                    raise
            else:
                T = step.end.unknowns
                excess = 0.0, 0.0
                if self._may_overshoot or self.system.has_front(T):
                    bounds.update(T, step.end.time)
                    excess = bounds.excess(self.state.unknowns)[0], bounds.excess(T)[0]
                error = step_error(self.newton, step) if control.adaptive else 0.0
                if control.judge(duration, T, error, step.order, excess):
                    return duration, step
                if control.stalled and not self._leap():
                    raise NotConverged(step.end)
            self._reject()
            self.rejected += 1
            if self.rejected % _PATIENCE == 0:
                self._check_headway()

    def _reject(self) -> None:
        for each in self.system.stateful.values():
            each.reject()

    def _leap(self) -> bool:
        """What no step is short enough to follow, such as a wiggle within one cell, may die out within a long one."""
        self.previous = None
        return self.control.leap()

    def _check_headway(self) -> None:
        """A temperature that is caught at a jump in a law would be followed in tiny steps for ever."""
        crawling, self._checked = self.time - self._checked < _HEADWAY * self.end, self.time
        if crawling and jump_near(self.system, self.state.unknowns, 0.01):
            raise NotConverged(self.state)

    def _up_to_event(
        self, attempt: Callable[[float], Step], duration: float, step: Step
    ) -> tuple[float, Step, Pending]:
        if not self.pending:
            return duration, step, []

        def levels(step: Step) -> tuple[Step, NDArray]:
            reading = self._read_step(step, step.end.time)
            return step, np.array([trigger.level for _, trigger in self.events.pending(reading)])

        def again(duration: float) -> tuple[Step, NDArray]:
            self._reject()
            return levels(attempt(duration))

        before = np.array([trigger.level for _, trigger in self.pending])
        whole, earlier, self._levels = levels(step), self._levels, (self.time, before)
        if earlier and (peak := hidden_peak(self.time - earlier[0], duration, earlier[1], before, whole[1])):
            shorter = again(peak)
            duration, whole = (peak, shorter) if np.any(shorter[1] > 0) else (duration, whole)
        duration, step, firing = find_crossing(again, before, duration, whole, self.newton.slack)
        return duration, step, [each for each, fires in zip(self.pending, firing, strict=True) if fires]

    def _record(self) -> None:
        for name, value in {**self.values, "time": self.time}.items():
            self.history[name].append(value if math.isfinite(value) else math.nan)
        for name, row in self.system.node_rows.items():
            self.node_history[name].append(self.state.unknowns[row])
