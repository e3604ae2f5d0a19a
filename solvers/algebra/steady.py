"""The steady state."""

import contextlib

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.continuation import Continuation
from simmerx.solvers.algebra.linear_solver import LinearFailure
from simmerx.solvers.algebra.newton import Newton, NotConverged
from simmerx.solvers.algebra.stability import is_unstable
from simmerx.solvers.equations.bounds import Bounds
from simmerx.solvers.equations.system import State, System

_ROOM_TEMPERATURE = 293.15
_COLDEST_GUESS = 20.0  # K; radiation has no slope at absolute zero
_PUSHES = (0.9, 0.6, 1.1, 1.6, 4.0)  # factors on an unstable balance's temperatures, from which to seek another


class NoSteadyState(NotConverged):
    """`aim` is where a whole Newton step from the last state points. `runaway` says that the state is unstable."""

    def __init__(self, state: State, aim: NDArray | None = None, runaway: bool = False) -> None:
        self.state, self.aim, self.runaway = state, aim, runaway


def solve_steady(newton: Newton, warm: NDArray | None) -> State:
    """A stable steady state, for the loads at t = 0. `warm` is the solution of a similar case."""
    system = newton.system
    guess = warm if warm is not None else _cold_guess(system)
    system.check(guess, 0.0, solved=False)
    try:
        if any(term.homotopy for term in system.flows):
            state = system.state(Continuation(newton).solve(_cold_guess(system), warm), 0.0)
        else:
            state = newton.solve(guess, 0.0)
    except NotConverged as failure:
        if warm is not None:
            return solve_steady(newton, None)
        raise NoSteadyState(failure.state, _aim(newton, failure.state)) from None
    if is_unstable(newton, state.unknowns):
        if warm is not None:
            return solve_steady(newton, None)
        state = _stable_beside(newton, state)
    system.check(state.unknowns, 0.0)
    return state


def _aim(newton: Newton, state: State) -> NDArray | None:
    """Where a whole step would lead. The iteration itself stays above absolute zero, and so cannot show this."""
    try:
        with np.errstate(all="ignore"):
            newton.factorise(state.unknowns, 0.0, 0.0)
            return state.unknowns + newton.layout.local(newton.correction(state.residual))
    except LinearFailure:
        return None
    finally:
        newton.forget()


def _stable_beside(newton: Newton, unstable: State) -> State:
    """The slightest push would leave this balance, for a colder or a hotter one if there is any."""
    for factor in _PUSHES:
        newton.forget()
        guess = unstable.unknowns.copy()
        guess[newton.system.temperatures] *= factor
        with contextlib.suppress(NotConverged):
            state = newton.solve(guess, 0.0)
            if not is_unstable(newton, state.unknowns):
                return state
    raise NoSteadyState(unstable, runaway=True)


def _cold_guess(system: System) -> NDArray:
    bounds, guess = Bounds(system), system.filled(_ROOM_TEMPERATURE)
    with np.errstate(all="ignore"):
        bounds.update(guess, 0.0)
    low, high = bounds.given
    return system.filled((low + high) / 2) if 0 <= low <= high < np.inf and high > _COLDEST_GUESS else guess
