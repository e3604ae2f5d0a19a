"""A term that is a UFL form, which DOLFINx assembles anew at every evaluation."""

import copy
import functools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.backend import dolfinx
from simmerx.runtime.mpi import Comm
from simmerx.solvers.equations.terms import Term
from simmerx.solvers.fem.assembly import LocalMatrix, bind_form


@dataclass(frozen=True, eq=False)
class Unknown:
    """A DOLFINx function in a form, and for each entry of its array, its row in the system's local vector.

    An entry outside the form's cells may have the row −1. The function's values are the vector's times `scale`, or
    else a `law` of them, such as the enthalpy of the temperatures. `slope` is its derivative, or None if it is flat.
    """

    function: Any
    rows: NDArray
    scale: float = 1.0
    law: Callable[[NDArray], Any] | None = None
    slope: Callable[[NDArray], Any] | None = None

    @functools.cached_property
    def used(self) -> NDArray:
        """The entries that have a row."""
        return np.flatnonzero(self.rows >= 0)

    def load(self, T: NDArray) -> None:
        values = T[self.rows[self.used]]
        self.function.x.array[self.used] = self.law(values) if self.law else self.scale * values

    def derivatives(self, T: NDArray, entries: NDArray) -> Any:
        """Those of these entries of the function, each by its own row."""
        if self.slope is None:
            return self.scale
        slopes = np.zeros(len(self.rows))
        slopes[self.used] = self.slope(T[self.rows[self.used]])
        return slopes[entries]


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
        self._factor = 1.0
        self._prepare: Callable[[], None] = lambda: None
        self._vector = bind_form(comm, form, entities)
        varying = [number for number, each in enumerate(unknowns) if each.slope or not each.law]
        derivatives = {
            number: ufl.algorithms.expand_derivatives(ufl.derivative(form, unknowns[number].function))
            for number in varying
        }
        derivatives = {number: each for number, each in derivatives.items() if not each.empty()}
        self._matrices = {n: LocalMatrix(bind_form(comm, each, entities)) for n, each in derivatives.items()}
        self._columns = {number: matrix.columns.astype(np.int32) for number, matrix in self._matrices.items()}
        self._constant = {
            number: self._matrices[number].assemble()
            for number, each in derivatives.items()
            if not each.coefficients() and not each.constants()
        }
        self.linear = len(self._constant) == len(derivatives) and not any(each.slope for each in unknowns)

    def rebound(self, unknowns: Sequence[Unknown], factor: float, prepare: Callable[[], None]) -> Self:
        """The same compiled form, times a `factor`, for another case: the unknowns differ in their scales and laws.

        `prepare` sets the form's constants, before each assembly.
        """
        other = copy.copy(self)
        other._unknowns, other._factor, other._prepare = unknowns, factor, prepare
        return other

    def _load(self, T: NDArray, time: float) -> None:
        for unknown in self._unknowns:
            unknown.load(T)
        if self._clock is not None:
            self._clock.value = time
        self._prepare()

    def key(self) -> Hashable:
        return self._vector

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        for number, matrix in self._matrices.items():
            yield self._test.rows[matrix.rows], self._unknowns[number].rows[self._columns[number]]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        self._load(T, time)
        for number, matrix in self._matrices.items():
            entries = self._constant[number] if number in self._constant else matrix.assemble()
            yield self._factor * self._unknowns[number].derivatives(T, self._columns[number]) * entries

    def add(self, T: NDArray, time: float, into: NDArray) -> NDArray:
        self._load(T, time)
        added = np.zeros(len(self._test.rows))
        dolfinx.fem.assemble_vector(added, self._vector)
        added = self._factor * added[self._test.used]
        into[self._test.rows[self._test.used]] += added
        return added
