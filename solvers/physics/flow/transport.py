"""The terms of a fluid whose velocity is known before its temperature: a given, a potential or a Stokes flow."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.model.materials.anisotropy import Cylindrical
from simmerx.model.melting import melting_in
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.bounds import Bounds
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.physics.flow.advection import Advection, Carried, Leak, UpwindConduction
from simmerx.solvers.physics.flow.bulk import Passage
from simmerx.solvers.physics.flow.circuits import Circuit, Opening, check_drive
from simmerx.solvers.physics.flow.flow_field import Stream
from simmerx.solvers.physics.flow.regime import Regime
from simmerx.solvers.physics.flow.upwinding import Upwinding
from simmerx.solvers.physics.initial import initial_unknowns
from simmerx.solvers.physics.local_properties import depends_on_position
from simmerx.solvers.physics.property_curves import Curve, curve
from simmerx.solvers.problem import Crossing, Problem


def add_transport(problem: Problem, circuit: Circuit) -> Passage:
    check_drive(problem, circuit)
    _check_material(problem, circuit)
    stream, system = Stream(problem, circuit), problem.system
    stream.check(0.0)
    capacity = curve(stream.density, stream.material.specific_heat)
    upwinding = system.stateful[f"{circuit.key}.upwinding"] = _upwinding(stream, capacity)
    for term in (*system.storages, *(each.meter for each in system.accounts)):
        if hasattr(term, "quadrature"):
            term.quadrature = upwinding.applied_to(term.quadrature)
    constant = stream.steady and not any(each.mixing and each.mixing.variables for each in stream.sections)
    system.inner += [Advection(stream, capacity, upwinding, constant), *_conduction(stream, upwinding)]
    if circuit.kind != "given" and stream.fluid.space.dimension > 1:
        system.stateful[f"{circuit.key}.regime"] = Regime(stream)
    first = circuit.regions[0]
    problem.open(f"{circuit.key}.velocity", ("region", first), Leak(stream, capacity), ("flow", first), optional=True)
    carried = [_add_opening(stream, capacity, opening) for opening in circuit.openings]
    for name in circuit.regions:
        problem.fields.setdefault("velocity", {})[name] = functools.partial(stream.velocity, name)

    def passage(reading: Reading, sides: NDArray) -> tuple[NDArray, NDArray]:
        found = [np.array(each.samples(reading))[:, sides[each.opening.sides]] for each in carried]
        flows, temperatures = np.concatenate(found, axis=1)
        return flows, temperatures

    return passage


def _check_material(problem: Problem, circuit: Circuit) -> None:
    name = problem.case.regions[circuit.regions[0]].material
    material = problem.case.material(name)
    if depends_on_position(material.density, material.specific_heat):
        cause = f"its density or specific heat depends on position, but it moves in {circuit.key}"
        raise InputError(cause, "Let them depend on T alone.", f"materials.{name}")
    if melting_in(problem.case, circuit.regions[0]):
        cause = f"it melts, but the flow of {circuit.key} would carry the solid too"
        raise InputError(cause, 'Add flow = "potential" to keep it liquid.', f"materials.{name}")


def _expected_temperatures(stream: Stream) -> NDArray:
    """Samples of the range that the case's data span."""
    problem = stream.problem
    bounds, settings = Bounds(problem.system), problem.case.time
    T = initial_unknowns(problem) if settings else problem.system.filled(293.15)
    if settings:
        bounds.admit(T[problem.system.temperatures])
    with np.errstate(all="ignore"):
        for time in np.linspace(1e-6, 1, 11) * settings.end if settings else [0.0]:
            bounds.update(T, time)
            for entering in stream.entering_temperatures(time):
                bounds.admit(entering)
    low, high = bounds.given if np.all(np.isfinite(bounds.given)) else (293.15, 293.15)
    return np.linspace(low, high, 20)


def _upwinding(stream: Stream, capacity: Curve) -> Upwinding:
    temperatures = _expected_temperatures(stream)
    least = float(np.min(capacity(temperatures)))
    fluid = stream.fluid
    at = {"T": temperatures[[0, -1], None], **dict(zip(AXES, fluid.mapped.positions.mean(axis=1).T, strict=False))}
    found = [each(at) if depends_on_position(each) else curve(each)(temperatures) for each in _conductivities(stream)]
    conductivities = np.array([fluid.layout.extremes(np.ravel(each))[1] for each in found])
    conductivities = np.broadcast_to(
        conductivities if _by_axis(stream) else conductivities.max(), fluid.space.dimension
    )

    def diffusivities(time: float) -> NDArray:
        mixing = max(float(each.mixing({"t": time})) if each.mixing else 0.0 for each in stream.sections)
        return (conductivities + max(mixing, 0.0)) / least

    return Upwinding(stream, diffusivities)


def _conductivities(stream: Stream) -> tuple[Value, ...]:
    return tuple(stream.material.conductivity or ())


def _by_axis(stream: Stream) -> bool:
    """Whether the conductivity is the same everywhere, and given along the axes."""
    material = stream.material
    turned = material.axes or isinstance(material.conductivity, Cylindrical)
    return not (turned or depends_on_position(*_conductivities(stream)))


def _conduction(stream: Stream, upwinding: Upwinding) -> list[UpwindConduction]:
    """Any other conductivity than `_by_axis` goes unweighed, which costs an error of second order."""
    conductivities, dimension = _conductivities(stream) if _by_axis(stream) else (), stream.fluid.space.dimension
    every = np.ones(dimension)
    axes = np.eye(dimension) if len(conductivities) > 1 else [every]
    terms = [UpwindConduction(stream, upwinding, curve(k), a, None) for k, a in zip(conductivities, axes, strict=False)]
    for name, section in zip(stream.circuit.regions, stream.sections, strict=True):
        if section.mixing is not None:
            terms.append(UpwindConduction(stream, upwinding, curve(Constant(1.0)), every, (name, section.mixing)))
    return terms


def _add_opening(stream: Stream, capacity: Curve, opening: Opening) -> Carried:
    problem, circuit, (sort, name) = stream.problem, stream.circuit, opening.body
    word = "inflow" if opening.inflow else "outflow" if opening.kind == "outflow" else "carried"
    key = f"boundaries.{name}.{word}" if sort == "boundary" else f"{circuit.key}.{word}"
    body = opening.body if sort == "boundary" else ("flow", name)

    def part(_: str, facets: NDArray) -> int:
        within = replace(opening, sides=opening.sides & np.isin(circuit.facets, facets))
        return problem.open(key, body, Carried(stream, capacity, within), body, counted=False)

    carried = Carried(stream, capacity, opening)
    account = problem.open(key, body, carried, body, optional=word == "carried")
    problem.crossings.append(Crossing(account, circuit.facets[opening.sides], part, carried=True))
    return carried
