"""Locating the moment within a step at which an event happens."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


def hidden_peak(last_step: float, step: float, earlier: NDArray, before: NDArray, after: NDArray) -> float | None:
    """How far into a step a level seems to peak above zero, if one does that is below zero at both ends."""
    with np.errstate(all="ignore"):
        slope = (after - before) / step
        bend = (slope - (before - earlier) / last_step) / (last_step + step)
        when = step / 2 - slope / (2 * bend)
        # Twice the parabola's rise, for it is only a guess.
        hidden = (bend < 0) & (when > 1e-3 * step) & (when < step) & (after <= 0) & (before - 2 * bend * when**2 > 0)
    return float(when[hidden].min()) if hidden.any() else None


def find_crossing[T](
    attempt: Callable[[float], tuple[T, NDArray]], before: NDArray, duration: float, whole: tuple[T, NDArray]
) -> tuple[float, T, NDArray]:
    """Shorten a step until it ends on the first event. Gives its duration, its result, and which triggers fire.

    `attempt` takes a step of some duration, and gives its result and the triggers' levels.
    """
    result, after = whole
    near = 1e-7 * np.abs(after - before)
    low, high, low_levels, high_levels = 0.0, duration, before, after
    last_side = 0
    for _ in range(60):
        crossed = (after > 0) & (before <= 0)
        if np.all(after[crossed] <= near[crossed]) or high - low <= 1e-9 * duration:
            break
        # Regula falsi, with the Illinois rule against an end that stays put.
        shares = low_levels[crossed] / (low_levels[crossed] - high_levels[crossed])
        aim = np.min(shares + 0.5 * near[crossed] / (high_levels[crossed] - low_levels[crossed]))
        trial = low + (high - low) * float(np.clip(aim, 1e-6, 1 - 1e-9))
        found, levels = attempt(trial)
        if np.any((levels > 0) & (before <= 0)):
            high, result, after, high_levels = trial, found, levels, levels
            low_levels, last_side = low_levels * (0.5 if last_side > 0 else 1), 1
        else:
            low, low_levels = trial, levels
            high_levels, last_side = high_levels * (0.5 if last_side < 0 else 1), -1
    return high, result, after > 0
