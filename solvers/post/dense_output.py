"""An output as a function of time within one step, with its integral and its extremes there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Signal = Callable[[NDArray], Any]

_FRACTIONS = np.linspace(0.0, 1.0, 9)
# Boole's rule on the two halves of a panel, and its difference from that on the whole.
_WEIGHTS = np.array([7, 32, 12, 32, 14, 32, 12, 32, 7]) / 180
_ERROR = _WEIGHTS - np.array([7, 0, 32, 0, 12, 0, 32, 0, 7]) / 90
_PRECISION = 1e-9  # of a step's integral: far under the error of the step itself
_MOST_LEVELS, _MOST_PANELS = 10, 20_000  # enough to locate a jump to that precision, or to follow a fast wave
_ZOOMS = 8  # each narrows the search for a peak four times
_INSET = 1e-12  # of the time: how far from a jump a value counts as on its own side


def polynomial(times: Sequence[float], values: Sequence[float]) -> Signal:
    """The polynomial through these points, in Newton's form."""
    differences = list(values)
    for order in range(1, len(times)):
        for index in range(len(times) - 1, order - 1, -1):
            differences[index] = (differences[index] - differences[index - 1]) / (times[index] - times[index - order])

    def signal(at: NDArray) -> Any:
        total: Any = differences[-1]
        for time, difference in zip(times[-2::-1], differences[-2::-1], strict=True):
            total = total * (at - time) + difference
        return total

    return signal


def broken_line(times: Sequence[float], values: Sequence[float], start: float) -> Signal:
    """Straight between these points, and going on backwards to `start`."""
    first = polynomial(times[:2], values[:2])(np.array(start))
    return lambda at: np.interp(at, [start, *times], [first, *values])


@dataclass(frozen=True)
class Course:
    """One output over one step. `edges` are the step's ends, with the times between at which a formula jumps or peaks.

    `signal` gives its values at an array of times. Just after a jump that is good for integrals only, and `smooth`
    is False. `first` and `last` are its values at the two ends.
    """

    edges: NDArray
    signal: Signal
    smooth: bool
    first: float
    last: float

    @property
    def duration(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def _panels(self) -> tuple[NDArray, NDArray]:
        widths = np.diff(self.edges)
        inset = np.minimum(_INSET * self.edges[1:], widths / 4)
        return self.edges[:-1] + inset, widths - 2 * inset

    def _sampled(self, starts: NDArray, widths: NDArray) -> tuple[NDArray, NDArray]:
        times = starts[:, None] + widths[:, None] * _FRACTIONS
        return times, self.signal(times) + 0 * times

    def samples(self) -> tuple[NDArray, NDArray]:
        """Rising times that span the step, and the values there."""
        times, values = self._sampled(*self._panels())
        return times.ravel(), values.ravel()

    def integral(self) -> float:
        """By adaptive quadrature, which finds the steep parts of an expression and where a comparison turns."""
        starts, widths = self._panels()
        total, allowed, stretch = 0.0, 0.0, self.duration / widths.sum()
        for level in range(_MOST_LEVELS):
            times, values = self._sampled(starts, widths)
            allowed = max(allowed, _PRECISION * self.duration * np.abs(values).max())
            parts, rough = widths * (values @ _WEIGHTS), widths * np.abs(values @ _ERROR) > allowed
            if not rough.any() or level == _MOST_LEVELS - 1 or 8 * rough.sum() > _MOST_PANELS:
                break
            total += parts[~rough].sum()
            starts, widths = times[rough, :-1].ravel(), np.repeat(widths[rough] / 8, 8)
        return float(stretch * (total + parts.sum()))

    def highest(self, sign: float) -> float:
        """The largest value of `sign` times the output."""
        starts, widths = self._panels()
        best = -np.inf
        for _ in range(_ZOOMS):
            times, values = self._sampled(starts, widths)
            values = np.nan_to_num(sign * values, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
            panel, index = np.unravel_index(values.argmax(), values.shape)
            row, best = values[panel], max(best, values[panel, index])
            end = row[:3] if index == 0 else row[:-4:-1]
            # The parabola through the three samples at an end still rises there.
            if index in (0, 8) and not 3 * (end[0] - end[1]) < end[1] - end[2]:
                break
            low, high = times[panel, max(index - 1, 0)], times[panel, min(index + 1, 8)]
            starts, widths = np.array([low]), np.array([high - low])
        return float(best)
