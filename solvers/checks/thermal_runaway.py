"""Loads that depend on the temperature in ways that can leave a case with no solution."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.linear_solver import LinearFailure
from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.equations.terms import Exchange
from simmerx.solvers.problem import Problem


def _responsive(problem: Problem) -> list[Exchange]:
    terms = (term for term in problem.system.flows if isinstance(term, Exchange) and term.on)
    return [term for term in terms if any("T" in value.variables for value in term.inputs.values())]


def growing_load(problem: Problem, T: NDArray, time: float) -> str | None:
    """The key of a source, flux or power that gives more heat as it gets hotter."""
    for term in _responsive(problem):
        if not term.law.levels and term.partner is None and term.ambient is None:
            at, _ = term.conditions(T, time)
            with np.errstate(all="ignore"):
                gain = np.atleast_1d(term.density(at | {"T": at["T"] + 0.01}, None) - term.density(at, None))
            if problem.system.layout.max(float(np.any(gain > 0))):
                return next(iter(term.inputs))
    return None


def jump_near(problem: Problem, T: NDArray, distance: float) -> tuple[str, float, NDArray] | None:
    """The key of a value that jumps so near a present temperature; where it jumps; and each unknown's gap to that."""
    for term in _responsive(problem):
        for key, value in term.inputs.items():
            for jump in value.breaks("T", 0.0, 10_000.0).jumps:
                gaps = np.full(len(T), np.inf)
                gaps[term.rule.rows] = np.abs(T[term.rule.rows] - jump)
                if problem.system.layout.extremes(gaps)[0] <= distance:
                    return key, float(jump), gaps
    return None


def is_unstable(problem: Problem, newton: Newton, T: NDArray) -> bool:
    """A balance is stable if more heat everywhere would settle at higher temperatures."""
    if growing_load(problem, T, 0.0) is None:
        return False
    layout, heat = problem.system.layout, np.ones(problem.system.layout.owned_size)
    heat[problem.system.held_owned] = 0.0
    try:
        newton.factorise(T, 0.0, 0.0)
        low, high = layout.extremes(newton.correction(heat))
    except LinearFailure:
        return True
    return low < -0.01 * abs(high)
