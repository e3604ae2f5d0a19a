"""Creeping flow from one inlet to the outlets, on Taylor–Hood elements.

The pressure is found by conjugate gradients on the Schur complement. So only a scalar Laplacian is factorised, which
the components of the velocity share: in 3D that costs a small part of what the whole system would.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from simmerx.runtime.backend import dolfinx
from simmerx.runtime.errors import InputError, SolveError
from simmerx.solvers.algebra.linear_solver import LinearFailure, LinearSolver, methods_for
from simmerx.solvers.fem.mapped_cells import MappedCells, Sparsity, products
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.flow.fluid_cells import FluidCells, VelocityField

# Of the first residual. What is left of the divergence is removed by a potential flow afterwards.
_PRECISION, _MOST_ITERATIONS = 1e-6, 400
_DRAG = 1e-7

type Operator = Callable[[NDArray], NDArray]  # between owned vectors


class _Scalars:
    """Lagrange elements of one order, on the fluid's cells."""

    def __init__(self, fluid: FluidCells, order: int) -> None:
        space, self._fluid = fluid.space, fluid
        dofmap = dolfinx.fem.functionspace(space.domain.mesh, ("Lagrange", order)).dofmap
        self.layout, self.dofs = Layout.of(space.comm, dofmap.index_map), dofmap.list[fluid.cells]
        self.shapes = fluid.mapped.shapes(order)
        faces = range(space.dimension + 1)
        on_face = np.array([dofmap.dof_layout.entity_closure_dofs(space.dimension - 1, face) for face in faces])
        self._side_dofs = self.dofs[fluid.side_cells[:, None], on_face[fluid.side_faces]]
        self._sparsity = Sparsity(self.dofs, self.dofs, (self.layout.size,) * 2)

    def _marked(self, dofs: NDArray) -> NDArray:
        return self.layout.combined(np.bincount(dofs.ravel(), minlength=self.layout.size) * 1.0) > 0

    def vector(self, by_cell: NDArray) -> NDArray:
        """Owned."""
        return self.layout.owned(np.bincount(self.dofs.ravel(), by_cell.ravel(), self.layout.size) * 1.0)

    def inverse(self, by_cell: NDArray, zero_on: NDArray) -> Operator:
        """That of the cells' matrices, for functions that vanish on a mask of the sides."""
        layout = self.layout
        free = 1.0 * (self._marked(self.dofs) & ~self._marked(self._side_dofs[zero_on]))
        keep, owned = diags_array(free), layout.own_part(free)
        matrix = csr_array(keep @ self._sparsity.matrix(by_cell) @ keep + diags_array(1 - free))
        matrix.sort_indices()
        direct = [each for each in methods_for(layout, self._fluid.space.dimension, False) if each != "multigrid"]
        solver = LinearSolver(layout, matrix, direct)
        solver.set_values(matrix.data)
        return lambda right: solver.solve(right * owned)


def creeping_flow(
    fluid: FluidCells, inlet: NDArray, outlets: NDArray, slipping: Mapping[str, NDArray]
) -> VelocityField:
    """The flow, fully developed where it enters, at an arbitrary scale.

    The masks are of the sides; those that are `slipping` are by boundary. The fluid sticks to all others.
    """
    velocities = _Scalars(fluid, 2)
    try:
        components = _solve(
            fluid, velocities, _Scalars(fluid, 1), inlet, outlets, _stuck(fluid, ~inlet & ~outlets, slipping)
        )
    except LinearFailure:
        remedy = 'Use flow = "potential", or a mesh with several cells across every passage.'
        raise SolveError("the Stokes flow has no solution on this mesh", remedy) from None
    values = np.stack([velocities.layout.local(each)[velocities.dofs] for each in components], axis=-1)

    def velocity(cells: NDArray, mapped: MappedCells) -> NDArray:
        return mapped.shapes(2) @ values[cells]

    return velocity


def _stuck(fluid: FluidCells, walls: NDArray, slipping: Mapping[str, NDArray]) -> list[NDArray]:
    """For each component of the velocity, the sides on which it is zero."""
    across = np.abs(fluid.normals.sum(axis=1)) > (1 - 1e-9) * fluid.side_areas.sum(axis=1)[:, None]
    across[fluid.on_axis, 0], free = True, fluid.on_axis
    for name, sides in slipping.items():
        if fluid.space.any(sides & ~across.any(axis=1)):
            cause = "a Stokes flow slips only on planes that are normal to an axis"
            raise InputError(cause, 'Use flow = "laminar", or turn the geometry.', f"boundaries.{name}.slip")
        free = free | sides
    return [walls & (~free | each) for each in across.T]


def _solve(
    fluid: FluidCells, U: _Scalars, P: _Scalars, inlet: NDArray, outlets: NDArray, stuck: list[NDArray]
) -> list[NDArray]:
    dimension, mapped, walls = fluid.space.dimension, fluid.mapped, ~inlet & ~outlets
    viscous = fluid.stiffness(2)
    slopes = [mapped.along(axis, 2) for axis in np.eye(dimension)]
    # The fluid may slip everywhere along one axis. A trace of drag then gives that flow a speed.
    viscous += products(U.shapes, fluid.weights * _DRAG / fluid.space.extent**2, U.shapes)
    inverses: list[Operator] = []
    if fluid.space.domain.axisymmetric:
        hoop = U.shapes / mapped.positions[..., :1]
        inverses, slopes[0] = [U.inverse(viscous + products(hoop, fluid.weights, hoop), stuck[0])], slopes[0] + hoop
    for axis in range(first := len(inverses), dimension):
        alike = [other for other in range(first, axis) if not fluid.space.any(stuck[other] != stuck[axis])]
        inverses.append(inverses[alike[0]] if alike else U.inverse(viscous, stuck[axis]))
    loosest = int(np.argmin(fluid.layout.sum([fluid.side_areas[each].sum() for each in stuck])))
    sparsity = Sparsity(P.dofs, U.dofs, (P.layout.size, U.layout.size))
    divergences = [sparsity.matrix(products(P.shapes, fluid.weights, each)) for each in slopes]

    def pushed(pressure: NDArray) -> list[NDArray]:
        local = P.layout.local(pressure)
        return [solve(U.layout.owned(each.T @ local)) for solve, each in zip(inverses, divergences, strict=True)]

    def divergence(components: list[NDArray]) -> NDArray:
        parts = [each @ U.layout.local(values) for each, values in zip(divergences, components, strict=True)]
        return P.layout.owned(np.sum(parts, axis=0))

    push = np.zeros((*U.dofs.shape, dimension))
    for sides, on_face in fluid.faces:
        chosen = sides[inlet[sides]]
        np.subtract.at(push, fluid.side_cells[chosen], on_face.shapes(2).T @ fluid.normals[chosen])
    flow = [solve(U.vector(push[..., axis])) for axis, solve in enumerate(inverses)]
    precondition = _preconditioner(fluid, U, P, inverses[loosest], ~walls)
    residual = -divergence(flow)
    direction = precondition(residual)
    size = start = P.layout.sum(residual @ direction)
    for _ in range(_MOST_ITERATIONS):
        if size <= _PRECISION**2 * start:
            return flow
        change = pushed(direction)
        response = divergence(change)
        length = size / P.layout.sum(direction @ response)
        flow = [each + length * part for each, part in zip(flow, change, strict=True)]
        residual = residual - length * response
        descent = precondition(residual)
        size, before = P.layout.sum(residual @ descent), size
        direction = descent + size / before * direction
    raise LinearFailure


def _preconditioner(fluid: FluidCells, U: _Scalars, P: _Scalars, viscous: Operator, open_sides: NDArray) -> Operator:
    """Short waves of pressure meet the mass matrix; waves longer than a passage is wide meet Darcy's law."""
    mass = P.vector(fluid.weights @ P.shapes)
    # The flow that a unit force drives is the local permeability.
    driven = U.layout.local(viscous(U.vector(fluid.weights @ U.shapes)))[U.dofs]
    permeability = np.abs(driven).mean(axis=1, keepdims=True) + 1e-6 * U.layout.norm(driven)
    darcy = P.inverse(fluid.stiffness(1, permeability), open_sides)
    return lambda residual: residual / np.where(mass > 0, mass, 1.0) + darcy(residual)
