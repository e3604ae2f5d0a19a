"""The terms of regions, boundaries, contacts and heaters."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant
from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.regions import Region
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Hold, Reaction
from simmerx.solvers.equations.terms import Body, Conduction, Exchange, Storage
from simmerx.solvers.fem.quadrature import Patch, Rule
from simmerx.solvers.physics import surface_laws
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Crossing, Problem


def add_field(problem: Problem) -> None:
    case = problem.case
    _check_overlaps(problem)
    for name, region in case.regions.items():
        _add_region(problem, name, region)
    _add_temperatures(problem)
    for name, boundary in case.boundaries.items():
        for kind in boundary.given(*LAWS):
            written, body = getattr(boundary, kind), ("boundary", name)
            key = f"boundaries.{name}.{kind}"
            if kind == "flux":
                _apply(problem, key, body, body, surface_laws.given(written), written)
                continue
            law = (
                surface_laws.radiation(written.emissivity)
                if kind == "radiation"
                else getattr(surface_laws, kind)(written)
            )
            options, source = problem.facing(written.ambient)
            if kind == "evaporation":
                options["one_sided"], source = True, None
            _apply(problem, key, body, body, law, written, source, **options)
    for name, contact in case.contacts.items():
        key, (patch, across) = f"contacts.{name}", problem.meshed.contact(contact.between)
        law = surface_laws.contact(contact.conductance)
        term = problem.exchange(f"{key}.conductance", patch, law, contact.conductance, partner=across)
        problem.open(key, ("contact", name), term, ("region", contact.between[0]), ("region", contact.between[1]))


def add_heaters(problem: Problem) -> None:
    for name, heater in problem.case.heaters.items():
        key, body = f"heaters.{name}", problem.names.resolve(heater.on, "on")
        if (measure := problem.measure(body)) <= 0:
            raise InputError(f"'{heater.on}' has no area to heat", "Name a face that is not on the axis.", f"{key}.on")
        law, written = surface_laws.given(heater.power), {"power": heater.power}
        problem.heaters[name] = []
        _apply(problem, key, ("heater", name), body, law, written, scale=1 / measure, made=problem.heaters[name])


def _apply(
    problem: Problem,
    key: str,
    owner: Body,
    body: Body,
    law: surface_laws.Law,
    written: Any,
    source: Body | None = None,
    scale: float = 1.0,
    made: list[Exchange] | None = None,
    **options: Any,
) -> None:
    """Put a law on a body. Every term that is made for it, now or later, joins `made`."""

    def open_on(rule: Rule, factor: float, counted: bool) -> int:
        term = problem.exchange(key, rule, law, written, scale=scale * factor, **options)
        if made is not None:
            made.append(term)
        return problem.open(key, owner, term, body, source, counted=counted)

    def part(name: str, facets: NDArray) -> int:
        return open_on(problem.meshed.surface((body, name), facets), 1.0, False)

    accounts = [open_on(rule, factor, True) for rule, factor in problem.places(body)]
    if body[0] == "boundary" and not problem.is_flat(body[1]):
        problem.crossings.append(Crossing(accounts[0], problem.meshed.domain.boundaries[body[1]], part))


def _add_region(problem: Problem, name: str, region: Region) -> None:
    space, system, body = problem.meshed, problem.system, ("region", name)
    patch, material = space.region(name), problem.case.material(region.material)
    conductivities = material.conductivity or ()
    for axis, conductivity in enumerate(conductivities):
        stiffness = space.stiffness(name, axis if len(conductivities) > 1 else None)
        system.inner.append(Conduction(patch, stiffness, curve(conductivity)))
    if region.mixing is not None:
        system.inner.append(Conduction(patch, space.stiffness(name), curve(Constant(1.0)), region.mixing))
    if problem.case.time:
        _ = patch.mass  # now, so that the time loop assembles nothing
        system.storages.append(Storage(body, patch, curve(material.density, material.specific_heat)))
    if region.source is not None:
        _apply(problem, f"regions.{name}.source", body, body, surface_laws.given(region.source), region.source)


def _add_temperatures(problem: Problem) -> None:
    space = problem.meshed
    layout = space.layout
    held = {name: each.temperature for name, each in problem.case.boundaries.items() if each.temperature is not None}

    def sizes(patch: Patch) -> NDArray:
        """Over all unknowns and ranks; zero off the patch."""
        partial = np.zeros(layout.size)
        partial[patch.rows] = patch.sizes() + 1e-30
        return layout.combined(partial)

    def totals() -> tuple[NDArray, NDArray]:
        each = np.array([sizes(space.boundary(name)) for name in held])
        return each.sum(axis=0), (each > 0).sum(axis=0)

    def shares(patch: Patch) -> tuple[NDArray, NDArray, NDArray]:
        """The rows, and their shares of the value and of the reaction where held faces meet."""
        own, (total, count) = sizes(patch), space.keep(("held", *held), totals)
        rows = np.flatnonzero(own)
        return rows, 1 / count[rows], own[rows] / total[rows]

    def add(name: str) -> None:
        body, patch = ("boundary", name), space.boundary(name)
        rows, share, weights = space.keep(("shares", patch, *held), lambda: shares(patch))
        position = dict(zip("xyz", space.points[rows].T, strict=False))
        hold = Hold(f"boundaries.{name}.temperature", rows, held[name], position, share)
        problem.system.holds.append(hold)

        def part(other: str, facets: NDArray) -> int:
            rows, _, weights = shares(space.surface((body, other), facets))
            return problem.open(hold.key, body, Reaction(hold, rows, weights), body, counted=False)

        account = problem.open(hold.key, body, Reaction(hold, rows, weights), body)
        problem.crossings.append(Crossing(account, space.domain.boundaries[name], part))

    for name in held:
        add(name)


def _check_overlaps(problem: Problem) -> None:
    case = problem.case
    loads = [
        (name, f"boundaries.{name}.{kind}")
        for name, boundary in case.boundaries.items()
        for kind in boundary.given("temperature", *LAWS, "inflow")
    ]
    for name, heater in case.heaters.items():
        sort, target = problem.names.resolve(heater.on, "on")
        loads += [(target, f"heaters.{name}.on")] if sort == "boundary" else []
    for (first, one), (second, other) in itertools.combinations(loads, 2):
        held = one.endswith(".temperature") or other.endswith(".temperature")
        if not (held or (one.endswith(".inflow") and other.endswith(".inflow"))):
            continue
        if not problem.is_flat(first) and not problem.is_flat(second) and problem.meshed.meet(first, second):
            raise InputError(
                f"{one} and {other} act on the same faces, and {'a fixed temperature' if held else 'an inflow'} "
                "allows no other",
                "Give each its own faces, with `where`.",
                other,
            )
