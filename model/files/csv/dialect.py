"""Where the table is in a CSV file: its delimiter, its rows of names and units, and its rows of data."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from simmerx.model.errors import unknown
from simmerx.model.files.csv.numbers import is_blank, is_missing, is_number
from simmerx.model.files.csv.times import parts_of_moment
from simmerx.model.quantities.unit_spelling import is_common_unit
from simmerx.runtime.errors import InputError

# A comma may be a decimal mark and a space may be anything, so they come last.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLED_ROWS = 400
_SPREADSHEET_ERROR = re.compile(r"##+|#N/?[AV]|#[A-Z/0]+[!?]")
_WORD = re.compile(r'"[^"]*+"|\S++(?: [(\[][^)\]]{0,40}[)\]]+| [AP]M\b)?')


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: list[str]  # empty strings in a file with no header
    units: list[str]
    rows: list[Row]
    numeric: list[int]  # the columns that hold numbers or times


def _is_data(cell: str) -> bool:
    return is_number(cell) or any(parts_of_moment(cell))


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not _is_data(cell)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not blank."""
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    split = ([word.strip('"') for word in _WORD.findall(line)] for line in lines) if delimiter == " " else reader
    line = 1
    try:
        for written in split:
            cells = [cell.strip().removeprefix("'") for cell in written]
            is_error = any(cells[1:]) and _SPREADSHEET_ERROR.fullmatch(cells[0])
            if is_comment := bool(cells) and cells[0].startswith("#") and not is_error:
                cells[0] = cells[0].lstrip("# ")
                cells = cells[1:] if delimiter == " " and not cells[0] else cells
            if any(cells):
                yield Row(line, cells, is_comment)
            line = line + 1 if delimiter == " " else reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: a cell does not end", "Look for a quote that is never closed.") from None


def _data_rows(text: str, delimiter: str) -> list[Row]:
    """A sample of the rows with at least two numbers."""
    sample = itertools.islice((row for row in _rows(text, delimiter) if not row.is_comment), _SAMPLED_ROWS)
    return [row for row in sample if sum(map(_is_data, row.cells)) >= 2]


def _is_unit_cell(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]|[-1]?|(?i:[ymdhs]+[-/.:][-/.: ymdhs0]+)", cell)) or is_common_unit(cell)


def _header(above: list[Row], numeric: list[int]) -> tuple[Row | None, Row | None, int]:
    """The rows of names and of units among those above the first whole row of data, and the header's last line."""
    key, others = numeric[0], numeric[1:]
    named = [row for row in above if not _is_data(row.cell(key)) and any(row.cell(index) for index in others)]
    worded = [row for row in named if is_common_unit(row.cell(key)) or any(_is_text(row.cell(i)) for i in others)]
    named = worded or named
    whole = [row for row in named if all(row.cell(index) for index in others)]
    if any(not row.is_comment for row in whole):
        named = [row for row in named if not row.is_comment]
    if not named:
        return None, None, max((row.line for row in above if not _is_data(row.cell(key))), default=0)
    for names, units in itertools.pairwise(named[-3:]):
        cells = [units.cell(index) for index in others]
        # A logger may know units that we do not.
        known = sum(len(cell) > 1 and is_common_unit(cell) for cell in cells)
        if (all(map(_is_unit_cell, cells)) or 2 * known >= len(cells)) and len(names.cells) > numeric[-1]:
            stated = units.cell(key)
            if _is_unit_cell(stated) or stated.isupper() or stated.lower().startswith("unit"):
                return names, units, named[-1].line
    return named[-1], None, named[-1].line


def folded(name: str) -> str:
    """A column's name, without its letter case and with spaces for underscores."""
    return re.sub(r"[\s_]+", " ", name.strip().casefold())


def select_rows(text: str, wanted: Mapping[str, str]) -> str:
    """The text with the lines of data blanked whose cells in the named columns are not the wanted ones."""
    for delimiter in (each for each in _DELIMITERS if each in text):
        rows = _rows(text, delimiter)
        for header in itertools.islice(rows, _SAMPLED_ROWS):
            names = [folded(cell) for cell in header.cells]
            if len(names) > 1 and all(folded(name) in names for name in wanted):
                if not (body := [row for row in rows if any(map(_is_data, row.cells))]):
                    return text
                kept = body
                for name, value in wanted.items():
                    index = names.index(folded(name))
                    choices = [row.cell(index) for row in kept]
                    if not (kept := [row for row in kept if row.cell(index).casefold() == value.strip().casefold()]):
                        raise unknown(f"row whose {name} is", value, choices, "rows")
                dropped = {row.line for row in body} - {row.line for row in kept}
                return "\n".join("" if line in dropped else each for line, each in enumerate(text.split("\n"), 1))
    names = [name for name in find_layout(text).names if name]
    raise unknown("column", next((name for name in wanted if name not in names), ""), names, "rows")


def find_layout(text: str) -> Layout:
    samples = {delimiter: _data_rows(text, delimiter) for delimiter in _DELIMITERS if delimiter in text}
    most = max(map(len, samples.values()), default=0)
    if not most:
        raise InputError(
            "has no rows with two or more numbers" if text.strip() else "is empty",
            "Write a header such as 'time (s), power (W)', then a row of numbers for each point.",
        )
    delimiter, sample = next((each, rows) for each, rows in samples.items() if 2 * len(rows) > most)
    filled = Counter(index for row in sample for index, cell in enumerate(row.cells) if _is_data(cell))
    worded = Counter(index for row in sample for index, cell in enumerate(row.cells) if _is_text(cell))
    numeric = sorted(index for index, count in filled.items() if count >= worded[index])
    keyed = [row for row in sample if len(numeric) > 1 and _is_data(row.cell(numeric[0]))]
    first = next((row for row in keyed if not any(_is_text(row.cell(index)) for index in numeric)), None)
    if first is None:
        raise InputError("has no two columns of numbers", "Keep numbers and words in separate columns.")

    # A number in a title makes no column.
    below = [index for index in numeric if any(row.cell(index) for row in sample if row.line >= first.line)]
    numeric = [index for index in numeric if index <= below[-1]]

    rows = [row for row in _rows(text, delimiter) if not all(map(is_blank, row.cells))]
    names, units, end = _header([row for row in rows if row.line < first.line], numeric)
    repeats = [row.cells for row in (names, units) if row]  # a logger that restarts writes its header again
    body = [row for row in rows if row.line > end and not row.is_comment and row.cells not in repeats]
    while len(body) > 1 and _is_footer(body[-1], numeric[0]):
        body.pop()
    width = len(names.cells) if names else Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    for row in body:
        _check_row(row, width, delimiter)
    padded = [[row.cell(index) if row else "" for index in range(width)] for row in (names, units)]
    unseen = (index for index in range(width) if not filled[index] and not worded[index])
    late = [index for index in unseen if any(_is_data(row.cell(index)) for row in body if row.cell(index))]
    return Layout(delimiter, padded[0], padded[1], body, sorted(index for index in numeric + late if index < width))


def _is_footer(row: Row, key: int) -> bool:
    """Such as "Total" or "End of log"."""
    label = row.cell(key) or row.cells[0]
    is_slip = re.search(r"\d", label) and any(map(_is_data, row.cells))  # such as "about 1200"
    return _is_text(label) and not is_slip and bool(re.match(r"\W*[^\W\d]{2}|[-=*_]{3}", label))


def _check_row(row: Row, width: int, delimiter: str) -> None:
    if any(row.cells[width:]):
        hint = "If commas are decimal marks too, separate the columns with semicolons."
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, but the table has {width} columns",
            hint if delimiter == "," else "Give every column a name, and every row as many cells.",
        )
    if any("\n" in cell and re.search(r"\n[-+.]?\d", cell) for cell in row.cells):
        raise InputError(f"line {row.line}: a quoted cell runs on into the next rows", "Close or remove the quote.")
