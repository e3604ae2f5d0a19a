"""What is known of how the parts of a mesh meet."""

import functools
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ContactRules:
    """What may be tied. Parts within `fit` of each other, in metres, touch; None asks for the default.

    Unless `automatic`, only the `contacts`, which are pairs of regions, and the file's own ties are joined.
    """

    automatic: bool
    fit: float | None = None
    contacts: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Joint:
    """How two regions meet. `area` is in m², or in m for a plane model; `gap`, in m, is negative for an overlap."""

    first: str
    second: str
    kind: Literal["fused", "tied", "line or point", "not joined"]
    area: float
    gap: float
    place: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Interface:
    """Quadrature points on faces that are tied. Each lies in two cells, which may be on any ranks."""

    # Per cell: its rank, its number there, its region, and its nodes' coordinates in DOLFINx's order.
    ranks: NDArray
    cells: NDArray
    regions: NDArray
    nodes: NDArray
    # Per point and side: which of those cells, the cell's face, and the barycentric coordinates in the cell.
    point_cells: NDArray
    point_faces: NDArray
    coordinates: NDArray
    # Per point: its area, of the full revolution if the mesh is axisymmetric.
    weights: NDArray

    @functools.cached_property
    def point_regions(self) -> NDArray:
        """Per side and point."""
        return np.ascontiguousarray(self.regions[self.point_cells].T)


@dataclass(frozen=True, eq=False)
class Cover:
    """Quadrature points on the covered share of this rank's facets that a tie covers in part."""

    facets: NDArray
    cells: NDArray
    coordinates: NDArray
    # The area that each stands for, and that as a fraction of its facet's.
    weights: NDArray
    fractions: NDArray


@dataclass(frozen=True, eq=False)
class Assembly:
    """The same on every rank, but for the `interface`, which rank 0 holds, and the local facets."""

    rules: ContactRules
    # Pairs of sets of facets that the file ties together.
    surfaces: tuple[tuple[NDArray, NDArray], ...] = ()
    joints: tuple[Joint, ...] = ()
    # The pairs of regions that are tied, by their indices, the lower first.
    tied: tuple[tuple[int, int], ...] = ()
    interface: Interface | None = None
    # The facets that ties cover wholly, and those that they cover in part.
    covered: NDArray = field(default_factory=lambda: np.empty(0, np.int32))
    cover: Cover | None = None
    # The boundaries that keep their covered share: they have no law that needs open air.
    buried: frozenset[str] = frozenset()

    def table(self, plane: bool) -> list[dict[str, Any]]:
        """The joints as plain data, in SI. In a `plane` model they have a length, and otherwise an area."""
        size = "length" if plane else "area"
        return [
            {"between": [each.first, each.second], "kind": each.kind, size: each.area, "gap": each.gap}
            for each in self.joints
        ]

    @property
    def touching(self) -> set[frozenset[str]]:
        return {frozenset((each.first, each.second)) for each in self.joints if each.area}
