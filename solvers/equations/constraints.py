"""Dirichlet conditions, and the heat that it takes to keep them."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from simmerx.model.quantities.values import Value


@dataclass(eq=False)
class Hold:
    """Unknowns of given temperature. Where several holds meet, each has its `share` of the value."""

    key: str
    rows: NDArray
    value: Value
    position: dict[str, NDArray] = field(default_factory=dict)
    share: NDArray | float = 1.0
    on: bool = True

    def temperatures(self, time: float) -> Any:
        return self.value({"t": time, **self.position})


@dataclass(eq=False)
class Reaction:
    """The heat that it takes to keep up a hold: a weighted sum of what the other terms leave over."""

    hold: Hold
    rows: NDArray
    weights: NDArray | float = 1.0
