"""A steady state exists only if something sets the temperature of every connected part."""

import numpy as np
from numpy.typing import NDArray

from simmerx.model.parsing.field_types import ANYWHERE
from simmerx.model.validation import no_steady_state
from simmerx.solvers.equations.exchange import Exchange
from simmerx.solvers.fem.connectivity import connected_parts
from simmerx.solvers.problem import Problem


def check_anchors(problem: Problem) -> None:
    system = problem.system
    part_of = _parts(problem)
    anchored = {part for constraint in system.constraints for part in set(part_of[constraint.rows].tolist())}
    follows: set[tuple[int, int]] = set()
    for anchor in (each for term in system.flows for each in term.anchors(system.layout.size)):
        parts = part_of[anchor.rows].tolist()
        if anchor.follows is None:
            anchored.update(parts)
        else:
            follows.update(zip(parts, np.broadcast_to(part_of[anchor.follows], len(parts)).tolist(), strict=True))
    anchored, follows = (set().union(*system.layout.gather(each)) for each in (anchored, follows))
    if (feedback := system.feedback) is not None and (driven := _driven_parts(problem, part_of)):
        without = set(anchored)
        while reached := {first for first, second in follows if second in without} - without:
            without |= reached
        feedback.anchors, anchored = bool(driven - without), anchored | driven
    while reached := {first for first, second in follows if second in anchored} - anchored:
        anchored |= reached
    loose = ~np.isin(part_of, list(anchored))
    keys = [f"nodes.{name}" for name, row in problem.node_rows.items() if loose[row]]
    if problem.space is not None and problem.space.any(loose):
        regions = [name for name in problem.case.regions if problem.space.any(loose[problem.space.region(name).rows])]
        keys = [f"regions.{name}" for name in regions] + keys
    if keys:
        raise no_steady_state(keys)


def _driven_parts(problem: Problem, part_of: NDArray) -> set[int]:
    """Those with a load that uses an output, and so may follow their temperature. A controller's limits may not."""
    terms = [term for term in problem.system.flows if isinstance(term, Exchange) and not term.law.passive]
    driven = [
        term
        for term in terms
        if any(each.variables & problem.case.outputs.keys() - set(ANYWHERE) for each in term.inputs.values())
    ]
    parts = {part for term in driven for part in part_of[term.quadrature.rows].tolist()}
    return set().union(*problem.system.layout.gather(parts))


def _parts(problem: Problem) -> NDArray:
    """For each temperature, the least global number in its connected part. Any other unknown is a part of its own."""
    if (space := problem.space) is None:
        return np.arange(len(problem.node_rows))
    parts = space.keep("parts", lambda: connected_parts(space.layout, space.cell_unknowns))
    return np.r_[parts, space.layout.global_size + problem.system.layout.numbers[len(parts) :]]
