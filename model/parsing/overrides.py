"""Changing a case's written data by parameter name or dotted path."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from simmerx.model.errors import suggest
from simmerx.model.quantities.units import parse_quantity, require_dimension
from simmerx.runtime.errors import InputError


def parse_setting(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` from a command line. The value is TOML, or else text that needs no quotes."""
    key, separator, value = text.partition("=")
    if not separator or not key.strip() or not value.strip():
        raise InputError(f"cannot read '{text}'", "Write KEY=VALUE, as in core=5mm or regions.first.material=copper.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()


def _locate(written: dict[str, Any], key: str, sections: list[str], create: bool) -> tuple[Any, Any]:
    """The table or list that holds the key, and the key's name or index in it."""
    parameters = written.get("parameters")
    parameters = parameters if isinstance(parameters, dict) else {}
    path = ["parameters", key] if key in parameters else re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if path[0].lower() not in sections or (path[0] == "parameters" and path[-1] not in parameters):
        raise InputError(
            "is neither a parameter nor a key of the case", suggest(path[-1], [*parameters, *sections]), key
        )
    holder: Any = written
    step: Any = None
    for depth, part in enumerate(path):
        if depth:
            missing = isinstance(holder, dict) and step not in holder
            holder = (holder.setdefault(step, {}) if create else {}) if missing else holder[step]
        if isinstance(holder, dict):
            step = part if part in holder else next((name for name in holder if name.lower() == part.lower()), part)
        elif isinstance(holder, list) and part.isdecimal() and len(part) < 10 and int(part) < len(holder):
            step = int(part)
        else:
            parent = ".".join(path[:depth])
            remedy = (
                f"Count its entries from 0 to {len(holder) - 1}."
                if isinstance(holder, list)
                else f"Set {parent} itself."
            )
            raise InputError(f"{parent} has no entry '{part}'", remedy, key)
    return holder, step


def written_value(written: dict[str, Any], key: str, sections: list[str]) -> Any:
    """What stands at the key; None if nothing does."""
    holder, step = _locate(written, key, sections, create=False)
    return holder.get(step) if isinstance(holder, dict) else holder[step]


def add_parameters(written: dict[str, Any], values: Mapping[str, Any], sections: list[str], freely: bool) -> None:
    """Make room for those of the values that are new parameters.

    One is new if another value uses its name, so a misspelt key is still refused; or, `freely`, as "parameters.NAME".
    """
    for key, value in values.items():
        name = key.removeprefix("parameters.")
        if name.isidentifier() and value is not None and name not in (*written.get("parameters", ()), *sections):
            others = [each for other, each in values.items() if other != key]
            if (freely and name != key) or re.search(rf"(?<![\w.]){name}\b(?!['\"]:)", repr(others)):
                written.setdefault("parameters", {})[name] = None


def override(written: dict[str, Any], key: str, value: Any, sections: list[str]) -> None:
    """Set the key in place; None removes it."""
    holder, step = _locate(written, key, sections, create=True)
    if isinstance(holder, dict) and holder is written.get("parameters", {}):
        value = _keep_dimension(holder.get(step), value, key)
    holder[step] = value


def _keep_dimension(old: Any, new: Any, key: str) -> Any:
    """A parameter keeps its dimension, since the expressions that use it cannot check that."""
    try:
        before = parse_quantity(old) if isinstance(old, str) else None
        after = parse_quantity(str(new))
        if before is None or before.unit is None or after is None:
            return new
        require_dimension(after, before.unit.base, new)
    except InputError as error:
        error.key = key
        raise
    return new if after.unit else f"{after.value!r} {before.unit.base}".strip()
