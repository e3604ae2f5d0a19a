"""The flow of one fluid at any time: from a given velocity, or from the rates of its inlets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.value_checks import check_value
from simmerx.solvers.fem.mapped_cells import MappedCells
from simmerx.solvers.physics.flow.circuits import Circuit, Opening
from simmerx.solvers.physics.flow.fluid_cells import Flow, FluidCells
from simmerx.solvers.physics.flow.stokes import creeping_flow
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Problem

# Fractions of a typical flow under which a fault is taken for the mesh's own error.
_DIVERGENT, _CROSSING, _ENTERING = 0.02, 0.01, 0.005
_GRAZING = 0.05  # the sine of an angle

# Patterns of flow, each with its factor.
type Parts = tuple[tuple[Flow, float], ...]


class Stream:
    """A sum of fixed patterns, each times a function of time, if the flow is so simple. All ranks call each method."""

    def __init__(self, problem: Problem, circuit: Circuit) -> None:
        space, self.problem, self.circuit = problem.meshed, problem, circuit
        self.fluid = space.keep(("fluid", circuit.regions), lambda: FluidCells(space, circuit))
        self.sections = [problem.case.regions[name] for name in circuit.regions]
        self.material = problem.case.material(self.sections[0].material)
        self.density = self._carried_density()
        schedules = {section.schedule for section in self.sections}
        given = [value for section in self.sections for value in section.velocity or ()]
        self._schedule = next(iter(schedules)) if len(schedules) == 1 else None
        self._patterns: list[tuple[Flow, Callable[[float], float]]] = []
        if not given:
            self._patterns = [(self._driven(each), self._rate(each)) for each in circuit.openings if each.inflow]
        elif len(schedules) == 1 and not any("t" in value.variables for value in given):
            self._patterns = [(self._given(0.0, scheduled=False), lambda _: 1.0)]
        self.separable = bool(self._patterns)
        inflows = [each.inflow for each in circuit.openings if each.inflow]
        values = [*schedules, *given, *(each.rate or each.mass_rate for each in inflows)]
        values += [each.temperature for each in inflows if each.mass_rate and self.density.variables]
        self.steady = not any("t" in value.variables for value in values if value is not None)
        self._last: Parts | None = None
        self._marks = np.empty(0)

    def at(self, time: float) -> Parts:
        # Nothing is kept by the time alone: a rate may follow an output, and so change between iterations.
        if self._last is None or not self.steady:
            scale = float(self._schedule({"t": time})) if self._schedule else 1.0
            parts = tuple((flow, scale * rate(time)) for flow, rate in self._patterns)
            self._last = parts or self._changing(time)
        return self._last

    def _changing(self, time: float) -> Parts:
        """A given velocity that is no sum of patterns. It is known by its values at the cells' middles."""
        at = {"t": time, **_coordinates(self.fluid.mapped.positions.mean(axis=1))}
        values = [value for each in self.sections for value in (*(each.velocity or ()), each.schedule) if value]
        marks = np.concatenate([np.ravel(value(at)) for value in values])
        if self._last is None or self.fluid.layout.max(float(not np.array_equal(marks, self._marks))):
            self._marks = marks
            return ((self._given(time, scheduled=True), 1.0),)
        return self._last

    def border(self, time: float) -> NDArray:
        """Outwards through each Gauss point of each side, in m³/s."""
        return np.sum([factor * flow.border for flow, factor in self.at(time)], axis=0)

    def velocity(self, region: str, T: NDArray, time: float) -> NDArray:
        """At the unknowns of each of the region's cells."""
        chosen = np.isin(self.fluid.cells, self.fluid.space.cells(region))
        return np.sum([factor * flow.nodal[chosen] for flow, factor in self.at(time)], axis=0)

    def entering(self, opening: Opening, time: float) -> NDArray:
        """The temperature of what may come in, at the Gauss points of the opening's sides."""
        assert opening.entering is not None
        places = self.fluid.side_positions[opening.sides]
        return opening.entering({"t": time, **_coordinates(places)}) + np.zeros(places.shape[:2])

    def entering_temperatures(self, time: float) -> list[NDArray]:
        return [self.entering(each, time).ravel() for each in self.circuit.openings if each.entering is not None]

    def inlets(self, time: float) -> list[tuple[NDArray, NDArray]]:
        """Per opening with a temperature: the unknowns of the sides through which fluid enters, and that at each."""
        inwards = self.border(time).sum(axis=1) < 0
        return [
            (self.fluid.side_unknowns[each.sides & inwards], self.entering(each, time)[inwards[each.sides]])
            for each in self.circuit.openings
            if each.entering is not None
        ]

    def check(self, time: float) -> None:
        layout, circuit = self.fluid.layout, self.circuit
        if self._schedule:
            check_value(layout, f"{circuit.key}.schedule", self._schedule({"t": time}), time)
        for opening in (each for each in circuit.openings if each.entering is not None):
            key = f"boundaries.{opening.body[1]}.{'inflow' if opening.inflow else 'outflow'}"
            check_value(layout, f"{key}.temperature", self.entering(opening, time), time)
            for rate in opening.inflow.given("rate", "mass_rate") if opening.inflow else ():
                check_value(layout, f"{key}.{rate}", getattr(opening.inflow, rate)({"t": time}), time)
        net, held = self.border(time).sum(axis=1), self.problem.case.boundaries
        unknown = [each for each in circuit.openings if each.entering is None and each.kind != "temperature"]
        unknown = [each for each in unknown if not (each.kind == "outflow" and held[each.body[1]].temperature)]
        # A potential flow has no eddy at an outlet: where single sides let it in, that is the mesh's error.
        inwards = -net if circuit.kind == "potential" else np.maximum(-net, 0)
        *entering, total = layout.sum([*(inwards[each.sides].sum() for each in unknown), np.abs(net).sum()])
        if entering and max(entering) > _ENTERING * total:
            raise unknown_entry(circuit, unknown[int(np.argmax(entering))], time)

    def _carried_density(self) -> Value:
        """The flow keeps its volume. Where the rates are of mass, one density for all of it makes it keep its mass."""
        inlets, density = [each for each in self.circuit.openings if each.inflow], self.material.density
        assert density is not None
        if not inlets or any(each.inflow and each.inflow.mass_rate is None for each in inlets):
            return density
        entering = self.fluid.layout.extremes(np.concatenate([self.entering(each, 0.0).ravel() for each in inlets]))
        return Constant(float(curve(density)(np.nan_to_num(np.mean(entering)))))

    def _rate(self, opening: Opening) -> Callable[[float], float]:
        inflow, layout = opening.inflow, self.fluid.layout
        assert inflow is not None
        areas, density = self.fluid.side_areas[opening.sides], curve(self.density)

        def rate(time: float) -> float:
            if inflow.mass_rate is None:
                return float(inflow.rate({"t": time})) if inflow.rate else 0.0
            mass, area = layout.sum([(areas * density(self.entering(opening, time))).sum(), areas.sum()])
            return float(inflow.mass_rate({"t": time}) * area / mass)

        return rate

    def _driven(self, inlet: Opening) -> Flow:
        circuit, space = self.circuit, self.fluid.space
        viscous = space.dimension > 1 and circuit.kind == "stokes"
        names = [(each.body, each.kind) for each in circuit.openings if each.kind in ("inflow", "outflow")]
        boundaries = {name: each for name, each in self.problem.case.boundaries.items() if each.slip}
        slipping = {name: np.isin(circuit.facets, space.domain.boundaries.get(name, ())) for name in boundaries}
        key = ("driven", self.fluid, inlet.body, viscous, *names, *slipping)
        return space.keep(key, lambda: _driven_flow(self.fluid, inlet, circuit.sides_of("outflow"), slipping, viscous))

    def _given(self, time: float, scheduled: bool) -> Flow:
        fluid, space, circuit = self.fluid, self.fluid.space, self.circuit
        regions = space.domain.cell_regions[fluid.cells]

        def velocity(cells: NDArray, mapped: MappedCells) -> NDArray:
            found = np.zeros_like(mapped.positions)
            for name, section in zip(circuit.regions, self.sections, strict=True):
                chosen = regions[cells] == space.domain.region_names.index(name)
                at = {"t": time, **_coordinates(mapped.positions[chosen])}
                for axis, value in enumerate(section.velocity or ()):
                    found[chosen, :, axis] = value(at) * (section.schedule(at) if scheduled and section.schedule else 1)
                    check_value(space.layout, f"regions.{name}.velocity.{axis}", found[chosen, :, axis], time)
            return found

        flow, most = fluid.sampled(velocity)
        typical = fluid.typical_rate(flow)
        declared, net = circuit.sides_of("inflow", "outflow"), np.abs(flow.border.sum(axis=1))
        grazing = ~declared & (net <= _GRAZING * most + 1e-7 * typical)
        inside = ~declared & space.faces.interior[circuit.facets]
        faults = []
        if fluid.magnitude(fluid.divergence(flow)) > _DIVERGENT * typical:
            faults.append("is not divergence-free")
        if space.layout.sum(net[~grazing & (inside | circuit.sides_of("wall"))].sum()) > _CROSSING * typical:
            faults.append("crosses a wall")
        flow = replace(flow, border=flow.border * ~(grazing | inside)[:, None])
        if faults:
            self.problem.warnings.append(
                f"{circuit.key}.velocity {' and '.join(faults)}, so fluid appears or vanishes. It does so at the local "
                "temperature, and the ledger shows its heat. Mend the velocity, or give an inlet a rate instead."
            )
        elif fluid.magnitude(fluid.divergence(flow)) > 1e-9 * typical:
            flow = replace(fluid.balanced(flow, flow.border.sum(axis=1) > 0), nodal=flow.nodal)
        leak = fluid.divergence(flow)
        return replace(flow, leak=leak) if fluid.magnitude(leak) > 1e-7 * typical else flow


def _driven_flow(
    fluid: FluidCells, inlet: Opening, outlets: NDArray, slipping: dict[str, NDArray], viscous: bool
) -> Flow:
    """The flow of 1 m³/s from an inlet to a mask of sides: potential flow, or Stokes flow if it is `viscous`."""
    key = f"boundaries.{inlet.body[1]}.inflow"
    if viscous:
        start, _ = fluid.sampled(creeping_flow(fluid, inlet.sides, outlets, slipping))
        start = replace(start, border=start.border * (inlet.sides | outlets)[:, None])
    else:
        start, _ = fluid.sampled(lambda _, mapped: 0 * mapped.positions)
        start = replace(start, border=-fluid.side_areas * inlet.sides[:, None])
    if not (rate := -fluid.layout.sum(start.border[inlet.sides].sum())) > 0:
        raise InputError("no fluid passes this inlet", "Give it an area, and several cells across it.", key)
    flow = fluid.balanced(start.scaled(1 / rate), outlets)
    if fluid.magnitude(fluid.divergence(flow)) > 1e-5:
        raise InputError(
            "the inlet has no outlet that its fluid can reach",
            'Add outflow = true where the fluid leaves, and flow = "potential" to each region on its way.',
            key,
        )
    return flow


def unknown_entry(circuit: Circuit, opening: Opening, time: float) -> InputError:
    """The refusal of a flow that enters where it has no temperature."""
    sort, name = opening.body
    where = (f"'{name}'" if sort == "boundary" else "a face with no name") + (f" at {time:g} s" if time else "")
    return InputError(
        f"flow enters through {where}, and has no temperature there",
        'Write outflow = { temperature = "..." }, for what enters when the flow reverses.'
        if opening.kind == "outflow"
        else 'Give that boundary temperature = "...", or inflow = { temperature = "..." }.',
        f"boundaries.{name}" if sort == "boundary" else f"{circuit.key}.velocity",
    )


def _coordinates(places: NDArray) -> dict[str, NDArray]:
    return dict(zip(AXES, np.moveaxis(places, -1, 0), strict=False))
