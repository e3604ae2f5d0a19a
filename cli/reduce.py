"""simmerx reduce"""

from typing import Annotated

import typer

from simmerx.cli.options import CaseFile, Out, Settings, load_case, out_folder
from simmerx.cli.terminal import heading, progress, say, table, warn


def command(
    case_file: CaseFile,
    nodes: Annotated[
        int | None, typer.Option(metavar="N", help="So many nodes along the isotherms, and not one for each region.")
    ] = None,
    tolerance: Annotated[
        str, typer.Option(metavar="PERCENT", help="The error allowed, as a percentage of each output's change.")
    ] = "5 %",
    out: Out = None,
    settings: Settings = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
) -> None:
    """Derive a lumped network from a field case, run both, and say whether the network may be trusted.

    The network is an ordinary case, reduced.toml, in DIR (by default <CASE>_reduced).
    """
    case, folder = load_case(case_file, settings), out_folder(out, case_file, "reduced")
    from simmerx.studies.reduce import reduce, report

    with progress("Reducing") as advance:
        result = reduce(case, nodes, tolerance=tolerance, out=folder, report=not no_report, progress=advance)
    say(case.title or case_file.name)
    say(report.overview(result))
    table(*report.output_rows(result, case), title="Outputs")
    table(*report.region_rows(result), title="Regions")
    heading(f"Verdict: {result.verdict}")
    say(f"{result.reason}\n")
    for text in result.warnings:
        warn(text)
    say(f"Network: {folder / report.NETWORK}")
    if not no_report:
        say(f"Report: {folder / report.REPORT}")
