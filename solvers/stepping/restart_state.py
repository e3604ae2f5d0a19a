"""A transient's state as plain data and arrays, and back. Neither depends on how the mesh was shared among ranks."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import astuple, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.problem import Problem
from simmerx.solvers.solution import Event
from simmerx.solvers.stepping.transient import Transient
from simmerx.solvers.stepping.trbdf2 import Trend

_COLUMNS = 5
_OF_RUN = ("time", "gross", "steps", "rejected", "contents")
_OF_PACE = ("size", "range", "trusted", "opening", "damping")
_OF_CONTROLS = ("ended", "stop_side")
_OF_BOUNDS = ("given", "allowed")


class OtherMesh(Exception):
    """The saved unknowns are not those of this run."""


def save(run: Transient) -> tuple[dict[str, Any], dict[str, NDArray], NDArray]:
    """JSON data and arrays that are the same on every rank; and this rank's rows of a place and its values."""
    problem, layout, controls, watch = run.problem, run.system.layout, run.controls, run.watch
    T, trend, point = run.state.temperature, run.previous, run.newton.point
    # The error estimate passes through the factorisation, so the same one gives the same steps.
    guides = (*((trend.slope, trend.bend) if trend else (T, T)), point[0] if point else T)
    values = np.column_stack([T, layout.combined(run.state.change), *guides])
    data = {
        **{name: getattr(run, name) for name in _OF_RUN},
        "pace": {name: getattr(run.pace, name) for name in _OF_PACE},
        "controls": {name: getattr(controls, name) for name in _OF_CONTROLS},
        "bounds": {name: getattr(watch.bounds, name) for name in _OF_BOUNDS},
        "unknowns": layout.global_size,
        "factorised": point[1:] if point else None,
        "smooth": trend is not None,
        "accounts": [account.key for account in run.system.accounts],
        "energies": run.energies.tolist(),
        "rates": run.state.rates.tolist(),
        "gross_rate": run.state.gross,
        "heaters": {name: controls.is_on(name) for name in controls.thermostats},
        "boiling": {name: controls.boiling_hold(name).on for name in problem.boilers},
        "events": [astuple(event) for event in controls.events],
        "nodes": {name: values[row].tolist() for name, row in problem.node_rows.items()},
        "worst": watch.worst,
        "tables": {name: dict(table) for name, table in _tables(run).items()},
        "warnings": problem.warnings,
    }
    histories = {
        name: np.array(list(columns.values()))
        for name, columns in (("outputs", run.history), ("nodes", run.node_history))
    }
    places = _places(problem)
    return data, histories, np.hstack([places, values[: len(places)]])


def restore(
    run: Transient, data: Mapping[str, Any], histories: Mapping[str, NDArray], pieces: Iterable[NDArray]
) -> None:
    """All ranks call this, each with every rank's rows, which it takes one piece at a time."""
    problem, layout, controls, watch = run.problem, run.system.layout, run.controls, run.watch
    if data["unknowns"] != layout.global_size or data["accounts"] != [each.key for each in run.system.accounts]:
        raise OtherMesh
    values = np.vstack([_matched(problem, pieces), *(data["nodes"][name] for name in problem.node_rows)])
    if layout.norm(values[:, 0]) == np.inf:
        raise OtherMesh
    for target, stored in (
        (run, {name: data[name] for name in _OF_RUN}),
        (run.pace, data["pace"]),
        (controls, data["controls"]),
        (watch.bounds, data["bounds"]),
    ):
        vars(target).update(stored)
    for name, on in data["heaters"].items():
        controls.switch_heater(name, on)
    for name, on in data["boiling"].items():
        controls.switch_boiling(name, on)
    for name, table in _tables(run).items():
        table.update({key: tuple(row) if isinstance(row, list) else row for key, row in data["tables"][name].items()})
    for columns, name in ((run.history, "outputs"), (run.node_history, "nodes")):
        columns.update({key: array("d", column) for key, column in zip(columns, histories[name], strict=True)})
    run.energies, watch.worst, problem.warnings = np.array(data["energies"]), tuple(data["worst"]), data["warnings"]
    controls.events = [Event(*event) for event in data["events"]]
    controls.update_masses(run.energies)
    T, change, slope, bend, factorised = values.T.copy()
    if data["factorised"]:
        run.newton.factorise(factorised, *data["factorised"])
    with np.errstate(all="ignore"):
        state = run.system.state(T, run.time)
    change /= layout.combined(np.ones(layout.size))
    run.state = replace(state, change=change, rates=np.array(data["rates"]), gross=data["gross_rate"])
    run.previous = Trend(slope, bend) if data["smooth"] else None
    run.take_readings(run.state)


def _tables(run: Transient) -> dict[str, dict[str, Any]]:
    watch = run.watch
    return {
        "over_time": run.outputs.running,
        "ranges": watch.ranges,
        "strays": watch.strays,
        "peak": watch.peak,
        "buoyancy": watch.buoyancy.worst,
    }


def _places(problem: Problem) -> NDArray:
    """Each unknown's point, drawn a little towards its cells, which tells apart those on the two sides of a contact."""
    if (space := problem.space) is None:
        return np.empty((0, 0))

    def find() -> NDArray:
        cells, layout = space.cell_unknowns, space.layout
        middles = space.points[cells[:, : space.dimension + 1]].mean(axis=1)
        count, *sums = (
            layout.combined(np.bincount(cells.ravel(), np.repeat(each, cells.shape[1]), layout.size) * 1.0)
            for each in (np.ones(len(cells)), *middles.T)
        )
        return 0.9 * space.points + 0.1 * (np.column_stack(sums) / np.maximum(count, 1)[:, None])[: space.field_size]

    return space.keep("places", find)


def _matched(problem: Problem, pieces: Iterable[NDArray]) -> NDArray:
    """The values at this rank's unknowns of the field; NaN where none was saved."""
    places = _places(problem)
    values = np.full((len(places), _COLUMNS), np.nan)
    if problem.space is not None:
        from scipy.spatial import KDTree

        tree, near = KDTree(places), 1e-10 * problem.space.extent
        for piece in pieces:
            distances, rows = tree.query(piece[:, :-_COLUMNS], distance_upper_bound=near)
            values[rows[distances < near]] = piece[distances < near, -_COLUMNS:]
    return values
