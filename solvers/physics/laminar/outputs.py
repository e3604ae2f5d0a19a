"""The outputs of laminar flows: pressure, speed, velocity and flow rate."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.geometry import AXES
from simmerx.model.sections.outputs import FLOW_FIELD_KINDS, Output
from simmerx.runtime.errors import InputError
from simmerx.solvers.fem.elements import shape_functions
from simmerx.solvers.fem.point_location import locate
from simmerx.solvers.physics.laminar.flow import LaminarFlow
from simmerx.solvers.physics.laminar.taylor_hood import Nodes
from simmerx.solvers.problem import Gauge, Problem

_OUTSIDE = 0.08  # of a cell's size: by so much a mesh may cut off a curved wall
_NEAR_TOP, _LATTICE = 0.9, 12  # cells whose nodes reach this fraction of the top speed are searched on such a lattice


def offer_outputs(problem: Problem, flow: LaminarFlow) -> None:
    if not isinstance(gauges := problem.gauges.get("pressure"), _Gauges):
        gauges = _Gauges(problem)
        problem.gauges |= dict.fromkeys((*FLOW_FIELD_KINDS, "flow_rate"), gauges)
    gauges.flows.append(flow)


def _field(flow: LaminarFlow, output: Output) -> tuple[Nodes, Callable[[NDArray], NDArray]]:
    """Where the output's field is known, and its values there as (nodes, components)."""
    if output.kind == "pressure":
        return flow.elements.pressure, flow.pressure
    axes = [AXES.index(output.along)] if output.along else slice(None)
    return flow.elements.velocity, lambda T: flow.velocity(T)[:, axes]


class _Gauges:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._space, self.flows = problem, problem.meshed, list[LaminarFlow]()

    def __call__(self, output: Output, key: str) -> Gauge:
        if isinstance(output.subject, tuple):
            return self._at_point(output, key)
        sort, name = self._problem.names.resolve(output.subject, output.kind, key)
        if sort == "boundary":
            return self._on_boundary(output, name, key)
        for flow in (each for each in self.flows if name in each.circuit.regions):
            return self._top_speed(flow, name) if output.kind == "speed" else self._mean(flow, output, name)
        raise InputError(f"'{name}' has no laminar flow", 'Name a region with flow = "laminar".', key)

    def _at_point(self, output: Output, key: str) -> Gauge:
        space = self._space
        probes = [(locate(space, output.subject, each.circuit.regions), each) for each in self.flows]
        probe, flow = min(probes, key=lambda each: each[0].distance)
        if probe.distance > _OUTSIDE * probe.cell_size:
            raise InputError(f"the point lies {probe.distance:.3g} m outside the fluid", "Move it inside.", key)
        nodes, field = _field(flow, output)
        weights = shape_functions(space.dimension, nodes.degree, probe.places)[0].ravel()
        around = nodes.of_cells[probe.cells].ravel()
        reduce = np.linalg.norm if output.kind == "speed" else np.sum
        return lambda reading: float(reduce(space.layout.sum(weights @ field(reading.T)[around])))

    def _mean(self, flow: LaminarFlow, output: Output, region: str) -> Gauge:
        patch = self._space.region(region)

        def values(T: NDArray) -> NDArray:
            return (
                flow.velocity_in(region, T)[:, AXES.index(output.along)]
                if output.along
                else flow.pressure_in(region, T)
            )

        return lambda reading: float(self._space.layout.sum(patch.weights @ values(reading.T)) / patch.measure)

    def _top_speed(self, flow: LaminarFlow, region: str) -> Gauge:
        cells = flow.elements.velocity.of_cells[self._space.cells(region)]
        return lambda reading: self._highest(flow.velocity(reading.T)[cells], self._space.dimension)

    def _highest(self, velocities: NDArray, dimension: int) -> float:
        """The top speed within quadratic simplices, from their velocities as (simplices, nodes, axes)."""
        layout, speeds = self._space.layout, np.linalg.norm(velocities, axis=2).max(axis=1)
        near = velocities[speeds > _NEAR_TOP * layout.norm(speeds)]
        lattice = [each for each in itertools.product(range(_LATTICE + 1), repeat=dimension) if sum(each) <= _LATTICE]
        return layout.norm(
            np.linalg.norm(shape_functions(dimension, 2, np.array(lattice) / _LATTICE)[0] @ near, axis=2)
        )

    def _on_boundary(self, output: Output, name: str, key: str) -> Gauge:
        space, facets = self._space, self._space.domain.boundaries.get(name, ())
        found = [(flow, sides) for flow in self.flows if space.any(sides := np.isin(flow.circuit.facets, facets))]
        if not found:
            remedy = "Name one of its inlets, outlets or walls."
            raise InputError(f"'{name}' does not lie on the outside of a laminar flow", remedy, key)
        if output.kind == "flow_rate":
            return lambda reading: float(
                space.layout.sum(sum(f.elements.outward(sides, f.velocity(reading.T)).sum() for f, sides in found))
            )
        if output.kind == "speed":
            return lambda reading: max(
                self._highest(f.velocity(reading.T)[f.elements.velocity.of_sides[sides]], space.dimension - 1)
                for f, sides in found
            )
        if not (area := space.layout.sum(sum(flow.elements.areas[sides].sum() for flow, sides in found))):
            raise InputError(f"'{name}' lies on the axis, and has no area to average over", "Give a point.", key)

        def integral(flow: LaminarFlow, sides: NDArray, T: NDArray) -> float:
            nodes, field = _field(flow, output)
            weights = flow.elements.areas[sides] @ flow.elements.side_shapes[nodes.degree][0]
            return float((weights * field(T)[nodes.of_sides[sides], 0]).sum())

        return lambda reading: float(space.layout.sum(sum(integral(*each, reading.T) for each in found)) / area)
