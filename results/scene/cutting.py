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
    """The cut that shows most of the `heated` regions and boundaries, and a second if it misses the hottest point."""
    cells, parts = scene.cells[scene.is_meshed], scene.cell_parts[scene.is_meshed]
    temperatures = scene.arrays["temperature"][cells]
    is_hot = temperatures.max(axis=1) >= temperatures.max() - _NEARLY_HOTTEST * np.ptp(temperatures)
    heaters = [each for name in heated if len(each := _simplices_of(scene, name))]
    marks = [cells[temperatures.sum(axis=1).argmax()], cells[temperatures.max(axis=1).argmax()]]
    marks += [each[len(each) * quarter // 4] for each in heaters[:8] for quarter in (1, 2, 3)]
    counts, scored = np.bincount(parts), []
    for axis, x in enumerate(scene.points.T):
        low, span = x.min(), np.ptp(x)
        spans = [(x[each].min(axis=1), x[each].max(axis=1)) for each in (cells, *heaters)]
        positions = [low + (fraction + _NUDGE) * span for fraction in _TRIAL_FRACTIONS]
        positions += [(least.min() + most.max()) / 2 + _NUDGE * span for least, most in spans[1:9]]
        # The size of the section over that of the body: a cut along a pipe beats one across it.
        breadth = np.sqrt(np.delete(np.ptp(scene.points, axis=0), axis).prod()) / np.ptp(scene.points, axis=0).max()
        for position in [*positions, *(x[mark].mean() for mark in marks)]:
            crossed, *heater_crossed = ((least < position) & (position < most) for least, most in spans)
            shown = np.bincount(parts[crossed], minlength=len(counts))[counts > 0] / counts[counts > 0]
            score = 3 * np.mean([each.any() + each.mean() ** 0.5 / 4 for each in heater_crossed] or [0])
            score += 2 * np.mean(shown > 0) + 1.5 * is_hot[crossed].any() + breadth + 0.8 * (not up[axis])
            score += 0.01 * (axis == 1) - 1.2 * abs((position - low) / span - 0.5)
            if crossed.any():
                scored.append((score, bool(is_hot[crossed].any()), Plane(axis, float(position))))
    best, through_hottest = max(scored), max(scored, key=lambda each: (each[1], each[0]))
    return list(dict.fromkeys([best[2], through_hottest[2]]))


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
