"""A field as plain points, cells and values."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import NDArray

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False)
class Grid:
    """One rank's cells, which may be none. Each region has its own points, so a field may jump between regions."""

    points: NDArray  # (points, 3)
    cells: NDArray  # (cells, points of a cell), in the order of VTK's linear or quadratic simplex
    cell_regions: NDArray
    region_names: tuple[str, ...]
    faces: dict[str, NDArray]  # per boundary: (faces, points of a face), in VTK's order
    dimension: int
    order: int
    axisymmetric: bool


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Values at the grid's points. `time` is None in a steady run."""

    grid: Grid
    time: float | None
    temperature: NDArray
    heat_flux: NDArray  # (points, 3)
    velocity: NDArray | None = None  # (points, 3)
    # Further fields by name, such as the pressure: (points,) or (points, 3).
    others: dict[str, NDArray] = field(default_factory=dict)
