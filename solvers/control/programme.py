"""Following a programme of phases, and keeping each one's line of the ledger."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simmerx.model.sections.phases import Stage
from simmerx.solvers.equations.stateful import Reading, Switch, Trigger
from simmerx.solvers.post.ledger import Ledger

# Of the target. A phase that starts so near it, as where the last one ended there, is over at once.
_ALREADY_THERE = 1e-7


class Programme(Switch):
    """It only tells when a phase is over. The run then closes it, and changes the case."""

    saved = ("index", "began", "target", "side", "reached", "lines", "booked")

    def __init__(self, stages: Sequence[Stage], units: Mapping[str, str]) -> None:
        self.stages, self._units = stages, units
        self.index, self.began = 0, 0.0
        # The value that the output must reach, or from which it must change; and +1 if it must rise, −1 if fall.
        self.target, self.side, self.reached = 0.0, 0.0, False
        self.lines: list[dict[str, Any]] = []  # of the phases that are over
        self.booked: dict[str, float] = {}  # the ledger's entries when this one began
        self._last = math.nan

    @property
    def stage(self) -> Stage:
        return self.stages[min(self.index, len(self.stages) - 1)]

    @property
    def complete(self) -> bool:
        return self.index == len(self.stages)

    @property
    def deadline(self) -> float:
        """When the present phase ends at the latest."""
        return self.began + (self.stage.phase.duration or math.inf)

    def begin(self, reading: Reading) -> None:
        if (until := self.stage.phase.until) is None:
            return
        self._last = now = reading.outputs[until.output]
        # A ratio may start as 0/0, and is then on neither side yet.
        if not self.side and not math.isnan(now):
            self.target = now if until.kind == "changes_by" else until.target.value
            self.side = {"above": 1.0, "below": -1.0}.get(until.kind, 1.0 if now <= self.target else -1.0)
            if until.kind == "reaches" and abs(now - self.target) <= _ALREADY_THERE * abs(self.target):
                self.target = now

    def accept(self, reading: Reading, duration: float) -> None:
        self.begin(reading)

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        if (until := self.stage.phase.until) is not None and not self.reached and not self.complete:
            gap = reading.outputs[until.output] - self.target
            level = abs(gap) - abs(until.target.value) if until.kind == "changes_by" else self.side * gap
            # A target that is also a limit, such as the boiling point or a mass of zero, is met only to rounding.
            yield Trigger(
                level + 1e-13 * abs(self.target) + 1e-200 if self.side else math.nan, self.stage.name, "ended"
            )

    def fire(self, trigger: Trigger, time: float) -> None:
        self.reached = True

    def line(self, time: float, ledger: Ledger, ended_by: str) -> dict[str, Any]:
        """The present phase so far, with its part of each entry of the ledger."""
        terms: list[dict[str, Any]] = [
            {"name": each.name, "role": each.role, "value": each.value - self.booked.get(f"{each.role} {each.name}", 0)}
            for each in ledger.entries
        ]
        supplied = [each for each in terms if each["role"] == "supplied"]
        heaters = sum(each["value"] for each in supplied if each["name"].startswith("heaters."))
        return {
            "name": self.stage.name,
            "start": self.began,
            "end": time,
            "ended_by": ended_by,
            "heaters": heaters,
            "other": sum(each["value"] for each in supplied) - heaters,
            "stored": sum(each["value"] for each in terms if each["role"] == "stored"),
            "terms": terms,
        }

    def close(self, time: float, ledger: Ledger) -> None:
        """End the present phase, and go on to the next."""
        self.lines = [*self.lines, self.line(time, ledger, "until" if self.reached else "duration")]
        self.booked = {f"{each.role} {each.name}": each.value for each in ledger.entries}
        self.index, self.began, self.side, self.reached = self.index + 1, time, 0.0, False

    def unfinished(self, time: float) -> str:
        """The warning for a run that reaches its end within a phase."""
        stage, left = self.stage, [each.name for each in self.stages[self.index + 1 :]]
        cause, remedy = f"the run ended at {time:.6g} s, before '{stage.name}' was over", "Raise time.end."
        if (until := stage.phase.until) is not None and stage.phase.duration is None:
            unit, written = until.target.unit, until.written_keys()[until.kind]
            plain = until.kind == "changes_by" or unit is None
            last = (
                f"{self._last:.6g} {self._units[until.output]}"
                if plain or not unit
                else f"{unit.from_si(self._last):.6g} {unit.text}"
            )
            did = {"reaches": "reached", "above": "rose to", "below": "fell to", "changes_by": "changed by"}[until.kind]
            cause = (
                f"the phase '{stage.name}' never ended: '{until.output}' never {did} {written}, "
                f"and is {last.strip()} at {time:.6g} s"
            )
            remedy = "Check that it can get there, raise time.end, or give the phase a duration too."
        missed = f" {', '.join(left[:5])}{' and more' * (len(left) > 5)} did not run." if left else ""
        return f"{stage.key}: {cause}.{missed} {remedy}"
