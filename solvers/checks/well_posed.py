"""A steady state exists only if something sets the temperature of every connected part."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.validation import no_steady_state
from simmerx.solvers.equations.terms import Exchange
from simmerx.solvers.problem import Problem


def check_anchors(problem: Problem) -> None:
    system = problem.system
    part_of = _parts(problem)
    anchored = {part for hold in system.holds for part in set(part_of[hold.rows].tolist())}
    anchored |= {part for stream in problem.streams for part in set(part_of[stream.entrance()].tolist())}
    follows: set[tuple[int, int]] = set()
    for term in system.flows:
        if not isinstance(term, Exchange):
            continue
        active = _active_rows(term, system.layout.size)
        parts = part_of[term.rule.rows[active]].tolist()
        if term.partner is None:
            anchored.update(parts)
            continue
        across = np.broadcast_to(part_of[term.partner], active.shape)[active].tolist()
        pairs = set(zip(parts, across, strict=True))
        follows |= pairs if term.one_sided else pairs | {(second, first) for first, second in pairs}
    anchored, follows = (set().union(*system.layout.gather(each)) for each in (anchored, follows))
    while reached := {first for first, second in follows if second in anchored} - anchored:
        anchored |= reached
    loose = ~np.isin(part_of, list(anchored))
    keys = [f"nodes.{name}" for name, row in problem.node_rows.items() if loose[row]]
    if problem.space is not None and problem.space.any(loose):
        regions = [name for name in problem.case.regions if problem.space.any(loose[problem.space.region(name).rows])]
        keys = [f"regions.{name}" for name in regions] + keys
    if keys:
        raise no_steady_state(keys)


def _active_rows(term: Exchange, size: int) -> NDArray:
    """Where the term answers to the temperature: a coefficient of zero is no way out."""
    at, other = term.conditions(np.full(size, 300.0), 0.0)
    with np.errstate(all="ignore"):
        cold, hot = (term.density(at | {"T": at["T"] * 0 + T}, other) for T in (200.0, 2500.0))
    responds = 1.0 * (cold != hot)
    if np.ndim(responds) == 0:
        return np.full(len(term.rule.rows), bool(responds)) & ((term.rule.spread(1.0) != 0) | (not term.rule.position))
    return term.rule.spread(responds) != 0


def _parts(problem: Problem) -> NDArray:
    """For each unknown, the least global number in its connected part."""
    space, layout = problem.space, problem.system.layout
    if space is None:
        return layout.numbers

    def label() -> Any:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        cells = space.cell_unknowns
        pairs = np.repeat(cells[:, 0], cells.shape[1] - 1), cells[:, 1:].ravel()
        graph = coo_array((np.ones(len(pairs[0]), bool), pairs), shape=(layout.size,) * 2)
        count, local = connected_components(graph, directed=False)
        labels = layout.numbers * 1.0
        while True:
            least = np.full(count, np.inf)
            np.minimum.at(least, local, labels)
            labels, before = -layout.combined(-least[local], "max"), labels
            if not space.any(labels != before):
                return labels.astype(np.int64)

    return space.keep("parts", label)
