"""Numbers as spreadsheets write them: with a decimal point or comma, grouped thousands, or a unit behind."""

import re
from collections.abc import Iterable

from simmerx.model.quantities.unit_spelling import is_common_unit

_MISSING = frozenset(["", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"])


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}\s'’]\d{{3}})+|\d++"
    return re.compile(rf"[-+−–]?(?:(?:{whole})(?:[{decimal}]\d*+)?|[{decimal}]\d++)(?:[eE][-+−]?\d++)?")


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_SIGNS = {"−": "-", "–": "-"} | dict.fromkeys(" \t\n\u00a0\u2007\u2009\u202f'’")
_TRANSLATIONS = {".": str.maketrans(_SIGNS | {",": None}), ",": str.maketrans(_SIGNS | {".": None, ",": "."})}
_WITH_UNIT = re.compile(r"([-+−–]?[\d.,]++(?:[eE][-+]?\d++)?)\s*+([^\d\s].{0,20})")


def is_missing(cell: str) -> bool:
    return len(cell) < 5 and cell.lower() in _MISSING


def decimal_marks(cell: str) -> list[str]:
    """The decimal marks with which this is a number: both for 1,234 and for 12."""
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "21.5 °C"; any other cell comes back whole."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match and is_common_unit(match[2]) else (cell, "")


def is_number(cell: str) -> bool:
    return bool(decimal_marks(split_unit(cell)[0]))


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    return {marks[0] for cell in set(cells) if len(marks := decimal_marks(cell)) == 1}


def to_number(cell: str, decimal: str) -> float | None:
    if cell.replace(decimal, "", 1).isdecimal():  # most cells, at a tenth of the cost
        return float(cell.replace(decimal, "."))
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    return float("".join(cell.translate(_TRANSLATIONS[decimal]).split()))
