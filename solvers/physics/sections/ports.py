"""Where a sectioned fluid enters and leaves, and how much of it at any time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.value_checks import check_value
from simmerx.solvers.fem.sections import SectionPatch, Sections
from simmerx.solvers.physics.flow.circuits import Circuit, Opening
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Port:
    """An inlet or an outlet, and the fraction of its flow that belongs to each section."""

    opening: Opening
    patch: SectionPatch
    fractions: NDArray

    @property
    def name(self) -> str:
        return self.opening.body[1]

    @property
    def key(self) -> str:
        return f"boundaries.{self.name}.{self.opening.kind}"


class Ports:
    """A circuit's inlets and outlets. All ranks call every method together.

    An inlet's fluid leaves by the outlet that it names, or else by all that no inlet names, in proportion to their
    areas. With `at_ends`, each port belongs wholly to the nearer of the first and the last section.
    """

    def __init__(self, problem: Problem, circuit: Circuit, sections: Sections, at_ends: bool = False) -> None:
        self._layout, self._key = problem.meshed.layout, circuit.key
        region = problem.case.regions[circuit.regions[0]]
        self._schedule, material = region.schedule, problem.case.material(region.material)
        openings = [each for each in circuit.openings if each.kind in ("inflow", "outflow")]
        self.all = [_port(circuit, sections, each, at_ends) for each in openings]
        self._inlets = [port for port in self.all if port.opening.inflow]
        self._routes = np.array([self._route(inlet) for inlet in self._inlets]).T
        density = material.density
        assert density is not None
        # The flow keeps its volume. Where the rates are of mass, one density for all of it makes it keep its mass.
        if all(port.opening.inflow and port.opening.inflow.mass_rate is not None for port in self._inlets):
            density = Constant(float(curve(density)(np.mean([self.entering(port, 0.0) for port in self._inlets]))))
        self._density = curve(density)
        self.capacity = curve(density, material.specific_heat)  # per volume, of the fluid that is carried

    def _route(self, inlet: Port) -> NDArray:
        """The inward flow at each port for a unit flow at this inlet."""
        outlets = {port.name: port for port in self.all if not port.opening.inflow}
        named = {port.name: inflow.leaves_by for port in self.all if (inflow := port.opening.inflow)}
        if (own := named[inlet.name]) is not None and own not in outlets:
            mend = f"Name one of: {', '.join(outlets)}."
            raise InputError(f"'{own}' is no outlet of this fluid", mend, f"{inlet.key}.leaves_by")
        used = [own] if own else [name for name in outlets if name not in named.values()] or list(outlets)
        areas = np.array([port.patch.measure * (port.name in used) for port in self.all])
        return np.array([port is inlet for port in self.all]) - areas / areas.sum()

    def entering(self, port: Port, time: float) -> float:
        """The mean temperature of what enters at a port."""
        if (value := port.opening.entering) is None:
            cause = f"flow enters through '{port.name}'{f' at {time:g} s' if time else ''}, and has no temperature"
            raise InputError(cause, 'Write outflow = { temperature = "..." }.', f"boundaries.{port.name}")
        if not value.variables & {"x", "y", "z"}:
            return float(value({"t": time}))
        points = port.patch.sampled
        return float(self._layout.sum(points.weights @ value({"t": time, **points.position})) / port.patch.measure)

    def rates(self, time: float) -> NDArray:
        """The flow into the fluid at each port, in m³/s."""
        scale = self._schedule({"t": time}) if self._schedule else 1.0
        return self._routes @ [scale * self._rate(inlet, time) for inlet in self._inlets]

    def _rate(self, inlet: Port, time: float) -> float:
        inflow = inlet.opening.inflow
        assert inflow is not None
        if inflow.mass_rate is not None:
            return float(inflow.mass_rate({"t": time}) / self._density(self.entering(inlet, time)))
        return float(inflow.rate({"t": time})) if inflow.rate else 0.0

    def check(self, time: float) -> None:
        """Refuse a formula that is out of range."""
        if self._schedule and not self._schedule.stated():
            check_value(self._layout, f"{self._key}.schedule", self._schedule({"t": time}), time)
        for port in self.all:
            inflow, entering = port.opening.inflow, port.opening.entering
            if entering is not None and not entering.stated():
                check_value(self._layout, f"{port.key}.temperature", self.entering(port, time), time)
            for word in inflow.given("rate", "mass_rate") if inflow else ():
                if not (rate := getattr(inflow, word)).stated():
                    check_value(self._layout, f"{port.key}.{word}", rate({"t": time}), time)


def _port(circuit: Circuit, sections: Sections, opening: Opening, at_ends: bool) -> Port:
    key = "port", opening.body, *(each.body for each in circuit.openings)
    patch = sections.surface(key, np.unique(circuit.facets[opening.sides]))
    if not patch.measure > 0:
        raise InputError("no fluid can pass here", "Give the port an area.", f"boundaries.{opening.body[1]}")
    fractions = sections.amounts(patch) / patch.measure
    if at_ends:
        at_last = fractions @ np.arange(sections.count) > sections.count / 2
        fractions = 1.0 * (np.arange(sections.count) == at_last * (sections.count - 1))
    return Port(opening, patch, fractions)
