"""What is doubtful in a case as it is written, before any solve."""

from collections.abc import Iterator, Mapping
from typing import Any

from simmerx.model.case import Case
from simmerx.model.files.csv.logged_table import LoggedTable
from simmerx.model.materials.usage import name_warnings
from simmerx.model.output_units import label_warnings, output_trees
from simmerx.model.quantities.expression import parse
from simmerx.model.quantities.temperature_shift import DIFFERENCE, TEMPERATURE, Shifted
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError

_OPERATORS = frozenset("+-−*×·/^<>(")


def case_warnings(case: Case) -> Iterator[str]:
    """Each names its key."""
    yield from name_warnings(case)
    yield from label_warnings(case)
    yield from _difference_warnings(case)
    for key, value in case.varying.items():
        if isinstance(value, LoggedTable):
            yield from (f"{key}: {value.file}: {warning}" for warning in value.warnings)
    for name, heater in case.heaters.items():
        if heater.power.variables & set(AXES):
            yield (
                f"heaters.{name}.power: it depends on position, so the heater gives its mean over the body, and not "
                "its peak. For a given total, keep `power` free of position and put the shape in `profile`."
            )


def _difference_warnings(case: Case) -> Iterator[str]:
    """For each parameter in °C that some formula seems to use as a difference, at the first such formula."""
    if not any(each.unit and each.unit.offset for each in case.parameters.values()):
        return
    outputs, warned = output_trees(case), set()
    signals = {name: tree for name, tree in outputs.items() if name not in case.parameters}
    # A parameter's own formula, such as the sum in a mean, is judged where it is used.
    sections = {name: part for name, part in case.written_keys().items() if name not in ("title", "parameters")}
    for key, text in _formulas(sections, "", case):
        try:
            tree = parse(text, case.scope.expression_depth)
        except InputError:  # a name or a path
            continue
        known = (
            {n: t for n, t in outputs.items() if key != f"outputs.{n}.expression"}
            if key.startswith("outputs.")
            else signals
        )
        misuse = Shifted(tree, case.parameters, known).misuse(DIFFERENCE, TEMPERATURE)
        if misuse and misuse.names[0] not in warned:
            warned.add(misuse.names[0])
            cause, remedy = misuse.described(case.parameters)
            yield f"{key}: {cause}. {remedy} If the temperature is meant, write that in K."


def _formulas(written: Any, key: str, case: Case) -> Iterator[tuple[str, str]]:
    """Each text that names a parameter, and may be a formula or stand for one."""
    if isinstance(written, Mapping | list | tuple):
        for name, each in written.items() if isinstance(written, Mapping) else enumerate(written):
            yield from _formulas(each, f"{key}.{name}".lstrip("."), case)
    elif isinstance(written, str):
        is_formula = not _OPERATORS.isdisjoint(written) and any(name in written for name in case.parameters)
        if is_formula or getattr(case.parameters.get(written.strip()), "tree", None):
            yield key, written
