"""The numbers of a finished run, apart from its files and its field. Reports and tables read nothing else of it."""

import math
from typing import Any

from simmerx.model.sections.outputs import KINDS, TEMPERATURE_KINDS
from simmerx.results.report.unit_format import Scale, output_scale
from simmerx.results.storage.summary import History
from simmerx.solvers.post.ledger import Entry, Ledger
from simmerx.solvers.solution import Event


class Record:
    """The content of summary.json and history.csv as attributes, in SI."""

    def __init__(self, summary: dict[str, Any], history: History, node_history: History) -> None:
        self.summary, self.history, self.node_history = summary, history, node_history
        outputs, energy = summary["outputs"], summary["energy"]
        self.title: str = summary["title"]
        self.time: float | None = summary["time"]
        self.outputs: dict[str, float] = {name: _real(output["value"]) for name, output in outputs.items()}
        self.errors: dict[str, float | None] = {name: output["error"] for name, output in outputs.items()}
        self.rough_errors: dict[str, float | None] = {name: each.get("rough_error") for name, each in outputs.items()}
        self.units: dict[str, str] = {name: output["unit"] for name, output in outputs.items()}
        self.nodes: dict[str, float] = {name: _real(value) for name, value in summary["nodes"].items()}
        entries = (
            Entry(term["name"], term["role"], _real(term["value"]), term["between"] and tuple(term["between"]))
            for term in energy["terms"]
        )
        self.ledger = Ledger(energy["unit"], tuple(entries), _real(energy["imbalance"]))
        self.events = tuple(Event(each["time"], each["name"], each["what"]) for each in summary["events"])
        self.warnings: tuple[str, ...] = tuple(summary["warnings"])
        self.details: dict[str, Any] = summary.get("details", {})

    @property
    def _temperature_scale(self) -> Scale:
        return Scale(**self.summary["temperature_unit"])

    def _kind(self, output: str) -> str:
        keys = self.summary["case"]["outputs"].get(output, {})
        if keys.get("over_time") in ("integral", "overshoot", "settling_time", "duty_cycle"):
            return "spread" if self.units[output] == "K" else "expression"
        return next((kind for kind in KINDS if kind in keys), "")

    def _is_temperature(self, output: str) -> bool:
        return self._kind(output) in TEMPERATURE_KINDS

    def _scale(self, output: str) -> Scale:
        """The unit in which an output is shown."""
        if shown := self.summary["outputs"][output].get("shown"):
            return Scale(**shown)
        return output_scale(self._kind(output), self.units[output], self._temperature_scale)


def _real(value: float | None) -> float:
    return math.nan if value is None else float(value)
