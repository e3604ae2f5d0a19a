"""Telling whether a case is the one for which something was stored."""

import contextlib
import hashlib
import inspect
import json
import marshal
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simmerx.model.case import Case
from simmerx.model.files.encoding import locate
from simmerx.model.parsing.section import as_written
from simmerx.model.quantities.function import Function
from simmerx.model.quantities.values import Value

_PATH_KEYS = ("file", "facets")
# These say which points to solve, and have no effect on the result of any.
_IDLE_SECTIONS = ("title", "sweep", "optimise", "calibrate", "sensitivity", "uncertainty", "report")


def fingerprint(case: Case, purpose: Any = "", ignoring: tuple[str, ...] = ()) -> str:
    """Changes with anything that could change a result: the case, and the content of its files."""
    written = {name: part for name, part in case.written().items() if name not in _IDLE_SECTIONS + ignoring}
    drawing = getattr(getattr(type(case.geometry), "function", None), "__code__", None)
    return digest(
        [
            as_written(purpose),
            written,
            list(NamedFiles(case.scope.folder).within(written)),
            drawing and hashlib.sha256(marshal.dumps(drawing, 2)).hexdigest(),
        ]
    )


class NamedFiles:
    """Digests of the files that a part of a case names. Each file is read once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[Path, str] = {}

    def within(self, part: Any, key: str = "") -> Iterator[str]:
        if isinstance(part, dict | list):
            for name, inner in part.items() if isinstance(part, dict) else ((key, item) for item in part):
                yield from self.within(inner, name)
        elif key.rpartition(".")[2].strip().lower() in _PATH_KEYS and isinstance(part, str | os.PathLike):
            path = locate(os.fspath(part), self._folder)
            if path not in self._known:
                self._known[path] = " ".join(map(_content, _with_companions(path)))
            yield self._known[path]
        elif key.lower() == "results" and isinstance(part, str | os.PathLike):
            yield _outcome(locate(os.fspath(part), self._folder))


def _outcome(folder: Path) -> str:
    """Of the run that a case starts from. To repeat that run changes only its timings."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        summary = json.loads((folder / "summary.json").read_bytes())
        return digest([summary[key] for key in ("case", "time", "nodes", "outputs")])
    return "unreadable"


def _with_companions(path: Path) -> list[Path]:
    """A mesh may keep its data in further files."""
    from simmerx.meshes.readers.source import FORMS

    if path.suffix.lower() not in FORMS or not os.path.isfile(path):  # noqa: PTH113  (it never raises)
        return [path]
    from simmerx.meshes.readers.dispatch import sources

    return list(sources(path, FORMS[path.suffix.lower()]))


def _content(path: Path) -> str:
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return "unreadable"


def _code_and_numbers(function: Any) -> Any:
    """What can be known of a Python function across processes: its code, and the numbers that it names."""
    if (code := getattr(function, "__code__", None)) is None:
        return type(function).__name__
    outer = inspect.getclosurevars(function)
    named = [*code.co_consts, *(function.__defaults__ or ()), *outer.nonlocals.values(), *outer.globals.values()]
    return [code.co_code.hex(), code.co_names, [each for each in named if isinstance(each, int | float | str)]]


def jsonable(part: Any) -> Any:
    part = part.function if isinstance(part, Function) else part
    if callable(part) and not isinstance(part, Value):
        return _code_and_numbers(part)
    return part.plain() if isinstance(part, Value) else part.tolist() if hasattr(part, "tolist") else str(part)


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, default=jsonable).encode()).hexdigest()[:32]
