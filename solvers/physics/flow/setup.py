"""The terms of moving fluids."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.boundaries import LAWS
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.bounds import Bounds
from simmerx.solvers.physics.flow.advection import Advection, Carried
from simmerx.solvers.physics.flow.edge_fluxes import Channel
from simmerx.solvers.physics.flow.flow_field import Opening, Stream
from simmerx.solvers.physics.initial import initial_unknowns
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Crossing, Problem

_KINDS = ("inflow", "temperature", "outflow", "wall", "free")


def add_flow(problem: Problem) -> None:
    space, streams = problem.meshed, []
    for regions in _flowing_regions(problem):
        channel = space.keep(("channel", regions), lambda: Channel(space, regions))  # noqa: B023
        openings = _openings(problem, regions, channel)
        _check_drive(problem, regions, openings)
        streams.append(Stream(problem, regions, channel, openings))
    used = {each.body for stream in streams for each in stream.openings}
    for name, boundary in problem.case.boundaries.items():
        if (boundary.inflow or boundary.outflow) and ("boundary", name) not in used:
            cause = "no fluid flows at this boundary"
            raise InputError(cause, "Put it on the outside of a region with a flow.", f"boundaries.{name}")
    temperatures = _expected_temperatures(problem, streams)
    for stream in streams:
        _add_stream(problem, stream, temperatures)
        stream.check(0.0)
        problem.moving.update(stream.regions)
        for name in stream.regions:
            problem.fields.setdefault("velocity", {})[name] = functools.partial(_velocity, stream, name)


def _velocity(stream: Stream, region: str, T: NDArray, time: float) -> NDArray:
    return stream.velocity(region, time)


def _flowing_regions(problem: Problem) -> list[tuple[str, ...]]:
    """Those with a velocity or a flow, and those at an inlet with a rate or at its outlet; by circuit."""
    case, space = problem.case, problem.meshed
    flowing = {name for name, region in case.regions.items() if region.velocity or region.flow}
    names = space.domain.region_names

    def regions_at(boundary: str) -> list[str]:
        facets = space.domain.boundaries[boundary]
        found = set().union(
            *space.layout.gather({*space.faces.low[facets].tolist(), *space.faces.high[facets].tolist()})
        )
        return [names[index] for index in sorted(found)]

    for name, boundary in case.boundaries.items():
        if boundary.inflow and boundary.inflow.given("rate", "mass_rate") and not flowing & set(at := regions_at(name)):
            liquids = [each for each in at if case.material(case.regions[each].material).boiling_point]
            if len(at := liquids or at) > 1:
                cause = f"the inlet touches the regions {', '.join(at)}"
                raise InputError(cause, 'Add flow = "potential" to those of the fluid.', f"boundaries.{name}.inflow")
            flowing.update(at)
    fluids = [case.material(case.regions[name].material) for name in flowing if not case.regions[name].velocity]
    for name in (name for name, boundary in case.boundaries.items() if boundary.outflow):
        flowing.update(each for each in regions_at(name) if case.material(case.regions[each].material) in fluids)
    for name, region in case.regions.items():
        if name not in flowing and region.schedule is not None:
            raise InputError("the region has no flow to scale", "Remove it.", f"regions.{name}.schedule")
    return _circuits(problem, [name for name in case.regions if name in flowing])


def _circuits(problem: Problem, flowing: list[str]) -> list[tuple[str, ...]]:
    """Fluid passes between regions of one material that touch, unless a contact parts them."""
    case, space = problem.case, problem.meshed
    parted = [set(contact.between) for contact in case.contacts.values()]
    circuit = {name: {name} for name in flowing}
    for indices in space.faces.touching:
        pair = {space.domain.region_names[index] for index in indices}
        if pair <= set(flowing) and pair not in parted:
            first, second = pair
            if case.material(case.regions[first].material) == case.material(case.regions[second].material):
                joined = circuit[first] | circuit[second]
                circuit |= dict.fromkeys(joined, joined)
    return list(dict.fromkeys(tuple(each for each in flowing if each in circuit[name]) for name in flowing))


def _openings(problem: Problem, regions: tuple[str, ...], channel: Channel) -> list[Opening]:
    """Each side of the border belongs to one."""
    case, space = problem.case, problem.meshed

    def kind(name: str) -> str:
        if (boundary := case.boundaries.get(name)) is None:
            return "free"
        if boundary.outflow and not any(case.regions[each].velocity for each in regions):
            return "outflow"  # a computed flow needs its outlet, even one whose temperature is held
        stated = [key for key in _KINDS[:3] if getattr(boundary, key)]
        return stated[0] if stated else "wall" if boundary.given(*LAWS) else "free"

    left, openings = np.ones(len(channel.side_facets), bool), []
    for name in sorted(space.domain.boundaries, key=lambda n: (_KINDS.index(kind(n)), n not in case.boundaries)):
        sides = left & np.isin(channel.side_facets, space.domain.boundaries[name])
        if space.any(sides):
            inflow = case.boundaries[name].inflow if name in case.boundaries else None
            openings.append(Opening(("boundary", name), kind(name), sides, inflow))  # type: ignore[arg-type]
            left &= ~sides
    return [*openings, Opening(("region", regions[0]), "free", left)]


def _check_drive(problem: Problem, regions: tuple[str, ...], openings: list[Opening]) -> None:
    case = problem.case
    sections = [case.regions[name] for name in regions]
    key = f"regions.{regions[0]}"
    material = case.material(sections[0].material)
    for missing in (name for name in ("density", "specific_heat") if getattr(material, name) is None):
        key = f"materials.{sections[0].material}.{missing}"
        raise InputError("is missing, and a flow needs it", f"Add {missing} = ...", key)
    for name, contact in case.contacts.items():
        if set(contact.between) <= set(regions):
            raise InputError("lies within one moving fluid", "Put a wall between the two.", f"contacts.{name}")
    given = [bool(section.velocity) for section in sections]
    if any(given) != all(given) or (not any(given) and len({(s.schedule, s.flow == "stokes") for s in sections}) > 1):
        cause = f"the regions {', '.join(regions)} hold one fluid, but move it in different ways"
        raise InputError(cause, "Give each a velocity, or all the same flow and schedule.", key)
    inlets = {each.body[1]: each.inflow for each in openings if each.inflow}
    for name, inflow in inlets.items():
        if bool(inflow.given("rate", "mass_rate")) == any(given):
            cause = f"has a rate, but {key} has a velocity" if any(given) else "has no rate"
            raise InputError(
                cause, "Give either the inlet a rate, or the region a velocity.", f"boundaries.{name}.inflow"
            )
    if not any(given) and not inlets:
        raise InputError("nothing drives this flow", "Give the region an inlet with a rate.", f"{key}.flow")
    if not any(given) and not any(each.kind == "outflow" for each in openings):
        mend = 'Add outflow = true where the fluid leaves, and flow = "potential" to each region on its way.'
        raise InputError("the inlet has no outlet", mend, f"boundaries.{next(iter(inlets))}.inflow")


def _expected_temperatures(problem: Problem, streams: list[Stream]) -> NDArray:
    """Samples of the range that the case's data span."""
    bounds, settings = Bounds(problem.system), problem.case.time
    T = initial_unknowns(problem) if settings else np.full(problem.system.layout.size, 293.15)
    if settings:
        bounds.admit(T)
    with np.errstate(all="ignore"):
        for time in np.linspace(1e-6, 1, 11) * settings.end if settings else [0.0]:
            bounds.update(T, time)
            for entering in (each for stream in streams for each in stream.inflow_temperatures(time)):
                bounds.admit(entering)
    low, high = bounds.given if np.all(np.isfinite(bounds.given)) else (293.15, 293.15)
    return np.linspace(low, max(high, low + 0.1), 20)


def _add_stream(problem: Problem, stream: Stream, temperatures: NDArray) -> None:
    material, channel = stream.material, stream.channel
    capacity = curve(stream.density, material.specific_heat)
    least = min(float(np.min(curve(each)(temperatures))) for each in material.conductivity or ())
    most = float(np.max(capacity(temperatures)))

    def diffusivity(time: float) -> float:
        return (least + min(each.mixing({"t": time}) if each.mixing else 0.0 for each in stream.sections)) / most

    inlets = np.any([each.sides & (each.kind == "temperature") for each in stream.openings], axis=0)
    entering = inlets[:, None] & (stream.at(0.0).border < 0)
    entry = channel.layout.combined(channel.at_unknowns(entering * 1.0)) > 0
    problem.system.inner.append(Advection(stream, capacity, diffusivity, most * np.ptp(temperatures), entry))
    region = ("region", stream.regions[0])
    problem.open(f"{stream.key}.velocity", region, Carried(stream, capacity, None), ("flow", region[1]), optional=True)

    def add_opening(opening: Opening) -> None:
        sort, name = opening.body
        word = "inflow" if opening.inflow else "outflow" if opening.kind == "outflow" else "carried"
        key = f"boundaries.{name}.{word}" if sort == "boundary" else f"{stream.key}.{word}"
        body = opening.body if sort == "boundary" else ("flow", name)

        def part(_: str, facets: NDArray) -> int:
            within = replace(opening, sides=opening.sides & np.isin(channel.side_facets, facets))
            return problem.open(key, body, Carried(stream, capacity, within), body, counted=False)

        account = problem.open(key, body, Carried(stream, capacity, opening), body, optional=word == "carried")
        problem.crossings.append(Crossing(account, channel.side_facets[opening.sides], part, carried=True))

    for opening in stream.openings:
        add_opening(opening)
