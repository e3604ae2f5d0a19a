"""A case, made fit to be linearised: it starts from its steady state, and nothing in it switches."""

from collections.abc import Iterator
from typing import Any

from simmerx.model.case import Case
from simmerx.model.quantities.signals import undriven
from simmerx.model.sections.controllers import Pid
from simmerx.runtime.errors import InputError

_FROM_THE_PAST = ("energy", "stored")


def operating_case(case: Case) -> tuple[Case, list[str]]:
    """That case, and a warning for each thing that had to be left out of it."""
    warnings = [f"phases: the model is that of the first phase, '{case.phases[0].name}'."] if case.phases else []
    case = case.at_start
    values: dict[str, Any] = dict.fromkeys(("optimise", "calibrate", "sweep"))
    values["time"] = {"end": case.time.end if case.time else 1.0, "initial": "steady"}
    for section in ("regions", "nodes"):
        bodies = case.written().get(section, {})
        values[section] = {
            n: {k: v for k, v in body.items() if k.lower() != "initial"} for n, body in bodies.items()
        } or None
    for changes, warning in _without_switching(case):
        values |= changes
        warnings.append(warning)
    if timed := [key for key, value in case.varying.items() if "t" in undriven(value).variables]:
        warnings.append(f"These keep their values at t = 0: {', '.join(timed)}.")
    dropped = _with_no_steady_value(case)
    if len(dropped) == len(case.outputs):
        raise InputError("the case has none with a steady value", "Add one, such as a mean temperature.", "outputs")
    if dropped:
        warnings.append(f"These outputs have no steady value, and are left out: {', '.join(dropped)}.")
    return case.with_values(values | {f"outputs.{name}": None for name in dropped}), warnings


def _without_switching(case: Case) -> Iterator[tuple[dict[str, Any], str]]:
    for name, heater in case.heaters.items():
        if heater.thermostat is not None:
            key = f"heaters.{name}.thermostat"
            yield (
                {key: None},
                f"{key}: it is left out, and the heater is on. Set its power to the mean that you expect.",
            )
    for name, controller in case.controllers.items():
        key = f"controllers.{name}"
        if not isinstance(controller, Pid):
            yield {key: None, f"parameters.{name}": 1}, f"{key}: it is left out, and stands at 1."
        elif keys := controller.given("sample", "pwm"):
            yield (
                {f"{key}.{each}": None for each in keys},
                f"{key}: it is taken as continuous, with no {' or '.join(keys)}.",
            )


def _with_no_steady_value(case: Case) -> list[str]:
    found = {name for name, each in case.outputs.items() if each.over_time or each.kind in _FROM_THE_PAST}
    for name, formula in case.formulas.items():
        if formula.variables & {"t", *found}:
            found.add(name)
    return [name for name in case.outputs if name in found]
