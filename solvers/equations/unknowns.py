"""Blocks of unknowns that are not temperatures: velocity, pressure, radiosity, a controller's integral."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.constraints import Dirichlet


@dataclass(eq=False)
class Block:
    """A named range of the local vector, after the temperatures.

    The vector holds each value divided by `scale`, the change that matters as much as one kelvin. So one norm and one
    tolerance serve all unknowns. The block's equations are in no ledger, and its values may have either sign.

    `initial` is its start, in its own unit. `places` tells its unknowns apart in a checkpoint, whatever the ranks: a
    row of coordinates for each. Without them, every rank has all the unknowns. An `algebraic` block has no time
    derivative, and so no say in the step size; an `instant` one is also solved for at the start and after each jump.
    """

    name: str
    rows: slice
    scale: float = 1.0
    initial: NDArray | float = 0.0
    places: NDArray | None = None
    algebraic: bool = False
    instant: bool = False
    # Its Dirichlet conditions: their rows are in the whole local vector, and their values in the block's own unit.
    constraints: list[Dirichlet] = field(default_factory=list)

    @property
    def indices(self) -> NDArray:
        return np.arange(self.rows.start, self.rows.stop)

    def values(self, unknowns: NDArray) -> NDArray:
        """Its part of the local vector, in its own unit."""
        return self.scale * unknowns[self.rows]
