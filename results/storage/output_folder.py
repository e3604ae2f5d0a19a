"""A run's files are made in a hidden folder inside DIR, and move into DIR only when all are complete.

Moving needs no room on the disk, and is planned in a file first: if a kill interrupts it, whoever next opens DIR
finishes it. DIR has a summary only while all its files are those of one run.
"""

import contextlib
import fcntl
import json
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from simmerx.results.storage.atomic import require_writable, unwritable, write_atomically, writing
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root, together

SUMMARY, HISTORY, FIELDS, REPORT = "summary.json", "history.csv", "fields.pvd", "report.html"
FRAMES = "fields"
_FRAME = re.compile(r"frame_\d+(_\d+)?\.p?vtu")
_PREFIX = ".simmerx-run-"
_PLAN = "plan.json"
_CHECKPOINT = "checkpoint"
_FORMAT = 1


class Staging:
    """A context that every rank enters. Rank 0 alone calls `publish`.

    A stage that is left unpublished is removed, unless `checkpoint` exists in it. With `resume`, the latest such stage
    is taken over with all its files, and `resumed` says whether there was one.
    """

    def __init__(self, folder: Path, comm: Comm, resume: bool = False) -> None:
        self.folder, self.comm = folder.absolute(), comm
        self._shown, self._resume = folder, resume
        self._made: list[Path] = []
        self._held = contextlib.ExitStack()

    @property
    def checkpoint(self) -> Path:
        """A file or folder that is kept after a failure or a kill, until a run into DIR completes."""
        return self.path / _CHECKPOINT

    def __enter__(self) -> "Staging":
        name, self.resumed = on_root(self.comm, self._open)
        self.path = self.folder / name
        try:
            with together(self.comm):
                if not self.path.is_dir():
                    mend = "Write to a file system that all the machines share."
                    raise InputError(f"rank {self.comm.rank} cannot see this folder", mend, file=str(self._shown))
        except InputError:
            self.__exit__()
            raise
        return self

    def _open(self) -> tuple[str, bool]:
        require_writable(self._shown)
        for name in (SUMMARY, HISTORY, FIELDS, REPORT, FRAMES):
            if (self.folder / name).exists() and (self.folder / name).is_dir() != (name == FRAMES):
                raise InputError(f"its '{name}' is in the way of the results", "Move it.", file=str(self._shown))
        if (self.folder / FRAMES).is_dir():
            require_writable(self._shown / FRAMES)
        self._made = [each for each in (self.folder, *self.folder.parents) if not each.exists()]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with _locked(self.folder):
                kept = _tidy(self.folder)
                resumed = self._resume and bool(kept)
                path = kept[-1] if resumed else self.folder / f"{_PREFIX}{os.urandom(5).hex()}"
                path.mkdir(exist_ok=True)
                self._held.enter_context(_locked(path))
        except OSError as error:
            raise unwritable(self._shown, error) from None
        return path.name, resumed

    def publish(self, files: Sequence[str], summary: str) -> None:
        """Move these files of the stage into DIR, and then the summary, in place of an earlier run's."""
        with writing(self._shown), _locked(self.folder):
            _tidy(self.folder, self.path)
            if any(name.startswith(f"{FRAMES}/") for name in files):
                (self.folder / FRAMES).mkdir(exist_ok=True)
            write_atomically(self.path / SUMMARY, summary)
            stale = sorted(set(files_of_run(self.folder)) - set(files))
            write_atomically(self.path / _PLAN, json.dumps({"format": _FORMAT, "new": list(files), "stale": stale}))
            _carry_out(self.path)
            for superseded in _tidy(self.folder):
                shutil.rmtree(superseded, ignore_errors=True)

    def __exit__(self, *failure: object) -> None:
        # No rank waits for another here, since a failure may be this rank's alone.
        if self.comm.rank != 0:
            return
        with self._held, contextlib.suppress(OSError):
            if (self.path / _PLAN).exists():
                with _locked(self.folder):
                    _carry_out(self.path)
            elif not self.checkpoint.exists():
                shutil.rmtree(self.path, ignore_errors=True)
                for made in self._made:
                    made.rmdir()


def files_of_run(folder: Path) -> list[str]:
    """What a run wrote there beside its summary. Any other file is the user's."""
    try:
        listed = list(json.loads((folder / SUMMARY).read_bytes())["files"])
    except (OSError, ValueError, LookupError, TypeError):
        listed = []
    frames = [f"{FRAMES}/{path.name}" for path in folder.glob(f"{FRAMES}/*") if _FRAME.fullmatch(path.name)]
    return [name for name in (HISTORY, FIELDS, REPORT) if name in listed or (name == FIELDS and frames)] + frames


def finish_interrupted(folder: Path) -> None:
    """Complete the move of a run that was killed in its last instant."""
    if any(folder.glob(f"{_PREFIX}*/{_PLAN}")):
        with contextlib.suppress(OSError), _locked(folder):
            _tidy(folder)


def _tidy(folder: Path, own: Path | None = None) -> list[Path]:
    """Finish or remove the stages of runs that have died, and give those with a checkpoint, the oldest first."""
    kept = []
    for stage in folder.glob(f"{_PREFIX}*/"):
        if stage == own:
            continue
        with contextlib.suppress(BlockingIOError, FileNotFoundError), _locked(stage, wait=False):
            if (stage / _PLAN).exists():
                _carry_out(stage)
            elif (stage / _CHECKPOINT).exists():
                kept.append(stage)
            else:
                shutil.rmtree(stage, ignore_errors=True)
    return sorted(kept, key=lambda stage: (stage / _CHECKPOINT).stat().st_mtime_ns)


def _carry_out(stage: Path) -> None:
    """Safe to repeat from any point."""
    folder, plan = stage.parent, json.loads((stage / _PLAN).read_bytes())
    if plan["format"] == _FORMAT and (stage / SUMMARY).exists():
        (folder / SUMMARY).unlink(missing_ok=True)
        for name in filter(_is_ours, plan["stale"]):
            (folder / name).unlink(missing_ok=True)
        for name in filter(_is_ours, plan["new"]):
            if (stage / name).exists():
                shutil.move(stage / name, folder / name)  # a rename, unless fields/ is a link to another disk
        with contextlib.suppress(OSError):
            (folder / FRAMES).rmdir()  # only if empty
        (stage / SUMMARY).replace(folder / SUMMARY)
    shutil.rmtree(stage, ignore_errors=True)


def _is_ours(name: str) -> bool:
    return name in (HISTORY, FIELDS, REPORT) or bool(re.fullmatch(f"{FRAMES}/{_FRAME.pattern}", name))


@contextlib.contextmanager
def _locked(folder: Path, wait: bool = True) -> Iterator[None]:
    """The system lets go of the lock when its process dies. Some clusters' file systems have no locks."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise
        except OSError:
            pass
        yield
    finally:
        os.close(handle)
