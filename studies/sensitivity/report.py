"""Sensitivities as tables, for the terminal and the report alike, as tornado charts, and as files."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from markupsafe import Markup

from simmerx.model.design.variables import find_input
from simmerx.results.plots.axes import Axis
from simmerx.results.report.html import CHARACTER_WIDTH, LINE_COLOURS, drawing, label, shortened, tag
from simmerx.results.report.page import Page
from simmerx.results.report.unit_format import Scale, number
from simmerx.results.storage.atomic import column_title, csv_text
from simmerx.studies.design.display import difference, per, scale_of, scale_of_output, si_unit
from simmerx.studies.design.files import publish
from simmerx.studies.sensitivity import Level, Sensitivity

_WIDTH, _ROW, _MOST_BARS = 960, 28, 25
_DOWN, _UP = LINE_COLOURS[1], LINE_COLOURS[0]


class Wording:
    def __init__(self, result: Sensitivity) -> None:
        self.result = result
        self.units = {key: find_input(result.case, key).quantity.unit for key in result.inputs}
        self.inputs = {key: scale_of(unit) for key, unit in self.units.items()}
        self.outputs = {name: scale_of_output(result.case, name, unit) for name, unit in result.units.items()}

    def title(self, output: str) -> str:
        return f"{output} = {self.outputs[output].text(self.result.outputs[output])}"

    def levels(self, key: str) -> list[Level]:
        return [level for level in self.result.levels if level.input == key]

    def change(self, level: Level, output: str) -> float:
        """In the unit in which the output is shown."""
        return difference(self.outputs[output])(level.outputs.get(output, math.nan) - self.result.outputs[output])

    def table(self, output: str) -> tuple[list[list[str]], list[str]]:
        result, scale, rows = self.result, self.outputs[output], []
        least = 1e-7 * max(result.ranking(output).values()) / scale.factor
        for key in result.ranking(output):
            own, levels = self.inputs[key], self.levels(key)
            rate, elasticity = per(scale, own), result.elasticities[output][key]
            changes = [self.change(level, output) for level in levels]
            rows.append(
                [
                    key,
                    own.text(result.inputs[key]),
                    number(rate(result.derivatives[output][key]), 4),
                    rate.symbol,
                    number(elasticity, 3) if math.isfinite(elasticity) else "",
                    ", ".join(own.digits(level.value)[0] for level in levels),
                    ", ".join("failed" if math.isnan(c) else f"{c:+.4g}" if abs(c) > least else "0" for c in changes),
                ]
            )
        elastic = "elasticity" if any(row[4] for row in rows) else ""
        return rows, ["input", "value", "derivative", "", elastic, "levels", difference(scale).title("change")]


def write_sensitivity(result: Sensitivity, folder: Path) -> Path:
    words = Wording(result)
    page = Page(result.case.title or "Sensitivity", "Each input is moved in turn, with the others as in the case.")
    page.warnings(result.warnings)
    for output in result.outputs:
        page.heading(words.title(output))
        if any(result.ranking(output).values()):
            page.picture(_tornado(words, output), wide=True)
        page.table(*words.table(output))
    page.note("An elasticity is the output's change in percent for one percent of the input; temperatures have none.")
    files = {"derivatives.csv": _derivatives(words), "levels.csv": _levels(words)}
    return publish(folder, "sensitivity", _summary(words), page, files)


def _tornado(words: Wording, output: str) -> Markup:
    """Each input's bars end on the output's changes at its levels, and name the outermost two."""
    keys = [key for key, swing in words.result.ranking(output).items() if swing][:_MOST_BARS]
    bars = {
        key: sorted(
            ((words.change(level, output), level.value) for level in words.levels(key) if level.outputs),
            key=lambda bar: -abs(bar[0]),
        )
        for key in keys
    }
    scale: Scale = difference(words.outputs[output])
    changes = [0.0, *(change for each in bars.values() for change, _ in each)]
    axis = Axis.around(scale.title(f"change in {output}"), changes, 0.2)
    left = 16 + CHARACTER_WIDTH * min(max(map(len, keys)), 40)
    bottom = 8 + _ROW * len(keys)

    def x(change: float) -> float:
        return left + (_WIDTH - left - 24) * float(axis.share(change))

    parts = []
    for share, text in axis.ticks(8):
        across = left + (_WIDTH - left - 24) * share
        parts += [tag("path", d=f"M{across:.1f} 4V{bottom}", class_="grid"), label(text, across, bottom + 12)]
    for row, key in enumerate(keys):
        middle, named = 6 + _ROW * (row + 0.5), set()
        parts.append(label(shortened(key, 40), left - 8, middle, "end"))
        for change, value in bars[key]:
            if not abs(change) > 0:
                continue
            colour = _UP if value > words.result.inputs[key] else _DOWN
            start, length = min(x(0), x(change)), max(abs(x(change) - x(0)), 1.0)
            parts.append(tag("rect", x=start, y=middle - 9, width=length, height=18, fill=colour))
            if (rises := change > 0) not in named:
                named.add(rises)
                place, anchor = (x(change) + 6, "start") if rises else (x(change) - 6, "end")
                parts.append(label(words.inputs[key].text(value), place, middle, anchor))
    parts += [
        tag("path", d=f"M{x(0):.1f} 4V{bottom}", class_="axis"),
        label(axis.title, (left + _WIDTH) / 2, bottom + 34),
    ]
    legend = (
        tag("span", tag("svg", tag("rect", width=22, height=12, fill=colour), width=22, height=12), text)
        for colour, text in ((_DOWN, "input lowered"), (_UP, "input raised"))
    )
    return drawing(_WIDTH, bottom + 46, parts, f"Tornado chart of {output}") + tag("div", *legend, class_="legend")


def _derivatives(words: Wording) -> str:
    result = words.result
    rows = (
        [name, result.units[name], key, si_unit(words.units[key]), *map(_cell, (value, result.elasticities[name][key]))]
        for name, row in result.derivatives.items()
        for key, value in row.items()
    )
    return csv_text(["output", "output unit", "input", "input unit", "derivative", "elasticity"], rows)


def _levels(words: Wording) -> str:
    result = words.result
    rows = (
        [each.input, each.value, si_unit(words.units[each.input]), *map(each.outputs.get, result.outputs), each.failure]
        for each in result.levels
    )
    titles = (column_title(name, unit) for name, unit in result.units.items())
    return csv_text(["input", "value", "unit", *titles, "failure"], rows)


def _cell(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _summary(words: Wording) -> dict[str, Any]:
    result = words.result
    return {
        "title": result.case.title,
        "inputs": {key: {"value": value, "unit": si_unit(words.units[key])} for key, value in result.inputs.items()},
        "outputs": {name: {"value": value, "unit": result.units[name]} for name, value in result.outputs.items()},
        "derivatives": result.derivatives,
        "elasticities": result.elasticities,
        "levels": [asdict(level) for level in result.levels],
        "warnings": result.warnings,
        "statistics": result.statistics,
    }
