"""An on/off switch with hysteresis."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simmerx.model.sections.controllers import Thermostat
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.exchange import Exchange
from simmerx.solvers.equations.stateful import Reading, Switch, Trigger


class ThermostatSwitch(Switch):
    """The thermostat at this `key`. It switches the `terms` of a heater, or is a controller of this `name`."""

    def __init__(self, name: str, key: str, settings: Thermostat, terms: Sequence[Exchange] = ()) -> None:
        self._name, self.key, self._settings, self._terms = name, key, settings, terms
        self._latched = False
        self._switch(settings.initially == "on")

    def _switch(self, on: bool) -> None:
        self.on = on
        for term in self._terms:
            term.on = on

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        settings, at = self._settings, {"t": reading.time}
        if self._latched or not settings.given(settings.limit_keys[not self.on]):
            return
        settings.check_limits(reading.time, self.key)
        known = {"sensor": reading.outputs[settings.sensor]}
        known |= {key: getattr(settings, key)(at) for key in settings.given(*settings.limit_keys)}
        for key in (key for key, value in known.items() if not math.isfinite(value)):
            cause = f"is not a finite number at {reading.time:.4g} s"
            raise InputError(cause, "Correct its expression.", f"{self.key}.{key}")
        excess = known["sensor"] - known[settings.limit_keys[not self.on]]
        level = excess if self.on != settings.cools else -excess
        yield Trigger(level, self._name, "off" if self.on else "on", toggles=True, key=self.key)

    def fire(self, trigger: Trigger, time: float) -> None:
        self._switch(trigger.what == "on")
        self._latched = self._settings.latch and not self.on

    def save(self) -> dict[str, Any]:
        return {"on": self.on, "latched": self._latched}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._switch(state.get("on", self.on))
        self._latched = self._settings.latch and state.get("latched", False)
