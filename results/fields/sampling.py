"""A field's values at any points, through the shape functions of its own cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.model.parsing.field_types import Measured
from simmerx.results.fields.linearise import EDGES
from simmerx.runtime.errors import InputError
from simmerx.solvers.post.snapshot import Grid, Snapshot

# How far outside a cell a point may lie, as a fraction of the cell: a mesh cuts the corners of a curved wall.
_SLACK = 0.02


@dataclass(frozen=True, eq=False)
class Line:
    """Arrays in SI, with one entry or row per point. `distance` counts from the start."""

    distance: NDArray
    points: NDArray
    temperature: NDArray
    heat_flux: NDArray
    velocity: NDArray | None


def along_line(snapshot: Snapshot, start: Sequence[float | str], end: Sequence[float | str], count: int) -> Line:
    grid = snapshot.grid
    first, last = _point(start, grid.dimension, "start"), _point(end, grid.dimension, "end")
    if count < 2:
        raise InputError("a line needs at least two points", "Ask for more.", "points")
    points = np.linspace(first, last, count)
    cells, weights = _locate(grid, points)
    if np.isnan(weights).all():
        low, high = grid.points.min(axis=0), grid.points.max(axis=0)
        box = ", ".join(f"{'xyz'[k]} from {low[k]:g} to {high[k]:g}" for k in range(grid.dimension))
        raise InputError("no point of the line lies in the body", f"In metres, the body has {box}.")

    def sampled(values: NDArray) -> NDArray:
        return np.einsum("pn,pn...->p...", weights, values[grid.cells[cells]])

    velocity = None if snapshot.velocity is None else sampled(snapshot.velocity)
    distance = np.linspace(0, np.linalg.norm(last - first), count)
    return Line(distance, points, sampled(snapshot.temperature), sampled(snapshot.heat_flux), velocity)


def _point(written: object, dimension: int, key: str) -> NDArray:
    listed = list(written) if isinstance(written, list | tuple | np.ndarray) else [written]
    point = [Measured("m").read(each) for each in listed]
    if not dimension <= len(point) <= 3 or any(point[dimension:]):
        raise InputError(f"has {len(point)} coordinates, and the geometry has {dimension}", "Give one per axis.", key)
    return np.array(point[:dimension])


def _locate(grid: Grid, points: NDArray) -> tuple[NDArray, NDArray]:
    """For each point its cell, and the weights of that cell's points, which are NaN outside the body."""
    nodes = grid.points[:, : grid.dimension][grid.cells]
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    low, high = low - 0.2 * (high - low), high + 0.2 * (high - low)
    near = np.flatnonzero(np.all((low <= points.max(axis=0)) & (high >= points.min(axis=0)), axis=1))
    low, high = low[near], high[near]
    cells, weights = np.zeros(len(points), int), np.full((len(points), nodes.shape[1]), np.nan)
    for index, point in enumerate(points):
        candidates = near[np.all((low <= point) & (high >= point), axis=1)]
        coordinates = _barycentric(nodes[candidates], point)
        depth = np.nan_to_num(coordinates.min(axis=1), nan=-np.inf)
        if len(candidates) and depth.max() >= -_SLACK:
            best = depth.argmax()
            cells[index], weights[index] = candidates[best], _shape_functions(coordinates, nodes.shape[1])[best]
    return cells, weights


def _barycentric(nodes: NDArray, point: NDArray) -> NDArray:
    """In each cell; a curved one's by iterating with the map of its corners. NaN where that does not settle."""
    size = len(point) + 1
    inverse = np.linalg.pinv(nodes[:, 1:size] - nodes[:, :1])
    coordinates = np.full((len(nodes), size), 1 / size)
    for _ in range(60):
        miss = point - np.einsum("cn,cnx->cx", _shape_functions(coordinates, nodes.shape[1]), nodes)
        step = np.einsum("cx,cxk->ck", miss, inverse)
        coordinates = np.clip(coordinates + np.column_stack([-step.sum(axis=1), step]), -2, 3)
        settled = abs(step).max(axis=1) < 1e-11
        if np.all(settled | (coordinates.min(axis=1) < -1)):
            break
    return np.where(abs(step).max(axis=1, keepdims=True) < 1e-4, coordinates, np.nan)


def _shape_functions(coordinates: NDArray, count: int) -> NDArray:
    if count == coordinates.shape[1]:
        return coordinates
    first, second = np.transpose(EDGES[coordinates.shape[1] - 1])
    return np.hstack([coordinates * (2 * coordinates - 1), 4 * coordinates[:, first] * coordinates[:, second]])
