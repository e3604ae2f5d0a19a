"""The fields on the two sides of a tie, at its quadrature points.

Rank 0 holds every tie, and a copy of each unknown that they need from other ranks.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from simmerx.meshes.contact.assembly import Cover, Interface
from simmerx.meshes.contact.facets import gauss_rule
from simmerx.model.sections.geometry import AXES
from simmerx.solvers.fem.dof_numbering import Numbering
from simmerx.solvers.fem.elements import shape_functions
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.fem.vector_layout import Layout

# Points that are tabulated at once, which bounds the memory.
_CHUNK = 50_000
# On a face, the shape functions of the cell's other nodes are zero to within this.
_OFF_FACE = 1e-13


def with_tied_unknowns(
    numbering: Numbering, cell_unknowns: NDArray, points: NDArray, interface: Interface | None
) -> tuple[Numbering, NDArray, NDArray]:
    """The numbering and the points with rank 0's copies added before the nodes; and the unknowns of the tied cells.

    A copy has no degree of freedom on rank 0, so its entry in `dofs` means nothing.
    """
    layout, size = numbering.layout, len(numbering.dofs)
    if layout.comm is None or layout.serial:
        return numbering, points, cell_unknowns[interface.cells if interface else slice(0)]
    comm, numbers = layout.comm, layout.numbers
    wanted = comm.scatter(interface and [interface.cells[interface.ranks == rank] for rank in range(comm.size)])
    gathered = comm.gather((numbers[cell_unknowns[wanted]], points[cell_unknowns[wanted]]))
    unknowns, dofs = cell_unknowns[:0], numbering.dofs
    if interface is not None:
        # The interface lists its cells rank by rank.
        needed, places = (np.concatenate(each) for each in zip(*gathered, strict=True))
        distinct, first = np.unique(needed, return_index=True)
        new = ~np.isin(distinct, numbers)
        numbers = np.r_[numbers[:size], distinct[new], numbers[size:]]
        points = np.vstack([points, places.reshape(-1, points.shape[1])[first[new]]])
        dofs, order = np.r_[dofs, np.zeros(new.sum(), dofs.dtype)], np.argsort(numbers)
        unknowns = order[np.searchsorted(numbers[order], needed)]
    return replace(numbering, layout=Layout(comm, numbers, layout.owned_size), dofs=dofs), points, unknowns


def uncovered(patch: Patch, facets: NDArray, cover: Cover, cell_unknowns: NDArray, thickness: float) -> Patch:
    """The patch of these facets, less the integrals over what ties cover of them. All ranks must call it."""
    chosen, exposed, weights, mass = np.isin(cover.facets, facets), None, patch.weights, patch.mass
    if chosen.any():
        at, areas = cover.coordinates[chosen], thickness * cover.weights[chosen]
        shapes = shape_functions(patch.dimension + 1, patch.order, np.ascontiguousarray(at[:, 1:]))[0]
        points, nodes = np.nonzero(np.abs(shapes) > _OFF_FACE)
        columns = np.searchsorted(patch.rows, cell_unknowns[cover.cells[chosen][points], nodes])
        values = csr_array((shapes[points, nodes], (points, columns)), shape=(len(at), len(patch.rows)))
        weights = weights - areas @ values
        mass = None if mass is None else csr_array(mass - values.T @ diags_array(areas) @ values)
        order = np.argsort(facets)
        elements = order[np.searchsorted(facets[order], cover.facets[chosen])]
        exposed = 1 - np.bincount(elements, cover.fractions[chosen], len(facets))
    measure, make_mass = float(patch.over_ranks(weights.sum())), None if mass is None else lambda: mass
    return replace(patch, weights=weights, make_mass=make_mass, measure=measure, exposed=exposed)


@dataclass(eq=False)
class Side:
    """One side of a tie. Its matrices lead from the tie's rows to its points."""

    nodes: NDArray
    coordinates: NDArray
    faces: NDArray
    # Per point: its cell, and the positions among the tie's rows of that cell's unknowns.
    cells: NDArray
    columns: NDArray
    size: int
    order: int

    def __post_init__(self) -> None:
        count, dimension = len(self.cells), self.nodes.shape[2]
        values, slopes = np.empty((2, *self.columns.shape))
        self.normals, self.places = np.empty((2, count, dimension))
        for part in (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)):
            self.places[part], inverses, table = self._mapped(part)
            # The barycentric coordinate of the opposite vertex falls outwards.
            inwards = np.vstack([-np.ones(dimension), np.eye(dimension)])[self.faces[part]]
            normals = -np.einsum("par,pr->pa", inverses, inwards)
            self.normals[part] = normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
            values[part] = np.where(np.abs(table[0]) < _OFF_FACE, 0.0, table[0])
            slopes[part] = np.einsum("pr,rpf->pf", np.einsum("pa,par->pr", normals, inverses), table[1:])
        self.values, self.normal_slopes = self._matrix(values), self._matrix(slopes)
        self.values.eliminate_zeros()

    @functools.cached_property
    def gradients(self) -> list[csr_array]:
        """Per axis."""
        _, inverses, table = self._mapped(slice(None))
        return [self._matrix(np.einsum("pr,rpf->pf", row, table[1:])) for row in inverses.swapaxes(0, 1)]

    @property
    def position(self) -> dict[str, NDArray]:
        return dict(zip(AXES, self.places.T, strict=False))

    def _mapped(self, part: slice) -> tuple[NDArray, NDArray, NDArray]:
        """The points, the inverse Jacobians as (points, axes, reference axes), and the shape functions."""
        nodes, at = self.nodes[self.cells[part]], np.ascontiguousarray(self.coordinates[part, 1:])
        if not len(nodes):
            dimension = nodes.shape[2]
            return at, np.empty((0, dimension, dimension)), np.empty((dimension + 1, 0, self.columns.shape[1]))
        table = shape_functions(nodes.shape[2], self.order, at)
        mapping = table if _degree(nodes) == self.order else shape_functions(nodes.shape[2], _degree(nodes), at)
        mapped = mapping.swapaxes(0, 1) @ nodes
        return mapped[:, 0], np.linalg.inv(mapped[:, 1:]), table

    def _matrix(self, entries: NDArray) -> csr_array:
        starts = np.arange(0, entries.size + 1, entries.shape[1], dtype=np.int32)
        return csr_array((entries.ravel(), self.columns.flatten(), starts), shape=(len(entries), self.size))

    def trace_constants(self, weights: NDArray, revolved: bool) -> NDArray:
        """Per point, in 1/m: the most that ∫(∂u/∂n)² over its cell's tied faces can be, per ∫|∇u|² over the cell.

        It is an eigenvalue for each cell, so that flat and curved cells get the penalty that they need.
        """
        if not len(self.cells):
            return np.empty(0)
        used, cells = np.unique(self.cells, return_inverse=True)
        nodes, count, dimension = self.nodes[used], self.columns.shape[1], self.nodes.shape[2]
        slopes = self.normal_slopes
        own = csr_array((slopes.data, (cells[:, None] * count + np.arange(count)).ravel(), slopes.indptr))
        products = (own.T @ diags_array(weights) @ own).tocoo()
        on_faces = np.zeros((len(used) * count, count))
        on_faces[products.row, products.col % count] = products.data

        stiffness, volumes = np.zeros((len(used), count, count)), np.zeros(len(used))
        for at, weight in zip(*gauss_rule(dimension + 1, 2), strict=True):
            mapped = shape_functions(dimension, _degree(nodes), at[None, 1:])[:, 0] @ nodes
            gradients = np.linalg.inv(mapped[:, 1:]) @ shape_functions(dimension, self.order, at[None, 1:])[1:, 0]
            sizes = weight * np.abs(np.linalg.det(mapped[:, 1:])) / (2 if dimension == 2 else 6)
            sizes *= 2 * np.pi * np.abs(mapped[:, 0, 0]) if revolved else 1
            stiffness += sizes[:, None, None] * gradients.swapaxes(1, 2) @ gradients
            volumes += sizes
        # Holding the first value takes out the constant field.
        ratios = np.linalg.solve(stiffness[:, 1:, 1:], on_faces.reshape(-1, count, count)[:, 1:, 1:])
        greatest = np.linalg.eigvals(ratios).real.max(axis=1)
        # A cell that is barely covered still gets a penalty of its own size.
        return np.maximum(greatest, 1 / np.ptp(nodes, axis=1).max(axis=1))[cells]


def _degree(nodes: NDArray) -> int:
    return 1 if nodes.shape[1] == nodes.shape[2] + 1 else 2


@dataclass(frozen=True, eq=False)
class Tie:
    """Between two regions. On all ranks but 0 it has no points."""

    rows: NDArray
    sides: tuple[Side, Side]
    weights: NDArray
    trace_constants: tuple[NDArray, NDArray]

    @functools.cached_property
    def pattern(self) -> tuple[NDArray, NDArray]:
        """Every unknown of a cell meets those of each cell that it is tied to. As positions in `rows`."""
        first, second = self.sides
        _, once = np.unique(first.cells.astype(np.int64) * len(first.nodes) + second.cells, return_index=True)
        columns = np.hstack([first.columns[once], second.columns[once]])
        starts = np.arange(0, columns.size + 1, columns.shape[1])
        pairs = csr_array((np.ones(columns.size, bool), columns.ravel(), starts), shape=(len(once), len(self.rows)))
        entries = (pairs.T @ pairs).tocsr().tocoo()
        return entries.row, entries.col


def make_tie(
    interface: Interface | None,
    unknowns: NDArray,
    regions: tuple[int, int],
    order: int,
    dimension: int,
    thickness: float,
    revolved: bool,
) -> Tie:
    """With the first of the `regions` on its first side. `unknowns` are those of the interface's cells."""
    if interface is None:
        none, pairs = np.empty(0, int), np.empty((0, 2), int)
        nodes, coordinates = np.empty((0, dimension + 1, dimension)), np.empty((0, 2, dimension + 1))
        interface = Interface(none, none, none, nodes, pairs, pairs, coordinates, np.empty(0))
    first, second = interface.point_regions
    forwards = (first == regions[0]) & (second == regions[1])
    points = np.flatnonzero(forwards | ((first == regions[1]) & (second == regions[0])))
    at = points[:, None], np.where(forwards[points, None], [0, 1], [1, 0])
    cells, faces, coordinates = interface.point_cells[at], interface.point_faces[at], interface.coordinates[at]
    rows = np.unique(unknowns[np.unique(cells)])
    positions = np.zeros(rows.max(initial=0) + 1, np.int32)
    positions[rows] = np.arange(len(rows))
    one, other = (
        Side(
            interface.nodes,
            coordinates[:, s],
            faces[:, s],
            cells[:, s],
            positions[unknowns[cells[:, s]]],
            len(rows),
            order,
        )
        for s in (0, 1)
    )
    weights = interface.weights[points]
    constants = one.trace_constants(weights, revolved), other.trace_constants(weights, revolved)
    return Tie(rows, (one, other), thickness * weights, constants)
