"""An append-only record of finished points, from which interrupted work resumes.

with Journal(folder, case, comm, "optimise") as journal:
    if (record := journal.get(values)) is None:
        record = journal.add(values, {"outputs": solver.solve(case.with_values(values)).outputs})

Each writer has a file of its own, named after the case's fingerprint, so ranks and runs never mix their lines. Each
line carries a checksum, so one that a kill has torn is dropped, and its point is solved again.
"""

import contextlib
import importlib.metadata
import json
import os
import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, Self

from simmerx.model.case import Case
from simmerx.model.parsing.section import as_written
from simmerx.results.storage.atomic import require_writable, writing
from simmerx.results.storage.case_hash import NamedFiles, digest, fingerprint, jsonable
from simmerx.runtime.mpi import Comm, on_root

FORMAT = 1
FOLDER = "journal"
_SECONDS_BETWEEN_SYNCS = 2.0

type Record = dict[str, Any]


class Journal:
    """The points of this case that earlier runs finished, on any number of ranks. Every rank must open it.

    `purpose` is any plain data that also decides the records, such as the tool's name and settings. Rank 0 alone
    writes, unless `every_rank` says that each has points of its own. With no `folder`, nothing outlives the object.
    """

    def __init__(
        self, folder: Path | None, case: Case, comm: Comm, purpose: Any = "", every_rank: bool = False
    ) -> None:
        self._home = None if folder is None else folder / FOLDER
        self._writes = every_rank or comm.rank == 0
        self._files = NamedFiles(case.scope.folder)
        self._stream: BinaryIO | None = None
        self._synced = time.monotonic()
        self._name, self._records = on_root(comm, lambda: self._open(case, purpose))
        self.found = len(self._records)

    def _open(self, case: Case, purpose: Any) -> tuple[str, dict[str, Record]]:
        if self._home is None:
            return "", {}
        require_writable(self._home)
        self._name = fingerprint(case, [FORMAT, importlib.metadata.version("simmerx"), purpose])
        return self._name, {key: record for path in self._paths() for key, record in _read(path)}

    def _paths(self) -> list[Path]:
        return sorted(self._home.glob(f"{self._name}-*.log"), key=os.path.getmtime) if self._home else []

    def _key(self, values: Mapping[str, Any]) -> str:
        plain = {key: as_written(value) for key, value in sorted(values.items())}
        return digest([plain, list(self._files.within(plain))])

    def get(self, values: Mapping[str, Any]) -> Record | None:
        """The record of the point with these values, which are as for `Case.with_values`."""
        return self._records.get(self._key(values)) if self._records else None

    def add(self, values: Mapping[str, Any], record: Record) -> Record:
        """Keep a record of JSON data, in which floats keep every digit and may be NaN. It is safe once this returns."""
        key = self._key(values)
        self._records[key] = record
        if self._home is not None and self._writes:
            with writing(self._home):
                self._append(self._home, _line([key, record]))
        return record

    def _append(self, home: Path, line: bytes) -> None:
        if self._stream is None:
            home.mkdir(parents=True, exist_ok=True)
            self._stream = (home / f"{self._name}-{os.urandom(5).hex()}.log").open("xb")
            self._stream.write(_line({"format": FORMAT}))
        self._stream.write(line)
        self._stream.flush()
        # A flush outlives the process; a sync, which is slow, also outlives the machine.
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._stream.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            with contextlib.suppress(OSError):  # a failure to write has been reported already
                stream.close()

    def discard(self) -> None:
        """Forget every point of this case. Every rank calls it, when none is writing."""
        self.close()
        self._records, self.found = {}, 0
        with contextlib.suppress(OSError):
            for path in self._paths():
                path.unlink(missing_ok=True)
            if self._home is not None:
                self._home.rmdir()  # only if empty

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


def _line(data: Any) -> bytes:
    text = json.dumps(data, separators=(",", ":"), default=jsonable).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _read(path: Path) -> list[Any]:
    """The sound entries of a file; none, if it is of another format."""
    try:
        lines = [line.partition(b" ") for line in path.read_bytes().split(b"\n")]
    except OSError:
        return []
    entries = [json.loads(text) for check, _, text in lines if text and check == b"%08x" % zlib.crc32(text)]
    return entries[1:] if entries[:1] == [{"format": FORMAT}] else []
