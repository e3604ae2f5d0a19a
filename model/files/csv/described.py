"""How each data file of a case was read, for `simmerx check` and for warnings."""

from collections.abc import Iterator

import numpy as np

from simmerx.model.case import Case
from simmerx.model.files.csv.logged_table import LoggedTable
from simmerx.model.files.csv.reader import read_sheet
from simmerx.model.files.encoding import locate
from simmerx.runtime.errors import InputError


def described_files(case: Case) -> Iterator[tuple[str, str]]:
    """Each key that reads a file, with its columns, units, span and gaps in words."""
    for key, value in case.varying.items():
        if isinstance(value, LoggedTable):
            yield key, f"{value.file}\n{value.description}"
    for name, log in case.calibrate.logs.items() if case.calibrate else ():
        key, path = f"calibrate.logs.{name}", locate(str(log.file), case.scope.folder)
        try:
            sheet = read_sheet(path, case.scope.file_size, log.decimal, log.dates, log.rows, log.sheet)
            lines = [str(log.file), f"{len(sheet.lines)} rows"]
            clock = sheet.time_column() if log.time is None else sheet.column(log.time)
            if case.time and clock and not log.inputs:
                times = sheet.seconds(clock, log.time_unit, log.start, "time_unit")
                lines[1] += f"; t from {clock.label}: {np.nanmin(times):g} to {np.nanmax(times):g} s"
            used = [sheet.column(each.column) for each in (log.columns | log.inputs).values()]
            for column in used or (each for each in sheet.columns if each is not clock and not each.is_clock):
                lines.append(f"{column.label}: {np.isnan(sheet.numbers(column)).sum()} gaps")
        except InputError as error:
            lines = [str(log.file), f"not read: {error.cause}"]
        yield key, "\n".join(lines)
