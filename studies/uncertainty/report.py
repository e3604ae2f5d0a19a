"""A study of tolerances as tables, for the terminal and the report alike, and as files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.model.case import Case
from simmerx.model.design.optimise import limit_values
from simmerx.model.files.toml_format import case_text
from simmerx.results.plots.charts import histogram
from simmerx.results.report.page import Page
from simmerx.results.report.unit_format import Scale, number, readable_scale
from simmerx.results.storage.atomic import column_title, csv_text, json_text
from simmerx.results.storage.output_folder import claim, publish
from simmerx.studies.design.display import difference, scale_of, scale_of_output, si_unit
from simmerx.studies.uncertainty.result import Estimate, Scatter, Uncertainty

SUMMARY, SAMPLES, REPORT = "uncertainty.json", "samples.csv", "report.html"
FORMAT = 1
ERROR_NOTE = "± is the sampling error, at 95 % confidence. The error of the mesh and the time steps comes on top."
_COMMAND = "uncertainty"
_MOST_CHARTS = 12
_SIGNS = {"at_least": "≥", "at_most": "≤"}

type Table = tuple[list[list[str]], list[str]]


def claim_folder(folder: Path, case: Case) -> None:
    claim(folder, _COMMAND, [SUMMARY, SAMPLES, REPORT], case)


def write_uncertainty(result: Uncertainty, folder: Path) -> Path:
    files = {SAMPLES: _samples(result), REPORT: _page(result).html(), SUMMARY: json_text(_summary(result))}
    publish(folder, _COMMAND, files, case=result.case)
    return folder / REPORT


def overview(result: Uncertainty) -> str:
    counts = result.statistics
    earlier = f", {counts['resumed']:,} of them from an earlier run" * bool(counts["resumed"])
    return f"{counts['samples']:,} samples of {', '.join(result.inputs)}: {counts['solves']:,} solves{earlier}."


def output_table(result: Uncertainty) -> Table:
    rows = []
    for name, each in result.outputs.items():
        scale = _scale(result, name)
        # What is known far better than it scatters needs no more digits than the scatter has.
        coarse, finest = each.deviation / 10 or None, each.deviation / 1000
        low, high = (scale.digits(each.percentiles[percent].value, coarse)[0] for percent in (5, 95))
        mean = " ".join(scale.digits(each.mean, max(each.mean_error, finest) or None))
        deviation = " ".join(difference(scale).digits(each.deviation, max(each.deviation_error, finest) or None))
        rows.append([name, scale.digits(each.nominal, coarse)[0], mean, deviation, f"{low} to {high}", scale.symbol])
    return rows, ["output", "nominal", "mean", "deviation", "90 % lie from", ""]


def limit_table(result: Uncertainty) -> Table:
    rows = [[name, _condition(result, name), _percent(passing)] for name, passing in result.passing.items()]
    rows += [["all together", "", _percent(result.passing_all)]] if result.passing_all and len(rows) > 1 else []
    return rows, ["output", "limit", "passing"]


def index_table(result: Uncertainty) -> Table:
    rows = [
        [name, key, _index(each.first_order[key]), _index(each.total[key])]
        for name, each in result.outputs.items()
        for key in _ranked(each)
    ]
    return rows * (len(result.inputs) > 1), ["output", "input", "alone", "with the others"]


def _ranked(scatter: Scatter) -> list[str]:
    return sorted(scatter.total, key=lambda key: -scatter.total[key].value)


def _scale(result: Uncertainty, name: str) -> Scale:
    each = result.outputs[name]
    return readable_scale(scale_of_output(result.case, name, each.unit), each.mean)


def _limits(result: Uncertainty, name: str) -> dict[str, float]:
    constraint = result.case.uncertainty and result.case.uncertainty.limits.get(name)
    return limit_values(result.case, name, constraint, [result.outputs[name].unit], "") if constraint else {}


def _condition(result: Uncertainty, name: str) -> str:
    return ", ".join(f"{_SIGNS[key]} {_scale(result, name).text(v)}" for key, v in _limits(result, name).items())


def _percent(fraction: Estimate) -> str:
    return f"{100 * fraction.value:.1f} ± {100 * fraction.error:.1f} %"


def _index(index: Estimate) -> str:
    return f"{index.value:z.3f} ± {np.ceil(1000 * index.error) / 1000:.3f}"


def _input_table(result: Uncertainty) -> Table:
    assert result.case.uncertainty is not None
    rows = []
    for each, (low, high, mean, deviation) in result.case.uncertainty.distributions(result.case).items():
        scale = scale_of(each.quantity.unit)
        ends = " ".join(
            f"{word} {scale.text(end)}" for word, end in (("from", low), ("to", high)) if math.isfinite(end)
        )
        normal = deviation and f"normal: mean {scale.text(mean)}, deviation {difference(scale).text(deviation)}"
        rows.append([each.key, f"{normal}{f', {ends}' * bool(ends)}" if normal else f"uniform {ends}"])
    return rows, ["input", "distribution"]


def _page(result: Uncertainty) -> Page:
    page = Page(f"Tolerances: {result.case.title or Path(result.case.file).name or 'untitled'}", overview(result))
    cards = [[f"{name} {limit}".strip(), shown, "pass"] for name, limit, shown in limit_table(result)[0]]
    page.cards(cards)
    page.table(*output_table(result))
    page.note(ERROR_NOTE)
    page.warnings(result.warnings)
    varying = [name for name, each in result.outputs.items() if each.deviation > 0]
    for name in sorted(varying, key=lambda name: name not in result.passing)[:_MOST_CHARTS]:
        each, scale, values = result.outputs[name], _scale(result, name), result.values[name]
        limits = [scale(limit) for limit in _limits(result, name).values()]
        page.heading(name)
        page.picture(histogram(scale(values[np.isfinite(values)]), scale.title(name), limits))
        bars = [
            (key, each.total[key].value, f"{number(round(100 * each.total[key].value))} %") for key in _ranked(each)
        ]
        if len(bars) > 1:
            page.bars(bars, caption="Each input's part in the variance, with its interactions.")
    page.heading("Details")
    page.table(*_input_table(result), folded_as="The inputs")
    if (indices := index_table(result))[0]:
        page.table(*indices, folded_as="Sobol indices")
    page.code(case_text(result.case), "The case")
    page.link(f"Every solve: {SAMPLES}", SAMPLES)
    return page


def _samples(result: Uncertainty) -> str:
    assert result.case.uncertainty is not None
    header = [
        column_title(each.key, si_unit(each.quantity.unit))
        for each in result.case.uncertainty.distributions(result.case)
    ]
    header += [column_title(name, each.unit) for name, each in result.outputs.items()]
    rows = np.column_stack([*result.inputs.values(), *result.values.values()]).tolist()
    return csv_text(header, ([None if math.isnan(value) else value for value in row] for row in rows))


def _summary(result: Uncertainty) -> dict[str, Any]:
    def plain(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: plain(inner) for key, inner in part.items()}
        return part._asdict() if isinstance(part, Estimate) else part

    assert result.case.uncertainty is not None
    distributions = result.case.uncertainty.distributions(result.case)
    return {
        "format": FORMAT,
        "title": result.case.title,
        "inputs": {each.key: {"unit": si_unit(each.quantity.unit), **d._asdict()} for each, d in distributions.items()},
        "outputs": {name: plain(vars(each)) for name, each in result.outputs.items()},
        "limits": {name: {**_limits(result, name), "passing": plain(each)} for name, each in result.passing.items()},
        "passing": plain(result.passing_all),
        "warnings": result.warnings,
        "statistics": result.statistics,
    }
