"""Plane cuts through a solid: where to make them, what they show, and from where to look at them."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simmerx.results.scene.scene import Scene
from simmerx.results.scene.surface import surface_of

_TRIAL_FRACTIONS = (0.5, 0.4, 0.6, 0.25, 0.75, 0.1, 0.9)  # of the body's extent
_NUDGE = 1e-6  # of the extent, off the faces that a symmetric mesh has at round positions
_MOST_HEATERS, _MOST_PLANES = 8, 3
_WELL_SEEN = 0.4  # a heater gets a cut of its own unless one shows this fraction of the most that can be shown
_NEARLY_HOTTEST = 0.02  # of the range of temperatures
# With a tetrahedron's points sorted from below the plane to above, by how many are below: the triangles of the cut,
# each as three edges.
_CROSSED_EDGES = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


class Plane(NamedTuple):
    """The plane on which the coordinate `axis` (0 for x) equals `position`, in metres."""

    axis: int
    position: float


def up_vector(up: str | None, dimension: int = 3) -> NDArray:
    """For a geometry's `up`. Without one, the last axis is drawn upwards."""
    if not up or up == "none":
        return np.eye(3)[dimension - 1]
    return np.eye(3)["xyz".index(up[-1])] * (-1 if up[0] == "-" else 1)


def section_axes(plane: Plane, up: NDArray) -> tuple[int, int]:
    """The coordinates that run across and up a drawing of the section."""
    first, second = (axis for axis in range(3) if axis != plane.axis)
    return (second, first) if up[first] else (first, second)


def eye_for(plane: Plane, up: NDArray) -> NDArray:
    """The direction from the body to a viewer of the cut. The part on the viewer's side is removed."""
    across, upward = np.eye(3)[list(section_axes(plane, up))]
    if up[plane.axis]:
        return up - 0.8 * upward + 0.35 * across
    return np.cross(across, up) + 0.5 * across + 0.5 * up


def choose_planes(scene: Scene, up: NDArray, heated: Collection[str] = ()) -> list[Plane]:
    """The cut that shows most of the `heated` regions and boundaries, and others for what it misses of them.

    One of the cuts passes through the hottest point.
    """
    cells, parts = scene.cells[scene.is_meshed], scene.cell_parts[scene.is_meshed]
    temperatures = scene.arrays["temperature"][cells]
    is_hot = temperatures.max(axis=1) >= temperatures.max() - _NEARLY_HOTTEST * np.ptp(temperatures)
    heaters = [each for name in heated if len(each := _simplices_of(scene, name))][:_MOST_HEATERS]
    marks = [cells[temperatures.sum(axis=1).argmax()], cells[temperatures.max(axis=1).argmax()]]
    marks += [each[len(each) * quarter // 4] for each in heaters for quarter in (1, 2, 3)]
    extent, planes, merits, hot, shown = np.ptp(scene.points, axis=0), [], [], [], []
    for axis, x in enumerate(scene.points.T):
        spans = [(x[each.T].min(axis=0), x[each.T].max(axis=0)) for each in (cells, *heaters)]
        positions = [x.min() + fraction * extent[axis] for fraction in _TRIAL_FRACTIONS]
        positions += [(least.min() + most.max()) / 2 for least, most in spans[1:]] + [x[mark].mean() for mark in marks]
        breadth = np.sqrt(np.delete(extent, axis).prod()) / extent.max()
        for position in np.add(positions, _NUDGE * extent[axis]).tolist():
            crossed, *of_heaters = ((least < position) & (position < most) for least, most in spans)
            if crossed.any():
                # A good cut meets many parts, is large, upright and near the middle, and faces the front.
                merit = 2 * len(np.unique(parts[crossed])) / len(scene.part_names) + breadth + 0.5 * (not up[axis])
                merits.append(merit - 1.2 * abs((position - x.min()) / extent[axis] - 0.5) + 0.01 * (axis == 1))
                planes.append(Plane(axis, position))
                hot.append(is_hot[crossed].any())
                shown.append([each.sum() for each in of_heaters])
    # Per plane and heater: how much of it the plane shows, against the most that any does.
    seen = np.array(shown).reshape(len(planes), -1) / np.max(shown, axis=0).clip(1)
    scores = (
        np.array(merits) + 1.5 * np.array(hot) + (1.5 * (seen > 0) + 3 * seen**0.5).sum(axis=1) / max(len(heaters), 1)
    )
    chosen = [int(scores.argmax())]
    for of_heater in seen.T:
        if of_heater[chosen].max() < _WELL_SEEN <= of_heater.max() and len(chosen) < _MOST_PLANES:
            chosen.append(int(np.argmax(np.where(of_heater >= 1 - _WELL_SEEN / 2, scores, -np.inf))))
    if not np.take(hot, chosen).any():
        chosen.append(int(np.argmax(np.where(hot, scores, -np.inf))))
    return [planes[index] for index in dict.fromkeys(chosen)]


def _simplices_of(scene: Scene, name: str) -> NDArray:
    if name in scene.part_names:
        return scene.cells[(scene.cell_parts == scene.part_names.index(name)) & scene.is_meshed]
    labels = [index for index, names in enumerate(scene.surface.names) if name in names]
    return scene.surface.facets[np.isin(scene.surface.labels, labels)]


def section(scene: Scene, plane: Plane, axes: tuple[int, int]) -> Scene | None:
    """The cut as a plane scene, whose x and y are these `axes` of the solid. None if the plane misses the body."""
    heights = scene.points[:, plane.axis] - plane.position
    is_above = heights > 0 if heights.max() > 0 else heights >= 0
    below = 4 - is_above[scene.cells].sum(axis=1)
    edges, parts = [], []
    for count, triangles in _CROSSED_EDGES.items():
        cells = scene.cells[below == count]
        cells = np.take_along_axis(cells, np.argsort(is_above[cells], axis=1, kind="stable"), axis=1)
        edges.append(cells[:, triangles].reshape(-1, 2))
        parts.append(np.repeat(scene.cell_parts[below == count], len(triangles)))
    pairs = np.concatenate(edges).astype(np.int64)
    if not len(pairs):
        return None
    _, once, numbers = np.unique(pairs[:, 0] * len(heights) + pairs[:, 1], return_index=True, return_inverse=True)
    first, second = pairs[once].T
    fraction, order = heights[first] / (heights[first] - heights[second]), [*axes, plane.axis]

    def on_cut(values: NDArray) -> NDArray:
        found = (values[first].T * (1 - fraction) + values[second].T * fraction).T
        return found if found.ndim == 1 else found[:, order]

    points, cells, cell_parts = on_cut(scene.points) * [1, 1, 0], numbers.reshape(-1, 3), np.concatenate(parts)
    return replace(
        scene,
        points=points,
        cells=cells,
        cell_parts=cell_parts,
        surface=surface_of(points, cells, cell_parts),
        source=scene.source[first],
        arrays={name: on_cut(values) for name, values in scene.arrays.items()},
    )


def clipped(triangles: NDArray, heights: NDArray) -> NDArray:
    """What lies below height zero of (triangles, 3, values), given the (triangles, 3) heights of their corners."""
    is_above = heights > 0
    kept = [triangles[~is_above.any(axis=1)]]
    for lone, lone_is_above in itertools.product(range(3), (False, True)):
        order = np.roll([0, 1, 2], -lone)
        chosen = (is_above[:, order] == [lone_is_above, not lone_is_above, not lone_is_above]).all(axis=1)
        (a, b, c), (ha, hb, hc) = triangles[chosen][:, order].transpose(1, 0, 2), heights[chosen][:, order].T
        ab, ac = a + (ha / (ha - hb))[:, None] * (b - a), a + (ha / (ha - hc))[:, None] * (c - a)
        kept += [np.stack(each, axis=1) for each in ([(ab, b, c), (ab, c, ac)] if lone_is_above else [(a, ab, ac)])]
    return np.concatenate(kept)
