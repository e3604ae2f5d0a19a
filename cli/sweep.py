"""simmerx sweep"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simmerx.cli.options import CaseFile, Out, Settings, load_case, out_folder
from simmerx.cli.terminal import progress, say, table, warn
from simmerx.model.errors import blaming
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

_MOST_ROWS = 30
_VARY = (
    "KEY=a,b,c or KEY=from:to:count[:log], each value with its unit; for a material also KEY=metals. "
    "May be repeated, and takes the place of the case's [sweep]."
)


def command(
    case_file: CaseFile,
    vary: Annotated[list[str] | None, typer.Option("--vary", metavar="KEY=VALUES", help=_VARY)] = None,
    out: Out = None,
    settings: Settings = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out sweep.png and report.html.")] = False,
    no_check: Annotated[bool, typer.Option("--no-check", help="Do not check the extreme points' accuracy.")] = False,
    resume: Annotated[
        bool, typer.Option("--resume/--restart", help="Keep the points that an earlier sweep finished in DIR, or not.")
    ] = True,
) -> None:
    """Solve a case at every combination of values, and write a CSV, a plot and a report to DIR.

    DIR is by default <CASE>_sweep. Under mpiexec the ranks share the points.
    """
    case, folder = load_case(case_file, settings), out_folder(out, case_file, "sweep")
    with blaming("--vary"):
        values = _values(case, vary or (), settings or ())
    from simmerx.studies.sweep import report, sweep

    try:
        with progress("Sweeping") as advance:
            result = sweep(
                case, values, out=folder, report=not no_report, resume=resume, check=not no_check, progress=advance
            )
    except KeyboardInterrupt:
        warn("interrupted. The finished points are kept: run the command again to go on.")
        raise
    say(case.title or case_file.name)
    say(report.overview(result))
    if len(result.points) <= _MOST_ROWS:
        table(*report.point_rows(result, _MOST_ROWS), title="Points")
    else:
        table(*report.extreme_rows(result), title="Extremes")
    say()
    for text in result.warnings:
        warn(text)
    say(f"Table: {folder / report.TABLE}")
    if not no_report:
        say(f"Report: {folder / report.REPORT}")


def _values(case: "Case", vary: Sequence[str], settings: Sequence[str]) -> dict[str, Any]:
    """A key that --set fixes drops out of the case's [sweep]."""
    from simmerx.model.design.sweep import read_axes

    fixed = {text.partition("=")[0].strip().removeprefix("parameters.") for text in settings}
    if not vary:
        return {key: values for key, values in case.sweep.items() if key.removeprefix("parameters.") not in fixed}
    axes: dict[str, Any] = {}
    for text in vary:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not values:
            raise InputError(f"cannot read '{text}'", "Write KEY=a,b,c or KEY=from:to:count, as in core=1mm:5mm:9.")
        if key in axes or key.removeprefix("parameters.") in fixed:
            raise InputError("is given twice", "Give each key one --vary, and no --set.", key)
        axes |= read_axes({key: values})
    return axes
