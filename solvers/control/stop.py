"""Ending a run when an output reaches a value."""

import math
from collections.abc import Iterator

from simmerx.model.sections.time import StopWhen
from simmerx.solvers.equations.stateful import Reading, Switch, Trigger


class Stop(Switch):
    """`written` is the target as the user wrote it, and `unit` the output's."""

    saved = ("side",)

    def __init__(self, settings: StopWhen, written: str, unit: str) -> None:
        self._output, self._target, self._written, self._unit = settings.output, settings.reaches, written, unit
        self.side = 0.0  # +1 if the output must rise to its target, −1 if it must fall
        self._last, self._reached = math.nan, False

    def begin(self, reading: Reading) -> None:
        self._last = reading.outputs[self._output]
        # A ratio may start as 0/0, and is then on neither side yet.
        if not self.side and not math.isnan(self._last):
            self.side = 1.0 if self._last < self._target.value else -1.0

    def accept(self, reading: Reading, duration: float) -> None:
        self.begin(reading)

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        gap = reading.outputs[self._output] - self._target.value
        # A target that is also a limit, such as the boiling point, is met only to rounding.
        level = self.side * gap + 1e-13 * abs(self._target.value) if self.side else math.nan
        yield Trigger(level, self._output, "stop", ends=True)

    def fire(self, trigger: Trigger, time: float) -> None:
        self._reached = True

    def warnings(self) -> Iterator[str]:
        if not self._reached:
            unit, value = self._target.unit, self._last
            last = f"{unit.from_si(value):.6g} {unit.text}" if unit else f"{value:.6g} {self._unit}".strip()
            yield (
                f"time.stop_when: '{self._output}' never reached {self._written}; "
                f"it is {last} at the end of the run. Run for longer, or check that it can be reached."
            )
