"""What switches during a run: thermostats, boiling, and the stop condition."""

import math
from dataclasses import dataclass

from numpy.typing import NDArray

from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Hold, Reaction
from simmerx.solvers.equations.system import State
from simmerx.solvers.post.outputs import node_mass
from simmerx.solvers.problem import Problem
from simmerx.solvers.solution import Event


@dataclass(frozen=True)
class Trigger:
    """Its event happens when `level` rises through zero."""

    level: float
    name: str
    what: str


class Controls:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.case = problem, problem.case
        self.thermostats = {name: each.thermostat for name, each in self.case.heaters.items() if each.thermostat}
        self.events: list[Event] = []
        self.ended = False
        self.stop_side = 0.0  # +1 if the output must rise to its target
        for name, thermostat in self.thermostats.items():
            self.switch_heater(name, thermostat.initially == "on")

    def is_on(self, heater: str) -> bool:
        return self.problem.heaters[heater][0].on

    def switch_heater(self, name: str, on: bool) -> None:
        for term in self.problem.heaters[name]:
            term.on = on

    def boiling_hold(self, node: str) -> Hold:
        meter = self.problem.system.accounts[self.problem.boilers[node].account].meter
        assert isinstance(meter, Reaction)
        return meter.hold

    def switch_boiling(self, node: str, on: bool) -> None:
        self.boiling_hold(node).on = on
        self.problem.system.update_holds()

    def triggers(self, state: State, energies: NDArray, outputs: dict[str, float]) -> list[Trigger]:
        found, at = [], {"t": state.time}
        for name, thermostat in self.thermostats.items():
            thermostat.check_limits(state.time, f"heaters.{name}.thermostat")
            sensed = outputs[thermostat.sensor]
            known = {"sensor": sensed, "off_above": thermostat.off_above(at), "on_below": thermostat.on_below(at)}
            for key in (key for key, value in known.items() if not math.isfinite(value)):
                cause = f"is not a finite number at {state.time:.4g} s"
                raise InputError(cause, "Mend its expression.", f"heaters.{name}.thermostat.{key}")
            if self.is_on(name):
                found.append(Trigger(sensed - known["off_above"], name, "off"))
            else:
                found.append(Trigger(known["on_below"] - sensed, name, "on"))
        for name, boiler in self.problem.boilers.items():
            if self.boiling_hold(name).on:
                found.append(Trigger(state.rates[boiler.account] - 1e-9 * state.gross, name, "stopped boiling"))
                found.append(Trigger(-node_mass(self.problem, name, energies) / boiler.mass, name, "boiled dry"))
            else:
                above = state.temperature[self.problem.node_rows[name]] - boiler.point
                found.append(Trigger(above - 1e-9, name, "boiling"))
        if self.case.time and (stop := self.case.time.stop_when):
            gap = outputs[stop.output] - stop.reaches.value
            # A ratio may start as 0/0, and is then on neither side yet.
            if not math.isnan(gap):
                self.stop_side = self.stop_side or (1.0 if gap < 0 else -1.0)
            # A target that is also a limit, such as the boiling point, is met only to rounding.
            found.append(Trigger(self.stop_side * gap + 1e-13 * abs(stop.reaches.value), stop.output, "stop"))
        return found

    def fire(self, trigger: Trigger, time: float) -> None:
        if trigger.what in ("on", "off"):
            self.switch_heater(trigger.name, trigger.what == "on")
        elif trigger.what in ("boiling", "stopped boiling"):
            self.switch_boiling(trigger.name, trigger.what == "boiling")
        else:
            self.ended = True
        if time > 0 or trigger.what not in ("on", "off"):
            self.events.append(Event(time, trigger.name, trigger.what))  # type: ignore[arg-type]

    def refuse_chatter(self, fired: list[Trigger], time: float) -> None:
        """These triggers have fired at this instant already."""
        for trigger in fired:
            if trigger.level > 0 and trigger.what in ("on", "off"):
                raise InputError(
                    f"it would switch on and off without end at {time:g} s, as its sensor follows the heater at once",
                    "Give the sensor's body a capacity, or widen the gap between the limits.",
                    f"heaters.{trigger.name}.thermostat",
                )

    def update_masses(self, energies: NDArray) -> None:
        for name, boiler in self.problem.boilers.items():
            boiler.storage.amount = max(node_mass(self.problem, name, energies), 0.0)

    def warnings(self, outputs: dict[str, float], units: dict[str, str]) -> list[str]:
        assert self.case.time is not None
        found = [
            f"nodes.{event.name}: it boiled dry at {event.time:.6g} s, and the run ended there."
            for event in self.events
            if event.what == "boiled dry"
        ]
        if (stop := self.case.time.stop_when) and not any(event.what == "stop" for event in self.events):
            unit, value = stop.reaches.unit, outputs[stop.output]
            last = f"{unit.from_si(value):.6g} {unit.text}" if unit else f"{value:.6g} {units[stop.output]}".strip()
            found.append(
                f"time.stop_when: '{stop.output}' never reached {self.case.written_at('time.stop_when.reaches')}; "
                f"it is {last} at the end of the run. Run for longer, or check that it can be reached."
            )
        return found
