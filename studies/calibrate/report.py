"""A calibration's tables, for the terminal and the report alike, and its files."""

from pathlib import Path
from typing import Any

import numpy as np

from simmerx.results.report.page import Page, Series
from simmerx.results.report.unit_format import Scale, number, time_scale
from simmerx.results.storage.atomic import csv_text
from simmerx.studies.calibrate.result import Calibration, Comparison
from simmerx.studies.design.display import difference, scale_of, scale_of_output, si_unit
from simmerx.studies.design.files import case_file, publish
from simmerx.studies.design.space import Box

type Table = tuple[list[list[str]], list[str]]

CALIBRATED, RESIDUALS = "calibrated.toml", "residuals.csv"
_MOST_DOTS = 400
_GREY = "#9aa3ae"


def _box(result: Calibration) -> Box:
    assert result.case.calibrate is not None
    return Box(result.case, result.case.calibrate.parameters)


def headline(result: Calibration) -> str:
    count, logs = len(result.values), len({each.log for each in result.comparisons})
    verdict = "The model misfits: see the warnings." if result.misfits else "The residuals show no misfit."
    fitted = f"{count} parameter{'s' * (count > 1)} fitted to {result.statistics['readings']} readings"
    return f"{fitted} in {logs} log{'s' * (logs > 1)}. {verdict}"


def parameter_table(result: Calibration) -> Table:
    rows = []
    for (name, value), unit in zip(result.values.items(), _box(result).units, strict=True):
        scale, (low, high) = scale_of(unit), result.intervals[name]
        shown = [scale.digits(each, (high - low) / 2)[0] for each in (value, low, high)]
        if low > 0 and high > 3 * low:
            shown = [number(scale(each), 3) for each in (value, low, high)]
        partners = [other for group in result.confounded if name in group for other in group if other != name]
        remarks = ["not determined"] * (name in result.undetermined) + [
            f"confounded with {', '.join(partners)}"
        ] * bool(partners)
        rows.append([name, shown[0], f"{shown[1]} to {shown[2]}", scale.symbol, "; ".join(remarks)])
    return rows, ["parameter", "value", f"{100 * result.confidence:g} % interval", "", ""]


def residual_table(result: Calibration) -> Table:
    rows = []
    for each in result.comparisons:
        scale = difference(scale_of_output(result.case, each.output, each.unit))
        sizes = np.sqrt(np.mean((each.measured - each.initial) ** 2)), each.rms, np.abs(each.residuals).max()
        shown = (f"{number(scale(size), 3)} {scale.symbol}".strip() for size in sizes)
        rows.append([each.log, each.output, str(len(each.at)), *shown, "misfit" * each.misfits])
    return rows, ["log", "output", "readings", "rms before", "rms after", "largest", ""]


def write_calibration(result: Calibration, folder: Path) -> Path:
    page = Page(result.case.title or "Calibration", headline(result))
    page.warnings(result.warnings)
    page.heading("Parameters")
    page.table(*parameter_table(result))
    page.note("The intervals take the model, and every value that was not fitted, as exact.")
    if len(names := list(result.values)) > 1:
        rows = (
            [name, *(f"{value:z.3f}" for value in row)] for name, row in zip(names, result.correlations, strict=True)
        )
        page.table(rows, ["", *names], folded_as="Correlations")
    page.heading("Fit and residuals")
    page.table(*residual_table(result))
    for each in result.comparisons:
        _draw(page, each, scale_of_output(result.case, each.output, each.unit))
    files = case_file(result.case, folder, CALIBRATED, "The case, with its fitted values.", page)
    return publish(folder, "calibrate", result.case, _summary(result), page, files | {RESIDUALS: _csv(result)})


def _draw(page: Page, each: Comparison, scale: Scale) -> None:
    axis = time_scale(each.at[-1]) if each.is_timed else Scale("")
    x, title = axis(each.at), axis.title("time" if each.is_timed else "row")
    style: Any = "points" if len(x) <= _MOST_DOTS else "line"
    curves = [
        Series("measured", x, scale(each.measured), style, 1),
        Series("before", x, scale(each.initial), "dashed" if each.is_timed else "points", _GREY),
        Series("fitted", x, scale(each.fitted), "line" if each.is_timed else "both", 0),
    ]
    page.chart(curves, title, scale.title(each.output), f"{each.output} in {each.log}")
    change = difference(scale)
    curves = [Series("", x[[0, -1]], [0, 0], "line", _GREY), Series("", x, change(each.residuals), style, 1)]
    page.chart(curves, title, change.title("measured − fitted"), "Residuals")


def _csv(result: Calibration) -> str:
    rows = (
        [each.log, each.output, each.unit, *((at, None) if each.is_timed else (None, int(at))), *numbers]
        for each in result.comparisons
        for at, *numbers in np.column_stack([each.at, each.measured, each.fitted, each.residuals]).tolist()
    )
    return csv_text(["log", "output", "unit", "time [s]", "row", "measured", "fitted", "residual"], rows)


def _summary(result: Calibration) -> dict[str, Any]:
    box = _box(result)
    return {
        "title": result.case.title,
        "confidence": result.confidence,
        "parameters": {
            name: {
                "value": result.values[name],
                "unit": si_unit(unit),
                "interval": result.intervals[name],
                "bounds": [low, high],
                "determined": name not in result.undetermined,
            }
            for name, unit, low, high in zip(box.names, box.units, box.low, box.high, strict=True)
        },
        "confounded": result.confounded,
        "correlations": result.correlations,
        "misfits": result.misfits,
        "columns": [
            {key: getattr(each, key) for key in ("log", "output", "unit", "rms", "misfits")}
            | {"readings": len(each.at)}
            for each in result.comparisons
        ],
        "warnings": result.warnings,
        "statistics": result.statistics,
    }
