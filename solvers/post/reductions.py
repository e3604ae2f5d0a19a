"""What is kept of an output's past: its integral, its mean or an extreme."""

import math
from dataclasses import dataclass

from simmerx.solvers.post.dense_output import Course

FLAT = 1e-13  # of a value: a change that is only rounding


@dataclass
class Reduction:
    """What is kept of one output's past, as JSON data. It is told only of the times within its window."""

    def point(self, time: float, value: float) -> None:
        """The output's value at the start of the run or the window, or just after a jump."""

    def step(self, course: Course) -> None:
        """The output over a step."""

    def result(self, present: float) -> float:
        """The value so far. `present` is the output's own, or NaN before the window opens."""
        raise NotImplementedError


@dataclass
class Integral(Reduction):
    total: float = 0.0
    elapsed: float = 0.0

    def step(self, course: Course) -> None:
        self.total, self.elapsed = self.total + course.integral(), self.elapsed + course.duration

    def result(self, present: float) -> float:
        return self.total


@dataclass
class Mean(Integral):
    def result(self, present: float) -> float:
        return self.total / self.elapsed if self.elapsed else present


@dataclass
class Extreme(Reduction):
    """The largest value of `sign` times the output.

    Beside a plateau, such as a controller's limit, a step's polynomial overshoots. So a peak `between` the ends of a
    step counts only if neither that step nor the one before or after it is `flat`.
    """

    sign: float
    best: float | None = None
    between: float | None = None
    flat: bool = False

    def point(self, time: float, value: float) -> None:
        self.best = _larger(self.best, self.sign * value)

    def step(self, course: Course) -> None:
        was_flat, self.flat = self.flat, abs(course.last - course.first) <= FLAT * abs(course.last)
        self.best = _larger(_larger(self.best, None if self.flat else self.between), self.sign * course.last)
        self.between = course.highest(self.sign) if course.smooth else None
        if len(course.edges) > 2:  # a formula's own jump or peak
            self.best = _larger(self.best, self.between)
        elif was_flat and self.best is not None and self.sign * course.first >= self.best:
            self.between = None

    def result(self, present: float) -> float:
        best = _larger(self.best, self.between)
        return math.nan if best is None else self.sign * best


def _larger(first: float | None, second: float | None) -> float | None:
    """A ratio may start as 0/0, which is no extreme."""
    return max((each for each in (first, second) if each is not None and not math.isnan(each)), default=None)
