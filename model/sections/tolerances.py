"""The accuracy that is asked of each output."""

from simmerx.model.case import Case
from simmerx.model.quantities.units import unit
from simmerx.model.sections.outputs import Output, Tolerance, read_tolerance
from simmerx.runtime.errors import InputError


def read_targets(case: Case, overall: str | None) -> dict[str, Tolerance] | None:
    """None if no accuracy is asked. An output's own tolerance comes first; `overall` serves all that it fits."""
    targets = {name: output.tolerance for name, output in case.outputs.items() if output.tolerance is not None}
    for name, tolerance in targets.items():
        if not _fits(tolerance, case.outputs[name]):
            cause = f"is in {tolerance.base}, but the output is in {_unit(case.outputs[name])}"
            raise InputError(cause, "Use the output's unit, or a percentage.", f"outputs.{name}.tolerance", case.file)
    if overall is None:
        return targets or None
    try:
        tolerance = read_tolerance(overall)
    except InputError as error:
        error.key = "tolerance"
        raise
    fitting = [name for name, output in case.outputs.items() if _fits(tolerance, output)]
    if not fitting:
        cause = (
            f"no output can be measured against {overall}" if case.outputs else "the case has no outputs to refine for"
        )
        raise InputError(cause, "Use an output's unit or a percentage, as in '1 %'.", "tolerance", case.file)
    return dict.fromkeys(fitting, tolerance) | targets


def _unit(output: Output) -> str:
    return output.own_unit()


def _fits(tolerance: Tolerance, output: Output) -> bool:
    """An expression of no stated unit takes any tolerance, and a flow or a size may be per m or per m²."""
    if tolerance.base is None or not (text := _unit(output)):
        return True
    try:
        per = (
            ("", "/m", "/m^2") if output.kind in ("heat_flow", "energy", "stored", "volume", "area", "mass") else ("",)
        )
        return any(unit(text + each).base == tolerance.base for each in per)
    except InputError:  # a label such as a currency
        return False
