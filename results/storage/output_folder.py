"""The one owner of output folders. Every command calls `claim` before its work, and `publish` or `Staging` after.

Files are made in a hidden folder inside DIR, and move into DIR only when all are complete. Moving needs no room on the
disk, and is planned in a file first: if a kill interrupts it, whoever next opens DIR finishes it. DIR has a summary
only while all the files that it lists are those of one run. No file is replaced but the same command's own.
"""

import contextlib
import fcntl
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from simmerx.model.case import Case
from simmerx.results.storage import ownership
from simmerx.results.storage.atomic import json_text, require_writable, unwritable, write_atomically, writing
from simmerx.results.storage.ownership import FIELDS, FRAMES, HISTORY, MANIFEST, REPORT, RUN, SUMMARY
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, alone, on_root, together

_PREFIX = ".simmerx-run-"
_PLAN = "plan.json"
_CHECKPOINT = "checkpoint"
_FORMAT = 1


def claim(folder: Path, command: str, names: Iterable[str], case: Case | None = None) -> None:
    """Refuse, before any long work, a folder in which this command cannot write these files. One rank calls this.

    The files that `case` reads are protected too.
    """
    require_writable(folder)
    finish_interrupted(folder)
    ownership.require_replaceable(folder, command, names, ownership.inputs_of(case))


def publish(
    folder: Path,
    command: str,
    files: Mapping[str, str | bytes],
    summary: dict[str, Any] | None = None,
    case: Case | None = None,
) -> None:
    """Write these files, and any summary.json, in place of all that the command wrote before. One rank calls this."""
    with Staging(folder, alone(), command=command, names=files, case=case) as stage:
        for name, content in files.items():
            write_atomically(stage.path / name, content)
        stage.publish(list(files), summary)


def claim_file(path: Path, signature: bytes) -> None:
    """For a command whose --out is one file: refuse to replace a file that lacks the signature of that command's."""
    require_writable(path.parent)
    with writing(path):
        is_foreign = os.path.lexists(path) and not (path.is_file() and signature in path.read_bytes())
    if is_foreign:
        cause = "exists, and this command did not write it"
        raise InputError(cause, "Name another file with --out, or move that one.", file=str(path))


def publish_file(path: Path, content: bytes, signature: bytes) -> None:
    """Write the one file of a command, which must hold the `signature`. One rank calls this."""
    assert signature in content
    claim_file(path, signature)
    write_atomically(path, content)


def names_of_run(case: Case, report: bool) -> list[str]:
    """The files that a run of this case writes, frames aside."""
    return [SUMMARY, *[HISTORY] * bool(case.time), *[FIELDS] * bool(case.geometry), *[REPORT] * report]


class Staging:
    """A context that every rank enters. Rank 0 alone calls `publish`.

    A stage that is left unpublished is removed, unless `checkpoint` exists in it. With `resume`, the latest such stage
    is taken over with all its files, and `resumed` says whether there was one. `names` and `case` are as for `claim`.
    """

    def __init__(
        self,
        folder: Path,
        comm: Comm,
        resume: bool = False,
        *,
        command: str = RUN,
        names: Iterable[str] = (SUMMARY,),
        case: Case | None = None,
    ) -> None:
        self.folder, self.comm = folder.absolute(), comm
        self._shown, self._resume = folder, resume
        self._command, self._names, self._case = command, list(names), case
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
                    remedy = "Write to a file system that all the machines share."
                    raise InputError(f"rank {self.comm.rank} cannot see this folder", remedy, file=str(self._shown))
        except InputError:
            self.__exit__()
            raise
        return self

    def _open(self) -> tuple[str, bool]:
        claim(self._shown, self._command, self._names, self._case)
        for name in (SUMMARY, HISTORY, FIELDS, REPORT, FRAMES) if self._command == RUN else ():
            if (self.folder / name).exists() and (self.folder / name).is_dir() != (name == FRAMES):
                raise InputError(f"its '{name}' is in the way of the results", "Move it.", file=str(self._shown))
        if self._command == RUN and (self.folder / FRAMES).is_dir():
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

    def publish(self, files: Sequence[str], summary: dict[str, Any] | None) -> None:
        """Move these files into DIR in place of an earlier run's, and last the summary, which gains their list."""
        folder, inputs = self.folder, {path.resolve() for path in ownership.inputs_of(self._case)}
        with writing(self._shown), _locked(folder):
            _tidy(folder, self.path)
            names = [*files, *[SUMMARY] * (summary is not None)]
            ownership.require_replaceable(self._shown, self._command, names, inputs)
            if any(name.startswith(f"{FRAMES}/") for name in files):
                (folder / FRAMES).mkdir(exist_ok=True)
            digests = ownership.digests(self.path, files)
            if summary is None:
                last, record = MANIFEST, ownership.manifest_with(folder, self._command, digests)
            else:
                summary |= {"files": list(digests), "digests": digests}
                last, record = SUMMARY, summary
            write_atomically(self.path / last, json_text(record))
            earlier = set(ownership.files_of(folder, self._command)) - set(names)
            stale = sorted(name for name in earlier if (folder / name).resolve() not in inputs)
            plan = {"format": _FORMAT, "new": list(files), "stale": stale, "last": last}
            write_atomically(self.path / _PLAN, json.dumps(plan))
            _carry_out(self.path)
            for superseded in _tidy(folder) if self._command == RUN else ():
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
    last = MANIFEST if plan.get("last") == MANIFEST else SUMMARY
    if plan["format"] == _FORMAT and (stage / last).exists():
        (folder / last).unlink(missing_ok=True)
        for name in filter(ownership.is_plain, plan["stale"]):
            (folder / name).unlink(missing_ok=True)
        for name in filter(ownership.is_plain, plan["new"]):
            if (stage / name).exists():
                shutil.move(stage / name, folder / name)  # a rename, unless fields/ is a link to another disk
        with contextlib.suppress(OSError):
            if FIELDS in plan["stale"]:
                (folder / FRAMES).rmdir()  # only if empty
        (stage / last).replace(folder / last)
    shutil.rmtree(stage, ignore_errors=True)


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
