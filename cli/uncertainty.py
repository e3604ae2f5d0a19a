"""simmerx uncertainty"""

from typing import Annotated

import typer

from simmerx.cli.options import CaseFile, Out, Settings, load_case, out_folder
from simmerx.cli.terminal import progress, say, table, warn


def command(
    case_file: CaseFile,
    samples: Annotated[int, typer.Option(metavar="N", help="So many samples, rounded up to a power of two.")] = 128,
    out: Out = None,
    settings: Settings = None,
    no_indices: Annotated[
        bool, typer.Option("--no-indices", help="Leave out the Sobol indices, so that a sample is one solve.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives other samples.")] = 0,
) -> None:
    """Carry the tolerances of the case's [uncertainty] section through to its outputs.

    Writes uncertainty.json, samples.csv and report.html to DIR (by default <CASE>_uncertainty). The same command goes
    on after an interruption, or with more samples. Under mpiexec the ranks share the solves.
    """
    case, folder = load_case(case_file, settings), out_folder(out, case_file, "uncertainty")
    from simmerx.studies.uncertainty import report, uncertainty

    try:
        with progress("Sampling") as advance:
            result = uncertainty(case, samples, indices=not no_indices, seed=seed, out=folder, progress=advance)
    except KeyboardInterrupt:
        warn("interrupted. The finished solves are kept: run the command again to go on.")
        raise
    say(case.title or case_file.name)
    say(report.overview(result))
    table(*report.output_table(result), title="Outputs")
    table(*report.limit_table(result), title="Limits")
    table(*report.index_table(result), title="Sobol indices: each input's fraction of the variance")
    say(f"\n{report.ERROR_NOTE}")
    for text in result.warnings:
        warn(text)
    say(f"Report: {result.report}")
