"""The steady state."""

import contextlib

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.linear_solver import LinearFailure
from simmerx.solvers.algebra.newton import Newton, NotConverged
from simmerx.solvers.checks.expressions import check_formulas
from simmerx.solvers.checks.failure_message import explain_failure
from simmerx.solvers.checks.maximum_principle import Bounds
from simmerx.solvers.checks.thermal_runaway import is_unstable
from simmerx.solvers.equations.system import State
from simmerx.solvers.problem import Problem


def solve_steady(problem: Problem, newton: Newton, warm: NDArray | None) -> State:
    """`warm` is the solution of a similar case."""
    guess = warm if warm is not None else _cold_guess(problem)
    check_formulas(problem, guess, 0.0, solved=False)
    try:
        state = newton.solve(guess, 0.0)
    except NotConverged as failure:
        if warm is not None:
            return solve_steady(problem, newton, None)
        raise explain_failure(problem, failure.state, aim=_aim(problem, newton, failure.state)) from None
    if is_unstable(problem, newton, state.temperature):
        if warm is not None:
            return solve_steady(problem, newton, None)
        state = _stable_beside(problem, newton, state)
    check_formulas(problem, state.temperature, 0.0)
    return state


def _aim(problem: Problem, newton: Newton, state: State) -> NDArray | None:
    """Where a whole step would lead. The iteration itself stays above absolute zero, and so cannot show this."""
    try:
        with np.errstate(all="ignore"):
            newton.factorise(state.temperature, 0.0, 0.0)
            return state.temperature + problem.system.layout.local(newton.correction(state.residual))
    except LinearFailure:
        return None
    finally:
        newton.forget()


def _stable_beside(problem: Problem, newton: Newton, unstable: State) -> State:
    """The slightest push would leave this balance, for a colder or a hotter one if there is any."""
    for factor in (0.9, 0.6, 1.1, 1.6, 4.0):
        newton.forget()
        with contextlib.suppress(NotConverged):
            state = newton.solve(factor * unstable.temperature, 0.0)
            if not is_unstable(problem, newton, state.temperature):
                return state
    raise explain_failure(problem, unstable, runaway=True)


def _cold_guess(problem: Problem) -> NDArray:
    bounds, guess = Bounds(problem), np.full(problem.system.layout.size, 293.15)
    with np.errstate(all="ignore"):
        bounds.update(guess, 0.0)
    low, high = bounds.given
    # Radiation has no slope at absolute zero.
    return np.full_like(guess, (low + high) / 2) if 0 <= low <= high < np.inf and high > 20 else guess
