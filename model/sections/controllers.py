"""What switches or steers a load: thermostats and PID controllers."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator

from simmerx.model.parsing.field_types import Duration, Measured, Name, Varying
from simmerx.model.parsing.section import Section, as_written
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.network import TimedTemperature
from simmerx.model.sections.time import AnyQuantity
from simmerx.runtime.errors import InputError

_FILTER_RATIO = 10  # the derivative time over that of its filter, as in most industrial controllers
THERMOSTAT_LIMITS = ("off_above", "on_below", "on_above", "off_below")


class Thermostat(Section):
    """An on/off switch with hysteresis.

    Args:
        sensor: The output that it reads.
        off_above: For heating, the temperature at which it switches off. Each limit may depend on t.
        on_below: For heating, the temperature at which it switches on.
        on_above: For cooling, the temperature at which it switches on.
        off_below: For cooling, the temperature at which it switches off.
        initially: Its position if the sensor starts between the limits.
        latch: Whether it stays off once it has switched off. It then needs no limit for switching on.
    """

    sensor: Name
    off_above: TimedTemperature | None = None
    on_below: TimedTemperature | None = None
    on_above: TimedTemperature | None = None
    off_below: TimedTemperature | None = None
    initially: Literal["on", "off"] = "on"
    latch: bool = False

    def check(self) -> None:
        if self.cools and self.given("off_above", "on_below"):
            remedy = "Give off_above and on_below to heat, or on_above and off_below to cool."
            raise InputError("has limits both for heating and for cooling", remedy)
        off, on = self.limit_keys
        self.require(off, *([] if self.latch and self.initially == "on" else [on]), because="a thermostat")
        if all(isinstance(getattr(self, key), Constant) for key in self.limit_keys):
            self.check_limits(0.0)

    @property
    def cools(self) -> bool:
        """Whether it is on while the sensor is hot."""
        return bool(self.given("on_above", "off_below"))

    @property
    def limit_keys(self) -> tuple[str, str]:
        """The keys of the limits at which it switches off and on."""
        return ("off_below", "on_above") if self.cools else ("off_above", "on_below")

    def check_limits(self, time: float, key: str = "") -> None:
        """Refuse limits that are crossed at this time (s), blaming this key."""
        upper, lower = ("on_above", "off_below") if self.cools else ("off_above", "on_below")
        if len(self.given(upper, lower)) < 2:
            return
        high, low = getattr(self, upper)({"t": time}), getattr(self, lower)({"t": time})
        if low >= high:
            when = f" at {time:g} s" if time else ""
            raise InputError(
                f"the limits are crossed{when}: {lower} ({low:g} K) is not under {upper} ({high:g} K)",
                f"Put {lower} under {upper}; the gap between them is the hysteresis.",
                key,
            )


@dataclass(frozen=True)
class _Setpoint(Varying):
    """In any unit that an output can have. The case checks it against that of the sensor."""

    def read(self, written: object) -> Value:
        faults = []
        for unit in ("K", "", "W", "J", "kg", "m^3", "K^2", "W/m", "W/m^2", "kg/s", "m^3/s", "K/s", "s"):
            try:
                return Varying(unit, variables=("t",)).read(written)
            except InputError as error:
                faults.append(error)
        raise faults[0]


class Pid(Section):
    """A PID controller, whose name is a variable in any load or coefficient.

    It gives gain × (e + ∫e dt / integral_time − derivative_time × d(sensor)/dt), where e = setpoint − sensor.

    Args:
        sensor: The output that it reads.
        setpoint: In the sensor's unit. It may depend on t.
        gain: Per unit of the sensor, such as per K. It is negative where more output lowers the sensor.
        integral_time: In s. The integral stops where it would push the output past a limit.
        derivative_time: In s.
        derivative_filter: The time constant of the derivative's filter, in s; by default a tenth of derivative_time.
        limits: The least and the greatest output.
        sample: The time between samples, in s. Without it, the controller is continuous.
        pwm: The period, in s, of pulses between the two limits that have the output as their mean.
    """

    sensor: Name
    setpoint: Annotated[Value, _Setpoint("K", variables=("t",))]
    gain: AnyQuantity
    integral_time: Duration | None = None
    derivative_time: Annotated[float, Measured("s", least=0)] | None = None
    derivative_filter: Duration | None = None
    limits: tuple[AnyQuantity, AnyQuantity] | None = None
    sample: Duration | None = None
    pwm: Duration | None = None

    def check(self) -> None:
        if self.bounds[0] >= self.bounds[1]:
            raise InputError("the first is not under the second", "Write [least, greatest], as in [0, 1].", "limits")
        if self.gain.unit and self.gain.unit.offset:
            raise InputError("is per degree, and not a temperature", 'Write a number, or as in "5 %/K".', "gain")
        if self.derivative_time is None:
            self.forbid("derivative_filter", because="without a derivative_time")

    @property
    def bounds(self) -> tuple[float, float]:
        """The limits, in SI."""
        return (self.limits[0].value, self.limits[1].value) if self.limits else (0.0, 1.0)

    @property
    def filter_time(self) -> float:
        """The time constant of the derivative's filter, in s."""
        return self.derivative_filter or (self.derivative_time or 0.0) / _FILTER_RATIO


def _read_controller(written: Any) -> Pid | Thermostat:
    written = as_written(written)
    keys = {str(key).strip().lower() for key in written} if isinstance(written, dict) else set()
    return (
        (Thermostat if keys & {*THERMOSTAT_LIMITS, "latch"} else Pid)(**written)
        if keys
        else Pid.model_validate(written)
    )


# A thermostat here is a variable too: 1 while it is on, and else 0.
AnyController = Annotated[
    Pid | Thermostat,
    PlainValidator(_read_controller, json_schema_input_type=Pid | Thermostat),
    PlainSerializer(lambda controller: controller.model_dump(mode="json", exclude_none=True)),
]
