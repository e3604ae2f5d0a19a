"""A disc of concentric rings of triangles."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.grading import cells_along
from simmerx.meshes.serial_mesh import GMSH_EDGES, SerialMesh


def points_around(radii: NDArray, size: float, least: int) -> list[int]:
    """How many vertices each circle gets, the centre included."""
    counts = [1, max(least, cells_along(2 * math.pi * radii[1], size))]
    for inner, outer in itertools.pairwise(radii[1:]):
        # Across a ring far thinner than its cells are long, the vertices must face each other.
        thin = outer - inner < 0.25 * 2 * math.pi * inner / counts[-1]
        counts.append(counts[-1] if thin else max(counts[-1], cells_along(2 * math.pi * outer, size)))
    return counts


def disc_mesh(radii: NDArray, counts: list[int], degree: int) -> SerialMesh:
    """The radii start at 0. Each ring is a region, by its number, and has no name."""
    starts = np.cumsum([0, *counts])
    rings = [_ring(starts[ring], counts[ring], counts[ring + 1]) for ring in range(len(counts) - 1)]
    cells = np.vstack(rings)
    radius = np.repeat(radii, counts)
    direction = np.exp(2j * np.pi * np.concatenate([np.arange(count) / count for count in counts]))
    direction[0] = 0
    if degree == 2:
        edges, middles = np.unique(np.sort(cells[:, GMSH_EDGES[2]]).reshape(-1, 2), axis=0, return_inverse=True)
        cells = np.hstack([cells, len(radius) + middles.reshape(-1, 3)])
        between = direction[edges].sum(axis=1)
        radius, direction = np.r_[radius, radius[edges].mean(axis=1)], np.r_[direction, between / np.abs(between)]
    points = radius[:, None] * np.column_stack([direction.real, direction.imag])
    return SerialMesh(points, cells, np.repeat(np.arange(len(rings), dtype=np.int32), [len(r) for r in rings]), ())


def _ring(start: int, inner: int, outer: int) -> NDArray[np.int64]:
    """Walk round both circles, always stepping along the one whose next edge comes first."""
    inner_steps = np.arange(inner if inner > 1 else 0)
    middles = np.r_[(2 * inner_steps + 1) * outer, (2 * np.arange(outer) + 1) * inner]
    on_outer = np.argsort(middles, kind="stable") >= len(inner_steps)
    i, o = np.cumsum(~on_outer) - ~on_outer, np.cumsum(on_outer) - on_outer
    reached = np.where(on_outer, inner + (o + 1) % outer, (i + 1) % inner)
    return start + np.column_stack([i % inner, inner + o % outer, reached])
