"""The maximum principle: the range that the data allow the temperatures."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.equations.system import System

type Range = tuple[float, float]
NO_RANGE = (np.inf, -np.inf)


def widened(first: Range, second: Range) -> Range:
    return min(first[0], second[0]), max(first[1], second[1])


class Bounds(Stateful):
    """No temperature can leave the range of the given ones, except on the side towards which a source pushes."""

    saved = ("given", "allowed")

    def __init__(self, system: System) -> None:
        self._system = system
        self.given = self.allowed = NO_RANGE

    def accept(self, reading: Reading, duration: float) -> None:
        if duration:
            self.update(reading.T, reading.time)
        else:
            self.admit(reading.T[self._system.temperatures])

    def admit(self, temperatures: NDArray) -> None:
        """Widen the range to these given temperatures."""
        self.given = widened(self.given, self._system.layout.extremes(temperatures))
        self.allowed = widened(self.allowed, self.given)

    def update(self, T: NDArray, time: float) -> None:
        """Widen the range to the data of this time."""
        given = [each.values(time) for each in self._system.constraints if each.on and len(each.rows)]
        pushes = [np.zeros(1)]
        for term in self._system.flows:
            given.extend(term.given_temperatures(time))
            if (forcing := term.forcing(T, time)) is not None:
                pushes.append(np.atleast_1d(forcing))
        self.admit(np.concatenate([np.empty(0), *map(np.atleast_1d, given)]))
        down, up = self._system.layout.extremes(np.concatenate(pushes))
        self.allowed = widened(self.allowed, (-np.inf if down < 0 else np.inf, np.inf if up > 0 else -np.inf))
        if self.given == NO_RANGE:  # sources that depend on T have settled the level, and bound nothing
            self.allowed = (-np.inf, np.inf)

    def excess(self, T: NDArray) -> tuple[float, float]:
        """By how much the temperatures pass the bounds, and the one that does so most."""
        low, high = self._system.temperature_range(T)
        return max((self.allowed[0] - low, low), (high - self.allowed[1], high), (0.0, low))
