"""Saying where and why a solve failed."""

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import SolveError
from simmerx.solvers.algebra.stability import growing_load, jump_near
from simmerx.solvers.equations.system import State
from simmerx.solvers.problem import Problem

_TOO_MUCH_DRAWN = "More heat is drawn than can arrive: check signs."
_CIRCLE = (
    "Check the signs and sizes: what comes back around the circle must be less than the change that caused it. "
    "Let a value that jumps with an output change over a range, or use a thermostat."
)
_NO_WAY_OUT = "The heat that arrives there has no way out: check the units of the loads, and the links."


def explain_failure(
    problem: Problem, state: State, runaway: bool = False, aim: NDArray | None = None, steady: bool = False
) -> SolveError:
    """Raises an InputError instead if a formula of the user's is to blame. `aim` is where Newton's step points."""
    system, layout, T = problem.system, problem.system.layout, state.unknowns
    system.check(T, state.time, solved=False)
    low, high = system.temperature_range(T)
    if low > 1 and high < 1e4:
        system.check(T, state.time)
    when = f"at {state.time:.6g} s" if problem.case.time and not steady else "in the steady state"
    growing = growing_load(system, T, state.time)
    loops = system.feedback.describe() if system.feedback is not None and not growing else ""
    if loops and (runaway or low < 5 or high > 1e4 or not jump_near(system, T, max(0.02 * (high - low), 1.0))):
        return SolveError(f"no {'stable ' * runaway}solution {when} to the circle of outputs: {loops}", _CIRCLE)
    if low < 5 and not runaway:
        row, why = -T, "the temperature falls to absolute zero"
        mend = f"{growing} grows with temperature faster than the losses do." if growing else _TOO_MUCH_DRAWN
    elif not runaway and (jump := jump_near(system, T, max(0.02 * (high - low), 1.0))):
        row, why = -jump[2], f"{jump[0]} jumps with temperature at {jump[1]:.6g} K, and neither side balances"
        mend = "Let it change over a range of temperatures, or switch a heater with a thermostat."
    elif growing or high > 1e5:
        row, why = np.where(problem.system.held, 0.0, T), "the temperature runs away"
        mend = f"{growing} grows with temperature faster than the losses do." if growing else _NO_WAY_OUT
    elif aim is not None and system.temperature_range(aim)[0] < 0:
        T = np.maximum(aim, 0.0)
        row, why, mend = -aim, "the temperature falls to absolute zero", _TOO_MUCH_DRAWN
    else:
        row, why = np.abs(np.nan_to_num(layout.local(state.residual), nan=np.inf)), "the heat balance does not settle"
        mend = "Look there for a value that jumps with temperature, and let it change over a range instead."
    row = row[system.temperatures]
    worst = int(row.argmax()) if len(row) else None
    found = (-np.inf, "") if worst is None else (float(row[worst]), f"{_place(problem, worst)} ({T[worst]:.5g} K)")
    return SolveError(f"no solution {when}: {why} at {max(layout.gather(found))[1]}", mend)


def _place(problem: Problem, row: int) -> str:
    for name, node in problem.node_rows.items():
        if node == row:
            return f"nodes.{name}"
    space = problem.meshed
    regions = space.domain.cell_regions[(space.cell_unknowns == row).any(axis=1)]
    point = ", ".join(f"{value:.4g}" for value in space.points[row])
    return f"({point}) m" + (f" in regions.{space.domain.region_names[regions[0]]}" if len(regions) else "")
