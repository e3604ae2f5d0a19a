"""The switches that a case asks for."""

from collections.abc import Mapping

from simmerx.solvers.control.stop import Stop
from simmerx.solvers.control.thermostat import ThermostatSwitch
from simmerx.solvers.problem import Problem


def add_controls(problem: Problem, units: Mapping[str, str]) -> None:
    """`units` are those of the outputs."""
    case, stateful = problem.case, problem.system.stateful
    for name, heater in case.heaters.items():
        if heater.thermostat:
            switch = ThermostatSwitch(name, f"heaters.{name}.thermostat", heater.thermostat, problem.heaters[name])
            stateful[switch.key] = switch
    if case.time and (stop := case.time.stop_when):
        stateful["time.stop_when"] = Stop(stop, case.written_at("time.stop_when.reaches"), units[stop.output])
