"""What is folded away at the end of a report: events, boundaries, the ledger and the case."""

import numpy as np

from simmerx.model.files.toml_format import case_text
from simmerx.results.report import tables
from simmerx.results.report.page import Page
from simmerx.results.report.sections.answers import rounded
from simmerx.results.report.subject import Run

_MOST_EVENTS = 400


def add_events(page: Page, run: Run) -> None:
    if events := run.record.events:
        page.table(tables.event_rows(events, _MOST_EVENTS), ["time", "event"], f"Events ({len(events)})")


def add_boundaries(page: Page, run: Run) -> None:
    if run.snapshot is None:
        return
    faces, temperature, unit = run.snapshot.grid.faces, run.snapshot.temperature, run.record._temperature_scale
    rows = [
        [name, *(rounded(pick(temperature[faces[name]]), unit, True) for pick in (np.min, np.max))]
        for name in dict.fromkeys([*run.case.boundaries, *faces])
        if len(faces.get(name, ()))
    ]
    if rows:
        page.table(rows, ["boundary", unit.title("coldest point"), unit.title("hottest point")], "Boundaries")


def add_other_tables(page: Page, run: Run) -> None:
    """The details that no section has taken. Each may be a list of rows, rows by name, or values by name."""
    for name, data in run.record.details.items():
        if name in run.taken or not data:
            continue
        items = (
            data.items()
            if isinstance(data, dict)
            else (("", row) for row in (data if isinstance(data, list) else [data]))
        )
        rows = [{"": key} | (row if isinstance(row, dict) else {"value": row}) for key, row in items]
        header = [key for key in dict.fromkeys(key for row in rows for key in row) if key or isinstance(data, dict)]
        page.table(([row.get(key) for key in header] for row in rows), header, name.replace("_", " ").capitalize())


def add_ledger(page: Page, run: Run) -> None:
    if run.record.ledger.entries:
        page.table(*tables.ledger_table(run.record.ledger), "The energy ledger")


def add_case(page: Page, run: Run) -> None:
    page.code(case_text(run.case), "The case")
    page.note(", ".join(f"{name} {version}" for name, version in run.record.summary["versions"].items()))
