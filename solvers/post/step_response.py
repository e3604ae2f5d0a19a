"""The figures by which a control loop is judged, as reductions over time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from simmerx.solvers.post.dense_output import Course
from simmerx.solvers.post.reductions import Extreme, Mean, Reduction

_USUAL_BAND = 0.02  # of the distance from the target at the start
_HALVINGS = 30


@dataclass
class Overshoot(Extreme):
    """How far the output has gone past its `target`, away from the side on which it started; else zero."""

    target: float = 0.0

    def point(self, time: float, value: float) -> None:
        if not self.sign and not math.isnan(value):
            self.sign = 1.0 if value <= self.target + 1e-9 * abs(self.target) else -1.0
        if self.sign:
            super().point(time, value)

    def step(self, course: Course) -> None:
        if self.sign:
            super().step(course)

    def result(self, present: float) -> float:
        return max(self.sign * (super().result(present) - self.target), 0.0) if self.sign else math.nan


@dataclass
class SettlingTime(Reduction):
    """The time from the start until the output was last more than `band` from its `target`."""

    target: float
    band: float | None
    start: float | None = None
    outside: float = 0.0

    def point(self, time: float, value: float) -> None:
        if self.start is None and not math.isnan(value):
            self.start = self.outside = time
            self.band = self.band or _USUAL_BAND * abs(value - self.target)
        if self.band is not None and abs(value - self.target) > self.band:
            self.outside = time

    def step(self, course: Course) -> None:
        if self.start is None or self.band is None:
            return
        if abs(course.last - self.target) > self.band:
            self.outside = float(course.edges[-1])
            return
        signal = (
            course.signal
            if course.smooth
            else lambda at: np.interp(at, course.edges[[0, -1]], [course.first, course.last])
        )
        times, values = replace(course, signal=signal).samples()
        if len(beyond := np.flatnonzero(np.abs(values - self.target) > self.band)):
            low, high = times[beyond[-1]], times[min(beyond[-1] + 1, len(times) - 1)]
            for _ in range(_HALVINGS):
                middle = np.array((low + high) / 2)
                low, high = (middle, high) if abs(signal(middle) - self.target) > self.band else (low, middle)
            self.outside = float(high)

    def result(self, present: float) -> float:
        return math.nan if self.start is None else self.outside - self.start


@dataclass
class DutyCycle(Mean):
    """The fraction of the time for which the output is not zero."""

    def step(self, course: Course) -> None:
        super().step(replace(course, signal=lambda at: 1.0 * (course.signal(at) != 0)))

    def result(self, present: float) -> float:
        return super().result(present if math.isnan(present) else float(present != 0))
