"""Solutions made by hand, whose fields are known formulas, for testing what is done with a solution."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import simmerx
from simmerx.solvers.post.ledger import Entry, Ledger
from simmerx.solvers.post.snapshot import Grid, Snapshot
from simmerx.solvers.solution import Event, Solution

# VTK's order of the middle points, written out here apart from the code under test.
MIDDLES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
SIDES = (0.2, 0.1, 0.15)
ONE_RANK = SimpleNamespace(size=1, rank=0, bcast=lambda value: value)


def temperature_at(points, order, time=0.0):
    """A polynomial that cells of this order hold exactly."""
    x, y, z = np.asarray(points, float).T
    return 300 + time + 100 * x + 50 * y - 20 * z + (order - 1) * (900 * x * x - 700 * x * y + 300 * z * z)


def box_grid(dimension, order, cells=4, keep=slice(None)):
    """A box of simplices, "left" and "right" of its middle. Cells share no points."""
    corners = np.array(
        [
            start + np.cumsum([np.zeros(dimension), *np.eye(dimension)[list(path)]], axis=0)
            for start in itertools.product(range(cells), repeat=dimension)
            for path in itertools.permutations(range(dimension))
        ]
    )
    corners = np.pad(corners * SIDES[:dimension] / cells, [(0, 0), (0, 0), (0, 3 - dimension)])[keep]
    edges = [edge for edge in MIDDLES if max(edge) <= dimension] * (order - 1)
    nodes = np.concatenate([corners, *(corners[:, list(edge)].mean(axis=1, keepdims=True) for edge in edges)], axis=1)
    numbers = np.arange(nodes.size // 3).reshape(nodes.shape[:2])
    faces = {}
    for name, axis, level in [("xmin", 0, 0.0), ("ymin", 1, 0.0), ("zmin", 2, 0.0)][:dimension]:
        found = []
        for cell, points in zip(numbers, nodes, strict=True):
            on = [k for k in range(dimension + 1) if points[k, axis] == level]
            if len(on) == dimension:
                pairs = [(on[a], on[b]) for a, b in MIDDLES if max(a, b) < dimension] * (order - 1)
                found.append(cell[on + [dimension + 1 + edges.index(pair) for pair in pairs]])
        faces[name] = np.array(found, int)
    regions = (corners[:, :, 0].mean(axis=1) > SIDES[0] / 2).astype(np.int32)
    return Grid(nodes.reshape(-1, 3), numbers, regions, ("left", "right"), faces, dimension, order, False)


def snapshot_of(grid, time=None, flowing=False):
    velocity = grid.points[:, [1, 0, 2]] * [1, -1, 0] + [0.01, 0, 0] if flowing else None
    return Snapshot(grid, time, temperature_at(grid.points, grid.order, time or 0), 2 * grid.points, velocity)


def box_case(dimension, transient=False, unit="degC", **sections):
    spans = {axis: [0, side] for axis, side in zip("xyz"[:dimension], SIDES, strict=False)}
    blocks = [{"region": "left", **spans}, {"region": "right", **spans, "x": [SIDES[0] / 2, SIDES[0]]}]
    written = {
        "geometry": {"shape": "blocks", "blocks": blocks},
        "materials": {"m": {"conductivity": 1, "density": 1, "specific_heat": 1}},
        "regions": {"left": {"material": "m"}, "right": {"material": "m"}},
        "boundaries": {"xmin": {"temperature": f"300 {unit}"}},
        "outputs": {"hottest": {"max": "right"}, "spread": {"spread": "right"}, "power": {"heat_flow": "xmin"}},
    }
    if transient:
        written["time"] = {"end": 2, "initial": f"300 {unit}"}
    return simmerx.Case(**written | sections)


def box_solution(dimension=2, order=2, transient=False, comm=ONE_RANK, grid=None, flowing=False, case=None, **changes):
    grid, time = grid or box_grid(dimension, order), 2.0 if transient else None
    outputs = {"hottest": 373.15, "spread": 10.0, "power": 5.0}
    entries = (
        Entry("boundaries.xmin.temperature", "supplied", 5.0),
        Entry("regions.left", "stored", 5.0),
        Entry("contacts.bond", "exchanged", 2.0, ("left", "right")),
    )
    solution = Solution(
        case or box_case(dimension, transient),
        comm,
        time,
        outputs,
        {"hottest": "K", "spread": "K", "power": "W"},
        Ledger("J" if transient else "W", entries, 3e-11),
        timings={"mesh": 0.2, "solve": 0.4},
        make_snapshot=lambda: snapshot_of(grid, time, flowing),
    )
    if transient:
        times = np.array([0, 1 / 3, 2])
        history = {"time": times} | {name: value - 2 + times for name, value in outputs.items()}
        solution = replace(solution, history=history, events=(Event(1 / 3, "element", "off"),))
    return replace(solution, **changes)


def write(solution, folder, report=False, times=()):
    """As a run does, with frames at these times before the last."""
    from simmerx.results.storage.field_writer import FrameWriter
    from simmerx.results.storage.output_folder import Staging
    from simmerx.results.storage.writer import write_results

    with Staging(folder, solution.comm) as stage:
        frames = FrameWriter(stage)
        for time in times:
            frames.add(snapshot_of(solution.snapshot.grid, time, solution.snapshot.velocity is not None))
        summary, fields = write_results(solution, stage, frames, report)
    return simmerx.Result(summary, solution.history, solution.node_history, fields)
