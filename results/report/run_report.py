"""The report of one run. Its sections also serve the reports of studies."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from simmerx.model.case import Case
from simmerx.model.files.toml_format import case_text
from simmerx.results.fields.boundary_profile import boundary_profile
from simmerx.results.fields.gather import cutting_plane
from simmerx.results.plots.network import MOST_BODIES, network_picture
from simmerx.results.report import tables
from simmerx.results.report.page import Page, Series
from simmerx.results.report.unit_format import length_scale, moment, number, time_scale
from simmerx.results.result import Result
from simmerx.solvers.post.ledger import Ledger
from simmerx.solvers.post.snapshot import Snapshot

_MOST_PROFILES = 6
_MOST_CURVES = 18
_MOST_BARS = 12
_QUANTITIES = {"W": "heat flow", "J": "energy", "K": "temperature difference", "kg": "mass"}


def run_report(result: Result, case: Case, snapshot: Snapshot | None) -> Page:
    """`snapshot` is the whole final field."""
    page = Page(case.title or Path(case.file).stem or "simmerx run", tables.overview(result))
    add_outputs(page, result)
    page.warnings(result.warnings)
    if snapshot is not None:
        page.heading("Field" if result.time is None else f"Field at {moment(result.time)}")
        up = case.geometry.up if case.geometry else None
        page.field(snapshot, case.temperature_unit, up=up)
        add_boundaries(page, case, result, snapshot)
    if result.history:
        page.heading("History")
        add_history(page, result)
    if case.nodes:
        page.heading("Network")
        add_network(page, result, case)
    if result.ledger.entries:
        page.heading("Energy")
        add_energy(page, result.ledger)
    page.heading("Case")
    page.code(case_text(case))
    page.note(", ".join(f"{name} {version}" for name, version in result.summary["versions"].items()))
    return page


def add_outputs(page: Page, result: Result) -> None:
    rows = tables.output_rows(result)
    if rows:
        page.cards(
            [name, f"{value} {unit}", error and f"{error} {unit}", familiar]
            for name, value, error, unit, familiar in rows
        )
    page.note(tables.error_note(result) if rows else "The case asks for no outputs. Add some under [outputs].")


def add_boundaries(page: Page, case: Case, result: Result, snapshot: Snapshot) -> None:
    grid, scale = snapshot.grid, result._temperature_scale
    asked = [output.subject for output in case.outputs.values() if output.at is None]
    named = [*asked, *case.boundaries, *(heater.on for heater in case.heaters.values()), *grid.faces]
    bare = (name if name in grid.faces else name.removeprefix("boundaries.") for name in named)
    names = [name for name in dict.fromkeys(bare) if len(grid.faces.get(name, ()))]
    if not names:
        return
    page.heading("Boundaries")
    if grid.dimension > 1:
        plane = cutting_plane(grid, case.geometry.up if case.geometry else None) if grid.dimension == 3 else None
        length = length_scale(np.ptp(grid.points, axis=0).max())
        # An even boundary needs no chart: the table has its temperature.
        least = 2e-3 * np.ptp(snapshot.temperature)
        uneven = [
            name
            for name in names
            if np.ptp(snapshot.temperature[grid.faces[name]]) > least * (name not in asked) + 1e-7
        ]
        found = ((name, boundary_profile(snapshot, name, plane)) for name in uneven[: 3 * _MOST_PROFILES])
        for name, profile in [(name, profile) for name, profile in found if profile][:_MOST_PROFILES]:
            if profile.axis is None:
                start = ", ".join(number(round(length(each), 2), 4) for each in profile.start[: grid.dimension])
                along = f"distance from ({start})"
            else:
                along = "radius x" if grid.axisymmetric and profile.axis == 0 else "xyz"[profile.axis]
            curve = Series("", length(profile.position), scale(profile.temperature).round(8))
            caption = f"{name}, where the cut meets it" if plane else name
            page.chart([curve], length.title(along), scale.title("temperature"), caption)
    rows = [
        [name, *(scale.digits(pick(snapshot.temperature[grid.faces[name]]))[0] for pick in (np.min, np.max))]
        for name in names
    ]
    page.table(rows, ["boundary", scale.title("coldest point"), scale.title("hottest point")])


def add_history(page: Page, result: Result) -> None:
    times, temperature = result.history["time"], result._temperature_scale
    clock = time_scale(times[-1])
    marks = defaultdict(list)
    for event in result.events:
        marks[f"{event.name}: {event.what}"].append(clock(event.time))
    written = result.summary["case"]["outputs"]
    charts: dict[str, list[Series]] = defaultdict(list)
    charts[temperature.title("temperature")] = []
    for name in result.outputs:
        values, scale, keys = result.history.get(name), result._scale(name), written.get(name, {})
        if values is None or name == "time" or (keys.keys() & {"volume", "area", "mass"} and not np.ptp(values)):
            continue
        if keys.keys() & {"at", "mean", "min", "max"}:
            quantity = "temperature"
        elif "expression" in keys:
            quantity = name
        else:
            quantity = _QUANTITIES.get(result.units[name].partition("/")[0], name)
        if quantity == "energy" and np.abs(values).max() >= 1e4:
            scale = tables.prefixed_scale(result.units[name], np.abs(values).max())
        charts[scale.title(quantity)].append(Series(name, clock(times), scale(values)))
    shown = {keys.get("mean") for keys in written.values() if "over_time" not in keys}
    for name, values in result.node_history.items():
        if name not in shown:
            fixed = "temperature" in result.summary["case"]["nodes"].get(name, {})
            curve = Series(name, clock(times), temperature(values), "dashed" if fixed else "line")
            charts[temperature.title("temperature")].append(curve)
    for index, (title, curves) in enumerate(item for item in charts.items() if item[1]):
        caption = f"The first {_MOST_CURVES} of {len(curves)}; history.csv has all." * (len(curves) > _MOST_CURVES)
        first = index == 0
        page.chart(curves[:_MOST_CURVES], clock.title("time"), title, caption, marks=marks if first else {}, wide=first)
    if result.events:
        folded = f"{len(result.events)} events" if len(result.events) > 8 else ""
        page.table(tables.event_rows(result.events, 400), ["time", "event"], folded)


def add_network(page: Page, result: Result, case: Case) -> None:
    if len(case.nodes) + len(case.heaters) > MOST_BODIES or len(case.links) > 3 * MOST_BODIES:
        page.note("The network is too large to draw.")
        page.table(tables.node_rows(result), ["node", "temperature", ""], folded_as=f"{len(case.nodes)} nodes")
        return
    caption = "Temperatures and heat flows." if result.time is None else "Final temperatures, and the heat of the run."
    page.picture(network_picture(case, result.nodes, result.ledger), caption, wide=True)


def add_energy(page: Page, ledger: Ledger) -> None:
    add_energy_split(page, ledger)
    rows, header = tables.ledger_table(ledger)
    page.table(rows, header, folded_as=f"The ledger's {len(rows)} terms" if len(rows) > 40 else "")
    page.note(f"What came in, less what went out, is what was stored. {tables.balance_note(ledger)}")


def add_energy_split(page: Page, ledger: Ledger) -> None:
    """Where the heat came from, and where it went."""
    scale = tables.ledger_scale(ledger)
    terms = [entry for entry in ledger.entries if entry.role != "exchanged"]
    gains = [(-entry.value if entry.role == "stored" else entry.value, entry) for entry in terms]
    for sign, caption, colour in ((1, "Where the heat came from", 0), (-1, "Where it went", 1)):
        store = "stored in" if sign < 0 else "released by"
        parts = sorted(
            (
                (sign * gain, f"{store} {entry.name}" if entry.role == "stored" else entry.name)
                for gain, entry in gains
                if sign * gain > 1e-9 * max(abs(each) for each, _ in gains)
            ),
            reverse=True,
        )
        if len(parts) > _MOST_BARS + 1:
            parts[_MOST_BARS:] = [(sum(value for value, _ in parts[_MOST_BARS:]), f"{len(parts) - _MOST_BARS} others")]
        total = sum(value for value, _ in parts)
        bars = [(name, v, f"{number(scale(v), 4)} {scale.symbol} ({100 * v / total:.1f} %)") for v, name in parts]
        if bars:
            page.bars(bars, caption=caption, colour=colour, wide=True)
