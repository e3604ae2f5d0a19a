"""From a solver's grid to a scene that is small enough to draw and to ship in a report."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.results.fields.gather import place_numbers
from simmerx.results.fields.linearise import linear_parts
from simmerx.results.scene.scene import Scene, Surface
from simmerx.results.scene.surface import labelled, surface_of
from simmerx.solvers.post.snapshot import Grid, Snapshot

# A cell costs a report about 7 bytes. The first limit keeps it under 5 MB, and the second, for large models, under 25.
_MOST_CELLS, _MOST_CELLS_IF_LARGE = 240_000, 1_000_000
_LARGE_POINTS = 400_000


def scene_of(snapshot: Snapshot, most_cells: int | None = None) -> Scene:
    """A whole field, with its values. However it is simplified, its hottest and its coldest point stay."""
    extremes = [int(snapshot.temperature.argmin()), int(snapshot.temperature.argmax())]
    return scene_of_grid(snapshot.grid, most_cells, extremes).showing(snapshot)


def scene_of_grid(grid: Grid, most_cells: int | None = None, keep: Sequence[int] = ()) -> Scene:
    """Quadratic cells are split if there is room. Too many cells are merged, but not the points to `keep`."""
    most_cells = most_cells or (_MOST_CELLS_IF_LARGE if len(grid.points) > _LARGE_POINTS else _MOST_CELLS)
    dimension, split = grid.dimension, len(grid.cells) * 2**grid.dimension <= most_cells

    def linear(simplices: NDArray, of_dimension: int) -> NDArray:
        return linear_parts(simplices, of_dimension) if split else simplices[:, : of_dimension + 1]

    # Ranks hold the points between them twice, which would make a surface there.
    point_regions = np.zeros(len(grid.points), int)
    point_regions[grid.cells] = grid.cell_regions[:, None]
    keys = place_numbers(grid.points) * len(grid.region_names) + point_regions
    _, source, welded = np.unique(keys, return_index=True, return_inverse=True)
    points, cells = grid.points[source], welded.astype(np.int32)[linear(grid.cells, dimension)]
    parts = np.repeat(grid.cell_regions, len(cells) // len(grid.cells))
    boundaries = {name: welded[linear(faces, dimension - 1)] for name, faces in grid.faces.items() if len(faces)}
    surface = labelled(surface_of(points, cells, parts), points, boundaries)
    is_simplified = not split and grid.cells.shape[1] > dimension + 1
    scene = Scene(points, cells, parts, grid.region_names, surface, grid.axisymmetric, source, (), is_simplified)
    if len(cells) > most_cells and dimension > 1:
        scene = _clustered(scene, point_regions[source], most_cells, welded[list(keep)])
    return _without_unused_points(scene)


def _clustered(scene: Scene, point_parts: NDArray, most_cells: int, keep: NDArray) -> Scene:
    """Vertex clustering. Points merge only within a part, and if they face the same way, so thin walls survive."""
    facing = _facing(scene.points, scene.surface)
    rank = np.where(facing > 0, 1, 2)  # the point of the lowest rank stands for its cluster
    rank[keep] = 0
    used = np.unique(scene.cells)
    used = used[np.argsort(rank[used], kind="stable")]
    ratio = len(scene.cells) / most_cells
    sample = scene.points[scene.cells[:: max(1, len(scene.cells) // 10_000)]]
    size = float(np.median(np.ptp(sample, axis=1).max(axis=1))) * ratio ** (1 / scene.dimension)
    while True:
        bins = np.floor((scene.points[used] - scene.points.min(axis=0)) / size).astype(int)
        columns = (*bins.T, point_parts[used], facing[used])
        keys = np.ravel_multi_index(columns, [column.max() + 1 for column in columns])
        _, first, cluster = np.unique(keys, return_index=True, return_inverse=True)
        moved = np.arange(len(scene.points), dtype=np.int32)
        moved[used] = used[first][cluster]
        cells = moved[scene.cells]
        whole = _has_distinct_points(cells)
        if whole.sum() <= most_cells or not bins.any():
            break
        size *= 1.1 * (whole.sum() / most_cells) ** (1 / scene.dimension)
    facets, old = moved[scene.surface.facets], scene.surface
    kept = _has_distinct_points(facets)
    surface = Surface(facets[kept], old.parts[kept], old.is_inner[kept], old.labels[kept], old.names)
    return replace(scene, cells=cells[whole], cell_parts=scene.cell_parts[whole], surface=surface, is_simplified=True)


def _facing(points: NDArray, surface: Surface) -> NDArray:
    """Per point, a bit for each of the six directions in which a facet beside it mostly faces; 0 inside."""
    edges = points[surface.facets[:, 1:]] - points[surface.facets[:, :1]]
    normals = np.cross(edges[:, 0], edges[:, 1] if edges.shape[1] > 1 else [0, 0, 1])
    direction = np.hstack([normals, -normals]).argmax(axis=1)
    facing = np.zeros(len(points), int)
    np.bitwise_or.at(facing, surface.facets, 1 << direction[:, None])
    return facing


def _has_distinct_points(simplices: NDArray) -> NDArray:
    return np.diff(np.sort(simplices, axis=1), axis=1).all(axis=1)


def _without_unused_points(scene: Scene) -> Scene:
    is_used = np.zeros(len(scene.points), bool)
    is_used[scene.cells] = is_used[scene.surface.facets] = True
    numbers = np.cumsum(is_used) - 1
    surface = replace(scene.surface, facets=numbers[scene.surface.facets])
    points, source = scene.points[is_used], scene.source[is_used]
    return replace(scene, points=points, cells=numbers[scene.cells], surface=surface, source=source)
