"""simmerx new"""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from simmerx._launch import under_mpi
from simmerx.cli.terminal import say, table
from simmerx.examples import example_names, example_path, example_text
from simmerx.runtime.errors import InputError


def command(
    shape: Annotated[str | None, typer.Argument(metavar="[SHAPE]", help="Leave it out to list the choices.")] = None,
    path: Annotated[Path | None, typer.Argument(metavar="[PATH]", help="A new file, or a folder for it.")] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="PATH", help="The same as PATH.")] = None,
) -> None:
    """Write a commented case to start from, by default to SHAPE.toml. No file is ever overwritten."""
    if shape is None:
        say("Usage: simmerx new SHAPE [PATH], with one of:")
        table([name, tomllib.loads(example_text(name)).get("title", "")] for name in example_names())
        return
    if path and out:
        raise InputError("the path is given twice", "Give PATH or --out.")
    name = shape.lower().removesuffix(".toml")
    text, target = example_text(name), (path or out or Path()).expanduser()
    if target.is_dir() or not target.suffix:
        target = target / f"{name}.toml" if target.is_dir() else target.with_suffix(".toml")

    def write() -> None:
        log = example_path(name).with_suffix(".csv")
        _create(target, text, name)
        if log.exists() and not target.with_name(log.name).exists():
            _create(target.with_name(log.name), log.read_text(encoding="utf-8"), name)

    if under_mpi():
        from simmerx.runtime.mpi import on_root, world

        on_root(world(), write)
    else:
        write()
    say(f"Wrote {target}. Edit it, or solve it as it is:\n  simmerx run {shlex.quote(str(target))}")


def _create(target: Path, text: str, name: str) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        cause = "already exists" if target.exists() else f"cannot be written: {error.strerror}"
        raise InputError(
            cause, f"Name another file, as in: simmerx new {name} my_{name}.toml", file=str(target)
        ) from None
