"""Streaming a field's frames to disk. Each rank writes its own piece, and nothing stays in memory."""

import re
from pathlib import Path
from typing import NamedTuple

from simmerx.results.storage import vtu
from simmerx.results.storage.atomic import write_atomically, writing
from simmerx.results.storage.output_folder import Staging
from simmerx.results.storage.ownership import FIELDS, FRAMES
from simmerx.runtime.mpi import on_root, together
from simmerx.solvers.post.snapshot import Grid, Snapshot

# One line per finished frame, so that a resumed run finds those before its checkpoint.
_LOG = "frames-1.log"


class _Frame(NamedTuple):
    time: float
    pieces: int

    def files(self, number: int) -> list[str]:
        """The one that fields.pvd names comes first."""
        stem = f"{FRAMES}/frame_{number:05d}"
        if self.pieces == 1:
            return [f"{stem}.vtu"]
        return [f"{stem}.pvtu", *(f"{stem}_{rank}.vtu" for rank in range(self.pieces))]


class FrameWriter:
    """Every rank makes every call but `finish`."""

    def __init__(self, stage: Staging) -> None:
        self._stage, self._comm = stage, stage.comm
        self._frames = on_root(self._comm, self._read_log)
        self._mesh: tuple[Grid, str] | None = None

    def _read_log(self) -> list[_Frame]:
        log = self._stage.path / _LOG
        lines = re.findall(r"^(\S+) (\d+)\n", log.read_text(), re.M) if log.exists() else []
        return [_Frame(float(time), int(pieces)) for time, pieces in lines]

    def keep_until(self, time: float) -> None:
        """Forget the frames after this time. A resumed run calls this with the time of its checkpoint."""
        self._frames = [frame for frame in self._frames if frame.time <= time]
        log = "".join(f"{frame.time!r} {frame.pieces}\n" for frame in self._frames)
        on_root(self._comm, lambda: write_atomically(self._stage.path / _LOG, log))

    def add(self, snapshot: Snapshot) -> None:
        """A frame replaces any at its time or later, so a run may start again or go back."""
        frame = _Frame(float(snapshot.time or 0.0), self._comm.size)
        if self._frames and self._frames[-1].time >= frame.time:
            self.keep_until(max((each.time for each in self._frames if each.time < frame.time), default=-1.0))
        paths = [self._stage.path / name for name in frame.files(len(self._frames))]
        pieces = paths[-frame.pieces :]
        with together(self._comm), writing(self._stage.folder):
            if self._mesh is None or self._mesh[0] is not snapshot.grid:
                self._mesh = snapshot.grid, vtu.mesh_text(snapshot.grid)
            paths[0].parent.mkdir(exist_ok=True)
            pieces[self._comm.rank].write_text(vtu.piece_text(snapshot, self._mesh[1]), encoding="utf-8")
        on_root(self._comm, lambda: self._record(frame, snapshot, paths))
        self._frames.append(frame)

    def _record(self, frame: _Frame, snapshot: Snapshot, paths: list[Path]) -> None:
        with writing(self._stage.folder):
            if frame.pieces > 1:
                paths[0].write_text(vtu.index_text(snapshot, (path.name for path in paths[1:])), encoding="utf-8")
            with (self._stage.path / _LOG).open("a") as log:
                log.write(f"{frame.time!r} {frame.pieces}\n")

    def finish(self) -> list[str]:
        """Write fields.pvd, on rank 0, and give the names of all the files."""
        if not self._frames:
            return []
        files = [frame.files(number) for number, frame in enumerate(self._frames)]
        listed = [(frame.time, names[0]) for frame, names in zip(self._frames, files, strict=True)]
        write_atomically(self._stage.path / FIELDS, vtu.collection_text(listed))
        return [*(name for names in files for name in names), FIELDS]
