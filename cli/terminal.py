"""Printing for commands: on rank 0 only, and as plain text, so that nothing in a user's words is taken for markup."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

from simmerx._launch import under_mpi
from simmerx.runtime.progress import listening

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+−±]?\s?\.?\d|–$|$")


def is_root() -> bool:
    if not under_mpi():
        return True
    from mpi4py import MPI

    return MPI.COMM_WORLD.rank == 0


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return _CONTROL.sub("?", text)


def say(text: str = "") -> None:
    if is_root():
        print(printable(text), flush=True)


def heading(text: str) -> None:
    """A blank line and a title, bold on a terminal."""
    if is_root():
        print(f"\n\x1b[1m{printable(text)}\x1b[0m" if sys.stdout.isatty() else f"\n{printable(text)}")


def warn(text: str) -> None:
    if is_root():
        sys.stdout.flush()
        print("warning: " + printable(text).replace("\n", "\n  "), file=sys.stderr, flush=True)


def table(rows: Iterable[Sequence[object]], header: Sequence[str] = (), title: str = "") -> None:
    """Aligned columns, with those of numbers to the right. No rows print nothing."""
    body = [[_cell(value) for value in row] for row in rows]
    if not body:
        return
    if title:
        heading(title)
    lines = [list(header), *body] if header else body
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.rjust if all(map(_NUMBER.match, column)) else str.ljust for column in zip(*body, strict=True)]
    for line in lines:
        cells = (pad(cell, width) for cell, width, pad in zip(line, widths, pads, strict=True) if width)
        say(f"  {'  '.join(cells)}".rstrip())


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the fraction that is done. The bar pulses until then; off a terminal, none."""
    if not (sys.stderr.isatty() and is_root()):
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(printable(label), total=None)

        def show_stage(stage: str, fraction: float) -> None:
            """Of work within, such as meshing a CAD file."""
            bar.update(task, description=printable(stage or label), total=1.0, completed=fraction if stage else 0.0)

        with listening(show_stage):
            yield lambda fraction: bar.update(task, total=1.0, completed=fraction)
