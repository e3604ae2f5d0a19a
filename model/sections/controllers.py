"""What switches or steers a heater."""

from typing import Literal

from simmerx.model.parsing.field_types import Name
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Constant
from simmerx.model.sections.network import TimedTemperature
from simmerx.runtime.errors import InputError


class Thermostat(Section):
    """`initially` decides only if the sensor starts between the limits."""

    sensor: Name
    off_above: TimedTemperature
    on_below: TimedTemperature
    initially: Literal["on", "off"] = "on"

    def check(self) -> None:
        if isinstance(self.off_above, Constant) and isinstance(self.on_below, Constant):
            self.check_limits(0.0)

    def check_limits(self, time: float, key: str = "") -> None:
        high, low = self.off_above({"t": time}), self.on_below({"t": time})
        if low >= high:
            when = f" at {time:g} s" if time else ""
            raise InputError(
                f"the limits are crossed{when}: on_below ({low:g} K) is not under off_above ({high:g} K)",
                "Put on_below under off_above; the gap between them is the hysteresis.",
                key,
            )
