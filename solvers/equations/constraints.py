"""Dirichlet conditions, and the heat that it takes to keep them."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from simmerx.model.quantities.values import Value


@dataclass(eq=False)
class Dirichlet:
    """Unknowns of given value. Where several conditions meet, each has its `fraction` of the value.

    An `instant` one is on a node that stores no heat, and so takes a new value at the very moment of a jump.
    """

    key: str
    rows: NDArray
    value: Value
    position: dict[str, NDArray] = field(default_factory=dict)
    fraction: NDArray | float = 1.0
    on: bool = True
    instant: bool = False

    def values(self, time: float) -> Any:
        return self.value({"t": time, **self.position})


@dataclass(eq=False)
class Reaction:
    """The heat that it takes to keep a Dirichlet condition: a weighted sum of what the other terms leave over."""

    constraint: Dirichlet
    rows: NDArray
    weights: NDArray | float = 1.0
