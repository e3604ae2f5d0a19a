"""Field types for sections: each reads what a user may write, checks it, and gives SI."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationError
from pydantic_core import core_schema

from simmerx.model.errors import unknown
from simmerx.model.parsing.context import current_scope
from simmerx.model.parsing.section import explain
from simmerx.model.quantities.expression import CONSTANTS, bind, names_in, parse
from simmerx.model.quantities.function import Function
from simmerx.model.quantities.signals import undriven, with_signals
from simmerx.model.quantities.temperature_shift import TEMPERATURE, Derived, Shifted
from simmerx.model.quantities.units import Quantity, parse_quantity, require_dimension
from simmerx.model.quantities.values import Constant, Formula, Table, Value
from simmerx.runtime.errors import InputError

ANYWHERE = ("T", "t", "x", "y", "z")
_NUMBER_OR_TEXT = [{"type": "number"}, {"type": "string"}]


def read_formula(text: str, free: Collection[str]) -> Value:
    scope = current_scope()
    tree = parse(text, scope.expression_depth)
    if scope.parameters is None and names_in(tree) - {*free, *ANYWHERE, *CONSTANTS}:
        return Constant(math.nan)
    for name in sorted(names_in(tree) & scope.signals - set(free)):
        remedy = "Outputs and controllers can be used where a value may depend on t: in loads and coefficients."
        raise InputError(f"this value cannot depend on '{name}', which changes in the run", remedy)
    bound = bind(tree, {name: quantity.value for name, quantity in (scope.parameters or {}).items()}, free)
    if not isinstance(bound, float):
        return Formula(text, bound)
    if not math.isfinite(bound):
        raise InputError(f"'{text[:60]}' is not a finite number", "Look for an overflow or a division by zero.")
    return Constant(bound)


def _stated_quantity(written: object) -> Quantity | None:
    """A number, a quantity or a parameter's name; None for a formula."""
    if isinstance(written, str):
        quantity = (current_scope().parameters or {}).get(written.strip()) or parse_quantity(written)
    elif isinstance(written, int) and not isinstance(written, bool):
        quantity = Quantity(float(written) if written.bit_length() < 1000 else math.inf)
    elif isinstance(written, float | np.integer | np.floating):
        quantity = Quantity(float(written))
    elif isinstance(written, Constant):
        quantity = Quantity(written.value)
    elif callable(written):
        raise InputError("is a constant, and cannot be a function", "Write a number, or a quantity such as '2.5 mm'.")
    else:
        raise InputError(
            f"{str(written)[:60]} is not a single value", "Write a number, or a quantity such as '2.5 mm'."
        )
    if quantity is not None and not math.isfinite(quantity.value):
        raise InputError(f"{str(written)[:60]} is not a finite number", "Give a finite value.")
    return quantity


def read_quantity(written: object) -> Quantity:
    """A constant of any dimension."""
    if quantity := _stated_quantity(written):
        return quantity
    return Derived(read_formula(str(written), ())({}), tree=parse(str(written), current_scope().expression_depth))


def _check_temperature(written: object) -> None:
    """Refuse a formula for a temperature, such as "set - band", that takes a parameter in °C for a difference."""
    scope = current_scope()
    if not (scope.parameters and isinstance(written, str)) or parse_quantity(written):
        return
    misuse = Shifted(parse(written, scope.expression_depth), scope.parameters).misuse(TEMPERATURE)
    if misuse and misuse.is_certain:
        raise InputError(*misuse.described(scope.parameters))


def to_si(quantity: Quantity, expected: str, written: object) -> float:
    if not isinstance(quantity, Derived):
        require_dimension(quantity, expected, written)
    # Where a difference is expected, "5 degC" is 5 K.
    return quantity.value - (quantity.unit.offset if quantity.unit and expected == "delta_degC" else 0.0)


@dataclass(frozen=True)
class Measured:
    """Marks a field as a constant in this SI unit: `Annotated[float, Measured("m", above=0)]`."""

    unit: str
    above: float | None = None
    least: float | None = None
    most: float | None = None

    def read(self, written: object) -> Any:
        value = to_si(read_quantity(written), self.unit, written)
        if self.unit == "K":
            _check_temperature(written)
        return self.check(value)

    def check(self, value: float) -> float:
        for broken, relation, limit in (
            (self.above is not None and value <= self.above, "above", self.above),
            (self.least is not None and value < self.least, "at least", self.least),
            (self.most is not None and value > self.most, "at most", self.most),
        ):
            if broken:
                unit = f" {self.unit}".rstrip()
                raise InputError(f"{value:g}{unit} is out of range", f"Give a value {relation} {limit:g}{unit}.")
        return value

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        plain = core_schema.plain_serializer_function_ser_schema(lambda v: v.plain() if isinstance(v, Value) else v)
        return core_schema.no_info_plain_validator_function(self.read, serialization=plain)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        kinds = [{"type": "string"}] if self.unit == "K" else _NUMBER_OR_TEXT
        return {"anyOf": kinds, "description": f"A quantity or an expression; SI unit: {self.unit or 'none'}."}


@dataclass(frozen=True)
class Varying(Measured):
    """Marks a field as a constant, formula, table, CSV file or Python function in the `variables`.

    What may depend on t may also use outputs and controllers.
    """

    variables: tuple[str, ...] = ANYWHERE

    def read(self, written: object) -> Value:
        value: Value
        signals = current_scope().signals if "t" in self.variables else frozenset()
        free = (*self.variables, *sorted(signals))
        written = undriven(written) if isinstance(written, Value) else written
        if isinstance(written, Table | Formula):
            value = written
        elif callable(written) and not isinstance(written, Constant):
            known = current_scope().parameters
            parameters = None if known is None else {name: each.value for name, each in known.items()}
            function = written.function if isinstance(written, Function) else written
            value = Function.read(function, free, parameters, self.unit)
        elif isinstance(written, Mapping):
            value = self._read_table({_table_key(str(key)): entry for key, entry in written.items()})
        elif (quantity := _stated_quantity(written)) is not None:
            value = Constant(to_si(quantity, self.unit, written))
        else:
            value = read_formula(str(written), free)
        if extra := value.variables - set(free):
            raise InputError(f"this value cannot depend on {min(extra)}", f"It may use: {', '.join(self.variables)}.")
        if self.unit == "K":
            _check_temperature(written)
        if stated := value.stated():
            self.check(min(stated))
            self.check(max(stated))
        return with_signals(value, signals)

    def _read_table(self, written: dict[str, Any]) -> Table:
        if "file" in written:
            from simmerx.model.files.csv.table import read_table

            return checked_table(read_table(written, self.unit, self.variables))
        if strange := written.keys() - {"values", *ANYWHERE}:
            raise unknown("table key", min(strange), ["values", "file", *self.variables])
        if len(written) != 2 or "values" not in written or not all(map(_is_list, written.values())):
            example = f"{{ {self.variables[0]} = [...], values = [...] }}"
            raise InputError("a table is two lists: one variable, and the values", f"Write {example}.")
        (variable,) = written.keys() - {"values"}
        abscissa = Measured("K", least=0) if variable == "T" else Measured("s" if variable == "t" else "m")
        points = tuple(abscissa.read(point) for point in written[variable])
        return checked_table(Table(variable, points, tuple(Measured(self.unit).read(v) for v in written["values"])))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        from simmerx.model.files.csv.table import FILE_KEYS

        column = {"type": "array", "items": {"anyOf": _NUMBER_OR_TEXT}}
        names = {str: "string", int: "integer", bool: "boolean", float: "number", dict: "object"}
        keys: dict[str, Any] = {key: {"type": [names[t] for t in FILE_KEYS[key] if t in names]} for key in FILE_KEYS}
        keys |= {"values": column, **{variable: {"anyOf": [column, keys["column"]]} for variable in self.variables}}
        return {
            "anyOf": [*_NUMBER_OR_TEXT, {"type": "object", "properties": keys, "additionalProperties": False}],
            "description": f"A quantity, or an expression or table in {', '.join(self.variables)}; "
            f"SI unit: {self.unit or 'none'}.",
        }


def _table_key(key: str) -> str:
    return key if key == "T" else key.lower()


def _is_list(written: object) -> bool:
    return isinstance(written, list | tuple | np.ndarray)


def checked_table(table: Table) -> Table:
    points = table.points
    if len(points) != len(table.values) or not points:
        raise InputError(
            f"the table has {len(points)} values of {table.variable} and {len(table.values)} values",
            "Give two lists of the same length, with at least one entry.",
        )
    for before, after in itertools.pairwise(points):
        if after < before:
            raise InputError(f"{table.variable} falls from {before:g} to {after:g} in the table", "Sort it, rising.")
    return table


def _as_name(written: object) -> object:
    """Groups of a mesh file may go by number."""
    return str(written) if type(written) is int else written


Name = Annotated[str, BeforeValidator(_as_name)]
Coordinate = Annotated[float, Measured("m")]
Length = Annotated[float, Measured("m", above=0)]
Area = Annotated[float, Measured("m^2", above=0)]
Duration = Annotated[float, Measured("s", above=0)]
Temperature = Annotated[float, Measured("K", above=0)]
Fraction = Annotated[float, Measured("", least=0, most=1)]


def as_list(written: Any) -> Any:
    return written if isinstance(written, list | tuple) else [written]


def one_or_many(written: Any, validate: Any) -> Any:
    """Reads a list, or its only entry alone. A fault in that has the key that was written, with no index."""
    try:
        return validate(as_list(written))
    except ValidationError as error:
        if isinstance(written, list | tuple):
            raise
        fault = explain(error)
        raise InputError(fault.cause, fault.remedy, fault.key.partition(".")[2], fault.file) from None
