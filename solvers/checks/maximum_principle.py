"""The range that the data allow the temperatures."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.terms import Exchange
from simmerx.solvers.problem import Problem

type Range = tuple[float, float]
NO_RANGE = (np.inf, -np.inf)


def widened(first: Range, second: Range) -> Range:
    return min(first[0], second[0]), max(first[1], second[1])


class Bounds:
    """No temperature can leave the range of the given ones, except on the side towards which a source pushes."""

    def __init__(self, problem: Problem) -> None:
        self._system = problem.system
        self._streams = problem.streams
        self.given = self.allowed = NO_RANGE

    def admit(self, T: NDArray) -> None:
        self.given = widened(self.given, self._system.layout.extremes(T))
        self.allowed = widened(self.allowed, self.given)

    def update(self, T: NDArray, time: float) -> None:
        given = [hold.temperatures(time) for hold in self._system.holds if hold.on and len(hold.rows)]
        given += [each for stream in self._streams for each in stream.inflow_temperatures(time)]
        pushes = [np.zeros(1)]
        for term in self._system.flows:
            if isinstance(term, Exchange) and not term.law.levels:
                pushes.append(np.atleast_1d(term.density(*term.conditions(T, time))))
            elif isinstance(term, Exchange) and term.ambient is not None:
                given.append(term.ambient({"t": time, **term.rule.position}))
        self.admit(np.concatenate([np.empty(0), *map(np.atleast_1d, given)]))
        down, up = self._system.layout.extremes(np.concatenate(pushes))
        self.allowed = widened(self.allowed, (-np.inf if down < 0 else np.inf, np.inf if up > 0 else -np.inf))
        if self.given == NO_RANGE:  # sources that depend on T have settled the level, and bound nothing
            self.allowed = (-np.inf, np.inf)

    def excess(self, T: NDArray) -> tuple[float, float]:
        """By how much the temperatures pass the bounds, and the one that does so most."""
        low, high = self._system.layout.extremes(T)
        return max((self.allowed[0] - low, low), (high - self.allowed[1], high), (0.0, low))
