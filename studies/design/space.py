"""Bounded inputs as a unit box, in which every variable counts alike."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.design.variables import find_input
from simmerx.model.quantities.units import Quantity
from simmerx.runtime.errors import InputError

# Positive bounds that are so many times apart get a logarithmic scale.
_WIDE = 5.0


class Box:
    def __init__(self, case: Case, bounds: Mapping[str, tuple[Quantity, Quantity]]) -> None:
        self.inputs = [find_input(case, key) for key in bounds]
        self.names = list(bounds)
        self.units = [
            each.quantity.unit or bounds[each.key][0].unit or bounds[each.key][1].unit for each in self.inputs
        ]
        self.low, self.high = np.reshape([[bound.value for bound in pair] for pair in bounds.values()], (-1, 2)).T
        self.log = (self.low > 0) & (self.high >= _WIDE * self.low)
        self._origin = self._stretched(self.low)
        self._span = self._stretched(self.high) - self._origin

    def _stretched(self, values: NDArray) -> NDArray:
        return np.where(self.log, np.log(np.where(self.log, values, 1.0)), values)

    def point(self, values: NDArray) -> NDArray:
        return (self._stretched(np.clip(values, self.low, self.high)) - self._origin) / self._span

    def values(self, point: NDArray) -> NDArray:
        """In SI, and exactly on a bound at a face of the box."""
        stretched = self._origin + point * self._span
        inside = np.where(self.log, np.exp(np.where(self.log, stretched, 0.0)), stretched)
        return np.where(point <= 0, self.low, np.where(point >= 1, self.high, inside))

    def named(self, point: NDArray) -> dict[str, float]:
        return dict(zip(self.names, self.values(point).tolist(), strict=True))

    def rates(self, point: NDArray) -> NDArray:
        """d value / d point."""
        return self._span * np.where(self.log, self.values(point), 1.0)

    def steps(self, point: NDArray, fraction: float) -> NDArray:
        """Steps of at most this fraction of the range, and smaller for a value that is small beside its range."""
        return fraction * np.clip(np.abs(self.values(point)) / self.rates(point), 0.03, 1.0)

    @property
    def given(self) -> NDArray:
        """The case's own values, moved inside the bounds."""
        return self.point(np.array([each.value for each in self.inputs]))

    def scattered(self, count: int, seed: int) -> NDArray:
        """A Latin hypercube."""
        random = np.random.default_rng(seed)
        strata = random.permuted(np.tile(np.arange(count), (len(self.names), 1)), axis=1).T
        return (strata + random.uniform(0.1, 0.9, strata.shape)) / max(count, 1)


def check_fixed(case: Case, box: Box, section: str) -> None:
    """A bound or a limit is read once, so it must not follow the variables."""
    for each in box.inputs:
        try:
            moved = case.with_values({each.key: each.written(each.value * (1 + 1e-6) + 1e-9)})
        except InputError:
            continue
        if getattr(moved, section) != getattr(case, section):
            remedy = (
                "Use fixed values here. To compare two things that vary, constrain an output that is their difference."
            )
            raise InputError(
                f"a value in this section depends on '{each.key}', which varies", remedy, section, case.file
            )


class NoSlope(Exception):
    """The points on both sides of this one fail."""


def slopes(function: Callable[[NDArray], NDArray | None], point: NDArray, steps: NDArray) -> tuple[NDArray, NDArray]:
    """First and second derivatives along each axis of the box, as (results, variables), both of second order.

    The function gives None where it fails. There, and at a face of the box, the differences are one-sided.
    """
    centre = function(point)
    if centre is None:
        raise NoSlope

    def along(axis: int) -> tuple[NDArray, NDArray]:
        for step in steps[axis] * np.array([1.0, 0.1, 0.01]):
            found: list[tuple[float, NDArray]] = []
            for offset in step * np.array([1, -1, 2, -2]):
                moved = point + offset * (np.arange(len(point)) == axis)
                if 0 <= moved[axis] <= 1 and (value := function(moved)) is not None:
                    found.append((offset, (value - centre) / offset))
                if len(found) == 2:
                    (a, chord_a), (b, chord_b) = found
                    return (chord_a * b - chord_b * a) / (b - a), 2 * (chord_b - chord_a) / (b - a)
        raise NoSlope

    first, second = zip(*map(along, range(len(point))), strict=True)
    # In C order: SLSQP misreads a strided row.
    return np.column_stack(first), np.column_stack(second)
