"""The terms of a fluid whose velocity is known before its temperature."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.bounds import Bounds
from simmerx.solvers.physics.flow.advection import Advection, Carried
from simmerx.solvers.physics.flow.circuits import Circuit, Opening, check_drive
from simmerx.solvers.physics.flow.edge_fluxes import Channel
from simmerx.solvers.physics.flow.flow_field import Stream
from simmerx.solvers.physics.initial import initial_unknowns
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Crossing, Problem


def add_upwinded(problem: Problem, circuit: Circuit) -> None:
    space = problem.meshed
    check_drive(problem, circuit)
    channel = space.keep(("channel", circuit.regions), lambda: Channel(space, circuit.regions))
    stream = Stream(problem, circuit.regions, channel, circuit.openings)
    _add_stream(problem, stream, _expected_temperatures(problem, [stream]))
    stream.check(0.0)
    for name in stream.regions:
        problem.fields.setdefault("velocity", {})[name] = functools.partial(_velocity, stream, name)


def _velocity(stream: Stream, region: str, T: NDArray, time: float) -> NDArray:
    return stream.velocity(region, time)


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
