"""A steady or a transient run, from its terms to its solution."""

import math
import time as clock
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.sections.phases import stages
from simmerx.runtime.errors import InputError, SolveError
from simmerx.runtime.mpi import Comm
from simmerx.solvers.algebra.newton import Newton, NotConverged
from simmerx.solvers.algebra.steady import NoSteadyState, solve_steady
from simmerx.solvers.checks.failure_message import explain_failure
from simmerx.solvers.control.programme import Programme
from simmerx.solvers.equations.accounts import carried_over
from simmerx.solvers.equations.stateful import Event, Reading
from simmerx.solvers.observer import Observer
from simmerx.solvers.post.energy_balance import make_ledger, rounding_warnings
from simmerx.solvers.post.ledger import Ledger
from simmerx.solvers.post.outputs import Outputs
from simmerx.solvers.post.over_time import window_edges
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.problem import Problem
from simmerx.solvers.solution import Solution
from simmerx.solvers.start import starting_unknowns
from simmerx.solvers.stepping.breakpoints import SAME_TIME, find_breakpoints, long_step_warnings, passing_times
from simmerx.solvers.stepping.effort import Effort
from simmerx.solvers.stepping.frame_schedule import Frames
from simmerx.solvers.stepping.step_size import StepControl
from simmerx.solvers.stepping.transient import Transient


@dataclass(frozen=True, eq=False)
class Prepared:
    """A case that is ready to be solved."""

    problem: Problem
    outputs: Outputs
    newton: Newton
    comm: Comm


def run_steady(prepared: Prepared, warm: NDArray | None) -> Solution:
    """`warm` is the solution of a similar case."""
    problem, system = prepared.problem, prepared.problem.system
    T, rates, gross, span = np.empty(0), np.empty(0), 0.0, 0.0
    if system.layout.global_size:
        try:
            state = solve_steady(prepared.newton, warm)
        except NoSteadyState as failure:
            raise explain_failure(problem, failure.state, failure.runaway, failure.aim) from None
        T, rates, gross = system.bounded(state.unknowns, 0.0), state.rates, state.gross
        span = float(np.ptp(system.temperature_range(T)))
        system.publish(T)
    reading = Reading(T, 0.0, rates, 0 * rates, gross, dict)
    reading.outputs = prepared.outputs.read(reading, 0.0)
    for each in system.stateful.values():
        each.accept(reading, 1.0)
    ledger = make_ledger(problem, rates, {}, gross, np.inf if span < 1e-9 and gross < 1e-6 else 0.0)
    return _solution(prepared, reading, None, [T], gross, ledger=ledger, span=span)


class TransientRun:
    """A transient with its observer, through all phases of its `case`, for whose first it is `prepared`.

    `prepare` sets a changed case up, given the problem that it takes over from.
    """

    def __init__(
        self,
        case: Case,
        prepared: Prepared,
        prepare: Callable[[Case, Problem], Prepared],
        observer: Observer,
        effort: Effort,
    ) -> None:
        self.prepared, self._prepare, self._observer, self._effort = prepared, prepare, observer, effort
        self._frames, self._writing = Frames(), 0.0
        self._samples: list[NDArray] = []
        self._case = case
        self._programme = Programme(stages(case.phases), prepared.outputs.units) if case.phases else None
        start = starting_unknowns(prepared.problem, prepared.outputs, prepared.newton)
        self.transient = self._transient()
        self.transient.start(start)
        if self._programme and (saved := observer.resumed("phases")):
            # The phases that are over have left their accounts.
            passed = [case.during(stage) for stage in self._programme.stages[: saved["index"] + 1]]
            for each in [*{id(each): each for each in passed}.values(), passed[-1]]:
                self._take_up(each)
        observer.started(self.transient)
        self._follow_programme()
        self._observe()

    def _transient(self) -> Transient:
        problem = self.prepared.problem
        case, settings = problem.case, problem.case.time
        assert settings is not None
        if self._programme is not None:
            problem.system.stateful["phases"] = self._programme
        samples = self._effort.samples + window_edges(case) + passing_times(settings, case.varying, problem.space)
        breakpoints = find_breakpoints(settings, case.varying, samples)
        case.limits.enforce("steps", len(breakpoints.times), "time", "Give loads that change less often")
        problem.warnings.extend(long_step_warnings(settings, case.varying, breakpoints))
        self.prepared.newton.slack = self._effort.slack
        control = StepControl(problem.system, settings, self._effort)
        return Transient(self.prepared.newton, self.prepared.outputs, breakpoints, control, problem.bounds)

    def change(self, case: Case) -> None:
        """Go on from the present state with another case of the same mesh and nodes. The ledger runs on."""
        programme, planned = self._programme, stages(case.phases)
        if [each.name for each in planned] != [each.name for each in (programme.stages if programme else ())]:
            raise InputError("a run cannot add or remove phases on the way", "Start another run.", "phases")
        if programme is not None:
            programme.stages = planned
        self._take_up(case.during(programme.stage) if programme else case)
        self._case = case
        self._follow_programme()

    def _follow_programme(self) -> None:
        """Close each phase that is over, and begin the next."""
        while (programme := self._programme) is not None and not programme.complete:
            run = self.transient
            if not programme.reached and run.time < programme.deadline - SAME_TIME * run.end:
                return
            if not programme.reached:
                run.events.log.append(Event(run.time, programme.stage.name, "ended"))
            programme.close(run.time, self._ledger())
            if programme.complete:
                run.events.ended = True
            elif run.finished:
                return
            else:
                self._take_up(self._case.during(programme.stage))

    def _ledger(self) -> Ledger:
        run = self.transient
        noise = np.inf if run.control.span < 1e-10 else 0.0
        return make_ledger(self.prepared.problem, run.energies, run.stored(run.state.unknowns), run.gross, noise)

    def _take_up(self, case: Case) -> None:
        before, earlier = self.prepared, self.transient
        try:
            self.prepared = self._prepare(case, before.problem)
            self.transient = self._transient()
            accounts = self.prepared.problem.system.accounts
            self.transient.take_over(earlier, carried_over(earlier.system.accounts, earlier.energies, accounts))
        except BaseException:
            self.prepared, self.transient = before, earlier
            raise
        finally:
            # The two runs may have shared one linear solver.
            self.prepared.newton.forget()

    def advance(self, until: float = math.inf) -> None:
        """Step to this time, or to the end of the run if that comes first."""
        while not (run := self.transient).finished and run.time < until - SAME_TIME * run.end:
            problem = self.prepared.problem
            try:
                problem.case.limits.enforce("steps", run.steps + 1, "time", "Shorten the run, or loosen time.tolerance")
                try:
                    run.advance(min(until, self._programme.deadline) if self._programme else until)
                    self._follow_programme()
                except NotConverged as failure:
                    raise explain_failure(problem, failure.state) from None
            except SolveError as error:
                error.mend += self._observer.failed(run, self._snapshot())
                raise
            self._observe()

    def _snapshot(self) -> Snapshot | None:
        problem, run = self.prepared.problem, self.transient
        return _snapshot_of(problem, run.state.unknowns, run.time) if problem.space else None

    def _observe(self) -> None:
        started, run, observer = clock.perf_counter(), self.transient, self._observer
        due = [time for time in self._effort.samples[len(self._samples) :] if time <= run.time + SAME_TIME * run.end]
        self._samples += [run.state.unknowns] * len(due)
        observer.progress(1.0 if run.finished else run.time / run.end)
        if observer.wants_frames and run.system.space and self._frames.due(run) and (frame := self._snapshot()):
            observer.frame(frame)
        observer.stepped(run)
        self._writing += clock.perf_counter() - started

    def solution(self) -> Solution:
        """The run so far."""
        run = self.transient
        T, span = run.state.unknowns, run.control.span
        found = _solution(
            self.prepared,
            Reading(T, run.time, run.state.rates, run.energies, run.state.gross, lambda: run.stored(T), run.values),
            run.time,
            self._samples + [T] * (len(self._effort.samples) - len(self._samples) + 1),
            run.gross / run.time if run.time else np.inf,
            ledger=self._ledger(),
            span=span,
            history={name: np.array(values) for name, values in run.history.items()},
            node_history={name: np.array(values) for name, values in run.node_history.items()},
            events=tuple(run.events.log),
            timings={"writing": self._writing},
            statistics={"steps": run.steps, "rejected_steps": run.rejected},
        )
        if (programme := self._programme) is None:
            return found
        lines, warnings = programme.lines, found.warnings
        if not programme.complete:
            lines = [*lines, programme.line(run.time, found.ledger, "the run's end")]
            warnings += (programme.unfinished(run.time),) if run.finished and not run.events.ended else ()
        return replace(found, case=self._case, details=found.details | {"phases": lines}, warnings=warnings)


def _snapshot_of(problem: Problem, T: NDArray, time: float | None) -> Snapshot:
    from simmerx.solvers.post.fields import take_snapshot

    problem.system.publish(T)
    return take_snapshot(problem, T, time)


def _solution(
    prepared: Prepared, reading: Reading, time: float | None, samples: list[NDArray], gross: float, **found: Any
) -> Solution:
    """`gross` is the typical sum of all heat flows, in W."""
    problem, T = prepared.problem, reading.T
    warnings = [*(problem.space.domain.warnings if problem.space else ()), *problem.warnings]
    warnings += [warning for each in problem.system.stateful.values() for warning in each.warnings()]
    return Solution(
        problem.case,
        prepared.comm,
        time,
        dict(reading.outputs),
        prepared.outputs.units,
        nodes={name: float(T[row]) for name, row in problem.node_rows.items()},
        errors=dict.fromkeys(problem.case.outputs),
        warnings=(*warnings, *rounding_warnings(problem.system, T, reading.time, gross)),
        details={name: describe(reading) for name, describe in problem.details.items()},
        make_snapshot=(lambda: _snapshot_of(problem, T, time)) if problem.space else None,
        problem=problem,
        samples=tuple(samples),
        **found,
    )
