"""From a case's laminar regions to their unknowns, terms, accounts and outputs."""

import functools

import numpy as np
from numpy.typing import NDArray

from simmerx.model.laminar_scales import LaminarScales, Surface, Vessel, laminar_scales, up_direction
from simmerx.model.quantities.values import Constant
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Dirichlet
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.equations.unknowns import Block
from simmerx.solvers.physics.closed_regions import kept_density
from simmerx.solvers.physics.flow.bulk import Passage
from simmerx.solvers.physics.flow.circuits import Circuit, Opening
from simmerx.solvers.physics.initial import signal_guesses
from simmerx.solvers.physics.laminar.border import Border
from simmerx.solvers.physics.laminar.bounds import Bounded
from simmerx.solvers.physics.laminar.carried import Carried
from simmerx.solvers.physics.laminar.flow import LaminarFlow
from simmerx.solvers.physics.laminar.fluid import Fluid
from simmerx.solvers.physics.laminar.outputs import offer_outputs
from simmerx.solvers.physics.laminar.regime import Regime, homotopy_for, refuse_turbulent
from simmerx.solvers.physics.laminar.taylor_hood import TaylorHood
from simmerx.solvers.physics.laminar.terms import add_terms
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Crossing, Problem

_LEAST_DIFFERENCE = 0.02  # K, as in the control of the time step
# The pressure follows from the velocity, and a short time step magnifies its rounding. So its scale is this many
# times its typical range, and it has little say in convergence.
_PRESSURE_SLACK = 100.0
_POISEUILLE = 32.0  # a pipe's pressure gradient, over μ U / D²


def add_laminar(problem: Problem, circuit: Circuit) -> Passage:
    space, case = problem.meshed, problem.case
    elements = space.keep(("taylor-hood", circuit.regions), lambda: TaylorHood(space, circuit))
    border = Border(problem, circuit, elements)
    up = up_direction(case, space.dimension)
    scales = laminar_scales(case, circuit.regions[0], _vessel(problem, circuit, elements))
    entering = {each.body[1]: _mean_entering(problem, elements, each) for each in border.openings if each.entering}
    fluid = _fluid(problem, circuit, border, scales, entering, bool(up.any()))
    _check_drive(problem, circuit, border, fluid)
    refuse_turbulent(case, circuit.key, scales)
    densities = {name: float(curve(fluid.material.density)(T)) for name, T in entering.items()}
    flow = LaminarFlow(
        circuit, elements, border, fluid, scales, *_blocks(problem, circuit, elements, border, scales, densities)
    )
    homotopy = homotopy_for(circuit.key, scales, bool(fluid.gravity), flow.velocity_block.rows)
    add_terms(problem, flow, up * bool(fluid.gravity), homotopy)
    for opening in border.openings:
        _add_opening(problem, flow, opening)
    problem.system.inner.append(Bounded(problem, flow, [_carried(flow, each) for each in border.openings]))
    for name in circuit.regions:
        problem.fields.setdefault("velocity", {})[name] = functools.partial(flow.velocity_in, name)
        problem.fields.setdefault("pressure", {})[name] = functools.partial(flow.pressure_in, name)
    offer_outputs(problem, flow)
    problem.system.stateful[f"{circuit.key}.flow"] = regime = Regime(flow, homotopy)
    others = problem.details.get("laminar flow", lambda _: {})
    problem.details["laminar flow"] = lambda reading: others(reading) | {circuit.regions[0]: regime.figures()}

    def passage(reading: Reading, sides: NDArray) -> tuple[NDArray, NDArray]:
        parts = [_carried(flow, each, sides).passing(reading.T, reading.time) for each in border.openings]
        flows, temperatures = (np.concatenate([np.empty(0), *(each[i].ravel() for each in parts)]) for i in (0, 1))
        return flows, temperatures

    return passage


def _vessel(problem: Problem, circuit: Circuit, elements: TaylorHood) -> Vessel:
    space, bounds = problem.meshed, elements.bounds(elements.velocity.points)

    def surface(name: str) -> Surface:
        if problem.is_flat(name):
            return Surface(bounds, problem.measure(("boundary", name)))
        sides = np.isin(circuit.facets, space.domain.boundaries[name])
        if space.any(sides):
            points = elements.velocity.points[elements.velocity.of_sides[sides]]
            return Surface(elements.bounds(points), float(space.layout.sum(elements.areas[sides].sum())))
        patch = space.boundary(name)
        return Surface(elements.bounds(patch.points) if patch.measure else bounds, patch.measure, wetted=False)

    volume = sum(space.region(name).measure for name in circuit.regions)
    return Vessel(bounds, volume, float(space.layout.sum(elements.areas.sum())), surface)


def _mean_entering(problem: Problem, elements: TaylorHood, opening: Opening) -> float:
    assert opening.entering is not None
    areas, position = elements.areas[opening.sides], np.moveaxis(elements.positions[opening.sides], -1, 0)
    at = {**signal_guesses(problem.case), "t": 0.0, **dict(zip(AXES, position, strict=False))}
    with np.errstate(all="ignore"):
        total, area = elements.space.layout.sum([np.nansum(areas * opening.entering(at)), areas.sum()])
    return float(total / (area or 1.0))


def _fluid(
    problem: Problem, circuit: Circuit, border: Border, scales: LaminarScales, entering: dict[str, float], has_up: bool
) -> Fluid:
    case, space, first = problem.case, problem.meshed, circuit.regions[0]
    assert case.geometry is not None
    material = case.material(case.regions[first].material)
    capacity, amount = curve(material.density, material.specific_heat), 1.0
    inlets = [each for each in border.openings if each.kind != "outflow"]
    if (kept := kept_density(case, space, first)) is not None:
        patch = space.region(first)
        capacity, amount = curve(material.specific_heat), space.layout.sum(np.sum(patch.weights * kept)) / patch.measure
    elif inlets and all(each.inflow and each.inflow.mass_rate for each in inlets):
        # The flow keeps its volume. Where the rates are of mass, one density for all of it makes it keep its mass.
        capacity, amount = curve(material.specific_heat), curve(material.density)(entering[inlets[0].body[1]])
    # An outlet opens into still fluid at its own temperature, whose weight the pressure leaves out.
    outside = [entering[each.body[1]] for each in border.openings if each.kind == "outflow" and each.entering]
    reference = next(iter([*outside, *entering.values()]), scales.temperature)
    expands = material.expansion is not None or not curve(material.density).constant
    return Fluid(material, scales.density, reference, case.geometry.g * (has_up and expands), capacity, float(amount))


def _check_drive(problem: Problem, circuit: Circuit, border: Border, fluid: Fluid) -> None:
    case, geometry = problem.case, problem.case.geometry
    assert geometry is not None
    for name, contact in case.contacts.items():
        if set(contact.between) <= set(circuit.regions):
            raise InputError("lies within one moving fluid", "Put a wall between the two.", f"contacts.{name}")
    if border.moving or problem.meshed.any(border.inlets) or fluid.gravity or geometry.up == "none" or not geometry.g:
        return
    if not up_direction(case, problem.meshed.dimension).any():
        remedy = 'For buoyancy give [geometry] up = "y"; or add an inlet with a rate, or a wall_velocity.'
    else:
        remedy = "For buoyancy give its material an expansion, or a density that depends on T."
    raise InputError("nothing drives this flow", remedy, f"{circuit.key}.flow")


def _blocks(
    problem: Problem,
    circuit: Circuit,
    elements: TaylorHood,
    border: Border,
    scales: LaminarScales,
    inlet_densities: dict[str, float],
) -> tuple[Block, Block]:
    """The velocity's and the pressure's. The flow's whole speed counts for as much as its range of temperatures."""
    system, space, nodes = problem.system, problem.meshed, elements.velocity
    difference = max(scales.difference, _LEAST_DIFFERENCE)
    speed = max(scales.speed, scales.diffusivity / scales.diameter)
    friction = _POISEUILLE * scales.kinematic_viscosity * speed * scales.length / scales.diameter**2
    head = scales.density * (speed**2 + friction + scales.reduced_gravity * scales.height)
    axes = np.tile(np.arange(space.dimension), len(nodes.points)) * space.extent
    places = np.column_stack([np.repeat(nodes.points, space.dimension, axis=0), axes])
    velocity = system.add_block(
        f"{circuit.key}.velocity", elements.velocity_layout, scale=speed / difference, places=places
    )
    velocity.constraints += border.conditions(velocity.rows.start, inlet_densities)
    pressure = system.add_block(
        f"{circuit.key}.pressure",
        elements.pressure.layout,
        scale=_PRESSURE_SLACK * head / difference,
        places=elements.pressure.points,
        algebraic=True,
    )
    # A part's label is the number of one of its nodes, which serves to fix its level.
    pinned = np.flatnonzero(np.isin(elements.pressure.layout.numbers, border.closed_parts()))
    pressure.constraints.append(Dirichlet(f"{circuit.key}.flow", pressure.rows.start + pinned, Constant(0.0)))
    return velocity, pressure


def _carried(flow: LaminarFlow, opening: Opening, within: NDArray | bool = True) -> Carried:
    word = "inflow" if opening.inflow else "outflow"
    key, sides = f"boundaries.{opening.body[1]}.{word}.temperature", opening.sides & within
    identity = opening.body, *flow.elements.space.layout.gather(np.packbits(sides).tobytes())
    return Carried(flow.elements, flow.fluid, flow.velocity_block, sides, opening.entering, key, identity)


def _add_opening(problem: Problem, flow: LaminarFlow, opening: Opening) -> None:
    word = "inflow" if opening.inflow else "outflow" if opening.kind == "outflow" else "carried"
    key, body, facets = f"boundaries.{opening.body[1]}.{word}", opening.body, flow.circuit.facets

    def part(_: str, within: NDArray) -> int:
        return problem.open(key, body, _carried(flow, opening, np.isin(facets, within)), body, counted=False)

    account = problem.open(key, body, _carried(flow, opening), body)
    problem.crossings.append(Crossing(account, facets[opening.sides], part, carried=True))
