"""`simmerx schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from simmerx.cli import terminal
from simmerx.runtime.errors import InputError

_SIGNATURE = b'"$schema": '


def command(
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write it here, not to the screen.")] = None,
) -> None:
    """Write the JSON Schema with which editors complete and check case files."""
    from simmerx.model.files.json_schema import case_schema

    text = json.dumps(case_schema(), indent=1)
    if out is None:
        terminal.say(text)
    elif not out.parent.is_dir():
        raise InputError(f"there is no folder {out.parent}", "Make it, or write elsewhere.", "--out")
    elif terminal.is_root():
        from simmerx.results.storage.output_folder import publish_file

        publish_file(out, f"{text}\n".encode(), _SIGNATURE)
        terminal.say(f"Wrote {out}. To use it, start a case file with the line:\n#:schema {out}")
