"""Solving a case over a grid of values."""

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.model.case import Case
from simmerx.model.design.sweep import read_axes
from simmerx.model.errors import blaming
from simmerx.model.files.toml import load
from simmerx.runtime.errors import InputError, SimmerxError, SolveError
from simmerx.runtime.mpi import Comm, alone, on_root, together, world
from simmerx.solvers.adaptivity.check import doubts_about
from simmerx.solvers.observer import Observer
from simmerx.solvers.solver import Solver
from simmerx.studies.journal import Journal, Record
from simmerx.studies.sweep.extremes import Leaders, extreme_points
from simmerx.studies.sweep.grid import Grid, points_of_rank
from simmerx.studies.sweep.report import claim_folder, write_sweep
from simmerx.studies.sweep.result import Point, Sweep

type Progress = Callable[[float], None]

# Meshing is slow, so only so many points are tried before a sweep that has no sound one is refused.
_MOST_MESHES = 12


def sweep(
    case: Case | str | os.PathLike[str],
    values: Mapping[str, Any] | None = None,
    comm: Comm = None,
    *,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    resume: bool = True,
    check: bool = True,
    progress: Progress | None = None,
) -> Sweep:
    """Solve a case at every combination of some values. A point that fails is recorded, and its outputs are NaN.

    Args:
        case: The case, or its file.
        values: For each parameter or dotted key: a list, a range such as "1 mm:5 mm:9", or for a material "metals". By
            default, the case's [sweep] section.
        comm: The MPI communicator; by default, the world. Every rank of it must make the call. The ranks divide the
            points.
        out: A folder for the files and the report. Without it, nothing is written.
        report: Whether that folder gets report.html.
        resume: Whether to keep the points that an earlier sweep of the same case finished there.
        check: Whether to check the accuracy of the points at which an output is least or greatest.
        progress: Called with the fraction of the work that is done.
    """
    comm = world() if comm is None else comm
    folder = None if out is None else Path(out).expanduser()
    grid = grid_of(case, values)
    if folder is not None:
        on_root(comm, lambda: claim_folder(folder, grid.case, report))
    with Journal(folder, grid.case, comm, "sweep", every_rank=True) as journal:
        result = solve_grid(grid, journal, comm, progress or (lambda fraction: None), resume, check)
    if folder is not None:
        on_root(comm, lambda: write_sweep(result, folder, report))
    return result


def grid_of(case: Case | str | os.PathLike[str], values: Mapping[str, Any] | None) -> Grid:
    if isinstance(case, str | os.PathLike):
        case = load(Path(case))
    if not isinstance(case, Case):
        raise InputError(f"expected a case, not a {type(case).__name__}", "Pass simmerx.load(path).")
    with blaming(case.file):
        if not (axes := case.sweep if values is None else read_axes(values)):
            remedy = "Add a [sweep] section, or give --vary KEY=a,b,c or --vary KEY=from:to:count."
            raise InputError("nothing is varied", remedy, "sweep")
        if not case.outputs:
            raise InputError("a sweep records outputs, and the case has none", "Add some under [outputs].", "outputs")
        return Grid(case.with_values({"sweep": None}), axes)


def solve_grid(
    grid: Grid, journal: Journal, comm: Comm, progress: Progress, resume: bool = True, check: bool = False
) -> Sweep:
    """Each rank solves its own points alone, and every rank gets all the results."""
    started = time.perf_counter()
    worker = _Worker(grid, progress, check)
    valid = on_root(comm, worker.first_valid)
    order, per_mesh = on_root(comm, lambda: grid.order(valid))
    # A point that failed is tried again, since the cause may have been the machine's.
    known = (journal.get(grid.values(point)) for point in range(grid.size if resume and journal.found else 0))
    records = {point: record for point, record in enumerate(known) if record and not record["failure"]}
    mine = points_of_rank(order[~np.isin(order, list(records))], per_mesh, grid.size, comm.rank, comm.size).tolist()
    if not records:
        worker.refuse_if_hopeless(mine, comm)
    if not resume:
        journal.discard()
        comm.Barrier()
    resumed, solved = len(records), {}
    with together(comm):
        for count, point in enumerate(mine):
            worker.step = (grid.size - resumed) / len(mine)
            worker.done = resumed + count * worker.step
            values = grid.values(point)
            solved[point] = journal.add(values, worker.solve(point))
    for part in comm.allgather(solved):
        records |= part
    if check:
        records |= _checked_extremes(grid, records, worker, journal, comm)
    points = [_point(grid.values(point), records[point]) for point in range(grid.size)]
    if all(point.failure for point in points):
        kind = InputError if all(record["refused"] for record in records.values()) else SolveError
        raise kind(f"every point failed; the first, at {_described(points[0].values)}: {points[0].failure}")
    return Sweep(
        grid.case,
        grid.axes,
        points,
        {name: unit for record in records.values() for name, unit in record["units"].items()},
        [grid.column(key, valid) for key in grid.axes],
        resumed,
        comm.bcast(time.perf_counter() - started),
        [f"At {_described(grid.values(p))}: {text}" for p in sorted(records) for text in records[p].get("doubts", ())],
    )


def _checked_extremes(
    grid: Grid, records: Mapping[int, Record], worker: "_Worker", journal: Journal, comm: Comm
) -> dict[int, Record]:
    """Their records, with the check's warnings as "doubts". A rank that has kept a solution checks it."""
    extremes = extreme_points({point: record["outputs"] for point, record in records.items()})
    holders = {point: rank for rank, kept in enumerate(comm.allgather(list(worker.leaders))) for point in kept}
    found = {}
    with together(comm):
        for count, point in enumerate(each for each in extremes if "doubts" not in records[each]):
            if holders.get(point, count % comm.size) == comm.rank:
                found[point] = journal.add(grid.values(point), records[point] | {"doubts": worker.doubts(point)})
    return {point: record for part in comm.allgather(found) for point, record in part.items()}


def _point(values: dict[str, Any], record: Record) -> Point:
    return Point(values, record["outputs"], tuple(record["warnings"]), record["failure"])


def _described(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


class _Worker(Observer):
    """One rank's solver, which keeps its mesh, operators and last solution from point to point."""

    def __init__(self, grid: Grid, progress: Progress, check: bool) -> None:
        self._grid, self._progress, self._check = grid, progress, check
        self.leaders = Leaders()
        self._solver = Solver(alone())
        self.done = self.step = 0.0  # points of the whole sweep: those finished, and those that this one stands for

    def progress(self, fraction: float) -> None:
        self._progress((self.done + fraction * self.step) / self._grid.size)

    def solve(self, point: int) -> Record:
        record: Record = {"outputs": {}, "units": {}, "warnings": [], "failure": "", "refused": False}
        try:
            solution = self._solver.solve(self._grid.case.with_values(self._grid.values(point)), self)
            if self._check:
                self.leaders.offer(point, solution)
            record |= {"outputs": solution.outputs, "units": solution.units, "warnings": solution.warnings}
        except SimmerxError as error:
            error.file = "" if error.file == self._grid.case.file else error.file
            record |= {"failure": str(error).replace("\n", ". ", 1), "refused": isinstance(error, InputError)}
        except Exception as error:
            record |= {"failure": f"unexpected {type(error).__name__}: {str(error)[:600]}"}
            self._solver = Solver(alone())  # the old one may have been left halfway
        self.progress(1.0)
        return record

    def doubts(self, point: int) -> list[str]:
        """The check's warnings on a point that has been solved."""
        solution = self.leaders.pop(point, None) or self._solver.solve(
            self._grid.case.with_values(self._grid.values(point))
        )
        return doubts_about(solution)

    def first_valid(self) -> int:
        """A point whose case is valid. If there is none, the fault is in a key, and not in some of its values."""
        errors = []
        for point in self._grid.samples():
            try:
                self._grid.case.with_values(self._grid.values(point))
                return point
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def refuse_if_hopeless(self, mine: list[int], comm: Comm) -> None:
        """Some faults, such as a boundary that the mesh lacks, show only on a mesh. Each rank keeps the one it made."""
        with together(comm):
            sound = self._fault(mine[0]) is None if mine else False
        if not any(comm.allgather(sound)):
            on_root(comm, self._find_sound_point)

    def _find_sound_point(self) -> None:
        faults: list[InputError] = []
        for point in self._grid.samples():
            if (fault := self._fault(point)) is None or len(faults) == _MOST_MESHES:
                break
            faults.append(fault)
        # Faults that differ from point to point may spare some.
        if fault is not None and len({str(each) for each in faults}) == 1:
            raise fault

    def _fault(self, point: int) -> InputError | None:
        try:
            self._solver.prepare(self._grid.case.with_values(self._grid.values(point)))
        except InputError as error:
            return error
        except SolveError:
            pass
        return None
