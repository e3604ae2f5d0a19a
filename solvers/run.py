"""A steady or a transient run, from its terms to its solution."""

import time as clock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import SolveError
from simmerx.runtime.mpi import Comm
from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.algebra.steady import solve_steady
from simmerx.solvers.checks.validity_ranges import Watch
from simmerx.solvers.observer import Observer
from simmerx.solvers.post.energy_balance import make_ledger, rounding_warnings
from simmerx.solvers.post.outputs import Outputs, Reading
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.problem import Problem
from simmerx.solvers.solution import Solution
from simmerx.solvers.stepping.breakpoints import SAME_TIME
from simmerx.solvers.stepping.effort import Effort
from simmerx.solvers.stepping.frame_schedule import Frames
from simmerx.solvers.stepping.transient import Transient


def run_steady(
    problem: Problem, newton: Newton, outputs: Outputs, watch: Watch, warm: NDArray | None, comm: Comm
) -> Solution:
    layout = problem.system.layout
    T, rates, gross, span = np.empty(0), np.empty(0), 0.0, 0.0
    if layout.global_size:
        state = solve_steady(problem, newton, warm)
        T, rates, gross = state.temperature, state.rates, state.gross
        span = float(np.ptp(layout.extremes(T)))
        watch.look(T, 0.0)
    return _solution(
        problem,
        comm,
        None,
        [T],
        outputs=outputs.read(Reading(T, rates, 0 * rates, dict), 0.0),
        units=outputs.units,
        ledger=make_ledger(problem, rates, {}, gross, np.inf if span < 1e-9 and gross < 1e-6 else 0.0),
        span=span,
        warnings=tuple(rounding_warnings(problem, T, 0.0, gross)),
    )


def run_transient(
    problem: Problem, newton: Newton, outputs: Outputs, watch: Watch, observer: Observer, effort: Effort, comm: Comm
) -> Solution:
    run, frames, writing = Transient(problem, newton, outputs, watch, effort), Frames(), 0.0
    observer.started(run)
    samples: list[NDArray] = []

    def observe() -> None:
        nonlocal writing
        started, T = clock.perf_counter(), run.state.temperature
        samples.extend(T for time in effort.samples[len(samples) :] if time <= run.time + SAME_TIME * run.end)
        observer.progress(1.0 if run.finished else run.time / run.end)
        if observer.wants_frames and problem.space is not None and frames.due(run):
            observer.frame(snapshot_of(problem, T, run.time))
        observer.stepped(run)
        writing += clock.perf_counter() - started

    observe()
    while not run.finished:
        try:
            run.advance()
        except SolveError as error:
            error.mend += observer.failed(run)
            raise
        observe()
    T = run.state.temperature
    return _solution(
        problem,
        comm,
        run.time,
        samples + [T] * (len(effort.samples) - len(samples) + 1),
        outputs=run.values,
        units=outputs.units,
        ledger=make_ledger(problem, run.energies, run.stored(T), run.gross, np.inf if run.pace.span < 1e-10 else 0.0),
        span=run.pace.span,
        history={name: np.array(values) for name, values in run.history.items()},
        node_history={name: np.array(values) for name, values in run.node_history.items()},
        events=tuple(run.controls.events),
        warnings=(
            *run.controls.warnings(run.values, outputs.units),
            *rounding_warnings(problem, T, run.time, run.gross / run.time if run.time else np.inf),
        ),
        timings={"writing": writing},
        statistics={"steps": run.steps, "rejected_steps": run.rejected},
    )


def snapshot_of(problem: Problem, T: NDArray, time: float | None) -> Snapshot:
    from simmerx.solvers.post.fields import take_snapshot

    return take_snapshot(problem, T, time)


def _solution(problem: Problem, comm: Comm, time: float | None, samples: list[NDArray], **found: Any) -> Solution:
    T = samples[-1]
    return Solution(
        problem.case,
        comm,
        time,
        nodes={name: float(T[row]) for name, row in problem.node_rows.items()},
        errors=dict.fromkeys(problem.case.outputs),
        make_snapshot=(lambda: snapshot_of(problem, T, time)) if problem.space else None,
        problem=problem,
        samples=tuple(samples),
        **found,
    )
