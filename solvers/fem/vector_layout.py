"""How a vector is shared among ranks.

A *local* vector has an entry for everything that this rank touches. It is *partial* if each rank holds only its own
contribution to a shared entry. An *owned* vector has every entry on exactly one rank.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.mpi import Comm


class Layout:
    """`numbers` gives each local entry its global number. A rank owns the next `owned_size` numbers.

    Without a communicator, or on one rank with no number twice, local and owned vectors are the same.
    """

    def __init__(self, comm: Comm | None, numbers: NDArray, owned_size: int) -> None:
        self.comm = comm
        self.numbers = numbers
        self.size = len(numbers)
        self.owned_size = owned_size
        self.serial = comm is None or (comm.size == 1 and self.size == owned_size)
        self.global_size = int(self.sum(owned_size))
        if not self.serial:
            from simmerx.runtime.backend import PETSc

            self._owned = PETSc.Vec().createMPI((owned_size, self.global_size), comm=comm)
            self._local = PETSc.Vec().createSeq(self.size, comm=PETSc.COMM_SELF)
            wanted = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
            self._scatter = PETSc.Scatter().create(self._owned, wanted, self._local, None)
            self._modes = {"add": PETSc.InsertMode.ADD_VALUES, "max": PETSc.InsertMode.MAX_VALUES}

    @classmethod
    def of(cls, comm: Comm, index_map: Any) -> "Layout":
        """The layout of a DOLFINx index map."""
        return cls(comm, np.concatenate([np.arange(*index_map.local_range), index_map.ghosts]), index_map.size_local)

    @property
    def owns_replicated(self) -> bool:
        """Whether this is the rank that counts the entries which every rank holds: the last."""
        return self.comm is None or self.comm.rank == self.comm.size - 1

    def replicated(self, count: int) -> "Layout":
        """The layout of so many entries that every rank holds."""
        return Layout(self.comm, np.arange(count), count if self.owns_replicated else 0)

    def joined(self, other: "Layout") -> "Layout":
        """The layout of two vectors end to end, both in the local vector and in the owned one."""
        first, second = np.array(self.gather((self.owned_size, other.owned_size))).T
        own = self.numbers + (np.cumsum(second) - second)[np.cumsum(first).searchsorted(self.numbers, "right")]
        further = other.numbers + np.cumsum(first)[np.cumsum(second).searchsorted(other.numbers, "right")]
        return Layout(self.comm, np.concatenate([own, further]), self.owned_size + other.owned_size)

    def owned(self, partial: NDArray, how: Literal["add", "max"] = "add") -> NDArray:
        if self.serial:
            return partial
        self._local.array[:] = partial
        self._owned.set(0.0 if how == "add" else -np.inf)
        self._scatter.scatter(self._local, self._owned, self._modes[how], True)
        return self._owned.array.copy()

    def own_part(self, local: NDArray) -> NDArray:
        """The owned vector of a local one that is not partial."""
        return self.owned(local, "max")

    def local(self, owned: NDArray) -> NDArray:
        if self.serial:
            return owned
        self._owned.array[:] = owned
        self._scatter.scatter(self._owned, self._local, False, False)
        return self._local.array.copy()

    def combined(self, partial: NDArray, how: Literal["add", "max"] = "add") -> NDArray:
        """The local vector of every rank's contributions."""
        return self.local(self.owned(partial, how))

    def gather[T](self, part: T) -> list[T]:
        return [part] if self.comm is None or self.serial else self.comm.allgather(part)

    def sum(self, part: Any) -> Any:
        return part if self.serial else self._reduce(part, "SUM")

    def max(self, part: Any) -> Any:
        return part if self.serial else self._reduce(part, "MAX")

    def extremes(self, values: NDArray) -> tuple[float, float]:
        """The least and the greatest on any rank."""
        low, high = self.max((-values.min(initial=np.inf), values.max(initial=-np.inf)))
        return -float(low), float(high)

    def norm(self, values: NDArray) -> float:
        """The greatest magnitude on any rank; infinite if any value is not a number."""
        largest = float(np.abs(values).max(initial=0.0))
        return float(self.max(largest if largest == largest else np.inf))

    def _reduce(self, part: Any, operation: str) -> Any:
        from mpi4py import MPI

        assert self.comm is not None
        total = np.array(part, dtype=float)
        self.comm.Allreduce(MPI.IN_PLACE, total, getattr(MPI, operation))
        return total[()]
