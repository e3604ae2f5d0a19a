"""Following a solve: its progress, its frames and its checkpoints."""

import contextlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from simmerx.results.storage import vtu
from simmerx.results.storage.atomic import column_title, csv_text, write_atomically, writing
from simmerx.results.storage.checkpoints import Checkpoints
from simmerx.results.storage.field_writer import FrameWriter
from simmerx.results.storage.output_folder import Staging
from simmerx.runtime.errors import SimmerxError
from simmerx.runtime.mpi import on_root, together
from simmerx.solvers.observer import Observer
from simmerx.solvers.post.snapshot import Snapshot

if TYPE_CHECKING:
    from simmerx.solvers.stepping.transient import Transient

type Progress = Callable[[float], None]
LAST_GOOD = "last_good_state"


class Reporter(Observer):
    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress

    def progress(self, fraction: float) -> None:
        if self._progress:
            self._progress(fraction)


class Recorder(Reporter):
    def __init__(
        self, progress: Progress | None, stage: Staging, frames: FrameWriter, checkpoints: Checkpoints
    ) -> None:
        super().__init__(progress)
        self._stage, self._frames, self._checkpoints = stage, frames, checkpoints
        self.wants_frames = True

    def attempt(self, number: int, candidate: bool) -> None:
        self._checkpoints.attempt = number
        self.wants_frames = candidate and not self._checkpoints.replaying

    def frame(self, snapshot: Snapshot) -> None:
        self._frames.add(snapshot)

    def resumed(self, name: str) -> Mapping[str, Any] | None:
        return self._checkpoints.saved_state(name)

    def started(self, run: "Transient") -> None:
        if self._checkpoints.start(run) and self.wants_frames:
            self._frames.keep_until(run.time)

    def stepped(self, run: "Transient") -> None:
        self._checkpoints.step(run)

    def drop_last_good(self) -> None:
        """That of an earlier failure, once a run has completed."""
        folder = self._stage.folder / LAST_GOOD
        with contextlib.suppress(OSError):
            if self._stage.comm.rank == 0:
                for path in [*folder.glob("field*vtu"), *folder.glob("history.csv")]:
                    path.unlink()
                folder.rmdir()

    def failed(self, run: "Transient", snapshot: Snapshot | None) -> str:
        comm, folder = self._stage.comm, self._stage.folder / LAST_GOOD
        titles = [column_title(name, run.outputs.units.get(name, "s")) for name in run.history]
        titles += [column_title(f"nodes.{name}", "K") for name in run.node_history]
        rows = np.array([*run.history.values(), *run.node_history.values()]).T.tolist()
        pieces = [f"field_{rank}.vtu" for rank in range(comm.size)]

        def write_shared() -> None:
            write_atomically(folder / "history.csv", csv_text(titles, rows))
            if snapshot is not None:
                write_atomically(folder / "field.pvtu", vtu.index_text(snapshot, pieces))

        try:
            with together(comm), writing(folder):
                folder.mkdir(exist_ok=True)
                if snapshot is not None:
                    write_atomically(folder / pieces[comm.rank], vtu.piece_text(snapshot))
            on_root(comm, write_shared)
        except SimmerxError:
            return ""
        return f"\nThe last good state, at {run.time:.6g} s, is in {folder}."
