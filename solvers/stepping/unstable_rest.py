"""Leaving a state of rest that is unstable, as a real fluid would.

Rest solves any case that is heated evenly from below, and long implicit steps would stay there for ever.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.growing_modes import growing_mode
from simmerx.solvers.algebra.linear_solver import LinearFailure
from simmerx.solvers.algebra.newton import Newton

# Fractions of the range of the unknowns: a motion that counts as rest, and one that the step control will follow.
_REST, _PUSH = 0.01, 0.02
_PATIENCE = 10.0  # growth times, within which a motion may be about to start of its own accord
# Rest is tested whenever the time has grown by this factor, and at least so many times in a run.
_LATER, _LEAST_TESTS = 1.4, 10
_FIRST_STEP = 0.3  # of the growth time


def disturbed(newton: Newton, T: NDArray, step: tuple[float, float], end: float) -> tuple[NDArray, float] | None:
    """The unknowns with a small motion that will grow, and a time step that can follow it; None if none is due.

    `step` holds the times at the start and the end of the step that has led to `T`. No temperature changes.
    """
    system, layout, (before, time) = newton.system, newton.layout, step
    homotopies = [each for term in system.inner if (each := term.homotopy) and each.rate * time > _PATIENCE]
    if not homotopies or (before and _stage(before, end) == _stage(time, end)):
        return None
    span = float(np.ptp(system.temperature_range(T)))
    resting = [each for each in homotopies if layout.norm(T[each.motion]) < _REST * span]
    if not resting:
        return None
    try:
        mode = growing_mode(newton, T, max(each.rate for each in resting), time)
    except LinearFailure:
        return None
    finally:
        newton.forget()
    if mode is None or mode.growth.real * time < _PATIENCE:
        return None
    moving = max(resting, key=lambda each: layout.norm(mode.shape[each.motion]))
    if not (largest := layout.norm(mode.shape[moving.motion])) > _REST:
        return None
    T = T.copy()
    T[moving.motion] += _PUSH * span / largest * mode.shape[moving.motion]
    moving.disturbed = moving.disturbed or time
    return T, _FIRST_STEP / abs(mode.growth)


def _stage(time: float, end: float) -> tuple[int, int]:
    return math.floor(math.log(time / end, _LATER)), math.floor(_LEAST_TESTS * time / end)
