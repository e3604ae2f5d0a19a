"""The histories: one chart for each unit, and a close view of each thermostat's band."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from simmerx.results.plots.charts import Series
from simmerx.results.record import Record
from simmerx.results.report.noise import noise_of, output_noise, varies
from simmerx.results.report.page import Page
from simmerx.results.report.sections.control import MOST_SWITCHINGS, add_control
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import Scale, readable_scale, time_scale

_MOST_CURVES = 18
_MOST_CHARTS = 8
_WHOLE_RUN = ("overshoot", "settling_time", "duty_cycle")  # their values on the way mean nothing
_QUANTITIES = {"W": "heat flow", "J": "energy", "K": "temperature difference", "kg": "mass", "Pa": "pressure"}


def add_history(page: Page, run: Run) -> None:
    record = run.record
    if not record.history:
        return
    times = record.history["time"]
    clock = time_scale(times[-1])
    marks = {name: [clock(time) for time in when] for name, when in _marks(record).items()}
    page.heading("History")
    charts = [(record._temperature_scale.title("temperature"), _temperatures(run, clock(times)))]
    charts += [
        (title, [Series(_label(record, n), clock(times), s(record.history[n])) for n, s in group])
        for title, group in groups(record)
    ]
    charts = [(title, curves) for title, curves in charts if curves]
    for index, (title, curves) in enumerate(charts[:_MOST_CHARTS]):
        caption = f"The first {_MOST_CURVES} of {len(curves)}; history.csv has all." * (len(curves) > _MOST_CURVES)
        first = index == 0
        page.chart(curves[:_MOST_CURVES], clock.title("time"), title, caption, marks=marks if first else {}, wide=first)
        if first:
            add_control(page, run)
    if not charts:
        page.note("No output and no node changes during the run.")
    page.note(f"{len(charts) - _MOST_CHARTS} more are in history.csv." * (len(charts) > _MOST_CHARTS))


def _marks(record: Record) -> dict[str, list[float]]:
    """The times of the events by kind. Frequent switchings are left to the close view of their controller."""
    marks = defaultdict(list)
    is_frequent = sum(event.what in ("on", "off") for event in record.events) > MOST_SWITCHINGS
    for event in record.events:
        if not (is_frequent and event.what in ("on", "off")):
            marks["end of a phase" if event.what == "ended" else f"{event.name}: {event.what}"].append(event.time)
    return marks


def changing_outputs(record: Record) -> Iterator[str]:
    """Those whose history is worth a curve: not constant, not noise, and not the clock itself."""
    for name in record.outputs:
        values = record.history.get(name)
        is_clock = values is None or np.array_equal(values, record.history["time"])
        is_verdict = record.summary["case"]["outputs"].get(name, {}).get("over_time") in _WHOLE_RUN
        if not (is_clock or is_verdict) and varies(record.history[name], output_noise(record, name)):
            yield name


def groups(record: Record) -> list[tuple[str, list[tuple[str, Scale]]]]:
    """The changing outputs that are not temperatures, by unit: each axis's title, and its outputs with their scale."""
    by_unit: dict[tuple[Scale, str], list[str]] = defaultdict(list)
    for name in changing_outputs(record):
        if not record._is_temperature(name):
            scale = record._scale(name)
            by_unit[scale, "" if scale.symbol else name].append(name)  # pure numbers have nothing in common
    found = []
    for (scale, _), names in by_unit.items():
        scale = readable_scale(scale, max(np.nanmax(abs(record.history[name])) for name in names))
        quantity = _QUANTITIES.get(record.units[names[0]].removesuffix("/m^2").removesuffix("/m"), "value")
        found.append((scale.title(quantity if len(names) > 1 else names[0]), [(name, scale) for name in names]))
    return found


def _label(record: Record, name: str) -> str:
    reduction = record.summary["case"]["outputs"].get(name, {}).get("over_time")
    return f"{name} ({reduction} so far)" if reduction else name


def _temperatures(run: Run, times: NDArray) -> list[Series]:
    """Nothing if all stay as they are. Otherwise the constant ones too, such as the room's, as a reference."""
    record = run.record
    histories = {n: values for n, values in record.history.items() if n in record.outputs and record._is_temperature(n)}
    shown = {keys.get("mean") for keys in record.summary["case"]["outputs"].values() if "over_time" not in keys}
    nodes = {name: values for name, values in record.node_history.items() if name not in shown}
    if not any(varies(values, noise_of(values, "K")) for values in (*histories.values(), *nodes.values())):
        return []
    curves = [
        Series(_label(record, name), times, record._temperature_scale(values)) for name, values in histories.items()
    ]
    for name, values in nodes.items():
        is_fixed = name in run.case.nodes and run.case.nodes[name].temperature is not None
        curves.append(Series(name, times, record._temperature_scale(values), "dashed" if is_fixed else "line"))
    return curves
