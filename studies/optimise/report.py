"""The files of an optimisation."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from simmerx.model.design.optimise import RELATIONS
from simmerx.results.report.page import Page, Series
from simmerx.results.storage.atomic import column_title, csv_text
from simmerx.studies.design.display import si_unit
from simmerx.studies.design.files import case_file, publish
from simmerx.studies.optimise.result import NoOptimumError, Optimum
from simmerx.studies.optimise.text import Wording

BEST, CLOSEST, HISTORY = "best.toml", "closest.toml", "history.csv"
_MOST_CURVES = 8


def write_optimum(optimum: Optimum, failure: NoOptimumError | None, folder: Path) -> Path:
    words = Wording(optimum)
    page = _page(words, failure)
    name, comment = (
        (CLOSEST, "NOT an optimum: the closest design found.") if failure else (BEST, "The best design found.")
    )
    files = case_file(optimum.case, folder, name, comment, page) | {HISTORY: _history(words)}
    return publish(folder, "optimise", optimum.case, _summary(words, failure), page, files)


def _summary(words: Wording, failure: NoOptimumError | None) -> dict[str, Any]:
    optimum, section, box = words.optimum, words.section, words.box
    return {
        "title": optimum.case.title,
        "status": optimum.status,
        "reason": failure and failure.cause,
        "objective": {
            "output": section.objective,
            "goal": section.given("minimise", "maximise")[0],
            "value": optimum.objective,
            "unit": optimum.units[section.objective],
        },
        "variables": {
            name: {
                "value": optimum.variables[name],
                "unit": si_unit(unit),
                "bounds": [low, high],
                "active": optimum.active_bounds.get(name),
                "multiplier": optimum.bound_multipliers.get(name, None if failure else 0.0),
            }
            for name, unit, low, high in zip(box.names, box.units, box.low, box.high, strict=True)
        },
        "materials": optimum.materials,
        "candidates": [asdict(each) for each in optimum.candidates],
        "constraints": {
            name: {
                "value": optimum.outputs[name],
                "unit": optimum.units[name],
                **{relation: words.limit(name, relation) for relation in constraint.given(*RELATIONS)},
                "active": name in optimum.active,
                "multiplier": optimum.multipliers.get(name),
            }
            for name, constraint in section.constraints.items()
        },
        "conflict": optimum.conflict,
        "outputs": {name: {"value": value, "unit": optimum.units[name]} for name, value in optimum.outputs.items()},
        "starts": [asdict(start) for start in optimum.starts],
        "starts_agree": optimum.starts_agree,
        "warnings": optimum.warnings,
        "statistics": optimum.statistics,
    }


def _history(words: Wording) -> str:
    box, optimum = words.box, words.optimum
    header = ["start", *(column_title(name, si_unit(unit)) for name, unit in zip(box.names, box.units, strict=True))]
    header += [column_title(name, unit) for name, unit in optimum.units.items()]
    return csv_text(
        header, ([step.start, *step.variables.values(), *step.outputs.values()] for step in optimum.history)
    )


def _page(words: Wording, failure: NoOptimumError | None) -> Page:
    optimum, section = words.optimum, words.section
    page = Page(optimum.case.title or "Optimisation", words.headline())
    if failure:
        page.warnings([f"{failure.cause[0].upper()}{failure.cause[1:]}. {failure.remedy}"])
    page.warnings(optimum.warnings)
    if not failure:
        cards = [(section.objective, words.objective.text(optimum.objective)), *optimum.materials.items()]
        page.cards(cards + [(name, words.variables[name].text(value)) for name, value in optimum.variables.items()])
    page.heading("The closest design" if failure else "The optimum")
    page.table(*words.variable_table())
    if section.constraints:
        page.table(*words.constraint_table())
    page.note(words.multiplier_note())
    page.table(*words.output_table(), folded_as="All outputs")
    if optimum.candidates:
        page.heading("The materials")
        page.table(*words.candidate_table())
        if notes := [[" and ".join(each.materials.values()), each.note] for each in optimum.candidates if each.note]:
            page.table(notes, folded_as="Reasons and warnings")
    if not optimum.starts:
        return page
    page.heading("The search")
    page.table(*words.start_table())
    paths = [[step for step in optimum.history if step.start == number] for number in range(1, _MOST_CURVES + 1)]
    charts = [
        (name, words.outputs[name], "outputs") for name in dict.fromkeys([section.objective, *section.constraints])
    ]
    for name, scale, part in charts + [(name, scale, "variables") for name, scale in words.variables.items()]:
        series = [
            Series(f"start {number}", range(len(path)), [scale(getattr(step, part)[name]) for step in path], "both")
            for number, path in enumerate(paths, 1)
            if path
        ]
        if part == "outputs" and name in section.constraints:
            span = [0, max(map(len, paths)) - 1]
            for relation in section.constraints[name].given(*RELATIONS):
                series.append(Series("limit", span, [scale(words.limit(name, relation))] * 2, "dashed", "#555f6b"))
        page.chart(series, "iteration", scale.title(name))
    page.note(words.effort())
    return page
