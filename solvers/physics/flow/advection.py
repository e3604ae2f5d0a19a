"""Enthalpy that a flow carries: along the edges of the mesh, and through its border.

Each edge passes Galerkin's flux for as long as conduction keeps that bounded. Beyond, the flux leans upwind, with a
slope that is limited by the neighbours' values: exact for a linear field, and with no new extremes at a front (after
Kuzmin, J. Comput. Appl. Math. 236, 2012).
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.units import ZERO_CELSIUS
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.flow.edge_fluxes import Fluxes
from simmerx.solvers.physics.flow.flow_field import Opening, Stream
from simmerx.solvers.physics.property_curves import Curve

# The share of the range of temperatures under which the limiter lets differences be. It lets iterations converge.
_SMOOTHING = 3e-5
# How many times the distance to its farthest neighbour may push an unknown. More is sharper, and needs shorter steps.
_REACH = 3.0
# The weight of the upwind slope. A third cancels the lag of lumped masses; a steady state has none, and smears
# less with less.
_TRANSIENT_BIAS, _STEADY_BIAS = 1 / 3, 1 / 8


@dataclass(frozen=True, eq=False)
class _Wind:
    """The edges, turned to run with the flow."""

    up: NDArray
    down: NDArray
    flow: NDArray
    lean: NDArray  # the share of the way from Galerkin's flux to the upwind one
    leaning: NDArray  # the edges that have any
    twice: NDArray  # their vectors, doubled: (axes, edges)


class Advection(Term):
    linear = exact_slopes = False
    advective = True

    def __init__(
        self, stream: Stream, capacity: Curve, diffusivity: Callable[[float], float], span: float, entry: NDArray
    ) -> None:
        """`span` is the range of the enthalpy. At the unknowns in `entry`, a mask, nothing is known from upstream."""
        self.stream, self.channel, self.capacity, self.diffusivity = stream, stream.channel, capacity, diffusivity
        self._slack = _SMOOTHING * span
        self._bias = _TRANSIENT_BIAS if stream.problem.case.time else _STEADY_BIAS
        self._entry = np.flatnonzero(entry)
        channel = self.channel
        self._gradients, self._neighbours = channel.space.keep(("gradients", channel), channel.gradient_matrices)
        self._last: tuple[Fluxes, float, _Wind] | None = None

    def _wind(self, time: float) -> _Wind:
        fluxes, diffusivity, channel = self.stream.at(time), self.diffusivity(time), self.channel
        if self._last is None or self._last[0] is not fluxes or self._last[1] != diffusivity:
            forwards, flow = fluxes.edges >= 0, np.abs(fluxes.edges)
            up, down = np.where(forwards, (channel.first, channel.second), (channel.second, channel.first))
            lean = np.maximum(1 - 2 * diffusivity * np.maximum(channel.conductances, 0) / (flow + 1e-300), 0)
            leaning = np.flatnonzero(lean * flow)
            twice = 2 * (channel.space.points[down[leaning]] - channel.space.points[up[leaning]]).T.copy()
            self._last = fluxes, diffusivity, _Wind(up, down, channel.share * flow, lean, leaning, twice)
        return self._last[2]

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        wind, H = self._wind(time), enthalpy(self.capacity, T)
        upwind = H[wind.up]
        slope = H[wind.down] - upwind
        if self.channel.layout.max(len(wind.leaning)):
            ahead = slope[wind.leaning]
            slope[wind.leaning] += wind.lean[wind.leaning] * (self._limited(H, time, wind, ahead) - ahead)
        carried = wind.flow * (upwind + slope / 2)
        into += np.bincount(wind.down, carried, len(T)) - np.bincount(wind.up, carried, len(T))

    def _limited(self, H: NDArray, time: float, wind: _Wind, ahead: NDArray) -> NDArray:
        """Twice the rise from the upwind end to the value that each leaning edge carries."""
        layout, up, down = self.channel.layout, wind.up[wind.leaning], wind.down[wind.leaning]
        behind = -ahead
        for matrix, twice in zip(self._gradients, wind.twice, strict=True):
            behind += layout.combined(matrix @ H)[up] * twice
        above, below = self._room(H, time)
        past_downwind = _eased(self._bias * (behind - ahead) - ahead, below[down], above[down])
        above[self._entry] = below[self._entry] = 1e100
        return _eased(past_downwind + 2 * ahead, above[up], below[up])

    def _room(self, H: NDArray, time: float) -> list[NDArray]:
        """How far each unknown may be pushed up and down. One that is above all its neighbours may not rise."""
        neighbours, stream = self._neighbours, self.stream
        around, rooms = H[neighbours.indices], []
        for sign in (1, -1):
            farthest = np.maximum.reduceat(sign * around, neighbours.indptr[:-1])
            for inlet in (each for each in stream.openings if each.inflow):
                entering = sign * enthalpy(self.capacity, stream.inflow_temperature(inlet, time))
                np.maximum.at(farthest, self.channel.side_unknowns[inlet.sides], entering)
            rooms.append(_REACH * (self.channel.layout.combined(farthest, "max") - sign * H) + self._slack)
        return rooms

    def anchors(self, size: int) -> Iterator[Anchor]:
        yield Anchor(self.stream.entrance())

    def given_temperatures(self, time: float) -> list[NDArray]:
        return self.stream.inflow_temperatures(time)

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        self.stream.check(time)

    def key(self) -> Hashable:
        return "advection", self.channel

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        first, second = self.channel.first, self.channel.second
        yield from [(first, first), (first, second), (second, first), (second, second)]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        """Those of the scheme without the limited slope, whose matrix any solver likes."""
        wind, channel = self._wind(time), self.channel
        capacity = self.capacity(T) + np.zeros(len(T))
        forwards = wind.up == channel.first
        downwind = (1 - wind.lean) / 2
        flow = np.where(forwards, wind.flow, -wind.flow)
        by_first = flow * np.where(forwards, 1 - downwind, downwind) * capacity[channel.first]
        by_second = flow * np.where(forwards, downwind, 1 - downwind) * capacity[channel.second]
        yield from [-by_first, -by_second, by_first, by_second]


class Carried(Term):
    """Through some sides of an opening; or, with no opening, by the fluid that a faulty velocity makes or loses."""

    def __init__(self, stream: Stream, capacity: Curve, opening: Opening | None) -> None:
        self.stream, self.capacity, self.opening = stream, capacity, opening
        self.linear = False
        channel = stream.channel
        self.rows = channel.side_unknowns[opening.sides].ravel() if opening else np.arange(channel.layout.size)
        self._last: tuple[Fluxes, NDArray] | None = None

    def _outwards(self, time: float) -> NDArray:
        fluxes = self.stream.at(time)
        if self._last is None or self._last[0] is not fluxes:
            self._last = fluxes, fluxes.border[self.opening.sides].ravel() if self.opening else -fluxes.leak
        return self._last[1]

    def add(self, T: NDArray, time: float, into: NDArray) -> NDArray:
        outwards = self._outwards(time)
        if not outwards.any():
            return np.zeros(len(outwards))
        passing = T[self.rows]
        if self.opening and self.opening.inflow:
            passing = np.where(outwards < 0, self.stream.inflow_temperature(self.opening, time).ravel(), passing)
        heat = -outwards * enthalpy(self.capacity, passing)
        np.add.at(into, self.rows, heat)
        return heat

    def key(self) -> Hashable:
        return "carried", self.stream.channel, *((each.body, each.kind) for each in self.stream.openings)

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        yield self.rows, self.rows

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        outwards = self._outwards(time)
        yield -(np.maximum(outwards, 0) if self.opening and self.opening.inflow else outwards) * self.capacity(
            T[self.rows]
        )


def _eased(value: NDArray, down: NDArray, up: NDArray) -> NDArray:
    """The value itself within half of its bounds, −down and up; beyond that, smoothly nearing them."""
    half = np.where(value > 0, up, down) / 2
    beyond = np.maximum(np.abs(value) - half, 0.0)
    return value - np.copysign(beyond * beyond / (half + beyond), value)


def enthalpy(capacity: Curve, T: Any) -> Any:
    """Per volume, from 0 °C."""
    return capacity.integral(T) - capacity.integral(ZERO_CELSIUS)
