"""What a picture shows: linear cells in named parts, their surface, and values at their points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from simmerx.results.fields.quantities import point_arrays
from simmerx.solvers.post.snapshot import Snapshot

_FLAT = 1e-9  # of the body's size: the most that a plane mesh leaves its plane


@dataclass(frozen=True, eq=False)
class Surface:
    """The facets that bound each part, anticlockwise from outside. A facet between two parts is there for both."""

    facets: NDArray
    parts: NDArray
    is_inner: NDArray  # whether another part covers the facet
    labels: NDArray  # per facet, an index into `names`
    names: tuple[tuple[str, ...], ...] = ((),)  # each set of boundaries that a facet lies on, the smallest first


@dataclass(frozen=True, eq=False)
class Scene:
    """Parts share no points. They are the mesh's regions, and then the nodes that are drawn as `liquids`."""

    points: NDArray  # (points, 3), in metres
    cells: NDArray
    cell_parts: NDArray
    part_names: tuple[str, ...]
    surface: Surface
    axisymmetric: bool
    source: NDArray  # per point, its index in the snapshot; -1 for the first liquid, -2 for the second and so on
    liquids: tuple[str, ...] = ()
    is_simplified: bool = False  # whether it has fewer points than the solution
    arrays: Mapping[str, NDArray] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return self.cells.shape[1] - 1

    @property
    def is_sheet(self) -> bool:
        """Whether the cells are triangles that do not lie in the plane z = 0."""
        extent = np.ptp(self.points, axis=0)
        return self.dimension == 2 and bool(extent[2] > _FLAT * extent.max())

    @property
    def is_meshed(self) -> NDArray:
        """Per cell, whether it belongs to a region and not to a liquid node."""
        return self.cell_parts < len(self.part_names) - len(self.liquids)

    def of_cells(self, chosen: NDArray) -> Self:
        """With these cells only, and the same points and surface."""
        return replace(self, cells=self.cells[chosen], cell_parts=self.cell_parts[chosen])

    def cell_sizes(self) -> NDArray:
        """Each cell's length, area or volume, not revolved, times a constant factor."""
        edges = self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]
        if self.dimension == 1:
            return np.linalg.norm(edges[:, 0], axis=1)
        normals = np.cross(edges[:, 0], edges[:, 1])
        return np.linalg.norm(normals, axis=1) if self.dimension == 2 else abs((normals * edges[:, 2]).sum(axis=1))

    def showing(self, snapshot: Snapshot, nodes: Mapping[str, float] | None = None) -> Self:
        """With the values of a snapshot on the same grid. A liquid has its node's temperature, and zero of all else."""
        is_liquid, arrays = self.source < 0, {}
        for name, values in point_arrays(snapshot).items():
            arrays[name] = values[self.source]
            arrays[name][is_liquid] = 0.0
        if self.liquids and nodes:
            temperatures = np.array([nodes[name] for name in self.liquids])
            arrays["temperature"][is_liquid] = temperatures[-1 - self.source[is_liquid]]
        return replace(self, arrays=arrays)

    def magnitude(self, name: str) -> NDArray:
        """A scalar array as it is, or the length of a vector one."""
        values = self.arrays[name]
        return values if values.ndim == 1 else np.linalg.norm(values, axis=1)
