"""Numbers as spreadsheets write them: with a decimal point or comma, grouped thousands, or a unit behind."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.unit_spelling import is_common_unit

_BLANKS = frozenset(["", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"])
# What loggers write for a sensor that is broken, absent or out of range.
_FAULTS = re.compile(r"(?i)[-+]?(unavailable|unknown|open|burnout|over(load|range)?|under|ovld?|err(or)?|inf)|\+{3,}")
_OVERLOAD = 1e30  # instruments that follow SCPI write 9.9e37
_MARKERS = (127.0, 999.0, 999.9, 3276.7, 3276.8, 6999.0, 7999.0, 9999.0, 9999.9, 32767.0, 32768.0, 65535.0, 99999.0)
_APART = 3.0  # a marker is at least this many times as large as any reading


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}\s'’]\d{{3}})+|\d++"
    return re.compile(rf"[-+−–]?(?:(?:{whole})(?:[{decimal}]\d*+)?|[{decimal}]\d++)(?:[eE][-+−]?\d++)?")


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_SIGNS = {"−": "-", "–": "-"} | dict.fromkeys(" \t\n\u00a0\u2007\u2009\u202f'’")
_TRANSLATIONS = {".": str.maketrans(_SIGNS | {",": None}), ",": str.maketrans(_SIGNS | {".": None, ",": "."})}
_WITH_UNIT = re.compile(r"([-+−–]?[\d.,]++(?:[eE][-+]?\d++)?)\s*+([^\d\s].{0,20})")


def is_blank(cell: str) -> bool:
    return len(cell) < 5 and cell.lower() in _BLANKS


def is_missing(cell: str) -> bool:
    """Whether the cell is blank, or a logger's word for a reading that failed."""
    return not cell[-1:].isdigit() and (is_blank(cell) or bool(_FAULTS.fullmatch(cell)))


def fault_markers(numbers: NDArray, is_temperature: bool) -> NDArray:
    """A mask of the numbers that stand for a failed reading, such as −9999 among others that are far smaller."""
    overloaded = np.abs(numbers) >= _OVERLOAD
    # A load may well be 999 W or −127 W, and a probe 127 °C.
    possible = ((numbers < 0) | (numbers >= 999)) if is_temperature else numbers <= -999
    suspect = possible & np.isin(np.abs(numbers), _MARKERS)
    others = numbers[~(suspect | overloaded | np.isnan(numbers))]
    if not suspect.any() or not others.size:
        return overloaded
    return overloaded | (suspect & (np.abs(numbers) > _APART * np.where(numbers < 0, -others.min(), others.max())))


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
