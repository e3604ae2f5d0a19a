"""A transient's state as plain data and arrays, and back. Neither depends on how the mesh was shared among ranks."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.system import System
from simmerx.solvers.fem.scattered import interpolate_scattered
from simmerx.solvers.stepping.transient import Transient
from simmerx.solvers.stepping.trbdf2 import Trend

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space

# Per unknown: its value, its content's rate of change, the trend's slope and bend, and its value in the factors.
_COLUMNS = 5
_FIELD = "rows"

type Arrays = dict[str, NDArray]


class OtherMesh(Exception):
    """The saved unknowns are not those of this run."""


def save(run: Transient) -> tuple[dict[str, Any], Arrays, Arrays]:
    """JSON data and arrays that are the same on every rank; and this rank's tables of places and their values."""
    system, layout = run.system, run.system.layout
    T, trend, point = run.state.unknowns, run.previous, run.newton.point
    # The error estimate passes through the factorisation, so the same one gives the same steps.
    guides = (*((trend.slope, trend.bend) if trend else (T, T)), point[0] if point else T)
    values = np.column_stack([T, layout.combined(run.state.change), *guides])
    data = {
        "states": {name: each.save() for name, each in run.stateful.items()},
        "unknowns": layout.global_size,
        "factorised": point[1:] if point else None,
        "smooth": trend is not None,
        "accounts": [account.key for account in system.accounts],
        "energies": run.energies.tolist(),
        "rates": run.state.rates.tolist(),
        "gross_rate": run.state.gross,
        "nodes": {name: values[row].tolist() for name, row in system.node_rows.items()},
        "sections": [values[each.leaders].tolist() for each in system.followers],
        "blocks": {name: values[block.rows].tolist() for name, block in system.blocks.items() if block.places is None},
    }
    histories = {
        name: np.array(list(columns.values()))
        for name, columns in (("outputs", run.history), ("nodes", run.node_history))
    }
    return data, histories, {name: np.hstack([at, values[rows]]) for name, (rows, at) in _distributed(system).items()}


def restore(run: Transient, data: Mapping[str, Any], histories: Arrays, pieces: Iterable[Arrays]) -> None:
    """All ranks call this, each with every rank's tables, which it takes one piece at a time."""
    system, layout = run.system, run.system.layout
    # An earlier release may have had no such unknown as a node's mass.
    added = [block for name, block in system.blocks.items() if block.places is None and name not in data["blocks"]]
    if data["unknowns"] + sum(len(block.indices) for block in added) != layout.global_size:
        raise OtherMesh
    energies, rates = _by_account(system, data["accounts"], np.array([data["energies"], data["rates"]]))
    values, contents = _matched(system, pieces), run.contents
    for block in added:
        values[block.rows] = np.outer(run.state.unknowns[block.rows], [1, 0, 0, 0, 1])
    for name, row in system.node_rows.items():
        values[row] = data["nodes"][name]
    for each, rows in zip(system.followers, data.get("sections", []), strict=True):
        values[each.leaders] = rows
    for name, rows in data["blocks"].items():
        values[system.blocks[name].rows] = rows
    if layout.norm(values[:, 0]) == np.inf:
        raise OtherMesh
    _restore_past(run, data, histories)
    run.energies, run.contents = energies, contents if added else run.contents
    if system.feedback is not None:
        system.feedback.energies = energies
    T, change, slope, bend, factorised = values.T.copy()
    if data["factorised"]:
        run.newton.factorise(factorised, *data["factorised"])
    with np.errstate(all="ignore"):
        state = system.state(T, run.time)
    change /= layout.combined(np.ones(layout.size))
    run.state = replace(state, change=change, rates=rates, gross=data["gross_rate"])
    run.previous = Trend(slope, bend) if data["smooth"] and not added else None
    run.pending = run.events.pending(run.read(run.state, run.energies, run.time, commit=True))


def carry_over(run: Transient, data: Mapping[str, Any], histories: Arrays, pieces: Iterable[Arrays]) -> None:
    """Like `restore`, from temperatures that were saved on another mesh of the same body. The heat is conserved."""
    system, space, T = run.system, run.system.space, run.state.unknowns.copy()
    assert space is not None
    saved, contents = np.vstack([piece[_FIELD] for piece in pieces]), run.contents
    T[: space.field_size] = interpolate_scattered(saved[:, :-_COLUMNS], saved[:, -_COLUMNS], space.points)
    for name, row in system.node_rows.items():
        T[row] = data["nodes"][name][0]
    _restore_past(run, data, histories)
    run.energies, run.contents = _by_account(system, data["accounts"], np.array([data["energies"]]))[0], contents
    gained = run.energies @ [each.counted and each.source is None for each in system.accounts]
    T, cells, steep = system.imposed(T, run.time), space.cell_unknowns, np.zeros(len(T))
    # The interpolation errs where the field is steep, so the heat that it has lost goes there.
    np.maximum.at(steep, cells, np.ptp(T[cells], axis=1, keepdims=True) + 1e-6)
    steep = system.layout.combined(steep, "max") * ~system.held
    for _ in range(4):
        now, nudged = (sum(run.stored(each).values()) for each in (T, T + 1e-3 * steep))
        T = T + 1e-3 * steep * (gained - now) / (nudged - now)
    run._restart(T)


def _restore_past(run: Transient, data: Mapping[str, Any], histories: Arrays) -> None:
    for name, each in run.stateful.items():
        if name in data["states"]:
            each.restore(data["states"][name])
    for columns, name in ((run.history, "outputs"), (run.node_history, "nodes")):
        columns.update({key: array("d", column) for key, column in zip(columns, histories[name], strict=True)})


def _by_account(system: System, keys: list[str], saved: NDArray) -> NDArray:
    """The saved columns in the order of this run's accounts, with zeros for one that was not kept then."""
    left, found = list(enumerate(each.key for each in system.accounts)), np.zeros((len(saved), len(system.accounts)))
    for column, key in enumerate(keys):
        if (place := next((each for each in left if each[1] == key), None)) is None:
            raise OtherMesh
        left.remove(place)
        found[:, place[0]] = saved[:, column]
    return found


def _distributed(system: System) -> dict[str, tuple[slice, NDArray]]:
    """The rows and the places of the unknowns that are shared out among the ranks."""
    found = {f"block {name}": (b.rows, b.places) for name, b in system.blocks.items() if b.places is not None}
    if (space := system.space) is not None:
        found[_FIELD] = slice(0, space.field_size), space.keep("places", lambda: _places(space))
    return found


def _places(space: "Space") -> NDArray:
    """Each unknown's point, drawn a little towards its cells, which tells apart those on the two sides of a contact."""
    cells, layout = space.cell_unknowns, space.layout
    middles = space.points[cells[:, : space.dimension + 1]].mean(axis=1)
    count, *sums = (
        layout.combined(np.bincount(cells.ravel(), np.repeat(each, cells.shape[1]), layout.size) * 1.0)
        for each in (np.ones(len(cells)), *middles.T)
    )
    places = 0.9 * space.points + 0.1 * (np.column_stack(sums) / np.maximum(count, 1)[:, None])[: space.field_size]
    # The levels of layers lie at one point, so they are set apart by more than matching allows.
    for number, levels in enumerate(space.levels.values()):
        apart = 1e-8 * space.extent * (1 + number + len(space.levels) * np.arange(levels.copies.shape[1]))
        places[levels.copies] = places[levels.base, None] + apart[:, None]
    return places


def _matched(system: System, pieces: Iterable[Arrays]) -> NDArray:
    """The saved values at this rank's distributed unknowns; NaN elsewhere, and where none was saved."""
    values = np.full((system.layout.size, _COLUMNS), np.nan)
    if system.space is not None:
        from scipy.spatial import KDTree

        trees = {name: (rows, KDTree(places)) for name, (rows, places) in _distributed(system).items()}
        near = 1e-10 * system.space.extent
        for piece in pieces:
            for name, (rows, tree) in trees.items():
                distances, found = tree.query(piece[name][:, :-_COLUMNS], distance_upper_bound=near)
                values[rows][found[distances < near]] = piece[name][distances < near, -_COLUMNS:]
    return values
