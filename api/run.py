"""A whole run: solve, stream the frames, write the files. `simmerx.solve` and `simmerx run` share it."""

import os
from dataclasses import replace
from pathlib import Path

from simmerx.model.case import Case
from simmerx.model.files.toml import load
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
from simmerx.solvers.observer import Observer
from simmerx.solvers.solution import Solution


def solve(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    tolerance: str | None = None,
    resume: bool = False,
    comm: Comm = None,
) -> Result:
    """Solve a case, or the case in a file.

    Nothing is written unless `out` names a folder, which then gets the files of `simmerx run`; `report=False` leaves
    out report.html. `tolerance` is the error allowed in each output, such as "0.05 K" or "1 %". `resume` goes on from
    the checkpoint in `out`. Every rank of `comm` (by default, of the world) must make the call.
    """
    if isinstance(case, str | os.PathLike):
        case = load(Path(case))
    if not isinstance(case, Case):
        mend = "Pass simmerx.load(path), or simmerx.Case(**sections)."
        raise InputError(f"expected a case, not a {type(case).__name__}", mend)
    folder = None if out is None else Path(out).expanduser()
    return run(case, folder, report=report, tolerance=tolerance, resume=resume, comm=comm)


def run(
    case: Case,
    out: Path | None,
    *,
    report: bool = True,
    tolerance: str | None = None,
    resume: bool = False,
    comm: Comm = None,
    progress: Progress | None = None,
) -> Result:
    comm = world() if comm is None else comm
    targets = read_targets(case, tolerance)
    if out is None:
        if resume:
            raise InputError("needs the folder of the run to go on from", "Pass out=... too.", "resume")
        return Result._of(_solve(case, targets, comm, Reporter(progress)))
    with Staging(out, comm, resume, names=names_of_run(case, report), case=case) as stage:
        frames = FrameWriter(stage)
        with Checkpoints(case, stage, tolerance) as checkpoints:
            recorder = Recorder(progress, stage, frames, checkpoints)
            solution = _solve(case, targets, comm, recorder)
        notes = checkpoints.warnings
        if resume and case.time is not None and not checkpoints.restored:
            notes.append("There was no checkpoint to resume from, so the run began at the start.")
        solution = replace(solution, warnings=(*solution.warnings, *notes))
        summary, fields = write_results(solution, stage, frames, report)
        recorder.drop_last_good()
        return Result(summary, solution.history, solution.node_history, fields)


def _solve(case: Case, targets: dict[str, Tolerance] | None, comm: Comm, observer: Observer) -> Solution:
    from simmerx.solvers.solver import Solver

    if targets is None:
        return Solver(comm).solve(case, observer)
    from simmerx.solvers.adaptivity.driver import solve_within

    return solve_within(case, targets, comm, observer)
