"""simmerx sensitivity"""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from simmerx.cli.options import CaseFile, Out, Settings, load_case, out_folder
from simmerx.cli.terminal import progress, say, table, warn
from simmerx.model.errors import blaming
from simmerx.runtime.errors import InputError

_VARY = (
    "A parameter or a dotted key, with its levels if you wish: KEY=a,b,c or KEY=from:to:count. May be repeated. "
    "By default, all parameters."
)


def command(
    case_file: CaseFile,
    vary: Annotated[list[str] | None, typer.Option("--vary", metavar="KEY[=LEVELS]", help=_VARY)] = None,
    outputs: Annotated[
        list[str] | None, typer.Option("--output", metavar="NAME", help="May be repeated. By default, all outputs.")
    ] = None,
    share: Annotated[str, typer.Option(metavar="PERCENT", help="How far each input moves up and down.")] = "10%",
    kelvins: Annotated[float, typer.Option(metavar="NUMBER", help="How far a temperature moves instead.")] = 5.0,
    out: Out = None,
    settings: Settings = None,
) -> None:
    """Differentiate the outputs by each input, and move each input in turn.

    Writes summary.json, derivatives.csv, levels.csv and report.html, with a tornado chart for each output, to DIR (by
    default <CASE>_sensitivity). Also runs under mpiexec.
    """
    case, folder = load_case(case_file, settings), out_folder(out, case_file, "sensitivity")
    with blaming("--vary"):
        inputs = _inputs(vary or (), case.limits.sweep_points)
    from simmerx.studies.sensitivity import sensitivity
    from simmerx.studies.sensitivity.report import Wording

    with progress("Varying") as advance:
        result = sensitivity(
            case, inputs=inputs, outputs=outputs, share=_share(share), kelvins=kelvins, out=folder, progress=advance
        )
    words = Wording(result)
    say(case.title or case_file.name)
    for name in result.outputs:
        table(*words.table(name), title=words.title(name))
    say()
    for text in result.warnings:
        warn(text)
    say(f"Report: {result.report}")


def _inputs(texts: Sequence[str], most: int) -> dict[str, list[Any] | None]:
    from simmerx.model.design.sweep import count_of, read_axes

    found: dict[str, list[Any] | None] = {}
    for text in texts:
        key, has_levels, written = (part.strip() for part in text.partition("="))
        if key in found:
            raise InputError("is given twice", "Put all its levels in one list.", key)
        levels = read_axes({key: written})[key] if has_levels else None
        if levels is not None and count_of(levels) > most:
            raise InputError(f"has more than {most:,} levels", "Give fewer, or raise limits.sweep_points.", key)
        found[key] = None if levels is None else list(levels)
    return found


def _share(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise InputError(f"cannot read '{text}'", "Write it like 10% or 0.1.", "--share") from None
