"""A table in a case that is read from a CSV file: `{ file = "power.csv" }`."""

import functools
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.errors import unknown
from simmerx.model.files.csv.logged_table import LoggedTable, held, load_warnings
from simmerx.model.files.csv.numbers import is_blank
from simmerx.model.files.csv.reader import Column, Sheet, read_sheet
from simmerx.model.files.encoding import locate
from simmerx.model.parsing.context import current_scope
from simmerx.model.quantities.units import Unit, parse_quantity, require_dimension
from simmerx.model.quantities.values import Table
from simmerx.runtime.errors import InputError

# Beside these, a variable's name says which column holds it: `t = "Zeit"`.
FILE_KEYS = {
    "file": (str, os.PathLike),
    "column": (str, int),
    "unit": (str,),
    "axis_unit": (str,),
    "start": (str,),
    "decimal": (str,),
    "dates": (str,),
    "skip_gaps": (bool,),
    "gaps": (float, int, str),
    "between": (str,),
    "rows": (dict,),
    "sheet": (str, int),
}
_FORMS = {"skip_gaps": "true or false", "gaps": "a number", "rows": 'a table such as { sensor = "water" }'}
_BETWEEN = ("linear", "hold")
_AXIS_UNITS = {"t": "s", "T": "K", "x": "m", "y": "m", "z": "m"}


def read_table(written: Mapping[str, Any], unit: str, variables: tuple[str, ...]) -> Table:
    """The table in SI, for a value in `unit` that may depend on one of the `variables`."""
    kinds = FILE_KEYS | dict.fromkeys(variables, FILE_KEYS["column"])
    for key, value in written.items():
        if key not in kinds:
            raise unknown("key", key, kinds, key)
        if not isinstance(value, Mapping if key == "rows" else kinds[key]):
            raise InputError(f"{str(value)[:60]} is not valid here", f"Write {_FORMS.get(key, 'text in quotes')}.", key)
    keys = {
        key: value.strip().lower() if key == "between" else value for key, value in written.items() if key != "rows"
    }
    if keys.get("between", "linear") not in _BETWEEN:
        raise unknown("way between rows", keys["between"], _BETWEEN, "between")
    scope = current_scope()
    path = locate(os.fspath(written["file"]), scope.folder)
    try:
        sheet = read_sheet(path, scope.file_size, *map(written.get, ("decimal", "dates", "rows", "sheet")))
        return _table(sheet, tuple(keys.items()), unit, variables)
    except InputError as error:
        # The key belongs to the case, so the case stays the file that is named first.
        cause = f"{written['file']}: {error.cause}" if error.file or not error.key else error.cause
        raise InputError(cause, error.remedy, error.key) from None


@functools.lru_cache(maxsize=64)
def _table(sheet: Sheet, keys: tuple[tuple[str, Any], ...], unit: str, variables: tuple[str, ...]) -> Table:
    written = dict(keys)
    chosen = sheet.column(written["column"]) if "column" in written else None
    variable, axis = _axis(sheet, written, variables, chosen)
    column = chosen or _value_column(sheet, axis, unit)
    if column is axis:
        raise InputError(f"{axis.label} cannot hold both {variable} and the values", "Name another.", "column")
    if variable == "t":
        points = sheet.seconds(axis, written.get("axis_unit"), written.get("start"), "axis_unit")
    elif "start" in written:
        raise InputError(f"has no effect on a table in {variable}", "Remove it.", "start")
    else:
        points = sheet.values(axis, _AXIS_UNITS[variable], written.get("axis_unit"), "axis_unit")
    if variable == "t":
        sheet.require_one_series(points)
    stated = sheet.unit_of(column, unit, written.get("unit"))
    values = stated.to_si(sheet.numbers(column, unit == "K"))
    blanks = np.array([is_blank(cell) for cell in column.cells]) & ("gaps" in written)
    if "gaps" in written:
        values[blanks] = _blank_value(written["gaps"], stated, unit)
    gaps = np.isnan(points) | np.isnan(values)
    if gaps.all() or (gaps.any() and not written.get("skip_gaps")):
        row = int(gaps.argmax())
        raise _gap_error(
            sheet, row, *((axis, None) if np.isnan(points[row]) else (column, None if unit == "K" else values))
        )
    rows = _rising(np.flatnonzero(~gaps), points, sheet, axis)
    for each, numbers, is_temperature in ((axis, points, variable == "T"), (column, values, unit == "K")):
        if is_temperature and numbers[coldest := rows[numbers[rows].argmin()]] < 0:
            raise InputError(f"line {sheet.lines[coldest]}: {each.label} is below absolute zero", "Check its unit.")

    points, values, is_held = points[rows], values[rows], written.get("between") == "hold"
    warnings = (
        load_warnings(points, values, np.abs(np.diff(rows)) > 1, axis.is_clock, written)
        if variable == "t" and unit != "K"
        else ()
    )
    along = f"{points[0]:g} to {points[-1]:g} {_AXIS_UNITS[variable]}"
    lines = [
        f"{variable} from {axis.label}{', a clock' * axis.is_clock}: {along}",
        f"values from {column.label}{f' in {stated.text}' if stated.text else ''}: "
        f"{stated.from_si(values.min()):g} to {stated.from_si(values.max()):g}",
        f"{len(rows)} rows, at most {np.diff(points).max(initial=0):g} {_AXIS_UNITS[variable]} apart, "
        f"{'each held until the next' if is_held else 'linear between'}; "
        f"{gaps.sum()} gaps skipped, {blanks.sum()} blanks filled",
    ]
    points, values = held(points, values) if is_held else (points, values)
    return LoggedTable(
        variable,
        tuple(points.tolist()),
        tuple(values.tolist()),
        str(written["file"]),
        "\n".join(lines),
        tuple(warnings),
    )


def _blank_value(written: str | float, stated: Unit, expected: str) -> float:
    """A bare number is in the column's unit, as it would be in the cell."""
    try:
        if (quantity := parse_quantity(str(written))) is None:
            raise InputError(f"{written!r} is not a number", "Write what a blank cell stands for, such as 0.")
        if quantity.unit is None:
            return stated.to_si(quantity.value)
        require_dimension(quantity, expected, written)
    except InputError as error:
        error.key = "gaps"
        raise
    return quantity.value


def _gap_error(sheet: Sheet, row: int, column: Column, loads: NDArray | None) -> InputError:
    """`loads` are the column's values, if they are of something that can be zero."""
    cell, skip = column.cells[row], "add skip_gaps = true to interpolate across such rows"
    cause = f"line {sheet.lines[row]} has no number in {column.label}"
    if not is_blank(cell):
        return InputError(f"{cause}: '{cell[:40]}' marks a reading that failed", f"Correct it, or {skip}.")
    if loads is None:
        return InputError(cause, f"Fill it in, or {skip}.")
    # Where no row says 0, interpolating would never let the load stop.
    lost = f"If it is a lost reading, {skip if (loads == 0).any() else 'fill it in or remove the row'}."
    return InputError(cause, f"If a blank means none, add gaps = 0. {lost}")


def _rising(rows: NDArray, points: NDArray, sheet: Sheet, axis: Column) -> NDArray:
    """The rows in rising order, from a file that has them rising or falling throughout."""
    before, after = points[rows[:-1]], points[rows[1:]]
    if not (after < before).any():
        return rows
    if not (after > before).any():
        return rows[::-1]
    fall = int((after < before).argmax())
    was, now = rows[fall], rows[fall + 1]
    raise InputError(
        f"line {sheet.lines[now]}: {axis.label} falls from {axis.cells[was]} to {axis.cells[now]}",
        "Sort the rows, rising" + ("; if the clocks were put back, log in UTC." if axis.is_clock else "."),
    )


def _axis(
    sheet: Sheet, written: dict[str, Any], variables: tuple[str, ...], values: Column | None
) -> tuple[str, Column]:
    """The table's variable, and the column that holds it."""
    if len(named := [variable for variable in variables if variable in written]) > 1:
        raise InputError(f"a table has one variable, not {' and '.join(named)}", "Keep one.", named[1])
    if named:
        return named[0], sheet.column(written[named[0]])
    if "t" in variables and (time := sheet.time_column()) not in (None, values):
        return "t", time
    columns = [column for column in sheet.columns if column is not values]
    for column in columns:
        name = column.name.casefold()
        if (name := "x" if name in ("r", "radius") else name) in set(variables) - {"T", "t"}:
            return name, column
    heated = [column for column in columns if column.stated_unit("K") or column.name.lower().startswith("temp")]
    if "T" in variables and len(heated) == 1:
        return "T", heated[0]
    if columns and "axis_unit" in written:
        for variable in (each for each in ("t", "T") if each in variables):
            try:
                sheet.unit_of(columns[0], _AXIS_UNITS[variable], written["axis_unit"])
            except InputError:
                continue
            return variable, columns[0]
    likely = "t" if "t" in variables else variables[0]
    raise InputError(
        f"cannot tell which column holds the table's variable ({', '.join(variables)})",
        f'Name it, and its unit if the header has none: {likely} = 1, axis_unit = "...".',
    )


def _value_column(sheet: Sheet, axis: Column, unit: str) -> Column:
    others = [column for column in sheet.columns if column is not axis and not column.is_clock]
    # pandas writes its row numbers first, under no name.
    others = [column for column in others if column.header not in ("RECORD", "Scan")] or others  # loggers' counters
    others = [column for column in others if column.header or column.number > 1] or others
    fitting = [column for column in others if column.stated_unit(unit)] or others
    if len(fitting) != 1:
        listed = ", ".join(column.label.removeprefix("column ") for column in fitting[:12])
        remedy = f"Add column = ..., one of: {listed}." if fitting else "Add a column of numbers."
        raise InputError(f"{len(fitting) or 'no'} columns could hold the values", remedy)
    return fitting[0]
