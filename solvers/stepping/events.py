"""Events: firing them, and locating the moment within a step at which one happens."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.stateful import Event, Reading, Stateful, Switch, Trigger

type Pending = list[tuple[Switch, Trigger]]


class Events(Stateful):
    """The switches among some stateful objects, and the log of what they have done."""

    def __init__(self, objects: Iterable[Stateful]) -> None:
        self._switches = [each for each in objects if isinstance(each, Switch)]
        self.log: list[Event] = []
        self.ended = False

    def pending(self, reading: Reading) -> Pending:
        """Every event that could come next."""
        return [(switch, trigger) for switch in self._switches for trigger in switch.triggers(reading)]

    def newly_due(self, pending: Pending, fired: set[tuple[str, str]], time: float) -> Pending:
        """Those that are due, and not among the ones `fired` at this instant, to which they are added."""
        due = [(switch, trigger) for switch, trigger in pending if trigger.level > 0]
        for _, trigger in due:
            if trigger.toggles and (trigger.name, trigger.what) in fired:
                raise InputError(
                    f"it would switch on and off without end at {time:g} s, as its sensor follows the heater at once",
                    "Give the sensor's body a capacity, or widen the gap between the limits.",
                    trigger.key,
                )
        due = [(switch, trigger) for switch, trigger in due if (trigger.name, trigger.what) not in fired]
        fired.update((trigger.name, trigger.what) for _, trigger in due)
        return due

    def fire(self, due: Pending, time: float) -> None:
        for switch, trigger in due:
            switch.fire(trigger, time)
            self.ended |= trigger.ends
            if trigger.logged and (time > 0 or not trigger.toggles):
                self.log.append(Event(time, trigger.name, trigger.what))

    def save(self) -> dict[str, Any]:
        return {"ended": self.ended, "log": [astuple(event) for event in self.log]}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.ended, self.log = state["ended"], [Event(*event) for event in state["log"]]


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
    attempt: Callable[[float], tuple[T, NDArray]],
    before: NDArray,
    duration: float,
    whole: tuple[T, NDArray],
    slack: float,
) -> tuple[float, T, NDArray]:
    """Shorten a step until it ends on the first event. Gives its duration, its result, and which triggers fire.

    `attempt` takes a step of some duration, and gives its result and the triggers' levels.
    """
    result, after = whole
    near = 1e-7 * slack * np.abs(after - before)
    low, high, low_levels, high_levels = 0.0, duration, before, after
    last_side = 0
    for _ in range(60):
        crossed = (after > 0) & (before <= 0)
        if np.all(after[crossed] <= near[crossed]) or high - low <= 1e-9 * duration:
            break
        # Regula falsi, with the Illinois quadrature against an end that stays put.
        fractions = low_levels[crossed] / (low_levels[crossed] - high_levels[crossed])
        aim = np.min(fractions + 0.5 * near[crossed] / (high_levels[crossed] - low_levels[crossed]))
        trial = low + (high - low) * float(np.clip(aim, 1e-6, 1 - 1e-9))
        found, levels = attempt(trial)
        if np.any((levels > 0) & (before <= 0)):
            high, result, after, high_levels = trial, found, levels, levels
            low_levels, last_side = low_levels * (0.5 if last_side > 0 else 1), 1
        else:
            low, low_levels = trial, levels
            high_levels, last_side = high_levels * (0.5 if last_side < 0 else 1), -1
    return high, result, after > 0
