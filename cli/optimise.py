"""simmerx optimise"""

from typing import TYPE_CHECKING, Annotated

import typer

from simmerx.cli.options import CaseFile, Out, Settings, load_case, out_folder
from simmerx.cli.terminal import progress, say, table, warn

if TYPE_CHECKING:
    from simmerx.studies.optimise.result import Optimum


def command(
    case_file: CaseFile,
    out: Out = None,
    settings: Settings = None,
    no_check: Annotated[bool, typer.Option("--no-check", help="Do not check the optimum's accuracy.")] = False,
) -> None:
    """Find the design that the case's [optimise] section asks for.

    Writes best.toml, summary.json, history.csv and report.html to DIR (by default <CASE>_optimum). After an
    interruption, the same command goes on from where it was. Also runs under mpiexec.
    """
    case, folder = load_case(case_file, settings), out_folder(out, case_file, "optimum")
    from simmerx.studies.optimise import NoOptimumError, optimise

    try:
        with progress("Optimising") as advance:
            optimum = optimise(case, out=folder, check=not no_check, progress=advance)
    except NoOptimumError as error:
        show(error.closest, case.title or case_file.name)
        raise
    except KeyboardInterrupt:
        warn("interrupted. The finished points are kept: run the command again to go on.")
        raise
    show(optimum, case.title or case_file.name)
    say(f"Best design: {folder / 'best.toml'}")


def show(optimum: "Optimum", title: str) -> None:
    from simmerx.studies.optimise.text import Wording

    words = Wording(optimum)
    say(title)
    say(words.headline())
    table(*words.variable_table(), title="Variables")
    table(*words.constraint_table(), title="Constraints")
    if note := words.multiplier_note():
        say(f"  {note}")
    table(*words.output_table(), title="Outputs")
    table(*words.candidate_table(), title="Materials")
    table(*words.start_table(), title="Starts")
    say(f"  {words.effort()}\n")
    for text in optimum.warnings:
        warn(text)
    say(f"Report: {optimum.report}")
