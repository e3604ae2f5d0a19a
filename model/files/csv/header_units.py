"""The unit in a column's header: "power (kW)", "power [kW]", "power_kW", "power / kW" or "power in kW"."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from simmerx.model.quantities.unit_spelling import CASE_SENSITIVE, is_common_unit
from simmerx.model.quantities.units import Quantity, Unit, parse_quantity, require_dimension, unit
from simmerx.runtime.errors import InputError

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*+)\)")
_SEPARATOR = re.compile(r"(?i)\s+in\s+|\s*[/,:]\s*|[\s_.]+|(?<=\w)(?=°)")
_AMBIGUOUS_CASE = {name.casefold() for name in CASE_SENSITIVE if name[1] in "WJ"}
_CHOICES = {"K": " (degC, degF or K)", "s": " (s, min, h or a multiple)", "W": " (W or kW)"}


def _readings(header: str) -> Iterator[tuple[str, str]]:
    """Each way to take the header apart into a name and something that may be a unit, the likeliest first."""
    header = header[:200]
    for match in reversed(list(_BRACKETED.finditer(header))):
        if not header[: match.start()].endswith("/"):  # those of W/(m K) belong to the unit
            yield header[: match.start()].strip(" _,"), (match[1] or match[2] or "").strip()
    for match in _SEPARATOR.finditer(header):
        name, rest = header[: match.start()], header[match.end() :]
        yield name, re.sub(r"(?i)^deg_", "deg", rest).replace("_per_", "/").replace("_", "/")
    # Behind the unit there may be a remark, as in "Temp, °F (S/N: 1)".
    if (remark := re.search(r"\s+(\([^()]*\)|\[[^\[\]]*\])$", header)) and not _is_unit(remark[1][1:-1], header):
        yield from itertools.takewhile(lambda each: each[0] != each[1], _readings(header[: remark.start()]))
    yield header, header if len(header) > 1 or header in "sW%" else "?"


def _is_unit(text: str, header: str) -> bool:
    """Only brackets vouch for a rare unit, since pint knows many ordinary words."""
    if is_common_unit(text) or text.casefold() in _AMBIGUOUS_CASE:
        return True
    try:
        return (f"({text})" in header or f"[{text}]" in header) and bool(text) and bool(unit(text))
    except InputError:
        return False


def bare_name(header: str) -> str:
    bracketed = (name for name, _ in _readings(header) if header[len(name) :].lstrip(" _,").startswith(("(", "[")))
    suffixed = (name for name, text in _readings(header) if is_common_unit(text))
    return next(suffixed, None) or next(bracketed, None) or header


def header_unit(header: str, expected: str) -> Unit | None:
    """The first reading that is a unit, if it has the dimension of `expected`."""
    for name, text in _readings(header):
        if not _is_unit(text, header):
            continue
        if text.casefold() in _AMBIGUOUS_CASE and (text not in CASE_SENSITIVE or header.isupper()):
            if unit(f"m{text[1].upper()}{text[2:].lower()}").base != unit(expected).base:
                return None
            raise InputError(f"'{text}' in '{header}' could be milli or mega", "Write it in its proper letter case.")
        if unit(text).base == unit(expected).base:
            return unit(text)
        # In "T_in_C" and "T_min_C" the first unit is a word; but the s of "rate_kg_s" is no unit of its own.
        if "/" in header[len(name) + 1 :] or not re.match(r"(?i)(in|min|a)/", text):
            return None
    return None


def given_unit(header: str, label: str, expected: str, given: str | None, key: str, may_be_zero: bool = False) -> Unit:
    """The header's unit or the one given in the case, which must agree if there are both."""
    stated = header_unit(header, expected)
    other = None if stated else next((text for _, text in _readings(header) if _is_unit(text, header)), None)
    example = "degC" if expected == "K" else expected or "%"
    wrong = f"{label} is in {other}, which is not a unit like {example}"
    # Brackets leave no doubt that it is a unit, where the "in" of T_in is a word. A multiple converts on purpose.
    is_multiple = given is not None and given.strip()[:1].isdigit()
    if expected and not is_multiple and (f"({other})" in header or f"[{other}]" in header):
        raise InputError(wrong, "Name the right column, or convert this one.")
    if given is None:
        if stated or not (expected or other):
            return stated or unit("")
        remedy = f"Find out its unit{_CHOICES.get(expected, '')}. Put that in brackets behind its name, "
        remedy += f'or add {key} = "...".'
        raise InputError(wrong if other else f"{label} states no unit", remedy)
    try:
        quantity = parse_quantity(given) if given.strip()[:2] != "1/" else None
        chosen = unit(given) if quantity is None else replace(quantity.unit or unit(""), factor=quantity.value)
        require_dimension(Quantity(1.0, chosen), expected, given)
        if quantity is not None and (chosen.offset or not (may_be_zero or 0 < chosen.factor < 1e100)):
            raise InputError(f"'{given}' cannot be a unit", 'Write a unit, or a multiple of one such as "15 min".')
    except InputError as error:
        error.key = key
        raise
    is_letter = re.search(r"[\s_][A-Za-z]$", header)  # as in probe_F, which need not be in °F
    if stated and not is_letter and (stated.factor, stated.offset) != (chosen.factor, chosen.offset):
        raise InputError(f"{label} is in {stated.text}, not in {given}", f"Remove {key}, or correct the header.", key)
    return chosen
