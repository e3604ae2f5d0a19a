"""Derivatives by an input so small that a step in proportion to it is lost in the solver's noise."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_GROWTH = 100.0  # from one step to the next
_CLEAR = 30.0  # times the noise: a change that can be measured
_STRAIGHT = 0.1  # by this fraction the slopes over a step and over its half may differ
_SMALL = 1e-3  # of the longest step: an input under this may have an effect that no step can measure


def faint_slopes(
    change_by: Callable[[float], NDArray | None], slopes: NDArray, step: float, longest: float, noise: NDArray
) -> NDArray:
    """The outputs' `slopes` over `step`, with those that were lost in their `noise` measured over longer steps.

    `change_by` gives the outputs' changes for a change of the input, or None if that fails. A longer step counts if
    the output is straight over it, and the shorter steps agree. A small input whose effect is not straight gets NaN.
    """
    slopes, is_small = slopes.copy(), step * _GROWTH < _SMALL * longest
    faint = np.abs(slopes) * step < _CLEAR * noise
    while faint.any() and (step := step * _GROWTH) <= longest:
        if (whole := change_by(step)) is None:
            break
        seen = faint & (np.abs(whole) > _CLEAR * noise)
        if not seen.any():
            continue
        if (half := change_by(step / 2)) is None:
            break
        agrees = np.abs(whole - slopes * step) < _GROWTH * _CLEAR * noise
        straight = seen & agrees & (np.abs(2 * half - whole) <= _STRAIGHT * np.abs(whole))
        slopes[straight] = ((4 * half - whole) / step)[straight]
        slopes[seen & ~straight & (slopes == 0) & is_small] = np.nan
        # A change that is only just clear is measured once more.
        faint &= ~seen | (straight & (np.abs(whole) < _GROWTH * _CLEAR * noise))
    return slopes
