"""What is doubtful in a case as it is written, before any solve."""

from collections.abc import Iterator

from simmerx.model.case import Case
from simmerx.model.files.csv.logged_table import LoggedTable
from simmerx.model.materials.usage import name_warnings
from simmerx.model.sections.geometry import AXES


def case_warnings(case: Case) -> Iterator[str]:
    """Each names its key."""
    yield from name_warnings(case)
    for key, value in case.varying.items():
        if isinstance(value, LoggedTable):
            yield from (f"{key}: {value.file}: {warning}" for warning in value.warnings)
    for name, heater in case.heaters.items():
        if heater.power.variables & set(AXES):
            yield (
                f"heaters.{name}.power: it depends on position, so the heater gives its mean over the body, and not "
                "its peak. For a given total, keep `power` free of position and put the shape in `profile`."
            )
