"""What `solve` and `load_result` give."""

import json
import os
import shutil
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from simmerx.results.fields.gather import joined
from simmerx.results.fields.quantities import point_arrays, with_arrays
from simmerx.results.fields.sampling import Line, along_line
from simmerx.results.record import Record
from simmerx.results.report.tables import notebook_html
from simmerx.results.storage import vtu
from simmerx.results.storage.atomic import writing
from simmerx.results.storage.field_reader import StoredFields, damaged
from simmerx.results.storage.field_writer import FrameWriter
from simmerx.results.storage.output_folder import Staging, finish_interrupted, names_of_run
from simmerx.results.storage.ownership import FIELDS, HISTORY, REPORT, SUMMARY, frames_in
from simmerx.results.storage.summary import FORMAT, History, read_history, summary_of
from simmerx.results.storage.writer import write_results
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, alone, on_root, world
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.solution import Solution

if TYPE_CHECKING:
    import pyvista

type Folder = str | os.PathLike[str]
_KEEP_FRAMES = 'Solve with out="results" to keep every frame.'


class Result(Record):
    """A finished run. All numbers are in SI, and those of one moment are at the final `time` (None if steady)."""

    def __init__(
        self,
        summary: dict[str, Any],
        history: History,
        node_history: History,
        source: StoredFields | Solution | None = None,
    ) -> None:
        super().__init__(summary, history, node_history)
        self._source = source

    @classmethod
    def _of(cls, solution: Solution) -> Self:
        return cls(summary_of(solution), solution.history, solution.node_history, solution)

    @property
    def folder(self) -> Path | None:
        """Where the files are, if any were written."""
        return self._source.folder if isinstance(self._source, StoredFields) else None

    @property
    def report(self) -> Path | None:
        return self.folder / REPORT if self.folder and REPORT in self.summary["files"] else None

    @property
    def frame_times(self) -> list[float]:
        """The times at which the field was kept. A steady field counts as time 0."""
        if isinstance(self._source, StoredFields):
            return self._source.times
        return [self.time or 0.0] if self._source and self._source.make_snapshot else []

    def to_pyvista(self, time: float | None = None) -> "pyvista.UnstructuredGrid":
        """The whole field, at the end or at a time in seconds. Under MPI with no folder, every rank must call this."""
        import pyvista

        snapshot = self._snapshot(time)
        grid = snapshot.grid
        found = pyvista.UnstructuredGrid({np.uint8(vtu.cell_type(grid)): grid.cells.copy()}, grid.points.copy())
        for name, values in point_arrays(snapshot).items():
            found.point_data[name] = values.copy()
        found.cell_data["region"] = grid.cell_regions.copy()
        for name, index in vtu.region_numbers(grid).items():
            found.field_data[name] = [index]
        found.set_active_scalars("temperature")
        return found

    def to_dolfinx(self, time: float | None = None, comm: Comm = None) -> Any:
        """The temperature in K, as a `dolfinx.fem.Function`. Every rank must call this.

        It is discontinuous if it jumps at a contact. It lies on your own mesh if that came through `from_dolfinx` and
        was solved on as it is.

        Args:
            time: The time in s; by default, the end.
            comm: The MPI communicator of its mesh; by default, that of the solve, or the world for stored results.
        """
        from simmerx.meshes.shapes.from_dolfinx import SOURCES
        from simmerx.results.fields.dolfinx_function import as_function

        snapshot = self._snapshot(time)
        comm = comm or (self._source.comm if isinstance(self._source, Solution) else world())
        return as_function(snapshot, comm, SOURCES.get(self.summary["case"]["geometry"].get("file", "")))

    def along(
        self, start: Sequence[float | str], end: Sequence[float | str], points: int = 101, time: float | None = None
    ) -> Line:
        """The field on a straight line, whose ends are in metres or like "5 mm". Outside the body it is NaN."""
        return along_line(self._snapshot(time), start, end, points)

    def animate(self, path: Folder, seconds: float = 6.0) -> Path:
        """Write a transient's temperature as a GIF that plays in about so many seconds."""
        from simmerx.results.plots.animation import write_animation

        self._require_field()
        if self.time is None:
            raise InputError("a steady result has nothing to animate", "Add a [time] section to the case.")
        if not isinstance(self._source, StoredFields) or len(self.frame_times) < 2:
            raise InputError("this result holds only its final field", _KEEP_FRAMES)
        up = self.summary["case"]["geometry"].get("up")
        write_animation(self._source, Path(path).expanduser(), self._temperature_scale, up, seconds)
        return Path(path).expanduser()

    def save(self, folder: Folder) -> Path:
        """Write the files of a run into the folder. Under MPI, every rank must call this."""
        source, target = self._source, Path(folder).expanduser()
        assert source is not None
        if isinstance(source, Solution):
            with Staging(target, source.comm, names=names_of_run(source.case, True), case=source.case) as stage:
                write_results(source, stage, FrameWriter(stage), report=True)
            return target
        source.require_unchanged()
        if target.resolve() != source.folder.resolve():
            with Staging(target, world()) as stage:
                on_root(stage.comm, lambda: self._copy(source.folder, stage))
        return target

    def _copy(self, folder: Path, stage: Staging) -> None:
        files = [name for name in self.summary["files"] if (folder / name).exists()]
        files += frames_in(folder) if FIELDS in files else []
        with writing(stage.folder):
            for name in files:
                (stage.path / name).parent.mkdir(exist_ok=True)
                shutil.copyfile(folder / name, stage.path / name)
        stage.publish(files, dict(self.summary))

    def _require_field(self) -> None:
        if not self.frame_times:
            raise InputError("this result has no field: its case has no geometry", "See its history and nodes.")

    def _snapshot(self, time: float | None) -> Snapshot:
        self._require_field()
        if time is not None and self.time is None:
            raise InputError("a steady result has no times", "Leave the time out.")
        times = np.array(self.frame_times)
        time = times[-1] if time is None else time
        nearest = int(np.argmin(abs(times - time)))
        if abs(times[nearest] - time) <= 1e-9 * times[-1]:
            return self._frame(nearest)
        if not times[0] < time < times[-1]:
            span = f"from {times[0]:g} to {times[-1]:g} s" if len(times) > 1 else f"at {times[0]:g} s only"
            remedy = "Ask for a time in that span." if len(times) > 1 else _KEEP_FRAMES
            raise InputError(f"there is no field at {time:g} s: it was kept {span}", remedy)
        later = int(np.searchsorted(times, time))
        warnings.warn(
            f"The field at {time:g} s is interpolated between the frames at {times[later - 1]:g} and "
            f"{times[later]:g} s. For a frame at that time, add it to time.record.",
            stacklevel=3,
        )
        return _between(self._frame(later - 1), self._frame(later), time)

    def _frame(self, index: int) -> Snapshot:
        if isinstance(self._source, StoredFields):
            return self._source.frame(index)
        assert self._source and self._source.snapshot
        comm, piece = self._source.comm, self._source.snapshot
        return piece if comm.size == 1 else joined(comm.allgather(piece))

    def __getstate__(self) -> dict[str, Any]:
        """A pickle, as from a pool of processes, holds the field and not the solver. A distributed field is dropped."""
        source = self._source
        if isinstance(source, Solution):
            snapshot = source.snapshot if source.comm.size == 1 else None
            source = replace(source, comm=alone(), make_snapshot=partial(replace, snapshot) if snapshot else None)
        return vars(self) | {"_source": source}

    def __repr__(self) -> str:
        shown = [
            f"{name} = {self._scale(name).text(value, self.errors[name], self.rough_errors[name])}"
            for name, value in self.outputs.items()
        ]
        count = len(self.warnings)
        return f"<Result: {', '.join(shown) or 'no outputs'}{f'; {count} warning(s)' if count else ''}>"

    def _repr_html_(self) -> str:
        return notebook_html(self)


def load_result(folder: Folder) -> Result:
    """The result that a run left in a folder."""
    path = Path(folder).expanduser()
    path = path.parent if path.name == SUMMARY else path
    finish_interrupted(path)
    if not (path / SUMMARY).is_file():
        cause = f"has no {SUMMARY}, so no run was completed there" if path.is_dir() else "is not a folder"
        raise InputError(cause, "Name the folder that simmerx run wrote.", file=str(path))
    reading = path / SUMMARY
    try:
        summary = json.loads(reading.read_bytes())
        if "command" in summary:
            cause = f"holds the results of simmerx {summary['command']}, and not of a run"
            raise InputError(cause, "Name a folder that simmerx run wrote.", file=str(path))
        if summary["format"] != FORMAT:
            cause = f"has format {summary['format']}, and this simmerx reads format {FORMAT}"
            raise InputError(cause, "Upgrade simmerx, or run the case again.", file=str(reading))
        result = Result(summary, {}, {}, StoredFields(path, summary))
        if HISTORY in summary["files"]:
            reading = path / HISTORY
            result.history, result.node_history = read_history(reading, summary)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise damaged(reading, error) from error
    return result


def _between(before: Snapshot, after: Snapshot, time: float) -> Snapshot:
    assert before.time is not None and after.time is not None
    if not np.array_equal(before.grid.points, after.grid.points):
        remedy = f"Ask for {before.time!r} or {after.time!r} s."
        raise InputError("the frames on either side of this time number their points differently", remedy)
    fraction, later = (time - before.time) / (after.time - before.time), point_arrays(after)
    blended = {name: (1 - fraction) * values + fraction * later[name] for name, values in point_arrays(before).items()}
    return with_arrays(before, blended, time=time)
