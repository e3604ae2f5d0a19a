"""The arguments that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simmerx.model.errors import blaming

if TYPE_CHECKING:
    from simmerx.model.case import Case

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file (TOML).", show_default=False)]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a parameter or a dotted key. May be repeated."),
]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The folder for the results.")]


def load_case(path: Path, settings: Sequence[str] | None = None) -> "Case":
    """The case, with the values of `--set` put in."""
    from simmerx.model.files.toml import load
    from simmerx.model.parsing.overrides import parse_setting

    with blaming("--set"):
        values = dict(parse_setting(text) for text in settings or ())
    return load(path, values)


def out_folder(out: Path | None, case_file: Path, suffix: str = "results") -> Path:
    """The folder of `--out`, or else <stem>_<suffix> in the working folder."""
    return out.expanduser() if out else Path(f"{case_file.stem}_{suffix}")
