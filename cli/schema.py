"""`simmerx schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from simmerx.cli import terminal
from simmerx.runtime.errors import InputError


def command(
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write it here, not to the screen.")] = None,
) -> None:
    """Write the JSON Schema with which editors complete and check case files."""
    from simmerx.model.files.json_schema import case_schema

    text = json.dumps(case_schema(), indent=1)
    if out is None:
        terminal.say(text)
    elif terminal.is_root():
        try:
            out.write_text(f"{text}\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", "Name another file.", file=str(out)) from None
        terminal.say(f"Wrote {out}. To use it, start a case file with the line:\n#:schema {out}")
