"""A whole run: solve, stream the frames, write the files. `simmerx.solve` and `simmerx run` share it."""

import os
from dataclasses import replace
from pathlib import Path

from simmerx.model.case import Case
from simmerx.model.parsing.section import as_written
from simmerx.model.sections.outputs import Tolerance
from simmerx.model.sections.tolerances import read_targets
from simmerx.results.result import Result
from simmerx.results.storage.checkpoints import Checkpoints
from simmerx.results.storage.field_writer import FrameWriter
from simmerx.results.storage.output_folder import Staging, names_of_run
from simmerx.results.storage.recorder import Progress, Recorder, Reporter
from simmerx.results.storage.writer import write_results
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, world
from simmerx.solver import Terms, as_case, effects_of
from simmerx.solvers.adaptivity.check import checked
from simmerx.solvers.observer import Observer
from simmerx.solvers.solution import Solution
from simmerx.solvers.solver import Solver


def solve(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    tolerance: str | None = None,
    resume: bool = False,
    comm: Comm = None,
    terms: Terms | None = None,
    check: bool = True,
) -> Result:
    """Solve a case.

    Args:
        case: The case, or its file.
        out: A folder for the files of `simmerx run`. Without it, nothing is written.
        report: Whether the folder gets report.html.
        tolerance: The error allowed in each output, such as "0.05 K" or "1 %".
        resume: Whether to go on from the checkpoint in `out`.
        comm: The MPI communicator; by default, the world. Every rank of it must make the call.
        terms: Further terms by name, each a function that gives a UFL form of the heat into the body, in W, as in
            `lambda T, v, dx, ds: -8 * (T - 310) * v * dx("skin")`. It may also take `t`, `x`, `y` and `z`.
        check: Whether a run with no tolerance finds each output's rough error, and refines or warns if that is large.
    """
    folder = None if out is None else Path(out).expanduser()
    case, tolerance = as_case(case), as_written(tolerance)
    return run(case, folder, report=report, tolerance=tolerance, resume=resume, comm=comm, terms=terms, check=check)


def run(
    case: Case,
    out: Path | None,
    *,
    report: bool = True,
    tolerance: str | None = None,
    resume: bool = False,
    comm: Comm = None,
    terms: Terms | None = None,
    check: bool = True,
    progress: Progress | None = None,
) -> Result:
    comm = world() if comm is None else comm
    targets = read_targets(case, tolerance)
    if out is None:
        if resume:
            raise InputError("needs the folder of the run to go on from", "Pass out=... too.", "resume")
        return Result._of(_solve(case, targets, comm, Reporter(progress), terms, check))
    with Staging(out, comm, resume, names=names_of_run(case, report), case=case) as stage:
        frames = FrameWriter(stage)
        with Checkpoints(case, stage, tolerance, terms) as checkpoints:
            recorder = Recorder(progress, stage, frames, checkpoints)
            solution = _solve(case, targets, comm, recorder, terms, check)
        notes = checkpoints.warnings
        if resume and case.time is not None and not checkpoints.restored:
            notes.append("There was no checkpoint to resume from, so the run began at the start.")
        solution = replace(solution, warnings=(*solution.warnings, *notes))
        summary, fields = write_results(solution, stage, frames, report)
        recorder.drop_last_good()
        return Result(summary, solution.history, solution.node_history, fields)


def _solve(
    case: Case, targets: dict[str, Tolerance] | None, comm: Comm, observer: Observer, terms: Terms | None, check: bool
) -> Solution:
    if targets is None:
        solution = Solver(comm, effects_of(terms)).solve(case, observer)
        return checked(solution, effects_of(terms), observer) if check else solution
    from simmerx.solvers.adaptivity.driver import solve_within

    return solve_within(case, targets, comm, observer, effects=effects_of(terms))
