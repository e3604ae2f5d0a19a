"""Boundary conditions: fixed temperatures, fluxes and surface laws."""

import itertools
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.boundaries import LAWS
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Dirichlet, Reaction
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.physics.basic_laws import given
from simmerx.solvers.physics.loads import apply_law, facing
from simmerx.solvers.physics.surface_laws import surface_law
from simmerx.solvers.problem import Crossing, Problem


def add_boundaries(problem: Problem) -> None:
    if problem.space is None:
        return
    _check_overlaps(problem)
    _add_temperatures(problem)
    for name, boundary in problem.case.boundaries.items():
        for kind in boundary.given(*LAWS):
            key, written, body = f"boundaries.{name}.{kind}", getattr(boundary, kind), ("boundary", name)
            if kind == "flux":
                apply_law(problem, key, body, body, given(written), written)
            else:
                options, source = facing(problem, written.ambient)
                apply_law(problem, key, body, body, surface_law(kind, written), written, source, **options)


def _add_temperatures(problem: Problem) -> None:
    space = problem.meshed
    layout = space.layout
    held = {name: each.temperature for name, each in problem.case.boundaries.items() if each.temperature is not None}

    def faces(name: str) -> tuple[Patch, ...]:
        return outside(name, space.domain.boundaries[name]) if problem.coats else (space.boundary(name),)

    def outside(key: Hashable, facets: NDArray) -> tuple[Patch, ...]:
        return tuple(patch for patch, _ in problem.outsides(key, facets))

    def sizes(patches: tuple[Patch, ...]) -> NDArray:
        """Over all unknowns and ranks; zero off the patches."""
        partial = np.zeros(layout.size)
        for patch in patches:
            partial[patch.rows] += patch.sizes() + 1e-30
        return layout.combined(partial)

    def totals() -> tuple[NDArray, NDArray]:
        each = np.array([sizes(faces(name)) for name in held])
        return each.sum(axis=0), (each > 0).sum(axis=0)

    def fractions(patches: tuple[Patch, ...]) -> tuple[NDArray, NDArray, NDArray]:
        """The rows, and their fractions of the value and of the reaction where held faces meet."""
        own, (total, count) = sizes(patches), space.keep(("held", *map(faces, held)), totals)
        rows = np.flatnonzero(own)
        return rows, 1 / count[rows], own[rows] / total[rows]

    def add(name: str) -> None:
        body, patches = ("boundary", name), faces(name)
        rows, fraction, weights = space.keep(("fractions", patches, *held), lambda: fractions(patches))
        position = dict(zip("xyz", space.points[rows].T, strict=False))
        constraint = Dirichlet(f"boundaries.{name}.temperature", rows, held[name], position, fraction)
        problem.system.constraints.append(constraint)

        def part(other: str, facets: NDArray) -> int:
            rows, _, weights = fractions(outside((body, other), facets))
            return problem.open(constraint.key, body, Reaction(constraint, rows, weights), body, counted=False)

        account = problem.open(constraint.key, body, Reaction(constraint, rows, weights), body)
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
        members = problem.names.members(problem.names.resolve(heater.on, "on"))
        loads += [(target, f"heaters.{name}.on") for sort, target in members if sort == "boundary"]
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
