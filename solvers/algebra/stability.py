"""Loads that depend on the temperature in ways that can leave a system with no stable solution."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.linear_solver import LinearFailure
from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.equations.system import System

_RUN_AWAY = 1e5  # K: a circle with no solution drives the iteration on until its error is lost in rounding


def growing_load(system: System, T: NDArray, time: float) -> str | None:
    """The key of a source, flux or power that gives more heat as it gets hotter."""
    keys = [term.growing_load(T, time) for term in system.flows]
    return next((key for by_rank in zip(*system.layout.gather(keys), strict=True) for key in by_rank if key), None)


def jump_near(system: System, T: NDArray, distance: float) -> tuple[str, float, NDArray] | None:
    """The key of a value that jumps so near a present temperature; where it jumps; and each unknown's gap to that."""
    for term in system.flows:
        for key, jump, rows in term.jumps():
            gaps = np.full(len(T), np.inf)
            gaps[rows] = np.abs(T[rows] - jump)
            if system.layout.extremes(gaps)[0] <= distance:
                return key, jump, gaps
    return None


def is_unstable(newton: Newton, T: NDArray) -> bool:
    """A steady balance is stable if more heat everywhere would settle at higher temperatures."""
    system, layout = newton.system, newton.layout
    if system.feedback is not None and len(system.feedback.rows):
        if system.temperature_range(T)[1] > _RUN_AWAY:
            return True
        try:
            newton.factorise(T, 0.0, 0.0)
        except LinearFailure:
            return True
        assert newton.border is not None
        # A controller answers more heat by cooling other places, so the test below would not hold.
        if newton.border.unstable or any(block.startswith("controllers.") for block in system.blocks):
            return newton.border.unstable
    if growing_load(system, T, 0.0) is None:
        return False
    heat = np.zeros(layout.size)
    heat[system.temperatures] = ~system.held[system.temperatures]
    try:
        newton.factorise(T, 0.0, 0.0)
        low, high = system.temperature_range(layout.local(newton.correction(layout.own_part(heat))))
    except LinearFailure:
        return True
    return low < -0.01 * abs(high)
