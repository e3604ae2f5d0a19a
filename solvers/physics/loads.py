"""Putting a law on a body: its terms, their accounts and their monitor."""

import functools
from typing import Any

from numpy.typing import NDArray

from simmerx.model.parsing.section import values_in
from simmerx.model.quantities.values import Value
from simmerx.solvers.equations.exchange import Exchange, Law, Usage
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.fem.quadrature import Patch, Quadrature
from simmerx.solvers.fem.sections import SectionPatch
from simmerx.solvers.physics.load_resolution import unresolved_loads
from simmerx.solvers.problem import Crossing, Problem


def exchange(problem: Problem, key: str, quadrature: Quadrature, law: Law, written: Any, **options: Any) -> Exchange:
    """A term for a law whose values stand in `written`, at `key`. The options are those of `Exchange`."""
    inputs = {name: value for name, value in values_in(written, key) if value.variables}
    if isinstance(quadrature, Patch) and any(value.variables & {"x", "y", "z"} for value in inputs.values()):
        for patch in quadrature.meshed if isinstance(quadrature, SectionPatch) else [quadrature]:
            problem.warnings.extend(unresolved_loads(problem.meshed, patch, inputs, problem.typical_time))
        quadrature = quadrature.sampled
    return Exchange(quadrature, law, inputs=inputs, **options)


def facing(problem: Problem, ambient: Value | str) -> tuple[dict[str, Any], Body | None]:
    """The options of a term with this ambient, and the body that its heat comes from."""
    if isinstance(ambient, str):
        return {"partner": problem.node_rows[ambient]}, ("node", ambient)
    return {"ambient": ambient}, None


def apply_law(
    problem: Problem,
    key: str,
    owner: Body,
    body: Body,
    law: Law,
    written: Any,
    source: Body | None = None,
    scale: float = 1.0,
    **options: Any,
) -> list[Exchange]:
    """Put a law on a body. Gives its terms, which those that later measure a part of the body will join."""
    terms: list[Exchange] = []

    def open_on(member: Body, quadrature: Quadrature, factor: float, counted: bool) -> int:
        terms.append(exchange(problem, key, quadrature, law, written, scale=scale * factor, **options))
        return problem.open(key, owner, terms[-1], member, None if law.one_sided else source, counted=counted)

    def part(member: Body, place: int, name: str, facets: NDArray) -> int:
        return open_on(member, problem.surfaces((member, place, name), facets)[0][0], 1.0, False)

    for member in problem.names.members(body):
        accounts = [open_on(member, quadrature, factor, True) for quadrature, factor in problem.places(member)]
        if member[0] == "boundary" and not problem.is_flat(member[1]):
            surfaces = problem.surfaces(member[1], problem.meshed.domain.boundaries[member[1]])
            for place, (account, (_, facets)) in enumerate(zip(accounts, surfaces, strict=True)):
                problem.crossings.append(Crossing(account, facets, functools.partial(part, member, place)))
    if law.monitor is not None:
        system = problem.system
        usage = Usage(
            key, terms.copy(), system.layout, problem.shown, lambda k: any(k == a.key for a in system.accounts)
        )
        system.stateful[key] = law.monitor(usage)
    return terms
