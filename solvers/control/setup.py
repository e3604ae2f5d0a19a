"""The switches and controllers that a case asks for."""

import functools

import numpy as np

from simmerx.model.quantities.signals import Driven
from simmerx.model.sections.controllers import Pid
from simmerx.solvers.control.loops import Loops
from simmerx.solvers.control.pid import Controller
from simmerx.solvers.control.stop import Stop
from simmerx.solvers.control.thermostat import ThermostatSwitch
from simmerx.solvers.post.outputs import Outputs
from simmerx.solvers.problem import Problem

_RESOLUTION = 0.01  # of its setpoint: what matters as much as one kelvin in a sensor that is no temperature


def add_controls(problem: Problem, outputs: Outputs) -> None:
    case, stateful = problem.case, problem.system.stateful
    for name, heater in case.heaters.items():
        if heater.thermostat:
            key = f"heaters.{name}.thermostat"
            stateful[key] = ThermostatSwitch(name, key, heater.thermostat, problem.heaters[name])
    if case.controllers or any(isinstance(value, Driven) for value in case.varying.values()):
        _add_loops(problem, outputs)
    if case.time and (stop := case.time.stop_when):
        stateful["time.stop_when"] = Stop(stop, case.written_at("time.stop_when.reaches"), outputs.units[stop.output])


def _add_loops(problem: Problem, outputs: Outputs) -> None:
    case, system = problem.case, problem.system
    controllers, switches = [], {}
    for name, settings in case.controllers.items():
        key = f"controllers.{name}"
        if isinstance(settings, Pid):
            times = np.linspace(0, case.time.end if case.time else 0.0, 11)
            size = float(np.nanmax(np.abs(settings.setpoint({"t": times}))))
            resolution = 1.0 if outputs.units[settings.sensor] == "K" else _RESOLUTION * size or 1.0
            controllers.append(Controller(name, settings, system, resolution, case.time))
            system.stateful[key] = controllers[-1]
        else:
            system.stateful[key] = switches[name] = ThermostatSwitch(name, key, settings)
    system.feedback = loops = Loops(problem, outputs.present, controllers, switches)
    for name in case.controllers:
        outputs.add_signal(name, functools.partial(loops.gauge, name))
    if loops.conditions is not None:
        system.stateful["conditions"] = loops.conditions
