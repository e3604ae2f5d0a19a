"""The cells in which one fluid moves, seen as a graph: volume flows along the edges, and out at the border."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array

from simmerx.solvers.algebra.linear_solver import LinearSolver, methods_for
from simmerx.solvers.fem.elements import gauss_points, reference_edges
from simmerx.solvers.fem.space import Space
from simmerx.solvers.fem.vector_layout import Layout

# The velocity in these of the channel's cells, at points given as shares of their corners: (cells, points, axes).
type VelocityField = Callable[[NDArray, NDArray], NDArray]


@dataclass(frozen=True, eq=False)
class Fluxes:
    """In m³/s, and linear in the velocity, which is given at the corners of each cell."""

    edges: NDArray  # from an edge's first end to its second
    border: NDArray  # outwards, at each corner of each side
    leak: NDArray  # partial: what the unknowns give out beyond what they receive
    velocity: NDArray


class Channel:
    def __init__(self, space: Space, regions: tuple[str, ...]) -> None:
        self.space, self.layout, dimension = space, space.layout, space.dimension
        inside = np.isin(space.domain.cell_regions, [space.domain.region_names.index(name) for name in regions])
        self.cells = np.flatnonzero(inside)
        self.unknowns = space.cell_unknowns[self.cells]
        self.corners = space.points[self.unknowns]
        spans = self.corners[:, 1:] - self.corners[:, :1]
        slopes = np.linalg.inv(spans).swapaxes(1, 2)
        self.gradients = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        self.volumes = np.abs(np.linalg.det(spans)) / (1, 2, 6)[dimension - 1]
        self._find_edges()
        on_border = (space.faces.count(inside) == 1)[space.faces.of_cells[self.cells]]
        self.side_cells, self.side_faces = np.nonzero(on_border)
        self.side_facets = space.faces.of_cells[self.cells[self.side_cells], self.side_faces]
        self._side_corners = space.face_dofs[self.side_faces]
        self.side_unknowns = self.unknowns[self.side_cells[:, None], self._side_corners]
        opposite = dimension * (dimension + 1) // 2 - self._side_corners.sum(axis=1)
        self._normals = -dimension * self.volumes[self.side_cells, None] * self.gradients[self.side_cells, opposite]
        _, weights = self._side_points()
        self.side_areas = np.linalg.norm(self._normals, axis=1)[:, None] * (weights @ _gauss(dimension - 1)[0])
        self._measures = self.volumes * self._width(self.corners.mean(axis=1))
        products = np.einsum("cia,cja->cij", self.gradients, self.gradients)
        self.conductances = self._on_edges(-self._measures[:, None] * products[:, *self._pairs.T])

    def _width(self, points: NDArray) -> NDArray:
        """The extent of the dimensions that the mesh leaves out."""
        return (
            2 * np.pi * points[..., 0] if self.space.domain.axisymmetric else self.space.thickness + 0 * points[..., 0]
        )

    def _find_edges(self) -> None:
        topology, dimension = self.space.domain.mesh.topology, self.space.dimension
        self._pairs = np.array(reference_edges(dimension))
        topology.create_entities(1)
        self._edge_layout = Layout.of(self.space.comm, topology.index_map(1))
        if dimension == 1:
            self._cell_edges = self.cells[:, None]
        else:
            self._cell_edges = topology.connectivity(dimension, 1).array.reshape(-1, len(self._pairs))[self.cells]
        ends = self.unknowns[:, self._pairs]
        forwards = self.layout.numbers[ends[..., 0]] < self.layout.numbers[ends[..., 1]]
        self._signs = np.where(forwards, 1.0, -1.0)
        self._edges, first = np.unique(self._cell_edges, return_index=True)
        self.first, self.second = np.where(forwards[..., None], ends, ends[..., ::-1]).reshape(-1, 2)[first].T
        present = np.zeros(self._edge_layout.size)
        present[self._edges] = 1.0
        # Every rank with a cell on an edge works out the whole of its flux, and adds this part of it.
        self.share = 1 / self._edge_layout.combined(present)[self._edges]

    def _on_edges(self, by_cell: NDArray) -> NDArray:
        partial = np.bincount(self._cell_edges.ravel(), by_cell.ravel(), self._edge_layout.size)
        return self._edge_layout.combined(partial * 1.0)[self._edges]

    def _side_points(self) -> tuple[NDArray, NDArray]:
        """Gauss points on the sides, just inside their cells, as shares of the cells' corners; and their weights."""
        points, weights = _gauss(self.space.dimension - 1)
        shares = points @ np.eye(self.space.dimension + 1)[self._side_corners]
        shares += 1e-12 * (1 / shares.shape[2] - shares)
        return shares, weights * self._width(shares @ self.corners[self.side_cells])

    def integrate(self, velocity: VelocityField) -> tuple[Fluxes, NDArray, float]:
        """Galerkin's fluxes; what each side would pass if the flow were normal to it; and a typical flow in m³/s."""
        dimension, cells = self.space.dimension, np.arange(len(self.cells))
        points, weights = _gauss(dimension)
        weighted = (weights * self._width(points @ self.corners) * self.volumes[:, None])[..., None]
        weighted = weighted * velocity(cells, points)
        products = (points.T @ weighted) @ self.gradients.swapaxes(1, 2)
        first, second = self._pairs.T
        edges = self._on_edges(self._signs * (products[:, first, second] - products[:, second, first]))
        shares, side_weights = self._side_points()
        passing = side_weights[..., None] * velocity(self.side_cells, shares)
        border = np.einsum("sqa,sa->sq", passing, self._normals) @ _gauss(dimension - 1)[0]
        most = np.linalg.norm(passing, axis=2).sum(axis=1) * np.linalg.norm(self._normals, axis=1)
        typical = self.layout.sum(np.linalg.norm(weighted, axis=2).sum()) / self.space.extent
        at_corners = velocity(cells, np.eye(dimension + 1) * (1 - 1e-9) + 1e-9 / (dimension + 1))
        return Fluxes(edges, border, np.zeros(self.layout.size), at_corners), most, float(typical)

    def at_unknowns(self, by_side: NDArray) -> NDArray:
        return np.bincount(self.side_unknowns.ravel(), by_side.ravel(), self.layout.size) * 1.0

    def divergence(self, edges: NDArray, border: NDArray) -> NDArray:
        """Partial."""
        size, flows = self.layout.size, self.share * edges
        return np.bincount(self.first, flows, size) - np.bincount(self.second, flows, size) + self.at_unknowns(border)

    def magnitude(self, partial: NDArray) -> float:
        return float(self.layout.sum(np.abs(self.layout.owned(partial)).sum()))

    def balanced(self, fluxes: Fluxes, outlets: NDArray) -> Fluxes:
        """With the potential flow added that makes every unknown give out what it receives.

        The potential is zero on the `outlets`, a mask of the sides, which take up the difference.
        """
        layout, size = self.layout, self.layout.size
        openings = 1e6 * self.side_areas * outlets[:, None] / self.space.extent
        weights = self.share * self.conductances
        # A trace of an opening everywhere gives a closed cavity a solution too.
        trace = np.bincount(self.unknowns.ravel(), np.repeat(self._measures, self.unknowns.shape[1]), size)
        trace = trace * 1e-10 / self.space.extent**2
        diagonal = np.where(layout.combined(trace) > 0, trace, 1.0) + self.at_unknowns(openings)
        rows = np.concatenate([self.first, self.second, self.first, self.second, np.arange(size)])
        columns = np.concatenate([self.first, self.second, self.second, self.first, np.arange(size)])
        entries = np.concatenate([weights, weights, -weights, -weights, diagonal])
        matrix = csr_array((entries, (rows, columns)), shape=(size, size))
        solver = LinearSolver(layout, matrix, methods_for(layout, self.space.dimension, local=False))
        solver.set_values(matrix.data)
        edges, border, velocity = fluxes.edges, fluxes.border, fluxes.velocity
        for _ in range(2):
            potential = layout.local(solver.solve(-layout.owned(self.divergence(edges, border)), 1e-7))
            edges = edges + self.conductances * (potential[self.first] - potential[self.second])
            border = border + openings * potential[self.side_unknowns]
            relative = potential[self.unknowns] - potential[self.unknowns[:, :1]]
            velocity = velocity - relative[:, None] @ self.gradients
        return Fluxes(edges, border, fluxes.leak, velocity)

    def gradient_matrices(self) -> tuple[list[csr_array], csr_array]:
        """Partial matrices that give the mean gradient at each unknown, and the pattern of its neighbours."""
        size, count = self.layout.size, self.unknowns.shape[1]
        rows, columns = np.repeat(self.unknowns, count, axis=1).ravel(), np.tile(self.unknowns, count).ravel()
        around = self.layout.combined(np.bincount(self.unknowns.ravel(), np.repeat(self.volumes, count), size) * 1.0)
        weights = np.repeat(self.volumes, count**2) / around[rows]
        matrices = [
            csr_array(
                (weights * np.tile(self.gradients[..., axis], count).ravel(), (rows, columns)), shape=(size, size)
            )
            for axis in range(self.space.dimension)
        ]
        neighbours = csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size)) + eye_array(
            size, format="csr"
        )
        return matrices, neighbours


def _gauss(dimension: int) -> tuple[NDArray, NDArray]:
    """Points of a simplex as shares of its corners, and weights that sum to one."""
    if not dimension:
        return np.ones((1, 1)), np.ones(1)
    points, weights = gauss_points(dimension, 4)
    return np.column_stack([1 - points.sum(axis=1), points]), weights / weights.sum()
