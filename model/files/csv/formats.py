"""Files that describe themselves (workbooks, LabVIEW's and Campbell's), as the text of a plain table.

Each row stays on its line, so that messages can name it.
"""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from simmerx.model.errors import unknown
from simmerx.model.files.encoding import decode
from simmerx.runtime.errors import InputError


def table_text(content: bytes, size_limit: int, sheet: str | int | None) -> str:
    """`sheet` is a workbook's, by name or by number from 1."""
    if content.startswith(b"PK\x03\x04"):
        return _as_text(_workbook(content, size_limit, sheet))
    if sheet is not None:
        raise InputError("has no effect on a file that is no workbook", "Remove it.", "sheet")
    text = decode(content)
    if text.startswith("LabVIEW Measurement"):
        return _as_text(_labview(text))
    if mark := re.match(r'"?TOA5"?([,;\t]).*\n"?TIMESTAMP.*\n"?TS.*\n(?!"?\d).*\n', text):
        lines = text.split("\n", 4)
        # Four lines: the station, the names, the units, and how each value was sampled.
        names, units = (next(csv.reader([line], delimiter=mark[1]), []) for line in lines[1:3])
        pairs = itertools.zip_longest(names, units, fillvalue="")
        header = [name if unit in ("", "TS", "RN") else f"{name} [{unit}]" for name, unit in pairs]
        return _as_text([[], header, [], []], mark[1]) + lines[4]
    return text


def _as_text(rows: Iterable[Iterable[str]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _workbook(content: bytes, size_limit: int, wanted: str | int | None) -> list[list[str]]:
    import openpyxl

    try:
        size = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if size > size_limit:
            cause = f"unpacks to {size:,} bytes; the limit is {size_limit:,}"
            raise InputError(cause, "Shorten it, or raise limits.file_size.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it does not know
            pages = {each.title: each for each in openpyxl.load_workbook(io.BytesIO(content), True, data_only=True)}
            names = list(pages) if wanted is None else [_sheet_named(wanted, list(pages))]
            for name in names:
                pages[name].reset_dimensions()  # some programs state them wrongly
            tables = {name: [[_cell_text(cell) for cell in row] for row in pages[name].iter_rows()] for name in names}
    except InputError:
        raise
    except Exception:  # the zip and XML readers raise a dozen unrelated types
        raise InputError("is no .xlsx workbook, or is damaged", "Save it again as .xlsx, or as CSV.") from None
    numbered = [name for name, rows in tables.items() if sum(_count_numbers(row) > 1 for row in rows) > 1]
    if len(numbered) > 1:
        raise InputError(f"{len(numbered)} sheets hold tables", f'Add sheet = "...", one of: {", ".join(numbered)}.')
    return tables[(numbered or names)[0]]


def _count_numbers(row: list[str]) -> int:
    return sum(cell.lstrip("-")[:1].isdigit() for cell in row)


def _sheet_named(wanted: str | int, names: list[str]) -> str:
    numbers = {str(number): name for number, name in enumerate(names, 1)}
    known = numbers | ({name.strip().casefold(): name for name in names} if isinstance(wanted, str) else {})
    if (name := known.get(str(wanted).strip().casefold())) is None:
        raise unknown("sheet", str(wanted), names, "sheet")
    return name


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float | int) and "%" in cell.number_format:
        return f"{100 * value:.15g} %"
    return "" if value is None else " ".join(str(value).split())


def _labview(text: str) -> list[list[str]]:
    """An .lvm file: segments that each state their channels' units, and their times or else a start and a step."""
    lines = text.split("\n")
    delimiter = "," if any(line.startswith("Separator,") for line in lines[:20]) else "\t"
    stated: dict[str, list[str]] = {}
    rows: list[list[str]] = [[] for _ in lines]
    names: list[str] = []
    count, offset, last, in_data, first_start = 0, 0.0, -float("inf"), False, None
    for index, line in enumerate(lines):
        first, *rest = cells = [cell.strip().replace(",", ".") for cell in line.split(delimiter)]
        try:
            if first == "X_Value":
                channels = [i for i, name in enumerate(cells) if name not in ("X_Value", "Comment", "")]
                if names and cells != names:
                    raise InputError(f"line {index + 1}: the channels change", "Save each segment to its own file.")
                if not names:
                    rows[index], first_start = _labview_header(cells, channels, stated), _labview_start(stated)
                names, count, in_data = cells, 0, True
            elif first[:1].isalpha() or first.startswith("***"):
                stated[first], in_data = rest, in_data and first.startswith("***")
            elif in_data and any(cells):
                cells += [""] * len(names)
                if stated.get("X_Columns", [""])[0] == "No":
                    steps = {float(each) for each in stated["Delta_X"] if each}
                    times = {float(stated["X0"][0]) + count * step for step in steps}
                else:
                    times = {float(cells[i]) for i, name in enumerate(names) if name == "X_Value" and cells[i]}
                if len(times) != 1:
                    raise InputError(f"line {index + 1}: the channels share no time", "Save each to its own file.")
                if not count and offset + min(times) <= last and first_start:  # this segment counts from its own start
                    offset = ((_labview_start(stated) or first_start) - first_start).total_seconds()
                count, last = count + 1, offset + times.pop()
                rows[index] = [repr(last), *(cells[i] for i in channels)]
        except InputError:
            raise
        except (ValueError, LookupError):
            raise InputError(f"line {index + 1} is not as LabVIEW writes it", "Export the file again.") from None
    return rows


def _labview_header(cells: list[str], channels: list[int], stated: dict[str, list[str]]) -> list[str]:
    # "Volts" is LabVIEW's label for any signal that was given none.
    units = {i: each for i, each in enumerate(stated.get("Y_Unit_Label", ()), 1) if each not in ("", "Volts")}
    axis = stated.get("X_Dimension", ["Time"])[0]
    first = "Time [s]" if axis == "Time" else axis
    return [first, *(f"{cells[i]} [{units[i]}]" if i in units else cells[i] for i in channels)]


def _labview_start(stated: dict[str, list[str]]) -> datetime.datetime | None:
    try:
        return datetime.datetime.fromisoformat(f"{stated['Date'][0].replace('/', '-')}T{stated['Time'][0]}")
    except (ValueError, LookupError):
        return None
