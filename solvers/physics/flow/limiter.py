"""Keeping a flow's temperatures within the bounds of the maximum principle.

A peak needs a cause: the fluid was as hot a step before, or it is joined through fluid no colder to an inlet, a wall
or a source that heats it. Any other peak, or trough, is a wiggle of the scheme. It is cut down to the level that has a
cause, and in a transient its heat goes to the nearest unknowns that have room for it. Where no bound is broken nothing
changes, and the equations stay as linear as the case is.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.bounds import Bounds
from simmerx.solvers.physics.conduction import Conduction
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.physics.flow.neighbourhood import Neighbourhood
from simmerx.solvers.problem import Problem

# Fractions of the range of temperatures: a wiggle that is let be, and the most that a smooth peak may pass a bound by.
# Such a peak may lie between the unknowns, and so seem to grow as it moves onto one.
_NEGLIGIBLE, _SMOOTH_PEAK = 2e-5, 5e-3
_ROUNDING = 1e-9  # K
_FARTHEST = 8  # cells. Fluid that moves farther in one step may have come from anywhere.
_CONCENTRATION = 8  # a source can warm one unknown so many times faster than its lumped capacity suggests
_SWEEPS = 3  # rings of cells within which room is sought, before the rest is shared by the whole fluid

# The unknowns of the sides through which fluid enters, and its temperatures on each side.
type Inlets = list[tuple[NDArray, NDArray]]


@dataclass(frozen=True, eq=False)
class Step:
    """A time step: the unknowns at its `start`, and how many cells a second the fluid crosses in each of its own."""

    before: NDArray
    start: float
    end: float
    crossings: NDArray


class Limiter:
    """Each method gives the very array that it was given, if no bound is broken. All ranks call it together."""

    def __init__(self, problem: Problem, circuit: Circuit) -> None:
        space, self._problem, self._system = problem.meshed, problem, problem.system
        self._around = space.keep(("around", circuit.regions), lambda: Neighbourhood(space, circuit.cells))
        self._layout, self._size = space.layout, space.layout.size
        self._capacities: NDArray | None = None

    @property
    def _free(self) -> NDArray:
        return self._around.covered & ~self._system.held[: self._size]

    def steady(self, T: NDArray, inlets: Inlets) -> NDArray:
        """A steady state without its wiggles. The heat flows are those of the state as it was solved."""
        bounds, heat = Bounds(self._system), self._heat(T, 0.0)
        bounds.update(T, 0.0)

        def level(sign: int, values: NDArray, small: float) -> NDArray:
            heated = self._around.highest(sign * heat) > 1e-12 * self._layout.norm(heat)
            lowest, _ = self._layout.extremes(values)
            return self._connected(values, self._seeds(sign, values, np.where(heated, values, lowest), inlets), small)

        return self._cut(T, bounds, level)

    def stepped(self, T: NDArray, step: Step, inlets: Inlets) -> NDArray:
        """The end of a time step without its wiggles, and with the same heat in all."""
        bounds, around, duration = self._problem.bounds, self._around, step.end - step.start
        bounds.update(T, step.end)
        if self._capacities is None:
            self._capacities = self._nodal_capacities(T)
        capacities = self._capacities

        @functools.cache
        def causes() -> tuple[NDArray, NDArray]:
            """The rise that the sources give each unknown at the step's two ends, and its Courant number."""
            heat = np.array([self._heat(step.before, step.start + 1e-6 * duration), self._heat(T, step.end)])
            rises = np.divide(heat, capacities, out=0 * heat, where=self._receivers)
            return _CONCENTRATION * duration * rises, duration * around.from_fluid_cells(step.crossings)

        def level(sign: int, values: NDArray, small: float) -> NDArray:
            earlier = around.highest(sign * step.before[: self._size])
            peaks = (values >= around.highest(values)) & (values > self._seeds(sign, values, earlier, inlets) + small)
            if not self._layout.max(float(peaks.any())):
                return values
            rises, courant = causes()
            for _ in range(min(math.ceil(self._layout.norm(courant[peaks])), _FARTHEST) - 1):
                earlier = around.highest(earlier)
            earlier[courant > _FARTHEST] = self._layout.extremes(earlier)[1]
            earlier += around.highest((sign * rises).max(axis=0, initial=0.0))
            return self._connected(values, self._seeds(sign, values, earlier, inlets), small)

        cut = self._cut(T, bounds, level)
        if cut is T:
            return T
        return self.with_total(self._redistributed(T, cut), self._content, self._content(T), self._receivers)

    def _heat(self, T: NDArray, time: float) -> NDArray:
        """What each unknown gains from all but conduction and flow."""
        heat = np.zeros(len(T))
        for term in self._system.flows:
            if not (term.advective or isinstance(term, Conduction)):
                term.add(T, time, heat)
        return self._layout.combined(heat[: self._size])

    def _seeds(self, sign: int, values: NDArray, caused: NDArray, inlets: Inlets) -> NDArray:
        """The level up to which each value has a cause of its own."""
        caused = np.where(self._free & self._around.fluid, caused, values)
        for rows, temperatures in inlets:
            np.maximum.at(caused, rows, (sign * temperatures).max(axis=1, keepdims=True))
        return np.minimum(self._layout.combined(caused, "max"), values)

    def _connected(self, values: NDArray, level: NDArray, small: float) -> NDArray:
        """The level up to which each value is joined to a cause: a reconstruction by dilation (Vincent 1993)."""
        while True:
            level, before = np.minimum(self._around.highest(level), values), level
            if self._layout.norm(level - before) <= small:
                return level

    def _cut(self, T: NDArray, bounds: Bounds, level: Callable[[int, NDArray, float], NDArray]) -> NDArray:
        """`level` gives the bound on the values, which are the temperatures times a sign, to within a small error."""
        span = float(np.ptp(self._layout.extremes(T[: self._size][self._around.covered])))
        small, cut = _NEGLIGIBLE * span + _ROUNDING, T
        for sign, allowed in zip((-1, 1), bounds.allowed, strict=True):
            values = sign * cut[: self._size]
            excess = (values - np.minimum(level(sign, values, small), sign * allowed)) * self._free
            if self._layout.norm(excess) > small:
                excess -= np.minimum(self._around.concavity(values), _SMOOTH_PEAK * span) + small
                if self._layout.extremes(excess)[1] > 0:
                    cut = cut.copy()
                    cut[: self._size] -= sign * np.maximum(excess, 0.0)
        return cut

    def _nodal_capacities(self, T: NDArray) -> NDArray:
        """The total heat's derivative by each unknown. At the corners of quadratic cells it is zero or negative."""
        capacities = np.zeros(len(T))
        for storage in self._system.storages:
            for (_, columns), entries in zip(storage.pattern(), storage.slopes(T, 0.0), strict=True):
                np.add.at(capacities, columns, entries)
        capacities = self._layout.combined(capacities[: self._size])
        self._receivers = self._free & (capacities > 1e-3 * self._around.highest(capacities))
        return capacities

    def _content(self, T: NDArray) -> float:
        return float(self._layout.sum(sum(storage.content(T) for storage in self._system.storages)))

    def _room(self, values: NDArray) -> NDArray:
        """How far each value can rise with no new peak: there is room on a front, and none on a plateau."""
        return (self._around.highest(values) - values) / 2

    def _redistributed(self, T: NDArray, cut: NDArray) -> NDArray:
        """`cut`, with as much of the heat that it lacks as fits near to where that was taken."""
        around, capacities, found = self._around, self._capacities * self._receivers, cut.copy()

        def spread(heat: NDArray, weights: NDArray) -> NDArray:
            reach = around.total(weights)
            return weights * around.total(np.divide(heat, reach, out=0 * heat, where=reach > 0))

        lacking = spread(self._capacities * (T - cut)[: self._size], capacities)
        for sign in (-1, 1):
            left, room = np.maximum(sign * lacking, 0.0), self._room(sign * cut[: self._size])
            for _ in range(_SWEEPS if self._layout.norm(left) else 0):
                left = spread(left, capacities * (room + _ROUNDING))
                rise = np.minimum(np.divide(left, capacities, out=0 * left, where=self._receivers), room)
                found[: self._size] += sign * rise
                left, room = left - capacities * rise, room - rise
        return found

    def with_total(self, T: NDArray, total: Callable[[NDArray], float], wanted: float, movable: NDArray) -> NDArray:
        """`T`, changed at a mask of unknowns in proportion to their room, so that a `total` has the `wanted` value."""
        if not (lacking := wanted - total(T)):
            return T
        sign, movable, shape = math.copysign(1.0, lacking), movable & self._free, np.zeros(len(T))
        shape[: self._size] = sign * movable * self._room(sign * T[: self._size])
        if sign * (total(T + shape) - wanted) < 0:  # there is too little room, and the heat counts for more
            T, shape = T + shape, np.zeros(len(T))
            shape[: self._size] = sign * movable
        tried = [(1.0, total(T + shape) - wanted), (0.0, total(T) - wanted)]
        for _ in range(8):  # the secant method
            (first, off_first), (second, off_second) = tried[-2:]
            if off_first == off_second or abs(off_second) <= 1e-14 * abs(wanted):
                break
            amount = second - off_second * (second - first) / (off_second - off_first)
            tried.append((amount, total(T + amount * shape) - wanted))
        return T + min(tried, key=lambda each: abs(each[1]))[0] * shape
