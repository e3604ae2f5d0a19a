"""The distributed mesh, with its regions and boundaries by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.contact.assembly import Assembly

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

    from simmerx.meshes.refinement.entity_labels import Classification
    from simmerx.meshes.serial_mesh import Sheets


@dataclass(frozen=True, eq=False)
class Domain:
    """One rank's part of a mesh of simplices, in metres.

    The mesh has as many coordinates as dimensions, geometry of degree 1 or 2, no ghost cells, and its facets with
    their connectivity to and from cells. A rank may hold no cells. Every rank has the same names, in one order.
    """

    mesh: "Mesh"
    region_names: tuple[str, ...]
    # Per local cell, an index into region_names.
    cell_regions: NDArray[np.int32]
    # Sorted local facet indices, ghost facets included. Boundaries may overlap, and may lie between cells.
    boundaries: dict[str, NDArray[np.int32]]
    axisymmetric: bool = False
    warnings: tuple[str, ...] = ()
    # After `refine`: per local cell, the local cell of the coarser domain that it lies in.
    parent_cells: NDArray[np.int32] | None = None
    refinements: int = 0  # how many times `refine` has made it finer
    # For `refine`, on all ranks at once: gives the parts of the cells that lie on the true shape. None if that is
    # flat, or is known only as a mesh.
    classification: "Callable[[], Classification] | None" = None
    # Pairs of boundaries that the file ties together.
    ties: tuple[tuple[str, str], ...] = ()
    sheets: "Sheets | None" = None
    # How the parts meet. None for a single part, and for a built-in shape, whose parts are all fused.
    assembly: Assembly | None = None
