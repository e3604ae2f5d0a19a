"""The heat that a region or a node stores."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.terms import Body, Storage
from simmerx.solvers.fem.quadrature import Patch, Quadrature


class Capacity(Protocol):
    """A heat capacity as a function of temperature, such as a `Curve`."""

    constant: bool

    def __call__(self, T: Any) -> Any: ...

    def integral(self, T: Any) -> Any: ...


@dataclass(eq=False)
class Enthalpy(Storage):
    """Heat content, M·H(T), where H is `amount` times the integral of `capacity`, counted from `zero`."""

    body: Body
    quadrature: Quadrature
    capacity: Capacity
    amount: float = 1.0
    zero: float = 0.0

    def __post_init__(self) -> None:
        self.linear = self.capacity.constant

    def key(self) -> Hashable:
        return "storage", self.quadrature.key

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows, columns = self.quadrature.pattern()
        yield self.quadrature.rows[rows], self.quadrature.rows[columns]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        yield self.quadrature.entries(self.amount * self.capacity(self._temperatures(T)))

    def _temperatures(self, T: NDArray) -> Any:
        return self.quadrature.at(T[self.quadrature.index])

    def _density(self, T: NDArray) -> Any:
        return self.amount * (self.capacity.integral(self._temperatures(T)) - self.zero)

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        into[self.quadrature.index] += self.quadrature.spread(self._density(T))

    def row_capacities(self, patch: Patch, values: NDArray) -> NDArray:
        """A positive measure of the heat capacity of each row of its patch, at these temperatures."""
        points = self.quadrature
        capacity = self.amount * self.capacity(points.at(values))
        return (patch.sizes() + 1e-30) * (capacity if isinstance(points, Patch) else _near_rows(points, capacity))

    def content(self, T: NDArray) -> float:
        return float(np.dot(self.quadrature.weights, self._density(T)))


def _near_rows(points: Quadrature, values: Any) -> NDArray:
    """The mean of values at Gauss points around each row."""
    rows, columns = points.pattern()
    own = rows == columns
    total, size = (np.bincount(rows[own], points.entries(each)[own], len(points.rows)) for each in (values, 1.0))
    return total / size
