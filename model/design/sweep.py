"""The [sweep] section: the values that each parameter or dotted key takes."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from simmerx.model.errors import unknown
from simmerx.model.parsing.overrides import parse_setting, written_value
from simmerx.model.parsing.section import as_written
from simmerx.model.quantities.units import Quantity, Unit, parse_quantity
from simmerx.runtime.errors import InputError

_SPAN_KEYS = ("from", "to", "count", "log")
_FORMS = 'Write a list, or a range such as "1 mm:5 mm:9" (from, to and the number of values).'
_TOKENS = re.compile(r""""[^"]*"|'[^']*'|[][(){},]|[^][(){},"']+|.""", re.S)


@dataclass(frozen=True)
class Span:
    """Evenly spaced values in `unit`, which are made only when they are asked for."""

    first: float
    last: float
    count: int
    unit: Unit | None
    log: bool

    def __iter__(self) -> Iterator[Any]:
        for index in range(self.count):
            fraction = index / (self.count - 1)
            if self.log:
                number = self.first * (self.last / self.first) ** fraction
            else:
                number = self.first * (1 - fraction) + self.last * fraction
                number = 0.0 if abs(number) < 1e-14 * abs(self.last - self.first) else number
            # A round value must be the same one in a finer range, so that its point is not solved again.
            text = f"{number:.14g}"
            yield f"{text} {self.unit.text}" if self.unit else int(text) if text.lstrip("-").isdigit() else float(text)


type Values = Span | Sequence[Any]


def count_of(values: Values) -> float:
    if isinstance(values, range):  # which may be too long for len
        return float(max(0, -((values.start - values.stop) // values.step)))
    return float(values.count if isinstance(values, Span) else len(values))


def quantity_of(value: Any) -> Quantity | None:
    """None for a value that is no number, such as a name, a formula or a table."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Quantity(float(value) if abs(value) < 1e300 else math.inf)
    return parse_quantity(value) if isinstance(value, str) else None


def names_material(key: str) -> bool:
    return key.lower().endswith(".material")


def read_axes(written: Any) -> dict[str, Values]:
    if not isinstance(written, Mapping):
        raise InputError("expected a table of keys and their values", 'Write, say, core = ["2 mm", "4 mm"].')
    axes: dict[str, Values] = {}
    for key, values in flattened(written, ("from", "to", "count")):
        try:
            if key in axes:
                raise InputError("is given twice", "Put all its values in one list.")
            axes[key] = read_values(key, values)
        except InputError as error:
            error.key = key
            raise
    return axes


def check_keys(axes: Mapping[str, Values], case: dict[str, Any], sections: list[str]) -> None:
    """Each key must have a place in the case, which is given as it was written."""
    for key in axes:
        try:
            written_value(case, key, sections)
        except InputError as error:
            error.key = f"sweep.{error.key}"
            raise


def flattened(table: Mapping[Any, Any], own_keys: Sequence[str] = (), prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables. One that has any of `own_keys` is a value."""
    for name, part in table.items():
        key = f"{prefix}{str(name).strip()}"
        if isinstance(part, Mapping) and part and not {str(each).lower() for each in part} & set(own_keys):
            yield from flattened(part, own_keys, f"{key}.")
        else:
            yield key, part


def read_values(key: str, written: Any) -> Values:
    if isinstance(written, Span) or (isinstance(written, range) and written):
        return written
    if isinstance(written, str) and written.count(":") and not re.search(r"[][{}\"']|\.[A-Za-z]{3}", written):
        parts = [part.strip() for part in written.split(":")]
        if len(parts) < 3 or [part.lower() for part in parts[3:]] not in ([], ["log"]):
            raise InputError(f"cannot read the range '{written[:60]}'", _FORMS)
        return _read_span(dict(zip(_SPAN_KEYS, [*parts[:3], len(parts) == 4], strict=True)))
    if isinstance(written, Mapping):
        return _read_span({str(name).lower(): part for name, part in written.items()})
    if isinstance(written, str):
        listed = [parse_setting(f"{key}={part}")[1] for part in _split(written)]
    else:
        listed = [as_written(each) for each in written] if isinstance(written, Iterable) else [as_written(written)]
    if not listed:
        raise InputError("has no values", _FORMS)
    if names_material(key):
        return [name for each in listed for name in _materials(each)]
    _check_units(listed)
    return listed


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    parts, depth = [""], 0
    for token in _TOKENS.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part for part in parts if part.strip()]


def _materials(written: Any) -> list[Any]:
    """A group of the library in the plural, such as "metals", stands for all its members."""
    from simmerx.model.materials.library import entries

    word = str(written).strip().lower()
    members = [entry.name for entry in entries() if word in (f"{entry.group}s", f"{entry.group}es")]
    return members or [str(written) if type(written) is int else written]


def _check_units(values: Sequence[Any]) -> None:
    found = []
    for value in values:
        try:
            quantity = quantity_of(value)
        except InputError:  # perhaps a name that starts with a digit: the case will tell
            continue
        if quantity is not None:
            if not math.isfinite(quantity.value):
                raise InputError(f"{str(value)[:60]} is not a finite number", "Give finite values.")
            found.append((value, quantity))
    stated = [(value, quantity.unit) for value, quantity in found if quantity.unit]
    for value, quantity in found if stated else ():
        other, unit = stated[0]
        if quantity.unit and quantity.unit.base != unit.base:
            raise InputError(f"{value!r} and {other!r} differ in dimension", "Give every value a unit of one kind.")
        # In "1,2,3 mm" the first two would be metres.
        if not quantity.unit and (unit.base == "K" or (quantity.value and unit.factor != 1)):
            raise InputError(f"{value!r} has no unit, while {other!r} has", "Give each value its own unit.")


def _read_span(written: dict[str, Any]) -> Span:
    if strange := written.keys() - set(_SPAN_KEYS):
        raise unknown("key of a range", min(strange), _SPAN_KEYS)
    if missing := [key for key in _SPAN_KEYS[:3] if key not in written]:
        raise InputError(f"the range has no '{missing[0]}'", 'Write { from = "1 mm", to = "5 mm", count = 9 }.')
    first, last, count = (quantity_of(written[key]) for key in _SPAN_KEYS[:3])
    if first is None or last is None:
        raise InputError("the ends of a range must be numbers or quantities", _FORMS)
    if count is None or count.unit or not count.value.is_integer() or count.value < 2:
        remedy = "The third entry is the number of values, at least 2, and not the step between them."
        raise InputError(f"{str(written['count'])[:60]!r} is not a count of values", remedy)
    _check_units([written["from"], written["to"]])
    unit = first.unit or last.unit
    start, end = (unit.from_si(each.value) if unit else each.value for each in (first, last))
    if unit and unit.offset:  # the way through kelvin costs digits
        start, end = round(start, 10), round(end, 10)
    if start == end:
        raise InputError("the range starts where it ends", "Give two different ends.")
    if not isinstance(log := written.get("log", False), bool):
        raise InputError(f"log = {str(log)[:60]} is not valid", "Write true or false.")
    if log and not (min(start, end) > 0 or max(start, end) < 0):
        raise InputError("a logarithmic range cannot reach zero", "Give two ends of one sign.")
    return Span(start, end, int(count.value), unit, log)


def _plain(axes: Mapping[str, Values]) -> dict[str, Any]:
    def span(each: Span) -> dict[str, Any]:
        ends = (f"{end!r} {each.unit.text}" if each.unit else end for end in (each.first, each.last))
        return dict(zip(_SPAN_KEYS, [*ends, each.count, each.log], strict=True))

    return {key: span(values) if isinstance(values, Span) else list(values) for key, values in axes.items()}


SweepSection = Annotated[
    dict[str, Any], PlainValidator(read_axes, json_schema_input_type=dict[str, Any]), PlainSerializer(_plain)
]
