"""Comparisons of outputs within loads, which switch at located events as a thermostat does."""

from collections.abc import Callable, Iterator, Mapping

from simmerx.model.quantities.signals import Condition
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.stateful import Reading, Switch, Trigger

# So many changes in a row, each within this fraction of the run of the last, show that it slides along its limit.
_MOST_CHATTER, _AT_ONCE = 6, 1e-6


class Conditions(Switch):
    """`conditions` gives each one the key of a value that uses it. `signals` gives their values in a reading."""

    saved = ("held", "chatter")

    def __init__(
        self, conditions: Mapping[Condition, str], signals: Callable[[Reading], dict[str, float]], end: float
    ) -> None:
        self._conditions, self._signals, self._end = conditions, signals, end
        self.held: dict[str, float] = {}  # by the condition's name: 1 or 0
        self.chatter: dict[str, tuple[float, int]] = {}  # when it last changed, and how often in a row

    def hold(self, values: Mapping[str, float]) -> None:
        """Take up those that are not held yet."""
        self.held = {each.name: self.held.get(each.name, each.holds(values)) for each in self._conditions}

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        values = self._signals(reading)
        for condition, key in self._conditions.items() if self.held else ():
            holds, margin = self.held[condition.name], condition.margin(values)
            what = "ceases to hold" if holds else "holds"
            yield Trigger(
                -margin if holds else margin, key, f"comparison {what}", toggles=True, key=key, tag=condition.name
            )

    def fire(self, trigger: Trigger, time: float) -> None:
        self.held[trigger.tag] = 1.0 - self.held[trigger.tag]
        last, count = self.chatter.get(trigger.tag, (0.0, 0))
        self.chatter[trigger.tag] = time, count + 1 if time - last < _AT_ONCE * self._end else 1
        if self.chatter[trigger.tag][1] > _MOST_CHATTER:
            raise InputError(
                f"its comparison would switch on and off without end at {time:.6g} s",
                "Use a thermostat, which has a gap between its limits, or let the value change over a range.",
                trigger.key,
            )
