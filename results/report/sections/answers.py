"""The head of a report: the outputs, how the case differs from its file, and the warnings."""

import math
from pathlib import Path

from simmerx.model.case import Case
from simmerx.model.files.encoding import decode, read_bytes
from simmerx.model.files.toml import parse_toml
from simmerx.results.record import Record
from simmerx.results.report import tables
from simmerx.results.report.differences import MISSING, differences
from simmerx.results.report.noise import output_noise
from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import Scale, aside, number, readable_scale
from simmerx.runtime.errors import InputError

_MOST_CHANGES = 12
_DIGITS = 4  # of a value that has no error estimate: more would claim too much


def add_answers(page: Page, run: Run) -> None:
    record = run.record
    if record.outputs:
        page.cards([name, *_card(record, name)] for name in record.outputs)
    if changes := _changes(run.case):
        page.text(changes)
    page.note(
        tables.error_note(record) if record.outputs else "The case asks for no outputs. Add some under [outputs]."
    )


def add_warnings(page: Page, run: Run) -> None:
    page.warnings(run.record.warnings)


def rounded(value: float, scale: Scale, is_temperature: bool = False) -> str:
    """An SI value to a sensible number of digits, without its unit."""
    return number(round(scale(value), 2)) if is_temperature and math.isfinite(value) else number(scale(value), _DIGITS)


def _card(record: Record, name: str) -> list[str]:
    """The value, its error, and the value in a more familiar unit."""
    value, error = record.outputs[name], record.errors[name]
    noise, rough = output_noise(record, name), record.rough_errors[name]
    value = 0.0 if abs(value) < noise else value
    scale = readable_scale(record._scale(name), value)
    shown, margin = scale.digits(value, error, rough if rough and rough > noise else None)
    short = rounded(value, scale, record._is_temperature(name))
    if not margin or (error is None and len(short) < len(shown)):
        shown = short
    familiar = aside(value, record.units[name]) if scale.symbol != "kWh" else ""
    if record.units[name] == "s" == scale.symbol and 90 <= value < math.inf:
        hours, seconds = divmod(round(value), 3600)
        familiar = f"{hours} h {seconds // 60} min" if hours else f"{seconds // 60} min {seconds % 60} s"
    return [f"{shown} {scale.symbol}", margin and f"{margin} {scale.symbol}", familiar]


def _changes(case: Case) -> str:
    """What --set or `with_values` changed, found by comparing the case with its file."""
    if Path(case.file).suffix.lower() != ".toml":
        return ""
    try:
        path = case.scope.folder / Path(case.file).name
        in_file = Case.spell(parse_toml(decode(read_bytes(path, case.scope.file_size))))
    except InputError:
        return ""
    listed = [
        f"{key} removed" if now == MISSING else f"{key} = {now}" + f" (was {before})" * (before != MISSING)
        for key, (before, now) in differences([in_file, case.written()]).items()
    ]
    more = f", and {len(listed) - _MOST_CHANGES} more" * (len(listed) > _MOST_CHANGES)
    return f"Changed from {path.name}: {'; '.join(listed[:_MOST_CHANGES])}{more}." if listed else ""
