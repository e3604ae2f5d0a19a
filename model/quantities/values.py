"""The forms of a value that may vary: a constant, a formula or a table. All are in SI."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.discontinuities import find_switches
from simmerx.model.quantities.expression import Tree, evaluate, names_in


@dataclass(frozen=True)
class Breaks:
    """Points of one variable that a solver must not step over."""

    jumps: NDArray = field(default_factory=lambda: np.empty(0))
    kinks: NDArray = field(default_factory=lambda: np.empty(0))
    peaks: NDArray = field(default_factory=lambda: np.empty(0))


class Value:
    """Called with a mapping of the variables (T, t, x, y, z) to numbers or arrays."""

    @property
    def variables(self) -> frozenset[str]:
        return frozenset()

    def __call__(self, at: Mapping[str, Any]) -> Any:
        raise NotImplementedError

    def breaks(self, variable: str, low: float, high: float) -> Breaks:
        return Breaks()

    def stated(self) -> tuple[float, ...]:
        """The values that can be checked without knowing the variables."""
        return ()

    def plain(self) -> Any:
        """As JSON data."""
        raise NotImplementedError


@dataclass(frozen=True)
class Constant(Value):
    value: float

    def __call__(self, at: Mapping[str, Any]) -> float:
        return self.value

    def stated(self) -> tuple[float, ...]:
        return (self.value,)

    def plain(self) -> float:
        return self.value


@dataclass(frozen=True)
class Formula(Value):
    text: str
    tree: Tree

    @functools.cached_property
    def variables(self) -> frozenset[str]:
        return names_in(self.tree)

    def __call__(self, at: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return evaluate(self.tree, at)

    def breaks(self, variable: str, low: float, high: float) -> Breaks:
        if variable not in self.variables:
            return Breaks()
        jumps, peaks = find_switches(self.tree, variable, low, high)
        return Breaks(jumps=jumps, peaks=peaks)

    def plain(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table(Value):
    """Linear between points and held beyond the ends. At a repeated point it jumps, and there has the first value."""

    variable: str
    points: tuple[float, ...]
    values: tuple[float, ...]

    @property
    def variables(self) -> frozenset[str]:
        return frozenset([self.variable])

    @functools.cached_property
    def _mirrored(self) -> tuple[NDArray, NDArray]:
        # np.interp takes the later value at a repeated point, so it reads the table backwards.
        return -np.array(self.points[::-1]), np.array(self.values[::-1])

    def __call__(self, at: Mapping[str, Any]) -> Any:
        return np.interp(-at[self.variable], *self._mirrored)

    def breaks(self, variable: str, low: float, high: float) -> Breaks:
        if variable != self.variable:
            return Breaks()
        points = np.array(self.points)
        points = points[(points >= low) & (points <= high)]
        return Breaks(jumps=points[1:][np.diff(points) == 0], kinks=points)

    def stated(self) -> tuple[float, ...]:
        return self.values

    def plain(self) -> dict[str, Any]:
        return {self.variable: list(self.points), "values": list(self.values)}
