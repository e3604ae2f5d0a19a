"""The cells in which one fluid moves, and velocities in them that conserve volume as the elements see it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from simmerx.solvers.algebra.linear_solver import LinearSolver, methods_for
from simmerx.solvers.algebra.p_multigrid import interpolation
from simmerx.solvers.fem.elements import gauss_points, reference_element, shape_functions
from simmerx.solvers.fem.mapped_cells import MappedCells, Sparsity, products
from simmerx.solvers.fem.quadrature import sampling_degree
from simmerx.solvers.fem.space import Space
from simmerx.solvers.physics.flow.circuits import Circuit

# The velocity at the points of some cells, given their positions among the fluid's: (cells, points, axes).
type VelocityField = Callable[[NDArray, MappedCells], NDArray]

_INSIDE = 1e-9  # points on a cell's surface are moved so far in, to be on its side of a step in the velocity
_OPEN = 1e6  # the conductance of an outlet to the potential, over that of the whole domain
_TRACE = 1e-10  # that of a leak everywhere, which gives a closed cavity a solution too


@dataclass(frozen=True, eq=False)
class Flow:
    """A velocity field, in the forms that the terms need. All are linear in it."""

    velocity: NDArray  # at the Gauss points: (cells, points, axes)
    border: NDArray  # outwards through each Gauss point of each side, in m³/s
    leak: NDArray  # partial: the volume that appears at each unknown, in m³/s
    nodal: NDArray  # at each cell's unknowns, for pictures

    def scaled(self, factor: float) -> "Flow":
        return Flow(*(factor * part for part in vars(self).values()))


class FluidCells:
    """A circuit's cells and the sides of its border, with their Gauss points. It depends on the mesh alone."""

    def __init__(self, space: Space, circuit: Circuit) -> None:
        self.space, self.layout, self.order, dimension = space, space.layout, space.order, space.dimension
        self.cells, self.unknowns = circuit.cells, space.cell_unknowns[circuit.cells]
        self.rows = np.unique(self.unknowns)
        points, weights = gauss_points(dimension, sampling_degree(dimension, self.order))
        self.mapped = MappedCells(space, self.cells, points)
        self.weights, self.shapes = weights * self.mapped.sizes, self.mapped.shapes(self.order)
        self.sparsity = Sparsity(self.unknowns, self.unknowns, (self.layout.size,) * 2)
        self.side_cells, self.side_faces = np.searchsorted(self.cells, circuit.sides[:, 0]), circuit.sides[:, 1]
        self.side_unknowns = space.side_unknowns(circuit.sides)
        self._map_sides()

    def _map_sides(self) -> None:
        space, dimension = self.space, self.space.dimension
        shares, weights, self.side_shapes = np.ones((1, 1)), np.ones(1), np.ones((1, 1))
        if dimension > 1:
            points, weights = gauss_points(dimension - 1, 2 * self.order + 2)
            shares, self.side_shapes = (shape_functions(dimension - 1, each, points)[0] for each in (1, self.order))
        self.side_positions, self.normals = np.empty((2, len(self.side_cells), len(weights), dimension))
        # By the number of the face: its sides, and their cells at the Gauss points on that face.
        self.faces: list[tuple[NDArray, MappedCells]] = []
        for face, corners in enumerate(space.face_dofs[:, :dimension]):
            sides = np.flatnonzero(self.side_faces == face)
            places = _moved_in(shares @ reference_element(dimension, 1).points[corners])
            mapped = MappedCells(space, self.cells[self.side_cells[sides]], places)
            opposite = dimension * (dimension + 1) // 2 - corners.sum()
            self.side_positions[sides] = mapped.positions
            # Outwards, and as long as the point's share of the area (Nanson's formula).
            self.normals[sides] = -(weights * mapped.sizes)[..., None] * mapped.corner_gradients()[:, :, opposite]
            self.faces.append((sides, mapped))
        self.on_axis = space.domain.axisymmetric & (self.side_positions[..., 0].max(axis=1) < 1e-8 * space.extent)
        self.normals[self.on_axis] = 0.0
        self.side_areas = np.linalg.norm(self.normals, axis=2)

    @functools.cached_property
    def _at_nodes(self) -> MappedCells:
        points = reference_element(self.space.dimension, self.order).points
        return MappedCells(self.space, self.cells, _moved_in(points))

    def sampled(self, field: VelocityField) -> tuple[Flow, NDArray]:
        """A field's flow, and what each side would pass if the velocity there were normal to it."""
        every, on_sides = np.arange(len(self.cells)), np.empty(self.normals.shape)
        for sides, mapped in self.faces:
            on_sides[sides] = field(self.side_cells[sides], mapped)
        border, none = (on_sides * self.normals).sum(axis=2), np.zeros(self.layout.size)
        most = (np.linalg.norm(on_sides, axis=2) * self.side_areas).sum(axis=1)
        return Flow(field(every, self.mapped), border, none, field(every, self._at_nodes)), most

    def typical_rate(self, flow: Flow) -> float:
        """A flow rate, in m³/s, by which to judge faults."""
        return float(self.layout.sum((self.weights * np.linalg.norm(flow.velocity, axis=2)).sum())) / self.space.extent

    def divergence(self, flow: Flow) -> NDArray:
        """Partial: the volume that appears at each unknown, in the weak sense."""
        inner = np.einsum("cq,cqi->ci", self.weights, self.mapped.along(flow.velocity, self.order))
        outer = np.bincount(self.side_unknowns.ravel(), (flow.border @ self.side_shapes).ravel(), self.layout.size)
        return outer - np.bincount(self.unknowns.ravel(), inner.ravel(), self.layout.size) * 1.0

    def magnitude(self, partial: NDArray) -> float:
        return float(self.layout.sum(np.abs(self.layout.owned(partial)).sum()))

    def stiffness(self, order: int, coefficient: NDArray | float = 1.0) -> NDArray:
        """Each cell's matrix of the Laplacian."""
        slopes = (self.mapped.along(axis, order) for axis in np.eye(self.space.dimension))
        return np.sum([products(each, coefficient * self.weights, each) for each in slopes], axis=0)

    def border_matrix(self, by_point: NDArray) -> csr_array:
        """The mass matrix of the border with these weights on its Gauss points, on the cells' sparsity."""
        count, local = self.side_unknowns.shape[1], products(self.side_shapes, by_point, self.side_shapes)
        rows, columns = np.repeat(self.side_unknowns, count, axis=1), np.tile(self.side_unknowns, count)
        places = self.sparsity.places(rows.ravel(), columns.ravel())
        return self.sparsity.filled(np.bincount(places, local.ravel(), self.sparsity.numbered.nnz) * 1.0)

    def balanced(self, flow: Flow, outlets: NDArray) -> Flow:
        """With the potential flow added that leaves no divergence. The `outlets`, a mask of sides, take the difference.

        A uniform temperature then stays uniform, and heat is conserved, both to rounding.
        """
        space, layout = self.space, self.layout
        openings = _OPEN * self.side_areas * outlets[:, None] / space.extent
        volumes = np.bincount(self.unknowns.ravel(), (self.weights @ self.shapes**2).ravel(), layout.size)
        trace = np.where(layout.combined(volumes * 1.0) > 0, _TRACE * volumes / space.extent**2, 1.0)
        matrix = self.sparsity.matrix(self.stiffness(self.order)) + self.border_matrix(openings)
        matrix = csr_array(matrix + diags_array(trace))
        coarse = functools.partial(interpolation, space, layout) if self.order == 2 else None
        solver = LinearSolver(layout, matrix, methods_for(layout, space.dimension, local=False), coarse)
        solver.set_values(matrix.data)
        for _ in range(2):  # the second pass removes the first one's rounding, which the outlets magnify
            potential = layout.local(solver.solve(-layout.owned(self.divergence(flow)), 1e-6))
            values = potential[self.unknowns]
            flow = replace(
                flow,
                velocity=flow.velocity - self.mapped.gradient(values, self.order),
                border=flow.border + openings * (potential[self.side_unknowns] @ self.side_shapes.T),
                nodal=flow.nodal - self._at_nodes.gradient(values, self.order),
            )
        return flow


def _moved_in(points: NDArray) -> NDArray:
    return points + _INSIDE * (1 / (points.shape[1] + 1) - points)
