"""A programme's phases, each with its line of energy."""

from simmerx.results.report import tables
from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import number

_MOST_SHOWN = 12  # phases; a longer programme is folded away, and not split by term


def add_phases(page: Page, run: Run) -> None:
    if not (phases := run.take("phases")):
        return
    page.heading("Phases")
    many, scale = len(phases) > _MOST_SHOWN, tables.ledger_scale(run.record.ledger)
    page.table(*tables.phase_table(phases, run.record.ledger), folded_as=f"{len(phases)} phases" if many else "")
    if not many:
        values = [{(each["name"], each["role"]): each["value"] for each in phase["terms"]} for phase in phases]
        rows = [
            [name, role, *(number(scale(each.get((name, role), 0.0)), 4) for each in values)]
            for name, role in dict.fromkeys(term for each in values for term in each)
        ]
        header = [f"term, in {scale.symbol}", "", *(phase["name"] for phase in phases)]
        page.table(rows, header, folded_as="Each term of the ledger, by phase")
