"""An on/off switch with hysteresis."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from simmerx.model.sections.controllers import Thermostat
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.exchange import Exchange
from simmerx.solvers.equations.stateful import Reading, Switch, Trigger


class ThermostatSwitch(Switch):
    """Switches the `terms` of the heater of this `name`."""

    def __init__(self, name: str, settings: Thermostat, terms: list[Exchange]) -> None:
        self._name, self._settings, self._terms = name, settings, terms
        self.key = f"heaters.{name}.thermostat"
        self._switch(settings.initially == "on")

    def _switch(self, on: bool) -> None:
        self.on = on
        for term in self._terms:
            term.on = on

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        settings, at = self._settings, {"t": reading.time}
        settings.check_limits(reading.time, self.key)
        sensed = reading.outputs[settings.sensor]
        known = {"sensor": sensed, "off_above": settings.off_above(at), "on_below": settings.on_below(at)}
        for key in (key for key, value in known.items() if not math.isfinite(value)):
            cause = f"is not a finite number at {reading.time:.4g} s"
            raise InputError(cause, "Correct its expression.", f"{self.key}.{key}")
        level = sensed - known["off_above"] if self.on else known["on_below"] - sensed
        yield Trigger(level, self._name, "off" if self.on else "on", toggles=True, key=self.key)

    def fire(self, trigger: Trigger, time: float) -> None:
        self._switch(trigger.what == "on")

    def save(self) -> dict[str, Any]:
        return {"on": self.on}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._switch(state["on"])
