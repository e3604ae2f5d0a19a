"""Warning of temperatures outside the bounds that the data allow, which only a coarse mesh can give."""

from collections.abc import Iterator

from simmerx.solvers.checks.validity_ranges import MaterialRanges
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.problem import Problem

_TOLERATED = 0.01  # of the range of temperatures


class Overshoot(Stateful):
    saved = ("worst",)

    def __init__(self, problem: Problem, met: MaterialRanges) -> None:
        self._problem, self._met = problem, met
        self.worst = [0.0, 0.0, 0.0]  # an excess over the bounds, the temperature and the time

    def accept(self, reading: Reading, duration: float) -> None:
        if duration:
            self.worst = max(self.worst, [*self._problem.bounds.excess(reading.T), reading.time])

    @property
    def severity(self) -> float:
        """The worst excess, over that which is tolerated."""
        excess = self.worst[0]
        spans = [span for key, span in self._met.ranges.items() if key.startswith("regions.")]
        low, high = self._problem.bounds.given
        span = max([high - low, *(high - low - excess for low, high in spans)])
        return excess / max(_TOLERATED * span, 1e-6)

    def warnings(self) -> Iterator[str]:
        problem, (excess, T, time), low = self._problem, self.worst, self._problem.bounds.given[0]
        if self.severity > 1:
            side = "undershoots" if low > T else "overshoots"
            when = f" at {time:.4g} s" if problem.case.time else ""
            remedy = "Make [mesh] size smaller" + (", or the first time steps longer" if problem.case.time else "")
            yield (
                f"The temperature {side} to {problem.shown(T)}{when}, {excess:.3g} K outside the bounds that the data "
                f"allow ({100 * _TOLERATED * self.severity:.2g} % of the range): the mesh is too coarse for the "
                f"change. {remedy}."
            )
