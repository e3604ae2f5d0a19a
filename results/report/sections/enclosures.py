"""Each enclosure's view factors, and the net heat of its faces."""

from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import number


def add_enclosures(page: Page, run: Run) -> None:
    for name in run.case.enclosures:
        if not (found := run.take(f"enclosures.{name}")):
            continue
        page.heading(f"Radiation in {name}")
        views, per = found["view_factors"], found["per"]
        rows = [
            [face, number(each["area"], 3), number(each["heat"], 4), *(f"{f:.3f}" for f in views[face].values())]
            for face, each in found["faces"].items()
        ]
        seen = [f"view of {other}" for other in next(iter(views.values()))]
        page.table(
            rows, ["face", f"area, m²{per}", f"net heat in{' at the end' if run.case.time else ''}, W{per}", *seen]
        )
        page.note(
            f"{found['patches']} patches. Before they were made reciprocal and to sum to one, their view factors' sums "
            f"were off by {100 * found['defect']:.2g} % on average."
        )
