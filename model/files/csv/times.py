"""Clock times and dates in a logger's file, as seconds."""

import calendar
import datetime
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import InputError

DATE_ORDERS = ("day first", "month first")
_DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
    rf"|\d\d?[-. ]{{1,2}}{_MONTH}[-., ]{{1,2}}\d\d(?:\d\d)?|{_MONTH}\.? \d\d?,? \d{{4}}"
)
_MOMENT = re.compile(
    rf"(?:(?P<date>{_DATE})(?:$|[T_,\s]{{1,3}}))?"
    r"(?:(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60))?"
    r"(?:(?(second)(?:[.,]|:(?=\d{3}))|[.,])(?P<fraction>\d{1,9}))?"
    r"\s?(?:(?P<half>[ap])\.?m\.?)?\s?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)


def _match(cell: str) -> re.Match[str] | None:
    return _MOMENT.fullmatch(" ".join(cell.split())) if cell.strip() else None


def parts_of_moment(cell: str) -> tuple[bool, bool]:
    """Whether the cell holds a date, and whether a clock time."""
    match = _match(cell)
    return (bool(match["date"]), bool(match["hour"])) if match else (False, False)


def _day_number(date: str, order: str) -> int:
    numbers = re.findall(r"\d+", date)
    if name := re.search("[a-z]{3}", date.lower()):
        day, month, year = int(numbers[0]), _MONTHS.index(name[0]) + 1, int(numbers[1])
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    elif order == "day first":
        day, month, year = map(int, numbers)
    else:
        month, day, year = map(int, numbers)
    return calendar.timegm(datetime.date(year + 2000 * (year < 100), month, day).timetuple()) // 86400


def _clock_seconds(match: re.Match[str], pair_unit: float | None) -> float:
    if not match["hour"]:
        return 0.0
    hour, minute, fraction = int(match["hour"]), int(match["minute"]), float(f"0.{match['fraction'] or 0}")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    if zone := (match["zone"] or "").replace(":", ""):
        minute -= int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
    if match["second"] or match["date"] or match["half"]:
        return 3600 * hour + 60 * minute + int(match["second"] or 0) + fraction
    if pair_unit is None and not match["fraction"]:
        raise InputError(
            f"'{match[0]}' could be hours and minutes, or minutes and seconds",
            "Put (hh:mm) or (mm:ss) behind the column's name.",
        )
    return (hour + (minute + fraction) / 60) * (pair_unit or 60)


def _days(dates: list[str], order: str | None) -> NDArray:
    """Each date's day, in whichever order of day and month suits all of them."""
    orders = [order] if order else DATE_ORDERS[:1] if "." in dates[0] else DATE_ORDERS
    readings, wrong = [], ""
    for each in orders:
        try:
            days = {}
            for date in dict.fromkeys(dates):
                days[date] = _day_number(date, each)
            readings.append(np.array([days[date] for date in dates], dtype=float))
        except ValueError:
            wrong = date
    if not readings:
        raise InputError(f"'{wrong}' is no date, if written like the others", "Write dates like 2025-01-31.")
    if (differing := np.flatnonzero(readings[0] - readings[0][0] != readings[-1] - readings[-1][0])).size:
        raise InputError(
            f"'{dates[0]}' and '{dates[differing[0]]}' could have the day or the month first",
            'Add dates = "day first" or dates = "month first".',
        )
    return readings[0]


def elapsed_seconds(
    cells: Sequence[str], lines: Sequence[int], order: str | None, pair_unit: float | None, start: str | None
) -> NDArray:
    """Seconds since `start`, or else since the earliest cell. `pair_unit` is the seconds in the 12 of "12:30"."""
    matches: list[re.Match[str]] = []
    for cell, line in zip(cells, lines, strict=True):
        if (match := _match(cell)) is None:
            raise InputError(f"line {line}: '{cell[:40]}' is not a time", "Write it like 2025-01-31 13:45:00.")
        if matches and bool(match["date"]) != bool(matches[0]["date"]):
            raise InputError(f"line {line}: only some times have a date", "Give all of them one, or none.")
        matches.append(match)
    first, dates = matches[0], [match["date"] for match in matches]
    if start is not None:
        if (origin := _match(start)) is None or (origin["date"] and not first["date"]):
            raise InputError(f"'{start[:40]}' is not a time like the file's", f"Write it like '{first[0]}'.", "start")
        matches.append(origin)
        dates.append(origin["date"] or first["date"])
        pair_unit = pair_unit or (3600 if first["date"] or first["second"] else None)
    seconds = np.array([_clock_seconds(match, pair_unit) for match in matches])
    if first["date"]:
        days = _days(dates, order)
        seconds += (days - days[0]) * _DAY
    else:
        # A clock that falls by more than half its dial has passed midnight, or the hour if it shows no hours.
        has_hours = first["second"] or first["half"] or pair_unit == 3600
        dial = _DAY if has_hours else 3600.0
        rows = seconds[: len(cells)]
        if rows.max() <= dial:
            rows[1:] += dial * np.cumsum(np.diff(rows) < -dial / 2)
    return seconds - seconds.min() if start is None else seconds[:-1] - seconds[-1]
