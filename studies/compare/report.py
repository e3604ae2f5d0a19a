"""A comparison as tables, for the terminal and the report alike, with histories overlaid and fields on one scale."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from simmerx.results.plots.charts import Series
from simmerx.results.plots.field import colours_for, joined_curve, plane_picture, plane_views, solid_picture
from simmerx.results.plots.field_3d import SolidView
from simmerx.results.report.differences import MISSING
from simmerx.results.report.noise import noise_of, varies
from simmerx.results.report.page import Page
from simmerx.results.report.sections.history import changing_outputs
from simmerx.results.report.tables import ledger_scale
from simmerx.results.report.unit_format import Scale, length_scale, number, readable_scale, time_scale
from simmerx.results.result import Result
from simmerx.results.scene.build import scene_of
from simmerx.results.scene.cutting import choose_planes, up_vector
from simmerx.results.scene.scene import Scene
from simmerx.results.storage.atomic import csv_text
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.studies.compare.result import Comparison
from simmerx.studies.design.display import difference
from simmerx.studies.design.files import publish

TABLE = "comparison.csv"
_MOST_CHARTS = 12
_MOST_OPEN_CHANGES = 20
_MOST_CELLS = 120_000

type Table = tuple[list[list[str]], list[str]]


def change_table(comparison: Comparison) -> Table:
    return [[key, *values] for key, values in comparison.changes.items()], ["key", *comparison.results]


def output_table(comparison: Comparison) -> Table:
    results, rows = list(comparison.results.values()), []
    for name in dict.fromkeys(name for each in results for name in each.outputs):
        reference = next(each for each in results if name in each.outputs)
        cells = []
        for each in results:
            if name not in each.outputs:
                cells.append(MISSING)
                continue
            scale = _scale(reference if each.units[name] == reference.units[name] else each, name)
            cells.append(scale.text(each.outputs[name], each.errors[name], each.rough_errors[name]))
        rows.append([name, *cells])
    return rows, ["output", *comparison.results]


def difference_table(comparison: Comparison) -> Table:
    first, rows = next(iter(comparison.results.values())), []
    for output, by_run in comparison.differences.items():
        for name, each in by_run.items():
            value, scale = 0.0 if each.verdict == "the same" else each.value, difference(_scale(first, output))
            errors = (None, each.error) if each.is_rough else (each.error, None)
            shown = " ".join(scale.digits(value, *errors)) if each.error and value else number(scale(value), 4)
            shown = f"{shown.strip()} {scale.symbol}".strip()
            has_ratio = value and first.outputs[output] and not first._is_temperature(output)
            relative = f"{100 * value / abs(first.outputs[output]):+.3g} %" if has_ratio else ""
            rows.append([output, name, "+" * (value > 0) + shown, relative, each.verdict])
    return rows, ["output", "run", "difference", "", ""]


def error_note(comparison: Comparison) -> str:
    verdicts = {each.verdict for by_run in comparison.differences.values() for each in by_run.values()}
    if "error unknown" in verdicts:
        return "Without an error estimate a small difference may be the mesh's. Run each case with --tolerance for one."
    if any(each.is_rough for by_run in comparison.differences.values() for each in by_run.values()):
        return "~ is a rough error. For a bound, and a firm verdict, run each case with --tolerance."
    return "A difference is real if it exceeds the sum of the two runs' errors." * bool(verdicts - {"the same"})


def final_fields(comparison: Comparison) -> dict[str, Snapshot]:
    """Every rank must call this, since a result with no folder has its field spread over them."""
    return {name: each._snapshot(None) for name, each in comparison.results.items() if each.frame_times}


def write_comparison(comparison: Comparison, fields: dict[str, Snapshot], folder: Path) -> Path:
    names = list(comparison.results)
    page = Page(f"Comparison of {len(names)} runs", f"{', '.join(names[1:])} against {names[0]}.")
    page.heading("What differs")
    rows, header = change_table(comparison)
    page.table(rows, header, f"{len(rows)} keys" * (len(rows) > _MOST_OPEN_CHANGES))
    page.note("" if rows else "The cases are the same.")
    page.heading("Outputs")
    page.table(*output_table(comparison))
    page.table(*difference_table(comparison))
    page.note(error_note(comparison))
    page.warnings(comparison.warnings)
    _add_histories(page, comparison)
    _add_fields(page, comparison, fields)
    _add_ledgers(page, comparison)
    summary = {
        "runs": {
            name: {"folder": each.folder, "title": each.title, "time": each.time, "outputs": each.summary["outputs"]}
            for name, each in comparison.results.items()
        },
        "changes": comparison.changes,
        "differences": {
            o: {n: asdict(each) for n, each in by_run.items()} for o, by_run in comparison.differences.items()
        },
        "warnings": comparison.warnings,
    }
    return publish(folder, "compare", None, summary, page, {TABLE: _csv(comparison)})


def _scale(result: Result, output: str) -> Scale:
    return readable_scale(result._scale(output), result.outputs[output])


def _csv(comparison: Comparison) -> str:
    rows = []
    for name, result in comparison.results.items():
        for output, value in result.outputs.items():
            found = comparison.differences.get(output, {}).get(name)
            against = [found.value, found.error, found.verdict] if found else [None] * 3
            rows.append([output, name, result.units[output], value, result.errors[output], *against])
    return csv_text(["output", "run", "unit", "value", "error", "difference", "error of difference", "verdict"], rows)


def _add_histories(page: Page, comparison: Comparison) -> None:
    """One chart for each output or node that changes. A run has one colour throughout."""
    runs = [(colour, name, each) for colour, (name, each) in enumerate(comparison.results.items()) if each.history]
    if not runs:
        return
    clock = time_scale(max(each.history["time"][-1] for *_, each in runs))
    charts: dict[str, tuple[Scale, list[tuple[int, str, Result, NDArray]]]] = {}
    for *_, result in runs:
        for output in changing_outputs(result):
            alike = [(c, n, r, r.history[output]) for c, n, r in runs if r.units.get(output) == result.units[output]]
            charts.setdefault(output, (_scale(result, output), alike))
    for *_, result in runs:
        shown = {keys.get("mean") for keys in result.summary["case"]["outputs"].values()}
        for node, values in result.node_history.items():
            if node not in shown and varies(values, noise_of(values, "K")):
                alike = [(c, n, r, r.node_history[node]) for c, n, r in runs if node in r.node_history]
                charts.setdefault(f"nodes.{node}", (runs[0][2]._temperature_scale, alike))
    if charts:
        page.heading("History")
    for title, (scale, alike) in list(charts.items())[:_MOST_CHARTS]:
        curves = [
            Series(n, clock(r.history["time"]), scale(values), "dashed" if c % 2 else "line", c)
            for c, n, r, values in alike
        ]
        page.chart(curves, clock.title("time"), scale.title(title))
    page.note(f"{len(charts) - _MOST_CHARTS} more are in the runs' history.csv." * (len(charts) > _MOST_CHARTS))


def _add_fields(page: Page, comparison: Comparison, fields: dict[str, Snapshot]) -> None:
    scenes = {name: scene_of(snapshot, _MOST_CELLS) for name, snapshot in fields.items()}
    if not scenes:
        return
    page.heading("Fields, on one scale")
    unit, names = next(iter(comparison.results.values()))._temperature_scale, list(comparison.results)
    if lines := {name: scene for name, scene in scenes.items() if scene.dimension == 1}:
        length = length_scale(max(float(np.ptp(scene.points[:, 0])) for scene in lines.values()))
        curves = [joined_curve(scene, unit, length, name, names.index(name)) for name, scene in lines.items()]
        page.chart(curves, length.title("x"), unit.title("temperature"), wide=True)
    bodies = {name: scene for name, scene in scenes.items() if name not in lines}
    if not bodies:
        return
    colours, sections, plane = colours_for("temperature", unit, list(bodies.values())), [], None
    for name, scene in bodies.items():
        case = comparison.results[name].summary["case"]
        up = up_vector("y" if scene.axisymmetric else case["geometry"].get("up"), scene.dimension + scene.is_sheet)
        # All solids are cut where the first is, if they reach there.
        if scene.dimension == 3 and not (plane and _reaches(scene, *plane)):
            heated = [str(on) for heater in case.get("heaters", {}).values() for on in np.atleast_1d(heater["on"])]
            plane = choose_planes(scene, up, heated)[0]
        view = SolidView(scene, up, plane if scene.dimension == 3 else None)
        if scene.dimension == 3 or scene.axisymmetric or scene.is_sheet:
            page.picture(*solid_picture(view, colours, name))
        sections += [
            plane_picture(each, colours, name, where, False)
            for each, where in plane_views(scene, [view.plane] if view.plane else [], up)
        ]
    page.add(Markup())  # the sections start a row of their own
    for picture in sections:
        page.picture(*picture)


def _reaches(scene: Scene, axis: int, position: float) -> bool:
    return bool(scene.points[:, axis].min() < position < scene.points[:, axis].max())


def _add_ledgers(page: Page, comparison: Comparison) -> None:
    ledgers = [each.ledger for each in comparison.results.values()]
    terms = [{(entry.name, entry.role): entry.value for entry in ledger.entries} for ledger in ledgers]
    scales = [ledger_scale(next(each for each in ledgers if each.unit == ledger.unit)) for ledger in ledgers]
    rows = [
        [
            *key,
            *(
                f"{number(s(each[key]), 4)} {s.symbol}" if key in each else MISSING
                for each, s in zip(terms, scales, strict=True)
            ),
        ]
        for key in dict.fromkeys(key for each in terms for key in each)
    ]
    if rows:
        page.heading("Energy")
        page.table(rows, ["term", "", *comparison.results], "The ledgers, side by side")
