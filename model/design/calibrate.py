"""Which parameters to fit, and to which measurements."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from simmerx.model.contents import Contents
from simmerx.model.design.optimise import Seed, Starts
from simmerx.model.design.variables import Bounds, check_bounds, find_input
from simmerx.model.errors import unknown
from simmerx.model.parsing.field_types import Duration, Measured
from simmerx.model.parsing.section import Section
from simmerx.model.sections.limits import Count
from simmerx.model.sections.outputs import ToleranceField
from simmerx.runtime.errors import InputError

_TIME_KEYS = ("time", "time_unit", "start", "end", "dates")


class LogColumn(Section):
    """A column of a measured log.

    Args:
        column: Its header, or its number from 1.
        unit: Its unit, if the file states none.
        noise: The standard deviation of one reading, in the column's dimension, if it is known.
    """

    column: str | int
    unit: str | None = None
    noise: ToleranceField | None = None


def _as_column(written: Any) -> Any:
    return {"column": written} if isinstance(written, str | int) else written


def _dotted(written: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for key, value in written.items():
        if isinstance(value, Mapping) and value and not {"file", "values"} & value.keys():
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


AnyColumn = Annotated[LogColumn, BeforeValidator(_as_column, json_schema_input_type=LogColumn | str | int)]


class Log(Section):
    """A file of measurements: the times of one run or, with `inputs` or in a steady case, a run for each row.

    Args:
        file: Its path, from the case's folder.
        columns: The column for each output. By default, those that are named after outputs.
        inputs: The column for each parameter or dotted key that changes from row to row.
        set: Parameters or dotted keys, with their values in this test.
        time: The column of the time, if that cannot be told.
        time_unit: Its unit, if the file states none.
        start: The time in the file that is t = 0.
        end: The last time that counts, s.
        decimal: The decimal mark, where it is ambiguous.
        dates: "day first" or "month first", where that is ambiguous.
        rows: The cells, by column, that a row must have to count.
        sheet: The sheet of a workbook, by name or by number from 1.
    """

    file: Path
    columns: dict[str, AnyColumn] = {}
    inputs: dict[str, AnyColumn] = {}
    set: Annotated[dict[str, Any], AfterValidator(lambda written: dict(_dotted(written)))] = {}
    time: str | int | None = None
    time_unit: str | None = None
    start: str | None = None
    end: Duration | None = None
    decimal: str | None = None
    dates: str | None = None
    rows: dict[str, str | int] | None = None
    sheet: str | int | None = None

    def check(self) -> None:
        if self.inputs:
            self.forbid(*_TIME_KEYS, because="with inputs, where each row is a run of its own")
        for name, column in self.inputs.items():
            if column.noise is not None:
                raise InputError(
                    "has no effect on an input, which is taken as exact", "Remove it.", f"inputs.{name}.noise"
                )


class Calibrate(Section):
    """A fit of parameters to measurements.

    Args:
        parameters: Parameters or dotted keys, each with its two bounds.
        logs: Each `Log`, by name.
        confidence: The level of the confidence intervals, from 0.5 to 0.9999.
        starts: The number of starting points.
        seed: For the choice of those points.
        iterations: The most for each fit.
    """

    parameters: dict[str, Bounds]
    logs: dict[str, Log]
    confidence: Annotated[float, Measured("", least=0.5, most=0.9999)] = 0.95
    starts: Starts = 1
    seed: Seed = 0
    iterations: Count = 100

    def check(self) -> None:
        if not self.parameters:
            raise InputError("is empty", "Name a parameter and its bounds, as in factor = [0.2, 5].", "parameters")
        if not self.logs:
            raise InputError("is empty", 'Add [calibrate.logs.NAME] with file = "log.csv".', "logs")

    def check_in(self, case: Contents) -> None:
        check_bounds(case, self.parameters, "calibrate.parameters")
        fitted = {key.removeprefix("parameters.") for key in self.parameters}
        for name, log in self.logs.items():
            key = f"calibrate.logs.{name}"
            for output in log.columns:
                if output not in case.outputs:
                    raise unknown("output", output, case.outputs, f"{key}.columns.{output}")
            for part, keys in (("set", log.set), ("inputs", log.inputs)):
                for each in keys:
                    try:
                        case.written_at(each) if part == "set" else find_input(case, each)
                    except InputError as error:
                        raise InputError(error.cause, error.remedy, f"{key}.{part}.{each}") from None
                    if each.removeprefix("parameters.") in fitted:
                        raise InputError("is also being fitted", "Keep one of the two.", f"{key}.{part}.{each}")
            if case.time is None and not any(each.startswith("time") for each in log.set):
                for given in log.given(*_TIME_KEYS):
                    remedy = "Add a [time] section, or remove this key."
                    raise InputError("has no effect on a steady case", remedy, f"{key}.{given}")
