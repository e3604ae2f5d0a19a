"""Checkpoints of a transient: at intervals, and on SIGINT and SIGTERM.

`state.json` names the generation of arrays that belongs to it, and is replaced last, so a kill at any moment leaves
one whole checkpoint.
"""

import io
import json
import os
import signal
import threading
import time
import zipfile
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.results.storage.atomic import write_atomically, writing
from simmerx.results.storage.case_hash import fingerprint
from simmerx.results.storage.checkpoint_formats import FORMAT, READABLE, upgraded
from simmerx.results.storage.output_folder import Staging
from simmerx.runtime.errors import InputError, SimmerxError, SolveError
from simmerx.runtime.mpi import on_root, together

if TYPE_CHECKING:
    from simmerx.solvers.stepping.transient import Transient

STATE = "state.json"
_SECONDS = 5.0
_SHARE_OF_RUN = 0.02  # the most that writing them may take
_AFRESH = "Run without --resume to start afresh."


class Checkpoints:
    """A context for a run. Every rank makes every call."""

    def __init__(
        self, case: Case, stage: Staging, tolerance: str | None, terms: Mapping[str, Any] | None = None
    ) -> None:
        self._case, self._stage, self._comm, self._tolerance = case, stage, stage.comm, tolerance
        self._folder, self._terms = stage.checkpoint, {f"terms.{name}": each for name, each in (terms or {}).items()}
        self._interval = _interval()
        self._due = time.monotonic() + self._interval
        self._signal = 0
        self._handlers: dict[int, Any] = {}
        self._fingerprint = ""
        self._saved: dict[str, Any] | None = on_root(self._comm, self._read) if stage.resumed else None
        self.attempt, self.restored = 0, False
        self.warnings: list[str] = []

    @property
    def replaying(self) -> bool:
        """Whether error control is repeating a solve that came before the checkpoint's."""
        return self._saved is not None and self.attempt < self._saved["attempt"]

    def _identity(self) -> str:
        # A limit may be raised to let a run go on.
        purpose = [self._tolerance, self._terms] if self._terms else self._tolerance or ""
        self._fingerprint = self._fingerprint or fingerprint(self._case, purpose, ignoring=("limits",))
        return self._fingerprint

    def __enter__(self) -> Self:
        if self._case.time is not None and threading.current_thread() is threading.main_thread():
            self._handlers = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *failure: object) -> None:
        self.release()

    def release(self) -> None:
        """Leave signals to their usual handlers."""
        for number, handler in self._handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _note_signal(self, number: int, _: object) -> None:
        if self._signal == number == signal.SIGINT:  # the user will not wait for the step to end
            raise KeyboardInterrupt
        self._signal = number

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"the checkpoint {cause}", _AFRESH, "resume", str(self._stage.folder))

    def _read(self) -> dict[str, Any] | None:
        try:
            saved = json.loads((self._folder / STATE).read_bytes())
            if saved["format"] not in READABLE:
                raise self._refusal(f"has format {saved['format']}, and this version of simmerx reads up to {FORMAT}")
            if saved["case"] != self._identity():
                raise self._refusal("is of another case: the case, one of its files or the tolerance has changed")
            saved = upgraded(saved)
        except FileNotFoundError:
            return None
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            raise self._refusal("is damaged") from None
        return saved

    def _arrays(self, name: str, generation: int) -> dict[str, NDArray]:
        try:
            with np.load(self._folder / f"{generation}-{name}.npz") as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            raise self._refusal("is damaged") from None

    def saved_state(self, name: str) -> dict[str, Any] | None:
        """That of one stateful object, if the checkpoint is of this solve."""
        saved = self._saved
        return (
            saved["run"]["states"].get(name) if saved and "run" in saved and saved["attempt"] == self.attempt else None
        )

    def start(self, run: "Transient") -> bool:
        """Set the run to the checkpoint, if that is of this solve."""
        from simmerx.solvers.stepping.restart_state import OtherMesh, carry_over, restore

        for number in self._handlers:
            signal.signal(number, self._note_signal)
        saved = self._saved
        if saved is None or saved["attempt"] != self.attempt:
            return False

        def pieces() -> Iterator[dict[str, NDArray]]:
            return (self._arrays(f"rank-{rank}", saved["generation"]) for rank in range(saved["ranks"]))

        # Format 1 solved a flow on linear elements, and on meshes of their own.
        transfer = saved["format"] == 1 and self._case.has_flow
        try:
            (carry_over if transfer else restore)(
                run, saved["run"], self._arrays("history", saved["generation"]), pieces()
            )
        except OtherMesh:
            if not self.attempt:
                raise self._refusal("is of another mesh") from None
            return False
        self.restored = True
        if transfer:
            self.warnings.append(
                f"The checkpoint's first {run.time:.6g} s were solved by an earlier release, whose flows exchange too "
                "much heat with warm walls. Its field was carried over to this mesh; for full accuracy, start afresh."
            )
        if keys := [*self._case.functions, *self._terms]:
            self.warnings.append(
                f"{', '.join(keys)}: a Python function cannot be fully checked against a checkpoint. Its code and the "
                "numbers that it names are as they were; if anything else that it reads has changed, start afresh."
            )
        return True

    def step(self, run: "Transient") -> None:
        wanted = 2 if self._signal else int(time.monotonic() >= self._due)
        if self._comm.size > 1:
            wanted = self._comm.allreduce(wanted, max)
        if wanted == 2:
            self.write(run)
            remedy = "A checkpoint is written: run the same command with --resume to go on."
            raise SolveError(f"interrupted at {run.time:.6g} s of {run.end:g} s", remedy)
        if run.finished:
            self.release()
        elif wanted:
            try:
                self.write(run)
            except SimmerxError as error:
                self.warnings.append(f"A checkpoint could not be written: {error.cause}")
                self.warnings[:] = dict.fromkeys(self.warnings)

    def write(self, run: "Transient") -> None:
        from simmerx.solvers.stepping.restart_state import save

        started, comm, folder = time.monotonic(), self._comm, self._folder
        self._due = started + self._interval
        if self.replaying:
            return
        data, histories, rows = save(run)
        generation = self._saved["generation"] + 1 if self._saved else 0
        with together(comm), writing(self._stage.folder):
            folder.mkdir(exist_ok=True)
            write_atomically(folder / f"{generation}-rank-{comm.rank}.npz", _packed(rows))

        def commit() -> None:
            write_atomically(folder / f"{generation}-history.npz", _packed(histories))
            state = {"format": FORMAT, "case": self._identity(), "ranks": comm.size, "run": data}
            write_atomically(folder / STATE, json.dumps(state | place, default=float))
            for old in folder.iterdir():
                if old.name != STATE and not old.name.startswith(f"{generation}-"):
                    old.unlink(missing_ok=True)

        place = {"generation": generation, "attempt": self.attempt}
        on_root(comm, commit)
        self._saved = place
        if self._interval == _SECONDS:
            self._due = max(self._due, started + (time.monotonic() - started) / _SHARE_OF_RUN)


def _interval() -> float:
    written = os.environ.get("SIMMERX_CHECKPOINT_SECONDS") or _SECONDS
    try:
        return float(written)
    except ValueError:
        raise InputError(f"'{written}' is not a number", "Give seconds.", "SIMMERX_CHECKPOINT_SECONDS") from None


def _packed(arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
