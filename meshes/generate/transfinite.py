"""Four-sided patches in gmsh, meshed in rows and columns. Walls so meshed cost the same however thin they are."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.coarsening import fewer
from simmerx.meshes.generate.grading import cells_along
from simmerx.meshes.morphing.replay import choose
from simmerx.meshes.shapes.base import limit_cells

if TYPE_CHECKING:
    from simmerx.model.case import Case


@dataclass(frozen=True)
class Strip:
    """How a column or a row of patches is divided: into so many cells, `taper` times as long at its ends."""

    count: int
    taper: float = 1.0


def strips(lengths: NDArray, size: float, graded: bool, least: int = 2) -> list[Strip]:
    counts = [max(least, cells_along(length, size)) for length in lengths]
    return [
        Strip(2 * count + 2, 0.1) if graded and length > size / 2 else Strip(count)
        for count, length in zip(counts, lengths, strict=True)
    ]


@dataclass(frozen=True)
class Curves:
    """The patches' edges. Line k of the grid is at k, so an edge's middle has one whole and one half number."""

    tags: NDArray
    column: NDArray
    row: NDArray
    # (curves, 2): the region on each side, or -1.
    regions: NDArray

    @property
    def exterior(self) -> NDArray[np.bool_]:
        return self.regions.min(axis=1) < 0


def draw_patches(
    gmsh: Any,
    case: "Case",
    corners: NDArray,
    regions: NDArray,
    names: Sequence[str],
    columns: list[Strip],
    rows: list[Strip],
) -> Curves:
    """`corners[i, j]` is a point (x, y), and `regions[i, j]` indexes the names for the patch beyond it, or is -1."""
    columns, rows = choose(("patches", regions.shape), lambda: (columns, rows))
    columns, rows = ([Strip(fewer(each.count), each.taper) for each in line] for line in (columns, rows))
    filled = np.argwhere(regions >= 0).tolist()
    limit_cells(case, sum(2 * columns[i].count * rows[j].count for i, j in filled), 2)
    geo = gmsh.model.geo
    curves: dict[tuple[float, float], int] = {}

    @functools.cache
    def point(i: int, j: int) -> int:
        return geo.addPoint(*corners[i, j], 0)

    @functools.cache
    def line(i: int, j: int, upward: bool) -> int:
        tag = geo.addLine(point(i, j), point(i, j + 1) if upward else point(i + 1, j))
        strip = rows[j] if upward else columns[i]
        geo.mesh.setTransfiniteCurve(tag, strip.count + 1, "Progression" if strip.taper == 1 else "Bump", strip.taper)
        curves[(i, j + 0.5) if upward else (i + 0.5, j)] = tag
        return tag

    surfaces: dict[str, list[int]] = {name: [] for name in names}
    for i, j in filled:
        loop = geo.addCurveLoop([line(i, j, False), line(i + 1, j, True), -line(i, j + 1, False), -line(i, j, True)])
        surfaces[names[regions[i, j]]].append(tag := geo.addPlaneSurface([loop]))
        geo.mesh.setTransfiniteSurface(tag)
    geo.synchronize()
    name_groups(gmsh, 2, surfaces)
    middles, padded = np.array(list(curves)), np.pad(regions, 1, constant_values=-1)
    beside = [padded[tuple(index.astype(int).T)] for index in (np.ceil(middles), np.floor(middles) + 1)]
    return Curves(np.array(list(curves.values())), middles[:, 0], middles[:, 1], np.column_stack(beside))


def name_groups(gmsh: Any, dimension: int, groups: Mapping[str, Any]) -> None:
    for name, tags in groups.items():
        gmsh.model.addPhysicalGroup(dimension, list(tags), name=name)
