"""A term that is a UFL form, which DOLFINx assembles anew at every evaluation."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.backend import dolfinx
from simmerx.runtime.mpi import Comm
from simmerx.solvers.equations.terms import Term
from simmerx.solvers.fem.assembly import LocalMatrix, bind_form


@dataclass(frozen=True, eq=False)
class Unknown:
    """A DOLFINx function in a form, and for each entry of its array, its row in the system's local vector.

    The function's values are the vector's times `scale`.
    """

    function: Any
    rows: NDArray
    scale: float = 1.0


class FormTerm(Term):
    """The vector of a linear form, added to the rows of `test`. UFL differentiates it by each of the `unknowns`.

    `entities` gives each subdomain number in the form its local cells, or its pairs of a cell and a face; forms run
    over cells and exterior facets only. `clock` is a DOLFINx constant that is set to the time. All ranks must make
    the term together.
    """

    def __init__(
        self,
        comm: Comm,
        form: Any,
        test: Unknown,
        unknowns: Sequence[Unknown],
        entities: Mapping[int, NDArray],
        clock: Any = None,
    ) -> None:
        import ufl

        self._test, self._unknowns, self._clock = test, unknowns, clock
        self._vector = bind_form(comm, form, entities)
        derivatives = [(each, ufl.derivative(form, each.function)) for each in unknowns]
        derivatives = [(each, ufl.algorithms.expand_derivatives(derivative)) for each, derivative in derivatives]
        derivatives = [(each, derivative) for each, derivative in derivatives if not derivative.empty()]
        self._matrices = [(each, LocalMatrix(bind_form(comm, matrix, entities))) for each, matrix in derivatives]
        self.linear = not any(matrix.coefficients() or matrix.constants() for _, matrix in derivatives)

    def _load(self, T: NDArray, time: float) -> None:
        for unknown in self._unknowns:
            unknown.function.x.array[:] = unknown.scale * T[unknown.rows]
        if self._clock is not None:
            self._clock.value = time

    def key(self) -> Hashable:
        return self

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        for unknown, matrix in self._matrices:
            yield self._test.rows[matrix.rows], unknown.rows[matrix.columns]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        self._load(T, time)
        for unknown, matrix in self._matrices:
            yield unknown.scale * matrix.assemble()

    def add(self, T: NDArray, time: float, into: NDArray) -> NDArray:
        self._load(T, time)
        added = np.zeros(len(self._test.rows))
        dolfinx.fem.assemble_vector(added, self._vector)
        into[self._test.rows] += added
        return added
