"""A close view of each controlled output, since a band of a few kelvin is lost on the chart of a whole warm-up."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.quantities.signals import Driven
from simmerx.model.quantities.values import Value
from simmerx.model.sections.controllers import Pid, Thermostat
from simmerx.model.sections.phases import stages
from simmerx.results.plots.charts import Band, Series
from simmerx.results.plots.figure import FAINT
from simmerx.results.report.noise import noise_of, varies
from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import time_scale

MOST_SWITCHINGS = 13  # six cycles
_MOST_CHARTS = 4
_SETTLING = 0.1  # a PID's view starts where its error first falls to this fraction of the first

type Finder = Callable[[Case], Pid | Thermostat | None]


def add_control(page: Page, run: Run) -> None:
    record = run.record
    times, clock = record.history["time"], time_scale(record.history["time"][-1])
    for name, find in list(_controllers(run.case))[:_MOST_CHARTS]:
        controller = find(run.case)
        assert controller is not None
        sensor = record.history.get(controller.sensor, record.node_history.get(controller.sensor))
        if sensor is None or not varies(sensor, noise_of(sensor, "K")):
            continue
        unit = record._scale(controller.sensor) if controller.sensor in record.outputs else record._temperature_scale
        if isinstance(controller, Pid):
            target = _history_of(run, find, "setpoint")
            is_near = abs(sensor - target) <= _SETTLING * abs(sensor[0] - target[0])
            shown, marks, bands = slice(min(is_near.argmax(), len(times) - 2), None), {}, []
            others = [Series("set point", clock(times[shown]), unit(target[shown]), "dashed", FAINT)]
            span = "once near its set point" if shown.start else "through the run"
        else:
            switchings = [event for event in record.events if event.name == name and event.what in ("on", "off")]
            if len(switchings) < 2:
                continue
            limits = np.array([_history_of(run, find, key) for key in controller.given(*controller.limit_keys)])
            # After the last switching, a sensor that has left its band for good would only shrink it.
            is_gone = (times > switchings[-1].time) & (abs(sensor - limits.mean(axis=0)) > 1.5 * np.ptp(limits, axis=0))
            start = np.searchsorted(times, switchings[-MOST_SWITCHINGS:][0].time)
            shown, others = slice(start, is_gone.argmax() if is_gone.any() else None), []
            bands = [
                Band("the thermostat's band", clock(times[shown]), unit(limits[0, shown]), unit(limits[-1, shown]))
            ]
            marks = {what: [clock(event.time) for event in switchings if event.what == what] for what in ("on", "off")}
            span = "in its last cycles" if len(switchings) > MOST_SWITCHINGS else "from its first switching"
        curves = [Series(controller.sensor, clock(times[shown]), unit(sensor[shown])), *others]
        caption = f"Control by {name}, {span}."
        page.chart(curves, clock.title("time"), unit.title(controller.sensor), caption, marks=marks, bands=bands)


def _controllers(case: Case) -> Iterator[tuple[str, Finder]]:
    """Each one's name, and how to find it in the case of a phase."""
    for name in case.controllers:
        yield name, lambda each, name=name: each.controllers.get(name)  # type: ignore[misc]
    for name, heater in case.heaters.items():
        if heater.thermostat is not None:
            yield name, lambda each, name=name: each.heaters[name].thermostat  # type: ignore[misc]


def _history_of(run: Run, find: Finder, key: str) -> NDArray:
    """A set point or a limit at the time of each step. NaN where it follows other outputs, which are not at hand."""
    times, case = run.record.history["time"], run.case
    found = np.full(len(times), np.nan)
    phases = zip(stages(case.phases), run.record.details.get("phases", ()), strict=False)
    for start, during in [(row["start"], case.during(stage)) for stage, row in phases] or [(0.0, case)]:
        value, later = getattr(find(during), key, None), times > start if start else times >= 0
        is_known = isinstance(value, Value) and not isinstance(value, Driven)
        found[later] = value({"t": times[later]}) if value is not None and is_known else np.nan
    return found
