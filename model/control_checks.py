"""Checks of controllers and phases against the outputs that they read."""

from collections.abc import Collection, Mapping

from simmerx.model.errors import unknown
from simmerx.model.parsing.field_types import ANYWHERE, Varying, to_si
from simmerx.model.quantities.expression import CONSTANTS
from simmerx.model.sections.controllers import Pid, Thermostat
from simmerx.model.sections.limits import Limits
from simmerx.model.sections.outputs import Output
from simmerx.model.sections.phases import Until
from simmerx.model.sections.time import Time
from simmerx.runtime.errors import InputError


def check_controllers(
    controllers: Mapping[str, Pid | Thermostat],
    outputs: Mapping[str, Output],
    parameters: Collection[str],
    time: Time | None,
    limits: Limits,
) -> None:
    """Call this within the case's scope."""
    for name, controller in controllers.items():
        key = f"controllers.{name}"
        if not name.isidentifier() or name in (*ANYWHERE, *CONSTANTS, *parameters, *outputs):
            remedy = "Use letters, digits and _, and a name that no parameter, output or variable has."
            raise InputError("its name is not free to be a variable", remedy, key)
        if (sensor := outputs.get(controller.sensor)) is None:
            raise unknown("output", controller.sensor, outputs, f"{key}.sensor")
        if isinstance(controller, Pid):
            _check_pid(controller, sensor, key)
            for period in controller.given("sample", "pwm") if time else ():
                steps = (time.end if time else 0.0) / getattr(controller, period)
                limits.enforce("steps", steps, f"{key}.{period}", "Give it a longer period")


def _check_pid(pid: Pid, sensor: Output, key: str) -> None:
    written = pid.written_keys()["setpoint"]
    try:
        if sensor.kind != "expression":
            Varying(sensor.own_unit(), variables=("t",)).read(written)
        if sensor.kind == "spread" and isinstance(written, str) and written.rstrip().endswith(("C", "F")):
            raise InputError("a spread is a temperature difference", "Write it in K.")
    except InputError as error:
        error.key = f"{key}.setpoint"
        raise


def check_until(until: Until, outputs: Mapping[str, Output], key: str) -> None:
    """`key` is that of the phase."""
    if (output := outputs.get(until.output)) is None:
        raise unknown("output", until.output, outputs, f"{key}.until.output")
    target = until.target
    try:
        if output.kind != "expression":
            to_si(target, output.own_unit(), until.written_keys()[until.kind])
        if target.unit and target.unit.offset and (until.kind == "changes_by" or output.kind == "spread"):
            raise InputError("is a temperature difference", "Write it in K.")
    except InputError as error:
        error.key = f"{key}.until.{until.kind}"
        raise
