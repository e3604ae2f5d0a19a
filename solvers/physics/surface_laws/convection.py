"""Convection, by a given coefficient or by a correlation."""

import functools
from collections.abc import Iterator

import numpy as np

from simmerx.model.sections.boundaries import ConvectionLaw
from simmerx.solvers.equations.bounds import NO_RANGE, widened
from simmerx.solvers.equations.exchange import Law, Usage
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.physics.basic_laws import conductance
from simmerx.solvers.physics.convection_correlations import Correlation

_TOLERATED = 0.1  # the fraction of the heat that may pass outside a correlation's range without a warning
_SUPERHEAT = 0.5  # K by which a wall may pass the boiling or the freezing point without one


def law(section: ConvectionLaw) -> Law:
    if section.h is not None:
        return conductance(section.h, section.factor)
    correlation = Correlation(section)
    return Law(
        lambda at, other: section.factor * correlation.coefficient(at, other) * (other - at["T"]),
        monitor=functools.partial(CorrelationRange, correlation),
    )


class CorrelationRange(Stateful):
    """Warns where a correlation, or its fluid's data, is used outside its range."""

    saved = ("outside", "total", "peak", "number", "film", "wall")

    def __init__(self, correlation: Correlation, usage: Usage) -> None:
        self.correlation, self.usage = correlation, usage
        # The heat passed outside the range, all the heat, the most outside at one time, and the number then.
        self.outside = self.total = self.peak = self.number = 0.0
        self.film = self.wall = NO_RANGE

    def accept(self, reading: Reading, duration: float) -> None:
        correlation, layout = self.correlation, self.usage.layout
        for term in self.usage.terms if duration else ():
            at, other = term.conditions(reading.T, reading.time)
            number = np.abs(correlation.groups(at, other)[2])
            # The difference in temperature stands for the heat: where there is none, the coefficient does not matter.
            heat = np.abs(term.quadrature.weights * (other - at["T"]))
            beyond = heat * ((number < correlation.least) | (number > correlation.most))
            outside, total, numbers = layout.sum((np.sum(beyond), np.sum(heat), np.sum(beyond * number)))
            if outside > self.peak:
                self.peak, self.number = outside, numbers / outside
            self.outside, self.total = self.outside + duration * outside, self.total + duration * total
            if total:
                self.film = widened(self.film, layout.extremes(np.atleast_1d((at["T"] + other) / 2)))
                self.wall = widened(self.wall, layout.extremes(np.atleast_1d(at["T"])))

    def warnings(self) -> Iterator[str]:
        correlation, key, shown = self.correlation, self.usage.key, self.usage.shown
        if self.outside > _TOLERATED * self.total:
            yield (
                f"{key}: the {correlation.number} number, about {self.number:.2g}, is outside the range of the "
                f"{correlation.law.correlation} correlation, {correlation.least:g} to {correlation.most:g}."
            )
        (low, high), medium = self.film, correlation.fluid
        if low < medium.low - 0.5 or high > medium.high + 0.5:
            yield (
                f"{key}: the film temperature reaches {shown(high if high > medium.high else low)}, outside "
                f"the range of the data for {medium.name}, {shown(medium.low)} to {shown(medium.high)}."
            )
        low, high = self.wall
        boils = self.usage.is_booked(f"{key.rpartition('.')[0]}.boiling")
        if medium.name == "water" and high > medium.high + _SUPERHEAT and not boils:
            yield (
                f"{key}: the wall reaches {shown(high)}, so the water would boil on it. The correlation is for one "
                "phase, and makes the wall too hot. Add `boiling` beside it."
            )
        if medium.name == "water" and low < medium.low - _SUPERHEAT:
            yield f"{key}: the wall falls to {shown(low)}, so the water would freeze on it. The ice is not modelled."
