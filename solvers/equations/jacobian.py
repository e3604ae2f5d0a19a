"""The derivative of the balance, on a pattern that is found once and serves every case with the same terms."""

import itertools
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.solvers.equations.system import System


def pattern_key(system: System) -> Hashable:
    return tuple(term.key() for term in (*system.contents, *system.flows))


class Jacobian:
    """This rank's part of shift × d(content)/dT − d(heat)/dT, over its local unknowns."""

    def __init__(self, system: System) -> None:
        size = system.layout.size
        blocks = [list(term.pattern()) for term in (*system.contents, *system.flows)]
        everything = [(np.arange(size),) * 2, *itertools.chain(*blocks)]
        rows, columns = (np.concatenate(each, dtype=np.int32) for each in zip(*everything, strict=True))
        ends = np.cumsum([len(each) for each, _ in everything])
        lengths = [len(each) for each in blocks]
        del blocks, everything
        self.pattern = union = csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(size, size))
        numbered = csr_array((np.arange(union.nnz, dtype=np.int32), union.indices, union.indptr), shape=union.shape)
        places = iter(np.split(numbered[rows, columns] if size else rows, ends[:-1]))
        self.diagonal = next(places)
        self._places = [list(itertools.islice(places, length)) for length in lengths]
        self._held, self._cleared = np.zeros(size, bool), np.empty(0, int)
        # The diagonal and the held unknowns of the steady matrix whose factors are at hand.
        self.factorised: tuple[NDArray, NDArray] | None = None

    def values(self, system: System, T: NDArray, time: float, shift: float, into: NDArray | None = None) -> NDArray:
        values = np.empty(self.pattern.nnz) if into is None else into
        values[:] = 0.0
        weights = [shift] * len(system.contents) + [-1.0] * len(system.flows)
        for term, weight, blocks in zip((*system.contents, *system.flows), weights, self._places, strict=True):
            if weight:
                for places, entries in zip(blocks, term.slopes(T, time), strict=True):
                    np.subtract.at(values, places, entries if weight == -1 else -weight * entries)
                    del entries  # before the next are made
        return values

    def constrain(self, values: NDArray, held: NDArray) -> None:
        """Cut the held unknowns off from the rest, in place."""
        if not np.array_equal(held, self._held):
            self._held = held
            self._cleared = np.flatnonzero(np.repeat(held, np.diff(self.pattern.indptr)) | held[self.pattern.indices])
        diagonal = np.abs(values[self.diagonal[held]])
        values[self._cleared] = 0.0
        values[self.diagonal[held]] = np.where(diagonal > 0, diagonal, 1.0)
