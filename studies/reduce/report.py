"""A reduction's files: reduced.toml, errors.csv, reduction.json and report.html."""

import math
import re
import textwrap
from pathlib import Path
from typing import Any

from simmerx.model.case import Case
from simmerx.model.files.toml import dumps
from simmerx.results.plots.network import MOST_BODIES, network_picture
from simmerx.results.report.page import Page, Series
from simmerx.results.report.unit_format import Scale, number, time_scale
from simmerx.results.storage.atomic import csv_text, json_text
from simmerx.results.storage.output_folder import claim, publish
from simmerx.solvers.solution import Solution
from simmerx.studies.design.display import scale_of_output
from simmerx.studies.reduce.reduction import Reduction, percent

NETWORK, ERRORS, SUMMARY, REPORT = "reduced.toml", "errors.csv", "reduction.json", "report.html"
FORMAT = 1
_MOST_CHARTS = 12

type Rows = tuple[list[list[Any]], list[str]]


def claim_folder(folder: Path, case: Case, report: bool) -> None:
    claim(folder, "reduce", [NETWORK, ERRORS, SUMMARY, *[REPORT] * report], case)


def write_reduction(
    result: Reduction, case: Case, solutions: tuple[Solution, Solution], folder: Path, report: bool
) -> None:
    text = network_text(result, case, folder)
    header = ["output", "field", "lumped", "unit", "error", "relative"]
    files = {NETWORK: text, ERRORS: csv_text(header, ([name, *each] for name, each in result.outputs.items()))}
    files |= {REPORT: _page(result, case, solutions, text).html()} if report else {}
    publish(folder, "reduce", files | {SUMMARY: json_text(_summary(result))}, case=case)


def network_text(result: Reduction, case: Case, folder: Path) -> str:
    """The case file, with the verdict in a comment, so that it cannot travel without it."""
    notes = [f"Derived by simmerx reduce from {Path(case.file).name or 'a field'}. Verdict: {result.verdict}."]
    notes += [result.reason, *(text for text in result.warnings if not text.startswith(("The field:", "The network:")))]
    if per := {each.unit.partition("/")[2] for each in result.outputs.values()} & {"m", "m^2"}:
        notes.append(f"Like the field, it stands for 1 {min(per)} of the body.")
    lines = [line for note in notes for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", note), 110)]
    body = re.sub(r"\[\n((?: {4}.*,\n)+)\]", _packed, dumps(result.case, folder))
    return "".join(f"# {line}\n" for line in lines) + body


def _packed(match: re.Match[str]) -> str:
    """A list with several entries to a line, where the TOML library gives each its own."""
    entries = [line.strip() for line in match[1].split("\n")[:-1]]
    lines = [" ".join(entries[start : start + 8]) for start in range(0, len(entries), 8)]
    return f"[{'\n    '.join(lines)[:-1]}]"


def _summary(result: Reduction) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "verdict": result.verdict,
        "reason": result.reason,
        "tolerance": result.tolerance,
        "nodes": result.nodes,
        "outputs": {name: each._asdict() for name, each in result.outputs.items()},
        "regions": {name: each._asdict() for name, each in result.regions.items()},
        "speed_up": result.speed_up,
        "timings": dict(zip(("field", "lumped"), result.seconds, strict=True)),
        "warnings": result.warnings,
    }


def overview(result: Reduction) -> str:
    count, (field, lumped) = len(result.nodes), result.seconds
    return (
        f"{result.unknowns:,} unknowns became {count} node{'s' * (count > 1)}. The field took {field:.2g} s and the "
        f"network {lumped:.2g} s: a speed-up of {number(float(f'{result.speed_up:.2g}'))}."
    )


def _scale(result: Reduction, case: Case, name: str) -> Scale:
    return scale_of_output(case, name, result.outputs[name].unit)


def output_rows(result: Reduction, case: Case) -> Rows:
    rows = []
    for name, each in result.outputs.items():
        scale = _scale(result, case, name)
        values = scale(each.field), scale(each.lumped), number(each.error / scale.factor, 3)
        rows.append([name, *values, scale.symbol, _percentage(each.relative), _flag(result, each.relative)])
    final = "final " * bool(case.time)
    return rows, [
        "output",
        f"{final}field",
        f"{final}lumped",
        "largest error" if final else "error",
        "",
        "relative",
        "",
    ]


def region_rows(result: Reduction) -> Rows:
    rows = []
    for name, each in result.regions.items():
        biot = "–" if math.isnan(each.biot) else "∞" if math.isinf(each.biot) else number(each.biot, 2)
        count = sum(name in regions for regions in result.nodes.values())
        figures = number(each.spread, 3), number(each.error, 3), _percentage(each.relative)
        rows.append([name, count, biot, *figures, _flag(result, each.relative)])
    return rows, ["region", "nodes", "Biot", "spread (K)", "rms error (K)", "relative", ""]


def _percentage(fraction: float) -> str:
    return percent(fraction).replace("under 0.001", "0").replace("over 10000 %", "10000 % or more")


def _flag(result: Reduction, fraction: float) -> str:
    return "" if fraction <= result.tolerance else "too large"


def _page(result: Reduction, case: Case, solutions: tuple[Solution, Solution], text: str) -> Page:
    field, lumped = solutions
    page = Page(result.case.title, overview(result))
    worst = max(each.relative for each in (result.outputs or result.regions).values())
    page.cards([("verdict", result.verdict), ("nodes", str(len(result.nodes))), ("largest error", percent(worst))])
    page.text(result.reason)
    page.warnings(result.warnings)
    page.heading("Outputs")
    page.table(*output_rows(result, case))
    page.note(
        "An error is relative to the output's change: its range over a transient, or a steady temperature's distance "
        "from the given ones. For a heat flow in a transient it is the mean difference over the mean flow."
    )
    clock = time_scale(field.time or 0.0)
    for name in list(result.outputs)[: _MOST_CHARTS if field.history else 0]:
        # A fixed temperature draws an unbounded flow at the start, which would flatten the rest.
        start = 0.005 * (field.time or 0.0) * (case.outputs[name].kind == "heat_flow")
        scale = _scale(result, case, name)
        series = [
            Series(label, clock(each["time"][shown]), scale(each[name][shown]), "dashed" if index else "line")
            for index, (label, each) in enumerate(zip(("field", "lumped"), result.histories, strict=True))
            for shown in [each["time"] >= start]
        ]
        page.chart(series, clock.title("time"), scale.title(name))
    page.heading("Regions")
    page.table(*region_rows(result))
    page.note(
        "The Biot number is h (V/A) / k over the faces that meet an ambient: ∞ beside a fixed temperature, and – where "
        "there are none. Under 0.1, cooling alone leaves a region even; a heater on a part of it may not."
    )
    if field.snapshot and case.geometry:
        page.field(field.snapshot, case.temperature_unit, "The field", up=case.geometry.up_axis, brief=True)
    page.heading("The network")
    if len(result.case.nodes) + len(result.case.heaters) <= MOST_BODIES:
        page.picture(network_picture(result.case, lumped.nodes, lumped.ledger), wide=True)
    page.link(f"To run it: simmerx run {NETWORK}", NETWORK)
    page.code(text, folded_as=NETWORK)
    return page
