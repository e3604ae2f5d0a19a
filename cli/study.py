"""simmerx study"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from simmerx.cli.options import Out, Settings, load_case, out_folder
from simmerx.cli.terminal import heading, progress, say, table, warn
from simmerx.model.errors import unknown
from simmerx.runtime.errors import InputError
from simmerx.studies.papers import PAPERS

HEATER = "heater"
_NAME = f"{', '.join(PAPERS)}, or all of these papers; or {HEATER}."
_CASE = "For heater: the tank's case file. By default, the tank example."
_PROFILE = "For heater: the EU load profile, S, M, L or XL. By default, by the tank's V40."
_PATTERN = "For heater: the US draw pattern, very-small, low, medium or high. By default, by the tank's size."


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAME, show_default=False)],
    case_file: Annotated[Path | None, typer.Argument(metavar="[CASE]", help=_CASE, show_default=False)] = None,
    out: Out = None,
    settings: Settings = None,
    profile: Annotated[str | None, typer.Option(metavar="NAME", help=_PROFILE)] = None,
    pattern: Annotated[str | None, typer.Option(metavar="NAME", help=_PATTERN)] = None,
) -> None:
    """Reproduce a paper, or rate a water heater.

    A paper's study writes checks.csv, its tables and a report to DIR (by default <NAME>_study). The heater's finds a
    tank's standing loss, V40 and tapping cycles, and writes summary.json, the draws and a report. Also runs under
    mpiexec.
    """
    if (name := name.strip().lower()) == HEATER:
        return _rate_heater(case_file, out_folder(out, Path(name), "study"), settings, profile, pattern)
    if name not in (*PAPERS, "all"):
        raise unknown("study", name, (*PAPERS, "all", HEATER))
    if case_file or settings or profile or pattern:
        raise InputError(
            "a paper's study has its own cases", f"Give only --out, or run `simmerx study {HEATER}`.", name
        )
    return _reproduce(name, out)


def _rate_heater(
    case_file: Path | None, folder: Path, settings: list[str] | None, profile: str | None, pattern: str | None
) -> None:
    case = load_case(case_file or Path(str(files("simmerx.examples") / "tank.toml")), settings)
    from simmerx.studies.heater import rate_heater, report
    from simmerx.studies.heater.rating import DISCLAIMER

    with progress("Study: heater") as advance:
        rating = rate_heater(case, profile, pattern, folder, progress=advance)
    heading(case.title or "Water heater")
    table(report.figures(rating))
    say("\n".join(["", *rating.notes, DISCLAIMER]))
    for text in rating.warnings:
        warn(text)
    say(f"Report: {folder / report.REPORT}")


def _reproduce(name: str, out: Path | None) -> None:
    from simmerx.studies.papers.publish import REPORT, run_studies, tally

    folder = out_folder(out, Path(name), "study")
    with progress(f"Study: {name}") as advance:
        studies = run_studies(name, folder, progress=advance)
    for study in studies.values():
        heading(f"{study.title} ({study.source})")
        table((check[:-1] for check in study.checks), ["id", "printed", "computed", "unit", "verdict"])
        say("  " + ", ".join(f"{count} {verdict}" for verdict, count in tally(study.checks).items()))
    say(f"\nReport, with the reason for each verdict: {folder / REPORT}")
