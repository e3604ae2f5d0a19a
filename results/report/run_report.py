"""The report of one run, in the order of a reader's questions.

To add to it, write a function `add_...(page, run)` in a module of `sections/`, and list it in SECTIONS or DETAILS. It
adds nothing to a run that it does not concern.
"""

from collections.abc import Callable
from pathlib import Path

from simmerx.results.report import tables
from simmerx.results.report.page import Page
from simmerx.results.report.sections import answers, details, ducts, enclosures, energy, field, history, joints, phases
from simmerx.results.report.subject import Run

type Section = Callable[[Page, Run], None]

SECTIONS: tuple[Section, ...] = (
    answers.add_answers,
    answers.add_warnings,
    history.add_history,
    field.add_field,
    energy.add_energy,
    ducts.add_ducts,
    enclosures.add_enclosures,
    phases.add_phases,
    joints.add_joints,
)
# Under one heading, at the end. Each folds itself away, with `page.folded` or `folded_as`.
DETAILS: tuple[Section, ...] = (
    details.add_events,
    details.add_boundaries,
    details.add_other_tables,
    details.add_ledger,
    details.add_case,
)


def run_report(run: Run) -> Page:
    """A section that fails costs a warning, and neither the others nor the numbers of a long solve."""
    page = Page(run.case.title or Path(run.case.file).stem or "simmerx run", tables.overview(run.record))
    for add in (*SECTIONS, lambda page, run: page.heading("Details"), *DETAILS):
        try:
            add(page, run)
        except Exception as error:
            part = add.__name__.removeprefix("add_").replace("_", " ")
            page.problems.append(f"The report's {part} could not be drawn ({type(error).__name__}: {error}).")
            page.warnings(page.problems[-1:])
    return page
