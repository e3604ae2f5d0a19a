"""A whole mesh on one rank, as plain arrays: what every shape and file reader produces."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.arrays import sort_rows
from simmerx.meshes.refinement.analytic_surfaces import Curved

# The vertices between which each further node of a degree-2 cell lies, in gmsh's order, by dimension.
GMSH_EDGES = {
    1: ((0, 1),),
    2: ((0, 1), (1, 2), (2, 0)),
    3: ((0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)),
}
# The same in DOLFINx's order.
EDGES = {1: ((0, 1),), 2: ((1, 2), (0, 2), (0, 1)), 3: ((2, 3), (1, 3), (1, 2), (0, 3), (0, 2), (0, 1))}

# Side i of a cell lies opposite its vertex i.
SIDES = {
    dimension: [[v for v in range(dimension + 1) if v != i] for i in range(dimension + 1)] for dimension in (1, 2, 3)
}


@dataclass(frozen=True, eq=False)
class Sheets:
    """Regions that are one cell thick, and have one temperature through that thickness."""

    regions: tuple[str, ...]
    # (lines, 2, 3): the two ends of a line through the thickness, at each node of the surface.
    lines: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class SerialMesh:
    """Simplices of degree 1 or 2, in metres. Cells may have either orientation, and points may be unused."""

    # (points, dimension): as many coordinates as the cells have dimensions.
    points: NDArray[np.float64]
    # (cells, nodes): indices into points, in gmsh's order, so the vertices come first.
    cells: NDArray[np.int64]
    # Per cell, an index into region_names.
    cell_regions: NDArray[np.int32]
    region_names: tuple[str, ...]
    # Per name, (facets, dimension): each facet's vertices, in any order. They may overlap, and lie between cells.
    boundaries: dict[str, NDArray[np.int64]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # The true shape of the curved faces, where it is known.
    curved: Curved | None = None
    # Whether the user gave these very cells.
    from_file: bool = False
    # The axis and position of each plane along which a `where` box has cut the cells.
    cuts: tuple[tuple[int, float], ...] = ()
    # Pairs of boundaries that the file ties together.
    ties: tuple[tuple[str, str], ...] = ()
    sheets: Sheets | None = None

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def degree(self) -> int:
        return 1 if self.cells.shape[1] == self.dimension + 1 else 2

    @property
    def corners(self) -> NDArray[np.int64]:
        return self.cells[:, : self.dimension + 1]

    def facets(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Every facet once: its vertices, and the cells on its two sides, the second being -1 on the outside."""
        count = self.dimension + 1
        vertices = np.sort(self.corners, axis=1)[:, SIDES[self.dimension]].reshape(-1, self.dimension)
        order, starts = sort_rows(vertices)
        owners, last = order // count, np.r_[starts[1:], len(order)] - 1
        first, second = owners[starts], owners[last]
        across = np.where(last > starts, np.maximum(first, second), -1)
        return vertices[order[starts]], np.column_stack([np.minimum(first, second), across])

    def exterior(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """The facets on the outside, and the region behind each."""
        vertices, cells = self.facets()
        outside = cells[:, 1] < 0
        return vertices[outside], self.cell_regions[cells[outside, 0]]

    def sides_among(self, chosen: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The sides whose points are all chosen: their numbers (cell × sides per cell + side), and their vertices."""
        among = chosen[self.corners]
        near = np.flatnonzero(sum(among.T.view(np.uint8)) >= self.dimension)
        sides = np.array(SIDES[self.dimension])
        rows, side = np.nonzero(among[near][:, sides].all(axis=2))
        return near[rows] * len(sides) + side, self.cells[near[rows, None], sides[side]]

    def find_sides(self, groups: Mapping[str, NDArray[np.int64]]) -> dict[str, NDArray[np.int64]]:
        """For each group of facets, the numbers of all the sides that are among them."""
        chosen = np.zeros(len(self.points), dtype=bool)
        for facets in groups.values():
            chosen[facets] = True
        numbers, vertices = self.sides_among(chosen)
        order = np.argsort(keys := as_keys(vertices))
        keys, numbers, found = keys[order], numbers[order], {}
        for name, facets in groups.items():
            wanted = as_keys(facets.reshape(-1, self.dimension))
            # A facet has one side or two.
            first, end = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right")
            found[name] = np.unique(numbers[np.r_[first[end > first], end[end > first] - 1]])
        return found


def as_keys(facets: NDArray[np.int64]) -> NDArray[np.void]:
    rows = np.ascontiguousarray(np.sort(facets, axis=1), dtype=np.int64)
    return rows.view(f"V{8 * rows.shape[1]}").ravel()
