"""Reading and writing case files."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simmerx.model.case import Case, changed
from simmerx.model.files.encoding import decode, locate, read_bytes
from simmerx.model.parsing.context import DEFAULT_FILE_SIZE
from simmerx.model.quantities.values import Constant, Formula, Table, Value
from simmerx.runtime.errors import InputError

# What word processors and mail put in, wherever it stands outside comments and proper strings.
_TYPOGRAPHY = re.compile(
    r'''(?P<kept>"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|\#.*)'''
    r"""|[“”„«"](?P<double>[^“”„«»"\n]*+)[“”»"]|[‘’‚](?P<single>[^‘’‚'\n]*+)[‘’']|(?P<minus>[−–])|[^\S\n\t ]"""
)
_SLIPS = (
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "Write numbers with a decimal point."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "Write a digit on both sides of a decimal point, as in 0.5."),
    (r'"[^"]*\\', "In double quotes a backslash starts an escape; separate folders with /."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"[=\[,]\s*[-+]?[\d.]+\s*(?![eE][-+]?\d)[^\W\d_]|\d\s*°", 'Put a quantity in quotes, as in "2.5 mm".'),
    (r"=\s*(?!true|false)[^\W\d]", 'Put text and expressions in quotes, as in "copper".'),
)
_PATH_KEYS = ("file", "facets", "results")
_TEMPERATURE_KEYS = ("temperature", "ambient", "initial", "off_above", "on_below")


def load(path: str | Path, values: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case file.

    Args:
        path: The TOML file. The files that it names count from its folder.
        values: Parameters or dotted keys to set, as `--set` does.
    """
    path = Path(path)
    try:
        written = parse_toml(decode(read_bytes(path, DEFAULT_FILE_SIZE)))
    except InputError as error:
        error.file = str(path)
        raise
    return Case.from_data(changed(written, values or {}, str(path)), path.parent, str(path))


def _retyped(match: re.Match[str]) -> str:
    plain = {"kept": "{}", "double": '"{}"', "single": "'{}'", "minus": "-"}
    return plain[match.lastgroup].format(match[match.lastgroup]) if match.lastgroup else " "


def parse_toml(text: str) -> dict[str, Any]:
    try:
        written = tomllib.loads(text if text.isascii() else _TYPOGRAPHY.sub(_retyped, text))
    except RecursionError:
        raise InputError("is nested too deeply", "Look for a run of brackets.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        remedies = (remedy for slip, remedy in _SLIPS if re.search(slip, re.sub(r'"[^"\\]*"', '""', line)))
        is_twice = "overwrite" in str(error) or "twice" in str(error)
        remedy = (
            "This is given twice; keep one." if is_twice else next(remedies, "Look for a missing quote or bracket.")
        )
        raise InputError(f"is not valid TOML: {str(error)[:200]}", f"{line}\n{remedy}".strip()) from None
    level: list[Any] = [written]
    for _ in range(32):
        tables = [part.values() if isinstance(part, dict) else part for part in level if isinstance(part, dict | list)]
        if not (level := [inner for table in tables for inner in table]):
            return written
    raise InputError("is nested too deeply", "Look for a run of brackets or dots.")


def dumps(case: Case, folder: str | Path | None = None) -> str:
    """The case as TOML, with units and expressions as they were written.

    With the `folder` in which the text will be saved, relative paths are rewritten to lead from there.
    """
    import tomli_w

    def plain(part: Any, path: tuple[str, ...]) -> Any:
        key = path[-1].lower() if path else ""
        if isinstance(part, dict):
            return {name: plain(value, (*path, name)) for name, value in part.items()}
        if isinstance(part, list):
            return [plain(item, path) for item in part]
        if callable(part) and not isinstance(part, Constant | Formula | Table):
            cause = "a Python function cannot be saved as TOML"
            raise InputError(cause, "Write it as an expression or a table, or keep the case in Python.", ".".join(path))
        if isinstance(part, Value):
            return _written_value(part, key in _TEMPERATURE_KEYS)
        if key in _PATH_KEYS and path[0] != "parameters" and isinstance(part, str | os.PathLike):
            name = os.fspath(part)
            if folder is None or locate(name, Path()).is_absolute():
                return name
            return os.path.relpath(locate(name, case.scope.folder).resolve(), Path(folder).resolve())
        if not isinstance(part, str | int | float):
            remedy = "Save it to a file of its own, and name that in the case."
            raise InputError(f"a {type(part).__name__} cannot be written to a case file", remedy, ".".join(path))
        return part

    return tomli_w.dumps(plain(case.written(), ()))


def _written_value(value: Value, is_temperature: bool) -> Any:
    written = value.plain()
    if isinstance(value, Table):
        for key in written:
            if key == "T" or (key == "values" and is_temperature):
                written[key] = [f"{float(number)!r} K" for number in written[key]]
    return written
