"""A CSV file as named columns that give SI values. Tables and measured logs are both read through it."""

import functools
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simmerx.model.errors import blaming, suggest, unknown
from simmerx.model.files.csv.dialect import Layout, find_layout, folded, select_rows
from simmerx.model.files.csv.formats import table_text
from simmerx.model.files.csv.header_units import bare_name, given_unit, header_unit
from simmerx.model.files.csv.numbers import (
    decimal_marks,
    fault_markers,
    is_missing,
    proven_marks,
    split_unit,
    to_number,
)
from simmerx.model.files.csv.times import DATE_ORDERS, elapsed_seconds, parts_of_moment
from simmerx.model.files.encoding import read_bytes
from simmerx.model.parsing.context import DEFAULT_FILE_SIZE
from simmerx.model.quantities.unit_spelling import is_common_unit
from simmerx.model.quantities.units import Unit, unit
from simmerx.runtime.errors import InputError

_TIME_NAME = re.compile(r"^t$|(?i:time|zeit|temps|tiempo|elapsed|date)")
_SERIES_NAME = re.compile(r"(?i)(^|[\W_])(id|entity|sensor|channel|tag|name|device|probe|field|topic|variable)$")
# No test lasts three years, so later times count from some epoch, as Unix's and Excel's do.
_EPOCH_SECONDS = 1e8


@dataclass(frozen=True, eq=False)
class Column:
    """`header` is as written, with the cell of a row of units behind it in brackets. `number` counts from 1."""

    header: str
    number: int
    cells: tuple[str, ...]

    @property
    def name(self) -> str:
        return bare_name(self.header)

    @property
    def label(self) -> str:
        return f"column '{self.header}'" if self.header else f"column {self.number}"

    @functools.cached_property
    def moment_parts(self) -> tuple[bool, bool]:
        return parts_of_moment(next((cell for cell in self.cells if not is_missing(cell)), ""))

    @property
    def is_clock(self) -> bool:
        """Whether it holds clock times or dates."""
        return any(self.moment_parts)

    def stated_unit(self, expected: str) -> Unit | None:
        """The header's unit, if it has one of the same dimension as `expected`."""
        return header_unit(self.header, expected)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The columns of numbers or times, and each row's line in the file."""

    file: str
    columns: tuple[Column, ...]
    lines: tuple[int, ...]
    delimiter: str
    decimal: str | None = None
    dates: str | None = None
    labels: tuple[Column, ...] = ()  # the columns of words

    def column(self, wanted: str | int) -> Column:
        """By its header with or without the unit, in any letter case; or by its number."""
        text = str(wanted).strip()
        tests = (
            lambda column: isinstance(wanted, str) and text in (column.header, column.name),
            lambda column: isinstance(wanted, str) and folded(text) in map(folded, (column.header, column.name)),
            lambda column: text == str(column.number),
        )
        with blaming(self.file):
            for test in tests:
                if len(found := list(filter(test, self.columns))) > 1:
                    remedy = f"Give its number instead: {' or '.join(str(column.number) for column in found)}."
                    raise InputError(f"{len(found)} columns are called '{text}'", remedy)
                if found:
                    return found[0]
            choices = [column.header or str(column.number) for column in self.columns]
            raise InputError(f"there is no column of numbers called '{text[:60]}'", suggest(text, choices))

    def time_column(self) -> Column | None:
        """The column that its cells, name or unit show to be the time."""
        named = [column for column in self.columns if column.is_clock or _TIME_NAME.search(column.name)]
        timed = [column for column in self.columns if column.is_clock or column.stated_unit("s")]
        both = [column for column in timed if column in named]
        # A date with no hour says less than any other time.
        return next(iter(sorted(both or named or timed, key=lambda each: each.moment_parts == (True, False))), None)

    def require_one_series(self, times: NDArray) -> None:
        """Refuse a file in which the rows of several sensors cover the same times, and a column tells them apart."""
        falls = bool(np.any(np.diff(times) < 0) and np.any(np.diff(times) > 0))
        for column in (*self.labels, *self.columns):
            is_named = bool(_SERIES_NAME.search(column.header))
            if not is_named and not (falls and column in self.labels and column.header):
                continue
            names, groups, counts = np.unique(column.cells, return_inverse=True, return_counts=True)
            if len(names) < 2 or 2 * len(names) > len(times) + 1 or (column in self.columns and len(names) > 64):
                continue
            spans = sorted((times[groups == i].min(), times[groups == i].max()) for i in np.flatnonzero(counts > 1))
            if any(later[0] < earlier[1] for earlier, later in itertools.pairwise(spans)) and all(names):
                choices = ", ".join(names[:8]) + (", ..." if len(names) > 8 else ".")
                remedy = f'Add rows = {{ "{column.header}" = "..." }}, one of: {choices}'
                raise InputError(f"holds {len(names)} series, which {column.label} tells apart", remedy, file=self.file)

    def numbers(self, column: Column, is_temperature: bool = False) -> NDArray:
        """The numbers as written, with NaN for an empty cell or a failed reading."""
        cells = [split_unit(cell)[0] for cell in column.cells]
        with blaming(self.file):
            decimal = self.decimal or self._decimal_mark(column, cells)
            found = np.full(len(cells), np.nan)
            for row, cell in enumerate(cells):
                if (number := to_number(cell, decimal)) is not None and math.isfinite(number):
                    found[row] = number
                elif not is_missing(cell):
                    cause = f"line {self.lines[row]}: '{cell[:40]}' in {column.label} is not a number"
                    raise InputError(cause, f"Correct the cell or remove the row. The decimal mark is '{decimal}'.")
        found[fault_markers(found, is_temperature)] = np.nan
        return found

    def unit_of(self, column: Column, expected: str, given: str | None = None, key: str = "unit") -> Unit:
        """The column's own unit, or the one `given` under `key`, which may be a multiple such as "15 min"."""
        in_cells = {split_unit(cell)[1] for cell in set(column.cells) if not is_missing(cell)} - {""}
        with blaming(self.file):
            if len(in_cells) > 1:
                raise InputError(f"{column.label} mixes the units {' and '.join(sorted(in_cells))}", "Keep to one.")
            header = f"{column.name} ({in_cells.pop()})" if in_cells else column.header
            return given_unit(header, column.label, expected, given, key)

    def values(self, column: Column, expected: str, given: str | None = None, key: str = "unit") -> NDArray:
        """In SI, with the dimension of the unit `expected`, and with NaN for an empty cell."""
        numbers, stated = self.numbers(column, expected == "K"), self.unit_of(column, expected, given, key)
        return stated.to_si(numbers)

    def seconds(self, column: Column, given: str | None = None, start: str | None = None, key: str = "unit") -> NDArray:
        """Times in seconds. Clock times, dates and epoch times count from `start`, or else from the earliest."""
        with blaming(self.file):
            if not column.is_clock:
                seconds = self.values(column, "s", given, key)
                if start is not None:
                    return seconds - given_unit("", "start", "s", start, "start", may_be_zero=True).factor
                earliest = np.fmin.reduce(seconds)
                return seconds - earliest if earliest > _EPOCH_SECONDS else seconds
            form = f"{given or ''} {column.header}".lower()
            order = self.dates or next((o for o, p in _DATE_FORMS.items() if re.search(p, form)), None)
            pair = "h" if re.search(r"h:m", form) else "min" if re.search(r"m:s", form) else None
            pair_unit = unit(pair) if pair else header_unit(f"({given})" if given else column.header, "s")
            # In 12:30 the 12 is hours or minutes, and only the second has seconds.
            leading = {3600.0: 3600.0, 60.0: 60.0, 1.0: 60.0}.get(pair_unit.factor) if pair_unit else None
            return elapsed_seconds(column.cells, self.lines, order, leading, start)

    def _decimal_mark(self, column: Column, cells: list[str]) -> str:
        """By the column's own cells, or else by the rest of the file."""
        if len(marks := proven_marks(cells)) > 1:
            points, commas = (sum(mark in cell for cell in cells) for mark in ".,")
            return "." if points >= commas else ","  # the cells with the other mark will be refused
        marked = [row for row, cell in enumerate(cells) if "." in cell or "," in cell]
        if marks or not marked:
            return marks.pop() if marks else "."
        example = cells[marked[0]]
        if self.delimiter == "," and "," not in example:
            return "."
        marks = proven_marks(split_unit(cell)[0] for each in self.columns for cell in each.cells)
        if len(marks) == 1:
            return marks.pop()
        if self.delimiter != ";" and "," not in example and not any(cell.isdigit() for cell in cells):
            return "."
        raise InputError(
            f"line {self.lines[marked[0]]}: '{example}' in {column.label} could hold decimals or thousands",
            'Say which mark is the decimal one: add decimal = "," or decimal = ".".',
        )


_DATE_FORMS = dict(zip(DATE_ORDERS, (r"d[-/.]m+[-/.]y", r"m[-/.]d+[-/.]y"), strict=True))


def read_sheet(
    path: Path,
    size_limit: int = DEFAULT_FILE_SIZE,
    decimal: str | None = None,
    dates: str | None = None,
    rows: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
) -> Sheet:
    """`decimal` ("." or ",") and `dates` ("day first" or "month first") are needed only where the file is ambiguous.

    `rows` keeps those with the given cells in the named columns, and `sheet` chooses in a workbook.
    An unchanged file gives the same object again, since a sweep reads it once for each point.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"'{decimal}' is not a decimal mark", 'Write "." or ",".', "decimal")
    if dates is not None and (dates := folded(dates).replace("-", " ").strip()) not in DATE_ORDERS:
        raise unknown("order of dates", dates, DATE_ORDERS, "dates")
    with blaming(str(path)):
        wanted = tuple((str(name), str(value)) for name, value in (rows or {}).items())
        return _parse_sheet(read_bytes(path, size_limit), size_limit, str(path), decimal, dates, wanted, sheet)


@functools.lru_cache(maxsize=16)
def _parse_sheet(
    content: bytes,
    size_limit: int,
    file: str,
    decimal: str | None,
    dates: str | None,
    rows: tuple[tuple[str, str], ...],
    sheet: str | int | None,
) -> Sheet:
    text = table_text(content, size_limit, sheet)
    layout = find_layout(select_rows(text, dict(rows)) if rows else text)
    labels = tuple(
        Column(name, index + 1, tuple(row.cell(index) for row in layout.rows))
        for index, name in enumerate(layout.names)
        if index not in layout.numeric
    )
    columns: list[Column] = []
    for index in layout.numeric:
        name, stated = " ".join(layout.names[index].split()), layout.units[index]
        if stated:
            name = f"{name} {stated}" if stated[0] in "([" else f"{name} [{stated}]"
        column = Column(name.strip(), index + 1, _cells(layout, index, labels))
        if columns and {columns[-1].moment_parts, column.moment_parts} == {(True, False), (False, True)}:
            date, clock = sorted((columns.pop(), column), key=lambda each: each.moment_parts[1])
            cells = tuple(f"{day} {hour or '?'}" for day, hour in zip(date.cells, clock.cells, strict=True))
            form = re.search(r"\s*[(\[].*", date.header)
            column = replace(clock, cells=cells, header=clock.header + (form[0] if form else ""))
        columns.append(column)
    return Sheet(file, tuple(columns), tuple(row.line for row in layout.rows), layout.delimiter, decimal, dates, labels)


def _cells(layout: Layout, index: int, labels: tuple[Column, ...]) -> tuple[str, ...]:
    """A column's cells, each with its unit if the file has a column of units for it."""
    cells = tuple(row.cell(index) for row in layout.rows)
    is_alone = sum(not any(parts_of_moment(layout.rows[0].cell(each))) for each in layout.numeric) == 1
    for label in labels:
        is_its = label.number == index + 2 or (is_alone and label.header)
        if is_its and re.match(r"(?i)$|unit|einheit", label.header) and any(label.cells):
            units = set(label.cells) - {""}
            if all(is_common_unit(each) and (label.header or len(each) > 1) for each in units):
                pairs = zip(cells, label.cells, strict=True)
                return tuple(f"{cell} {each}".strip() if decimal_marks(cell) else cell for cell, each in pairs)
    return cells
