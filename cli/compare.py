"""simmerx compare"""

from pathlib import Path
from typing import Annotated

import typer

from simmerx.cli.options import Out
from simmerx.cli.terminal import say, table, warn

_MOST_CHANGES = 30


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="FOLDER...", help="Two or more that simmerx run wrote.")],
    out: Out = None,
) -> None:
    """Show runs side by side: what differs in their cases, and in their outputs, against the first run.

    The report in DIR (by default comparison) also has the histories overlaid, and the fields on one scale.
    """
    from simmerx.studies.compare import compare, report

    comparison = compare(folders, out=out or Path("comparison"))
    rows, header = report.change_table(comparison)
    table(rows[:_MOST_CHANGES], header, "What differs")
    if not 0 < len(rows) <= _MOST_CHANGES:
        say(f"  and {len(rows) - _MOST_CHANGES} more, in the report" if rows else "The cases are the same.")
    table(*report.output_table(comparison), title="Outputs")
    table(*report.difference_table(comparison), title=f"Differences from {next(iter(comparison.results))}")
    say(f"  {report.error_note(comparison)}\n")
    for text in comparison.warnings:
        warn(text)
    say(f"Report: {comparison.report}")
