"""Marching in time: the size of each step, the events on the way, and the record."""

import math
from array import array
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.newton import Newton, NotConverged
from simmerx.solvers.checks.expressions import check_formulas, check_initial
from simmerx.solvers.checks.failure_message import explain_failure
from simmerx.solvers.checks.thermal_runaway import jump_near
from simmerx.solvers.checks.validity_ranges import Watch
from simmerx.solvers.control.switches import Controls, Trigger
from simmerx.solvers.equations.system import State
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.post.outputs import Outputs, Reading
from simmerx.solvers.problem import Problem
from simmerx.solvers.stepping.breakpoints import SAME_TIME, find_stops, long_step_warnings, passing_times
from simmerx.solvers.stepping.consistent_state import settled
from simmerx.solvers.stepping.effort import Effort
from simmerx.solvers.stepping.events import find_crossing, hidden_peak
from simmerx.solvers.stepping.step_size import Pace
from simmerx.solvers.stepping.trbdf2 import Step, Trend, damped_step, step_error, take_step

_PATIENCE = 40  # rejected steps


class Transient:
    def __init__(self, problem: Problem, newton: Newton, outputs: Outputs, watch: Watch, effort: Effort) -> None:
        self.problem, self.newton, self.outputs, self.watch = problem, newton, outputs, watch
        self.case, self.system = problem.case, problem.system
        self.controls, self.pace = Controls(problem), Pace(problem, effort)
        self.stops = find_stops(problem.case, effort.samples + passing_times(problem))
        problem.warnings.extend(long_step_warnings(self.case, self.stops))
        self.end = float(self.stops.times[-1])
        self.time, self.gross, self.steps, self.rejected = 0.0, 0.0, 0, 0
        self.energies = np.zeros(len(self.system.accounts))
        self.history = {name: array("d") for name in ("time", *self.case.outputs)}
        self.node_history = {name: array("d") for name in self.case.nodes}
        self.recorded = True  # whether the user asked for the present time
        self._checked = -np.inf
        check_initial(problem)
        T = problem.initial()
        # The heat content at the start, over all ranks.
        self.contents = [float(self.system.layout.sum(storage.content(T))) for storage in self.system.storages]
        self._start_from(T)
        watch.bounds.admit(self.state.temperature)
        self._record(0.0)

    @property
    def finished(self) -> bool:
        return self.controls.ended or self.time >= self.end

    def stored(self, T: NDArray) -> dict[Body, float]:
        gains: dict[Body, float] = {}
        for storage, before in zip(self.system.storages, self.contents, strict=True):
            gains[storage.body] = gains.get(storage.body, 0.0) + self.system.layout.sum(storage.content(T)) - before
        return gains

    def take_readings(self, state: State) -> None:
        self.values = self._read(state, self.energies, self.time, commit=True)
        self.triggers = self.controls.triggers(state, self.energies, self.values)

    def _read(self, state: State, energies: NDArray, time: float, commit: bool = False) -> dict[str, float]:
        return self.outputs.read(self._reading(state, energies), time, commit)

    def _reading(self, state: State, energies: NDArray) -> Reading:
        return Reading(state.temperature, state.rates, energies, lambda: self.stored(state.temperature))

    def _start_from(self, T: NDArray) -> None:
        """Begin afresh, with the loads just after the present time, and switch whatever they make due."""
        fired: set[str] = set()
        self.previous: Trend | None = None
        self._levels: tuple[float, NDArray] | None = None  # the triggers' at the start of the last step, and its time
        after = self.time + 2 * SAME_TIME * self.end
        while True:
            with np.errstate(all="ignore"):
                T = settled(self.problem, self.newton, T, after)
                state = faced = self.system.state(T, after)
                if self.problem.space is not None and self.system.holds:
                    # A held face already passes the heat of its new temperature, though none is stored yet.
                    faced = self.system.state(self.system.imposed(T, after), after)
                    state = replace(state, rates=faced.rates)
            self.state = replace(state, time=self.time)
            self.take_readings(state)
            self.outputs.restart_means(self._reading(faced, self.energies), self.time)
            self.controls.refuse_chatter([each for each in self.triggers if each.name + each.what in fired], self.time)
            due = [each for each in self.triggers if each.level > 0 and each.name + each.what not in fired]
            if not due or self.controls.ended:
                break
            fired.update(each.name + each.what for each in due)
            self._fire(due)
        self.pace.restart(self.state, self.newton)

    def _fire(self, triggers: list[Trigger]) -> None:
        for trigger in triggers:
            self.controls.fire(trigger, self.time)
        if any("boiling" in trigger.what for trigger in triggers):
            self.newton.forget()

    def advance(self) -> None:
        """Take one step. If that fails, the state stays the last good one."""
        self.case.limits.enforce("steps", self.steps + 1, "time", "Shorten the run, or loosen time.tolerance")
        stop = self.stops.after(self.time)
        landing = float(self.stops.times[stop])

        take = damped_step if self.pace.damping else take_step

        def attempt(duration: float) -> Step:
            end = self.time + duration
            # A load that jumps at the end of the step has its old value throughout.
            before_jump = self.stops.jumps[stop] and end >= landing - SAME_TIME * self.end
            end = landing - 2 * SAME_TIME * self.end if before_jump else end
            return take(self.newton, self.state, self.previous, duration, end, self.pace.span)

        try:
            duration, step = self._acceptable(attempt, float(self.stops.times[stop - 1]) if stop else 0.0, landing)
            duration, step, due = self._up_to_event(attempt, duration, step)
        except NotConverged as failure:
            raise explain_failure(self.problem, failure.state) from None
        landed = self.time + duration >= landing - SAME_TIME * self.end
        check_formulas(self.problem, step.end.temperature, step.end.time)
        self.time = landing if landed else self.pace.snapped(self.time + duration)
        self.state, self.previous = replace(step.end, time=self.time), step.trend
        self.energies, self.gross, self.steps = self.energies + step.energies, self.gross + step.gross, self.steps + 1
        self.controls.update_masses(self.energies)
        self.take_readings(step.shown)
        self.recorded = landed and bool(self.stops.recorded[stop])
        self._record(duration, step.end.time)
        self._fire(due)
        if not self.finished and (due or (landed and self.stops.jumps[stop])):
            self._start_from(step.end.temperature)

    def _acceptable(self, attempt: Callable[[float], Step], last_stop: float, landing: float) -> tuple[float, Step]:
        pace, bounds = self.pace, self.watch.bounds
        while True:
            duration = pace.propose(self.time, last_stop, landing)
            try:
                step = attempt(duration)
            except NotConverged:
                if not pace.shorten(duration, 0.25) and not self._leap():
                    raise
            else:
                T = step.end.temperature
                excess = 0.0, 0.0
                if self.problem.streams:
                    bounds.update(T, step.end.time)
                    excess = bounds.excess(self.state.temperature)[0], bounds.excess(T)[0]
                error = step_error(self.newton, step) if pace.adaptive else 0.0
                if pace.judge(duration, T, error, step.order, excess):
                    return duration, step
                if pace.stalled and not self._leap():
                    raise NotConverged(step.end)
            self.rejected += 1
            if self.rejected % _PATIENCE == 0:
                self._check_headway()

    def _leap(self) -> bool:
        """What no step is short enough to follow, such as a wiggle within one cell, may die out within a long one."""
        self.previous = None
        return self.pace.leap()

    def _check_headway(self) -> None:
        """A temperature that is caught at a jump in a law would be followed in tiny steps for ever."""
        crawling, self._checked = self.time - self._checked < 1e-3 * self.end, self.time
        if crawling and jump_near(self.problem, self.state.temperature, 0.01):
            raise NotConverged(self.state)

    def _up_to_event(
        self, attempt: Callable[[float], Step], duration: float, step: Step
    ) -> tuple[float, Step, list[Trigger]]:
        if not self.triggers:
            return duration, step, []

        def levels(step: Step) -> tuple[Step, NDArray]:
            energies = self.energies + step.energies
            triggers = self.controls.triggers(step.end, energies, self._read(step.shown, energies, step.end.time))
            return step, np.array([each.level for each in triggers])

        before = np.array([each.level for each in self.triggers])
        whole, earlier, self._levels = levels(step), self._levels, (self.time, before)
        if earlier and (peak := hidden_peak(self.time - earlier[0], duration, earlier[1], before, whole[1])):
            shorter = levels(attempt(peak))
            duration, whole = (peak, shorter) if np.any(shorter[1] > 0) else (duration, whole)
        duration, step, firing = find_crossing(lambda trial: levels(attempt(trial)), before, duration, whole)
        return duration, step, [each for each, fires in zip(self.triggers, firing, strict=True) if fires]

    def _record(self, duration: float, load_time: float = 0.0) -> None:
        T = self.state.temperature
        for name, value in {**self.values, "time": self.time}.items():
            self.history[name].append(value if math.isfinite(value) else math.nan)
        for name, row in self.problem.node_rows.items():
            self.node_history[name].append(T[row])
        self.watch.look(T, load_time, duration)
