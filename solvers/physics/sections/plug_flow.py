"""Carrying a sectioned fluid along as a plug, from its inlets to its outlets."""

import functools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.fem.sections import Sections
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.flow.bulk import Passage
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.physics.property_curves import REFERENCE
from simmerx.solvers.physics.sections.fluid import BetweenSections
from simmerx.solvers.physics.sections.ports import Port, Ports
from simmerx.solvers.problem import Crossing, Problem

_NUDGE = 1e-7  # K, for the derivative of a face's value
_EVEN = 0.003  # K, between neighbouring sections
_TRICKLE = 1e-30  # m³/s: what a port at rest is taken to pass, so that it has a bulk temperature

# Fluid that enters may travel some way before it joins a section. From its port, its temperature and the sections',
# to the fraction of it that passes each face between sections: negative towards the first.
type Plume = Callable[[Port, float, NDArray], NDArray]


def add_plug_flow(
    problem: Problem, circuit: Circuit, sections: Sections, ports: Ports, plume: Plume | None = None
) -> Passage:
    """The flow's terms and accounts."""
    ports.check(0.0)
    settings, limiter = problem.case.time, face_values
    if settings is None and plume is not None:
        limiter = functools.partial(smooth_face_values, _EVEN * float(ports.capacity(REFERENCE)))
    problem.system.inner.append(flow := PlugFlow(sections, ports, plume, limiter))
    # Adaptive steps are short enough for the limiter to hold. To shorten them for a wall's own wiggles would not help.
    flow.limited = settings is None or settings.step is None

    def add_port(number: int, port: Port) -> None:
        body = port.opening.body

        def part(name: str, facets: NDArray) -> int:
            fraction = sections.surface((body, name), facets).measure / port.patch.measure
            return problem.open(port.key, body, PortFlow(sections, ports, number, fraction), body, counted=False)

        account = problem.open(port.key, body, PortFlow(sections, ports, number), body)
        problem.crossings.append(Crossing(account, circuit.facets[port.opening.sides], part, carried=True))

    for number, port in enumerate(ports.all):
        add_port(number, port)

    def passage(reading: Reading, sides: NDArray) -> tuple[NDArray, NDArray]:
        T, samples = reading.T[sections.index], [(np.empty(0), np.empty(0))]
        for port, rate in zip(ports.all, ports.rates(reading.time), strict=True):
            passing = np.full(len(T), ports.entering(port, reading.time)) if rate > 0 else T
            if sections.space.any(sides & port.opening.sides) and sections.space.layout.owns_replicated:
                samples.append(((-rate or _TRICKLE) * port.fractions, passing))
        flows, temperatures = map(np.concatenate, zip(*samples, strict=True))
        return flows, temperatures

    return passage


def face_values(far: NDArray, near: NDArray, beyond: NDArray) -> NDArray:
    """What passes a face, from the two values upstream and the one downstream: third order, within Koren's limits."""
    behind, ahead = near - far, beyond - near
    steps = np.array([behind, ahead, (behind + 2 * ahead) / 6])
    return near + np.maximum(steps.min(axis=0), 0.0) + np.minimum(steps.max(axis=0), 0.0)


def smooth_face_values(even: float, far: NDArray, near: NDArray, beyond: NDArray) -> NDArray:
    """The same by van Albada's limiter, of second order. A steady tank's level stretches would catch on Koren's kinks.

    Differences under `even` count as none.
    """
    behind, ahead = near - far, beyond - near
    return near + np.maximum(behind * ahead, 0.0) * (behind + ahead) / (2 * (behind**2 + ahead**2) + even**2)


@dataclass(eq=False)
class PlugFlow(BetweenSections):
    """The enthalpy that the flow carries from section to section."""

    sections: Sections
    ports: Ports
    plume: Plume | None
    limiter: Callable[[NDArray, NDArray, NDArray], NDArray]

    linear = False
    advective = True

    def __post_init__(self) -> None:
        self._passed = np.cumsum([port.fractions for port in self.ports.all], axis=1)[:, :-1]

    @functools.cached_property
    def stencil(self) -> NDArray:
        count = self.sections.count
        return np.clip(np.arange(count - 1) + np.arange(-1, 3)[:, None], 0, count - 1)

    def _flows(self, T: NDArray, time: float, rates: NDArray) -> tuple[NDArray, Any]:
        """The volume flow of the sections' own fluid through each face, and the heat that plumes carry past it."""
        through, carried = rates @ self._passed, 0.0
        for port, rate in zip(self.ports.all, rates.tolist(), strict=True):
            if rate > 0 and self.plume is not None:
                entering = self.ports.entering(port, time)
                passing = rate * self.plume(port, entering, T)
                through, carried = through - passing, carried + passing * self.ports.capacity.integral(entering)
        return through, carried

    def flux(self, T: NDArray, time: float) -> NDArray | None:
        if not (rates := self.ports.rates(time)).any():
            return None
        through, carried = self._flows(T, time, rates)
        around = np.where(through >= 0, self.stencil[:-1], self.stencil[:0:-1])
        return through * self.limiter(*self.ports.capacity.integral(T)[around]) + carried

    def flux_slopes(self, T: NDArray, time: float) -> NDArray:
        slopes, capacity = np.zeros(self.stencil.shape), self.ports.capacity
        if not (rates := self.ports.rates(time)).any():
            return slopes
        through, _ = self._flows(T, time, rates)
        forward = through >= 0
        around = np.where(forward, self.stencil[:-1], self.stencil[:0:-1])
        enthalpy, steps = capacity.integral(T)[around], _NUDGE * (capacity(T) + 0 * T)[around]
        nudged = (enthalpy + steps * np.eye(len(around))[:, :, None]).swapaxes(0, 1)
        slopes[:-1] = through * (self.limiter(*nudged) - self.limiter(*enthalpy)) / _NUDGE
        return np.where(forward, slopes, slopes[::-1])

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        self.ports.check(time)


@dataclass(eq=False)
class PortFlow(Term):
    """The enthalpy that enters through one port, or through a `fraction` of it."""

    sections: Sections
    ports: Ports
    number: int
    fraction: float = 1.0

    linear = False

    def __post_init__(self) -> None:
        self._port = self.ports.all[self.number]
        reached = np.flatnonzero(self._port.fractions)
        self._rows = self.sections.rows[reached]
        self._weights = self.fraction * self._port.fractions[reached] * self.sections.space.layout.owns_replicated

    def key(self) -> Hashable:
        return "port", self._rows.tobytes()

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        yield self._rows, self._rows

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        yield min(self.ports.rates(time)[self.number], 0.0) * self._weights * self.ports.capacity(T[self._rows])

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        if not (rate := self.ports.rates(time)[self.number]):
            return 0.0
        passing = self.ports.entering(self._port, time) if rate > 0 else T[self._rows]
        heat = rate * self._weights * self.ports.capacity.integral(passing)
        into[self._rows] += heat
        return heat

    def anchors(self, size: int) -> Iterator[Anchor]:
        if self.ports.rates(0.0)[self.number] > 0:
            yield Anchor(self._rows)

    def given_temperatures(self, time: float) -> Iterator[Any]:
        if self.ports.rates(time)[self.number] > 0:
            yield self.ports.entering(self._port, time)
