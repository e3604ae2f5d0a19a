"""simmerx export"""

from pathlib import Path
from typing import Annotated

import typer

from simmerx.cli.options import CaseFile, Settings, load_case
from simmerx.cli.terminal import progress, say, table, warn

_INPUT = "Parameters or dotted keys that a controller would move."


def command(
    case_file: CaseFile,
    inputs: Annotated[list[str], typer.Option("--input", metavar="NAME...", help=_INPUT, show_default=False)],
    further: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Ending in .npz, .mat or .fmu; by default <CASE>.npz.")
    ] = None,
    states: Annotated[int, typer.Option(metavar="N", help="The most states that the model may have.")] = 30,
    settings: Settings = None,
) -> None:
    """Write a small linear model of a case about its steady state, and measure it against the full model.

    A .npz or .mat file holds A, B, C and D in SI, for changes from the steady state. An .fmu is an FMI 2
    co-simulation unit that needs no Python.
    """
    case, path = load_case(case_file, settings), out or Path(f"{case_file.stem}.npz")
    import numpy as np

    from simmerx.studies.export import export

    with progress("Exporting") as advance:
        model = export(case, [*inputs, *(further or ())], out=path, states=states, progress=advance)
    say(case.title or case_file.name)
    times = sorted(-1 / np.linalg.eigvals(model.A).real)
    span = f", with time constants from {times[0]:.3g} s to {times[-1]:.4g} s" if times else ""
    say(f"{len(times)} state{'s' * (len(times) != 1)}{span}.")
    for column, (name, value) in enumerate(model.inputs.items()):
        rows = [
            [
                *(output, steady, model.output_units[output], float(model.gain[row, column])),
                *(f"{100 * each[row, column]:.2g} %" for each in (model.errors, model.nonlinearity.round(5))),
            ]
            for row, (output, steady) in enumerate(model.outputs.items())
        ]
        header = ["output", "steady", "", "gain", "error in a step", "nonlinearity"]
        table(rows, header, f"From {name}, at {value:.6g} {model.input_units[name]}".strip())
    say()
    for text in model.warnings:
        warn(text)
    say(f"Model: {path}")
