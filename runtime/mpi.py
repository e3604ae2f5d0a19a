"""Making all ranks succeed or fail together."""

import contextlib
import pickle
from collections.abc import Callable, Iterator
from typing import Any

from simmerx.runtime.errors import SolveError

# An mpi4py communicator, whose import is too slow for annotations alone.
type Comm = Any


def world() -> Comm:
    from mpi4py import MPI

    return MPI.COMM_WORLD


def alone() -> Comm:
    from mpi4py import MPI

    return MPI.COMM_SELF


@contextlib.contextmanager
def together(comm: Comm) -> Iterator[None]:
    """If the block raises on any rank, raise on all. The block must not communicate."""
    if comm.size == 1:
        yield
        return
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    first = next((each for each in comm.allgather(_portable(failure)) if each is not None), None)
    if first is not None:
        raise first from failure


def _portable(error: Exception | None) -> Exception | None:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return SolveError(f"{type(error).__name__}: {error}")


def on_root[T](comm: Comm, work: Callable[[], T]) -> T:
    """Do the work on rank 0, and give every rank its result or its failure."""
    result = None
    with together(comm):
        if comm.rank == 0:
            result = work()
    return comm.bcast(result)
