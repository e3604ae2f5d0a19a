"""How a command ends: one message and one exit status, however many ranks there are."""

import os
import sys
import time
import traceback
from typing import Any, NamedTuple

from simmerx._launch import under_mpi
from simmerx.cli.terminal import printable
from simmerx.runtime.errors import InputError, SimmerxError
from simmerx.runtime.memory import is_out_of_memory, memory_remedy
from simmerx.runtime.mpi import world

INTERRUPTED = 130
# Seconds for which a failed rank waits for the others to end too, before it aborts them.
_PATIENCE = 4.0


class Ending(NamedTuple):
    status: int
    message: str = ""


def ending_of(error: BaseException, debug: bool) -> Ending:
    if isinstance(error, SystemExit) and not isinstance(error.code, str):
        return Ending(error.code or 0)
    trace = "".join(traceback.format_exception(error)) if debug else ""
    if isinstance(error, KeyboardInterrupt):
        return Ending(INTERRUPTED, trace)
    if isinstance(error, SimmerxError):
        text = str(error)
    elif is_out_of_memory(error):
        text = f"out of memory\n{memory_remedy()}"
    elif isinstance(error, ImportError):
        text = f"a library could not be loaded: {error}\nRun simmerx doctor."
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    else:
        text = f"unexpected {type(error).__name__}: {str(error)[:600]}"
        text += "" if debug else "\nRun again with --debug for the traceback, and please report it."
    return Ending(2 if isinstance(error, InputError) else 1, f"{trace}error: " + text.replace("\n", "\n  "))


def join_ranks() -> Any:
    """A communicator kept for `finish` alone, or None for a single process."""
    if not under_mpi():
        return None
    if world().size > 1:
        return world().Dup()
    if int(os.environ.get("PMI_SIZE") or os.environ.get("OMPI_COMM_WORLD_SIZE") or 1) > 1:
        raise SimmerxError(
            "this mpiexec belongs to another MPI than the one that simmerx uses, so each rank would work alone",
            "Use the mpiexec that lies beside simmerx; simmerx doctor names it.",
        )
    return None


def finish(ending: Ending, ranks: Any) -> int:
    """Print the first failure once. Ranks that a failure has left waiting for ever are aborted."""
    if ranks is not None:
        # Higher ranks wait longer, so that only one of several that failed gets to speak.
        deadline = time.monotonic() + _PATIENCE + 2 * ranks.rank / ranks.size if ending.status else float("inf")
        everyone = ranks.Ibarrier()
        while not everyone.Test():
            if time.monotonic() > deadline:
                _complain(ending.message)
                time.sleep(0.1)  # mpiexec drops what it has not yet forwarded
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
                ranks.Abort(ending.status)
            time.sleep(0.005)
        ending = next((each for each in ranks.allgather(ending) if each.status), ending)
    if ranks is None or ranks.rank == 0:
        _complain(ending.message)
    return ending.status


def _complain(message: str) -> None:
    if message:
        print(printable(message), file=sys.stderr, flush=True)
