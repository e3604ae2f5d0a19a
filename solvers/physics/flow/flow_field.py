"""The flow of one fluid at any time: from a given velocity, or from the rates of its inlets."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.value_checks import check_value
from simmerx.solvers.physics.flow.circuits import Opening
from simmerx.solvers.physics.flow.edge_fluxes import Channel, Fluxes
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Problem

# Shares of a typical flow under which a fault is taken for the mesh's own error.
_DIVERGENT, _CROSSING, _ENTERING = 0.02, 0.01, 0.005
_GRAZING = 0.05  # the sine of an angle


class Stream:
    """Every method is called on all ranks together."""

    def __init__(self, problem: Problem, regions: tuple[str, ...], channel: Channel, openings: list[Opening]) -> None:
        self.problem, self.regions, self.channel, self.openings = problem, regions, channel, openings
        self.sections = [problem.case.regions[name] for name in regions]
        self.material = problem.case.material(self.sections[0].material)
        self.key = f"regions.{regions[0]}"
        self._last: tuple[Any, Fluxes] | None = None
        schedules = {section.schedule for section in self.sections}
        given = [value for section in self.sections for value in section.velocity or ()]
        self._schedule = next(iter(schedules)) if len(schedules) == 1 else None
        # The flow is the sum of these patterns, each times a function of time. If there are none, it is not so simple.
        self._modes: list[tuple[Fluxes, Callable[[float], float]]] = []
        self.density = self._carried_density()
        if not given:
            self._modes = [(self._driven(each), self._rate(each)) for each in openings if each.inflow]
        elif len(schedules) == 1 and not any("t" in value.variables for value in given):
            self._modes = [(self._given(0.0, scheduled=False), lambda _: 1.0)]

    def at(self, time: float) -> Fluxes:
        scale = self._schedule({"t": time}) if self._schedule else 1.0
        factors = [scale * rate(time) for _, rate in self._modes] or time
        if self._last is None or self._last[0] != factors:
            if isinstance(factors, list):
                parts = [
                    [factor * part for part in vars(mode).values()]
                    for (mode, _), factor in zip(self._modes, factors, strict=True)
                ]
                self._last = factors, Fluxes(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))
            else:
                self._last = factors, self._given(time, scheduled=True)
        return self._last[1]

    def velocity(self, region: str, time: float) -> NDArray:
        """At the corners of the region's cells."""
        return self.at(time).velocity[np.isin(self.channel.cells, self.channel.space.cells(region))]

    def position(self, unknowns: NDArray) -> dict[str, NDArray]:
        return dict(zip(AXES, np.moveaxis(self.channel.space.points[unknowns], -1, 0), strict=False))

    def inflow_temperature(self, opening: Opening, time: float) -> NDArray:
        """At the corners of the opening's sides."""
        assert opening.inflow is not None
        unknowns = self.channel.side_unknowns[opening.sides]
        return opening.inflow.temperature({"t": time, **self.position(unknowns)}) + np.zeros(unknowns.shape)

    def inflow_temperatures(self, time: float) -> list[NDArray]:
        return [self.inflow_temperature(each, time).ravel() for each in self.openings if each.inflow]

    def entrance(self) -> NDArray:
        """The unknowns at which fluid of a given temperature enters in the steady state."""
        return self.channel.side_unknowns[self._sides("inflow")[:, None] & (self.at(0.0).border < 0)]

    def check(self, time: float) -> None:
        layout = self.channel.layout
        if self._schedule:
            check_value(layout, f"{self.key}.schedule", self._schedule({"t": time}), time)
        for opening in self.openings:
            if (inflow := opening.inflow) is not None:
                key = f"boundaries.{opening.body[1]}.inflow"
                check_value(layout, f"{key}.temperature", self.inflow_temperature(opening, time), time)
                for rate in inflow.given("rate", "mass_rate"):
                    check_value(layout, f"{key}.{rate}", getattr(inflow, rate)({"t": time}), time)
        net = self.at(time).border.sum(axis=1)
        unknown = [each for each in self.openings if each.kind not in ("inflow", "temperature")]
        *entering, total = layout.sum([*(np.maximum(-net[each.sides], 0).sum() for each in unknown), np.abs(net).sum()])
        if entering and max(entering) > _ENTERING * total:
            sort, name = unknown[int(np.argmax(entering))].body
            raise InputError(
                "flow enters through "
                + (f"'{name}'" if sort == "boundary" else "a face with no name")
                + (f" at {time:g} s" if time else "")
                + ", and has no temperature there",
                'Give that boundary temperature = "...", or inflow = { temperature = "..." }.',
                f"boundaries.{name}" if sort == "boundary" else f"{self.key}.velocity",
            )

    def _carried_density(self) -> Value:
        """The flow keeps its volume. Where the rates are of mass, one density for all of it makes it keep its mass."""
        inlets, density = [each for each in self.openings if each.inflow], self.material.density
        assert density is not None
        if not inlets or any(each.inflow and each.inflow.mass_rate is None for each in inlets):
            return density
        entering = self.channel.layout.extremes(np.concatenate(self.inflow_temperatures(0.0)))
        return Constant(float(curve(density)(np.nan_to_num(np.mean(entering)))))

    def _sides(self, *kinds: str) -> NDArray:
        none = np.zeros(len(self.channel.side_cells), bool)
        return np.any([none, *(each.sides for each in self.openings if each.kind in kinds)], axis=0)

    def _rate(self, opening: Opening) -> Callable[[float], float]:
        inflow, layout = opening.inflow, self.channel.layout
        assert inflow is not None
        areas, density = self.channel.side_areas[opening.sides], curve(self.density)

        def rate(time: float) -> float:
            if inflow.mass_rate is None:
                return float(inflow.rate({"t": time})) if inflow.rate else 0.0
            mass, area = layout.sum([(areas * density(self.inflow_temperature(opening, time))).sum(), areas.sum()])
            return float(inflow.mass_rate({"t": time}) * area / mass)

        return rate

    def _driven(self, inlet: Opening) -> Fluxes:
        """The flow of 1 m³/s from this inlet to the outlets."""
        channel, outlets = self.channel, self._sides("outflow")
        key = f"boundaries.{inlet.body[1]}.inflow"
        viscous = channel.space.dimension > 1 and any(section.flow == "stokes" for section in self.sections)

        def solve() -> Fluxes:
            border = -channel.side_areas * inlet.sides[:, None]
            start = Fluxes(0 * channel.share, border, np.zeros(channel.layout.size), 0 * channel.corners)
            if viscous:
                from simmerx.solvers.physics.flow.stokes import creeping_flow

                start, _, _ = channel.integrate(creeping_flow(channel, inlet.sides, outlets))
                start = replace(start, border=start.border * (inlet.sides | outlets)[:, None])
            if not (rate := -channel.layout.sum(start.border[inlet.sides].sum())) > 0:
                raise InputError("no fluid passes this inlet", "Give it an area, and several cells across it.", key)
            fluxes = channel.balanced(Fluxes(*(part / rate for part in vars(start).values())), outlets)
            if channel.magnitude(channel.divergence(fluxes.edges, fluxes.border)) > 1e-5:
                raise InputError(
                    "the inlet has no outlet that its fluid can reach",
                    'Add outflow = true where the fluid leaves, and flow = "potential" to each region on its way.',
                    key,
                )
            return fluxes

        names = [(each.body, each.kind) for each in self.openings if each.kind in ("inflow", "outflow")]
        return channel.space.keep(("driven", channel, inlet.body, viscous, *names), solve)

    def _given(self, time: float, scheduled: bool) -> Fluxes:
        channel, space = self.channel, self.channel.space
        regions = space.domain.cell_regions[channel.cells]

        def velocity(cells: NDArray, shares: NDArray) -> NDArray:
            points = shares @ channel.corners[cells]
            found = np.zeros_like(points)
            for name, section in zip(self.regions, self.sections, strict=True):
                chosen = regions[cells] == space.domain.region_names.index(name)
                at = {"t": time, **dict(zip(AXES, np.moveaxis(points[chosen], -1, 0), strict=False))}
                for axis, value in enumerate(section.velocity or ()):
                    found[chosen, :, axis] = value(at) * (section.schedule(at) if scheduled and section.schedule else 1)
                    check_value(space.layout, f"regions.{name}.velocity.{axis}", found[chosen, :, axis], time)
            return found

        fluxes, most, typical = channel.integrate(velocity)
        declared, net = self._sides("inflow", "outflow"), np.abs(fluxes.border.sum(axis=1))
        grazing = ~declared & (net <= _GRAZING * most + 1e-9 * typical)
        inside = ~declared & space.faces.interior[channel.side_facets]
        faults = []
        if channel.magnitude(channel.divergence(fluxes.edges, fluxes.border)) > _DIVERGENT * typical:
            faults.append("is not divergence-free")
        if space.layout.sum(net[~grazing & (inside | self._sides("wall"))].sum()) > _CROSSING * typical:
            faults.append("crosses a wall")
        fluxes = replace(fluxes, border=fluxes.border * ~(grazing | inside)[:, None])

        def leak() -> NDArray:
            return channel.divergence(fluxes.edges, fluxes.border)

        if faults:
            self.problem.warnings.append(
                f"{self.key}.velocity {' and '.join(faults)}, so fluid appears or vanishes. It does so at the local "
                "temperature, and the ledger shows its heat. Mend the velocity, or give an inlet a rate instead."
            )
        elif channel.magnitude(leak()) > 1e-9 * typical:
            fluxes = replace(channel.balanced(fluxes, fluxes.border.sum(axis=1) > 0), velocity=fluxes.velocity)
        return replace(fluxes, leak=leak()) if channel.magnitude(leak()) > 1e-7 * typical else fluxes
