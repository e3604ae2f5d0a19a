"""Running the papers' studies, and writing their checks, tables and reports."""

import collections
import functools
import importlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from simmerx.model.errors import unknown
from simmerx.model.files.toml import dumps
from simmerx.results.report.html import tag
from simmerx.results.report.page import Page
from simmerx.results.storage.atomic import csv_text
from simmerx.results.storage.output_folder import claim, publish
from simmerx.runtime.mpi import Comm, on_root, world
from simmerx.studies.papers import PAPERS
from simmerx.studies.papers.study import VERDICTS, Bench, Check, Study

ALL = "all"
CHECKS, REPORT = "checks.csv", "report.html"


def papers_named(name: str) -> tuple[str, ...]:
    if name not in (*PAPERS, ALL):
        raise unknown("study", name, (*PAPERS, ALL))
    return PAPERS if name == ALL else (name,)


def run_studies(
    name: str, folder: Path, comm: Comm = None, progress: Callable[[float], None] = lambda fraction: None
) -> dict[str, Study]:
    """Run one paper's study, or all: each then has a folder of its own, beside one report on them all."""
    papers = papers_named(name)
    comm = world() if comm is None else comm
    homes = {paper: folder / paper if name == ALL else folder for paper in papers}
    for home in dict.fromkeys([folder, *homes.values()]):
        on_root(comm, functools.partial(claim, home, "study", [CHECKS, REPORT]))
    studies: dict[str, Study] = {}
    figures: dict[str, Markup] = {}
    for index, (paper, home) in enumerate(homes.items()):
        bench = Bench(comm, progress, home).part(index / len(papers), (index + 1) / len(papers))
        studies[paper] = importlib.import_module(f"simmerx.studies.papers.{paper}").run(bench)
        on_root(comm, lambda p=paper, home=home: figures.update({p: write_study(studies[p], home)}))  # type: ignore[misc]
        bench.progress(1.0)
    if name == ALL:
        on_root(comm, lambda: _write_overview(studies, figures, folder))
    return studies


def write_study(study: Study, folder: Path) -> Markup:
    """Gives what the study drew, for use in another report."""
    drawn = _Part()
    study.draw(drawn)
    page = Page(study.title, study.source)
    _add_study(page, study, drawn.content(), "")
    files = {f"{name}.csv": csv_text(*table) for name, table in study.tables.items()}
    files |= {f"{name}.toml": dumps(case, folder) for name, case in study.cases.items()}
    _write(folder, files | {REPORT: page.html()}, study.checks)
    return drawn.content()


def tally(checks: Sequence[Check]) -> dict[str, int]:
    counts = collections.Counter(check.verdict for check in checks)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


def _write_overview(studies: Mapping[str, Study], figures: Mapping[str, Markup], folder: Path) -> None:
    checks = [check for study in studies.values() for check in study.checks]
    page = Page("The five papers", "Each printed figure beside the one that simmerx computes.")
    verdicts = list(tally(checks))
    page.table(
        ([each.title, each.source, *(tally(each.checks).get(v, 0) for v in verdicts)] for each in studies.values()),
        ["study", "paper", *verdicts],
    )
    for paper, study in studies.items():
        page.add(tag("h1", study.title, id=paper, style="margin-top:2.5em"))
        page.note(study.source)
        _add_study(page, study, figures[paper], f"{paper}/")
    # Ids stay as they are in each paper's own file, unless two papers share one.
    uses = collections.Counter(check.id for check in checks)
    rows = [
        check._replace(id=f"{paper}_{check.id}") if uses[check.id] > 1 else check
        for paper, study in studies.items()
        for check in study.checks
    ]
    _write(folder, {REPORT: page.html()}, rows)


def _add_study(page: Page, study: Study, figures: Markup, home: str) -> None:
    page.cards((verdict, str(count)) for verdict, count in tally(study.checks).items())
    for finding in study.findings:
        page.text(finding)
    page.heading("Printed against computed")
    page.table(study.checks, Check._fields)
    if any(check.printed == 1 and not check.unit for check in study.checks):
        page.note("A claim in words is 1 where it holds, and 0 where it does not.")
    page.add(figures)
    page.heading("Files")
    names = [CHECKS, *(f"{name}.csv" for name in study.tables), *(f"{name}.toml" for name in study.cases)]
    page.add(tag("p", Markup(", ").join(tag("a", name, href=f"./{home}{name}") for name in names)))


def _write(folder: Path, files: Mapping[str, str], checks: Sequence[Check]) -> None:
    """The checks come last: new ones mean that the run is complete."""
    publish(folder, "study", {**files, CHECKS: csv_text(Check._fields, checks)})


class _Part(Page):
    """A page without its title."""

    def __init__(self) -> None:
        super().__init__("")

    def content(self) -> Markup:
        self._end_row()
        return Markup("\n").join(self._parts[1:])
