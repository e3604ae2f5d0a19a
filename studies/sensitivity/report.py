"""Sensitivities as tables, for the terminal and the report alike, as tornado charts, and as files."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from simmerx.model.design.variables import find_input
from simmerx.results.plots.charts import set_axis
from simmerx.results.plots.figure import FAINT, HALF, new_figure, svg
from simmerx.results.report.html import LINE_COLOURS, legend, shortened
from simmerx.results.report.page import Page
from simmerx.results.report.unit_format import number
from simmerx.results.storage.atomic import column_title, csv_text
from simmerx.studies.design.display import difference, per, scale_of, scale_of_output, si_unit
from simmerx.studies.design.files import publish
from simmerx.studies.sensitivity.result import Level, Sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DERIVATIVES, LEVELS = "derivatives.csv", "levels.csv"
_MOST_BARS = 25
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
    files = {DERIVATIVES: _derivatives(words), LEVELS: _levels(words)}
    return publish(folder, "sensitivity", result.case, _summary(words), page, files)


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
    title = difference(words.outputs[output]).title(f"change in {output}")

    def draw(width: int) -> "Figure":
        figure = new_figure(width, 60 + 28 * len(keys))
        axes = figure.add_subplot()
        for row, key in enumerate(keys):
            named = set()
            for change, value in (bar for bar in bars[key] if abs(bar[0]) > 0):
                drawn = axes.barh(row, change, 0.65, color=_UP if value > words.result.inputs[key] else _DOWN)
                if (rises := change > 0) not in named:
                    named.add(rises)
                    axes.bar_label(drawn, [words.inputs[key].text(value)], padding=4, fontsize=11)
        axes.use_sticky_edges = False
        axes.margins(x=0.15 if width > HALF else 0.45)
        axes.axvline(0, color=FAINT, linewidth=1)
        axes.set_yticks(range(len(keys)), [shortened(key, 40 if width > HALF else 14) for key in keys])
        axes.set_ylim(len(keys) - 0.5, -0.5)
        set_axis(axes, "x", title, most_ticks=width / 110)
        return figure

    key = legend([("input lowered", "band", _DOWN), ("input raised", "band", _UP)])
    return svg(draw, f"Tornado chart of {output}", wide=True) + key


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
