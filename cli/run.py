"""simmerx run"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simmerx.cli.options import CaseFile, Out, Settings, load_case, out_folder
from simmerx.cli.terminal import heading, progress, say, table, warn

if TYPE_CHECKING:
    from simmerx.results.result import Result

_MOST_EVENTS = 20
_MOST_ROWS = 40


def command(
    case_file: CaseFile,
    out: Out = None,
    settings: Settings = None,
    tolerance: Annotated[
        str | None,
        typer.Option(metavar="ERROR", help='Refine until each output is this accurate, as in "0.05 K" or "1 %".'),
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
    no_check: Annotated[bool, typer.Option("--no-check", help="Do not check the outputs' accuracy.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint of an interrupted run.")] = False,
) -> None:
    """Solve a case, and write its results and report to DIR (by default <CASE>_results). Also runs under mpiexec."""
    case, folder = load_case(case_file, settings), out_folder(out, case_file)
    from simmerx.run import run

    with progress("Solving") as advance:
        result = run(
            case, folder, report=not no_report, tolerance=tolerance, resume=resume, check=not no_check, progress=advance
        )
    show(result, case.title or case_file.name, folder)


def show(result: "Result", title: str, folder: Path) -> None:
    from simmerx.model.materials.usage import material_rows
    from simmerx.results.report import tables

    say(title)
    say(tables.overview(result))
    if result.outputs:
        heading("Outputs")
        table([*row[:-1], row[-1] and f"({row[-1]})"] for row in tables.output_rows(result))
        say(f"  {tables.error_note(result)}")
    else:
        say("The case asks for no outputs. Add some under [outputs].")
    if len(result.nodes) <= _MOST_ROWS:
        table(tables.node_rows(result), title="Nodes")
    table(material_rows(result.details.get("materials", {})), title="Materials from the library")
    table(tables.event_rows(result.events, _MOST_EVENTS), title="Events")
    heading("Energy ledger")
    rows, header = tables.ledger_table(result.ledger)
    table(rows[:_MOST_ROWS], header)
    if len(rows) > _MOST_ROWS:
        say(f"  and {len(rows) - _MOST_ROWS} more, in summary.json")
    if phases := result.details.get("phases"):
        say()
        table(*tables.phase_table(phases[:_MOST_ROWS], result.ledger))
    say(f"  {tables.balance_note(result.ledger)}\n")
    for text in result.warnings:
        warn(text)
    say(f"Report: {folder / result.report.name}" if result.report else f"Results: {folder}")
