"""A measured log, and the model's prediction of each of its readings."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.design.calibrate import Log, LogColumn
from simmerx.model.design.variables import Input, find_input
from simmerx.model.errors import suggest
from simmerx.model.files.csv.reader import Sheet, read_sheet
from simmerx.model.files.encoding import locate
from simmerx.model.output_units import is_difference
from simmerx.model.quantities.units import known_unit
from simmerx.model.sections.outputs import TEMPERATURE_KINDS
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root
from simmerx.solvers.solution import Solution
from simmerx.studies.design.trials import Trial, Trials, Values, without_tools

# Steps land on at most so many of a log's times, and the others are interpolated.
_LANDINGS_OF_NETWORK, _LANDINGS_OF_FIELD = 250, 100
_MOST_RUNS = 1000


@dataclass(frozen=True, eq=False)
class Readings:
    """One column, without its gaps. `at` is the time in seconds, or else the number of the row."""

    log: str
    output: str
    unit: str
    is_timed: bool
    at: NDArray
    lines: NDArray
    measured: NDArray
    noise: float | None

    @property
    def name(self) -> str:
        return f"{self.output} in {self.log}"


class Experiment:
    def __init__(self, name: str, log: Log, case: Case, fitted: Sequence[Input], comm: Comm) -> None:
        self.name, self.log, self._comm = name, log, comm
        self._key = f"calibrate.logs.{name}"
        try:
            self._case = without_tools(case).with_values(log.set)
        except InputError as error:
            raise InputError(f"{error.key}: {error.cause}", error.remedy, f"{self._key}.set", case.file) from None
        self.is_timed = self._case.time is not None and not log.inputs
        self.columns, self._rows, self._at, self._settings = on_root(comm, self._read_layout)
        inputs = [*fitted, *(find_input(self._case, key) for key in log.inputs)]
        read = self._history if self.is_timed else None
        self.trials = Trials(self._over_log() if self.is_timed else self._case, inputs, comm, self.columns, read=read)
        self.readings: list[Readings] = []

    @contextlib.contextmanager
    def _sheet(self) -> Iterator[Sheet]:
        log, scope = self.log, self._case.scope
        try:
            path = locate(str(log.file), scope.folder)
            yield read_sheet(path, scope.file_size, log.decimal, log.dates, log.rows, log.sheet)
        except InputError as error:
            key = f"{self._key}.{error.key}".rstrip(".")
            raise InputError(f"{log.file}: {error.cause}", error.remedy, key, self._case.file) from None

    def _read_layout(self) -> tuple[dict[str, LogColumn], NDArray, NDArray, list[dict[str, float]]]:
        """The columns by output, the rows that count, their times or numbers, and their inputs."""
        log = self.log
        with self._sheet() as sheet:
            columns = dict(log.columns) or self._matched(sheet)
            if self.is_timed:
                if (clock := sheet.time_column() if log.time is None else sheet.column(log.time)) is None:
                    raise InputError("cannot tell which column is the time", "Add, say, time = 1, and its time_unit.")
                at = sheet.seconds(clock, log.time_unit, log.start, "time_unit")
                sheet.require_one_series(at)
                if log.start is None and np.any(at < 0):
                    raise InputError("some times are negative", 'Add start = "0 s" to leave those rows out.')
                rows = np.flatnonzero((at >= 0) & (at <= (log.end or np.inf)))
                rows = rows[np.argsort(at[rows], kind="stable")]
                if not np.any(at[rows] > 0):
                    raise InputError("no row lies after the start", "Check the times, start and end.")
                return columns, rows, at[rows], [{}]
            inputs = {key: self._input(sheet, key, column) for key, column in log.inputs.items()}
            rows = np.arange(len(sheet.lines))
            settings = [{key: float(values[row]) for key, values in inputs.items()} for row in rows]
            if (count := len({tuple(each.values()) for each in settings})) > _MOST_RUNS:
                raise InputError(f"its rows are {count} different runs", f"Average them down to {_MOST_RUNS} or fewer.")
            return columns, rows, rows + 1.0, settings

    def _matched(self, sheet: Sheet) -> dict[str, LogColumn]:
        """The columns that are named after outputs."""
        outputs = {name.casefold().replace("_", " "): name for name in self._case.outputs}
        clock = sheet.time_column() if self.is_timed else None
        names = {column.name.casefold().replace("_", " ") for column in sheet.columns if column is not clock}
        if not (found := [outputs[name] for name in outputs if name in names]):
            remedy = f'Add columns = {{ OUTPUT = "header" }}. {suggest("", self._case.outputs)}'
            raise InputError("no column is named after an output", remedy)
        return {name: LogColumn(column=name) for name in found}

    def _input(self, sheet: Sheet, key: str, wanted: LogColumn) -> NDArray:
        unit, column = find_input(self._case, key).quantity.unit, sheet.column(wanted.column)
        values = sheet.values(
            column, unit.text if unit and unit.base != "K" else unit.base if unit else "", wanted.unit
        )
        if (gaps := np.isnan(values)).any():
            raise InputError(f"line {sheet.lines[gaps.argmax()]} has no number in {column.label}", "Remove the row.")
        return values

    def _over_log(self) -> Case:
        """The case, run for as long as the log."""
        times = np.unique(self._at[self._at > 0])
        most = _LANDINGS_OF_NETWORK if self._case.geometry is None else _LANDINGS_OF_FIELD
        landings = times[np.unique(np.linspace(0, len(times) - 1, most).round().astype(int))]
        span = {"end": float(times[-1]), "record": landings.tolist(), "record_every": None, "stop_when": None}
        return self._case.with_values({f"time.{key}": value for key, value in span.items()})

    def _history(self, solution: Solution) -> dict[str, NDArray]:
        history = {name: solution.history[name] for name in ("time", *self.columns)}
        if (end := history["time"][-1]) < self._at[-1] * (1 - 1e-9):
            raise InputError(f"the run ended at {end:.6g} s, before the log", "Did a node boil dry?", self._key)
        for name in self.columns:
            if not np.isfinite(np.interp(self._at, history["time"], history[name])).all():
                raise InputError("is not a finite number at every time of the log", "", f"outputs.{name}")
        return history

    def read_columns(self, units: dict[str, str]) -> None:
        """Only a solve tells whether an output is per metre."""
        self.readings = on_root(self._comm, lambda: [self._column(name, units[name]) for name in self.columns])

    def _column(self, output: str, label: str) -> Readings:
        wanted, own, kind = self.columns[output], known_unit(label), self._case.outputs[output].kind
        with self._sheet() as sheet:
            column = sheet.column(wanted.column)
            try:
                if own is not None and own.base:
                    numbers = sheet.numbers(column, kind in TEMPERATURE_KINDS)
                    stated = sheet.unit_of(column, "K" if own.base == "K" else label, wanted.unit)
                    no_offset = not own.offset and is_difference(self._case, output)
                    values = own.from_si(stated.to_si(numbers) - stated.offset * no_offset)
                elif label and not (own and (wanted.unit or column.stated_unit(""))):
                    values = sheet.numbers(column)  # a count, a percentage or a currency, as the output has it
                else:
                    values = sheet.values(column, "", wanted.unit) / (own.factor if own else 1.0)
            except InputError as error:
                remedy = error.remedy if label else f'Give outputs.{output} its unit, as in unit = "K".'
                raise InputError(error.cause, remedy, f"columns.{output}") from None
            kept = ~np.isnan(values := values[self._rows])
            if not kept.any():
                raise InputError(f"{column.label} has no readings", "Choose another.", f"columns.{output}")
            lines = np.array(sheet.lines)[self._rows][kept]
            if kind in TEMPERATURE_KINDS and values[kept].min() <= 0:
                cause = f"line {lines[values[kept].argmin()]}: {column.label} is below absolute zero"
                raise InputError(cause, "Empty the cell, if that is how the logger marks a gap.")
            noise = None
            if (given := wanted.noise) is not None:
                if given.relative and label not in ("%", "percent"):
                    raise InputError(
                        "must be an amount, not a percentage", 'Write, say, "0.2 K".', f"columns.{output}.noise"
                    )
                if own and given.base not in (None, own.base):
                    raise InputError("has the wrong dimension", f"Use a unit like {label}.", f"columns.{output}.noise")
                noise = given.amount / (own.factor if own and (given.base or given.relative) else 1.0)
        return Readings(self.name, output, label, self.is_timed, self._at[kept], lines, values[kept], noise)

    def runs(self, values: Values, like: Values | None = None, near: bool = False) -> list[Trial]:
        """One per row, or one for a log in time. They end with the first that fails."""
        found = []
        for setting in self._settings:
            found.append(self.trials.at({**values, **setting}, like and {**like, **setting}, near and not setting))
            if found[-1].failure:
                break
        return found

    def predict(self, runs: Sequence[Trial]) -> list[NDArray]:
        if self.is_timed:
            history = runs[0].extra
            return [np.interp(each.at, history["time"], history[each.output]) for each in self.readings]
        return [np.array([runs[int(row) - 1].outputs[each.output] for row in each.at]) for each in self.readings]
