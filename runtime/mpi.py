"""Making all ranks succeed or fail together."""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterator
from typing import Any

from simmerx.runtime.errors import InputError, SolveError

# An mpi4py communicator, whose import is too slow for annotations alone.
type Comm = Any


def world() -> Comm:
    """All the ranks. Tasks that srun started and MPI could not join are refused: each would solve the whole case."""
    from mpi4py import MPI

    if MPI.COMM_WORLD.size == 1 and (tasks := _srun_tasks()) > 1:
        raise InputError(
            f"srun started {tasks} tasks, but MPI cannot join them, so each would solve the whole case alone",
            "Give srun the --mpi option that this MPI needs (srun --mpi=list; pmi2 for MPICH, pmix for Open MPI), or "
            "start the ranks with mpiexec. If the tasks are meant to be independent, set SIMMERX_INDEPENDENT_TASKS=1.",
        )
    return MPI.COMM_WORLD


def _srun_tasks() -> int:
    """The tasks of the job step that this process is one of. A batch script has SLURM_NTASKS too, but is no step."""
    given = os.environ.get
    # A shell under srun --pty is one task, and so is the rank of an mpiexec -n 1.
    if given("SIMMERX_INDEPENDENT_TASKS") or given("SLURM_PTY_PORT") or given("MPI_LOCALNRANKS") == "1":
        return 1
    in_step = given("SLURM_STEP_ID") or given("SLURM_PROCID", "0") != "0"
    tasks = given("SLURM_STEP_NUM_TASKS") or (given("SLURM_NTASKS", "1") if in_step else "1")
    return int(tasks) if tasks.isdigit() else 1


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
