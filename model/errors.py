"""Wording errors for the user: the file to blame, and the nearest valid name."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator
from pathlib import Path

from simmerx.runtime.errors import InputError, SimmerxError


def nearest(name: str, valid: Iterable[str], likeness: float) -> list[str]:
    """The valid name most like this one, if any is at least this alike (0 to 1)."""
    choices = {choice.casefold(): choice for choice in valid}
    return [choices[match] for match in difflib.get_close_matches(name[:200].casefold(), choices, 1, likeness)]


@contextlib.contextmanager
def blaming(file: Path | str) -> Iterator[None]:
    """Errors in the block name this file, unless they name another."""
    try:
        yield
    except SimmerxError as error:
        error.file = error.file or str(file)
        raise


def suggest(name: str, valid: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, and the choices if they are few."""
    listed = list(dict.fromkeys(valid))
    if not listed:
        return "None is defined; add one."
    guess = "".join(f"Did you mean '{match}'? " for match in nearest(name, listed, 0.5 if len(listed) <= 16 else 0.3))
    return f"{guess}Choose from: {', '.join(listed[:16])}{', ...' if len(listed) > 16 else '.'}"


def unknown(what: str, name: str, valid: Iterable[str], key: str = "") -> InputError:
    return InputError(f"there is no {what} '{name}'", suggest(name, valid), key)
