"""Creeping flow through a channel, pushed by a pressure at one inlet."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.runtime.backend import dolfinx
from simmerx.runtime.errors import SolveError
from simmerx.runtime.mpi import together
from simmerx.solvers.algebra.linear_solver import LinearFailure, LinearSolver
from simmerx.solvers.fem.assembly import CELLS
from simmerx.solvers.fem.elements import shape_functions
from simmerx.solvers.fem.jit import compile_form
from simmerx.solvers.fem.quadrature import entry_rows
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.flow.edge_fluxes import Channel, VelocityField


def creeping_flow(channel: Channel, inlet: NDArray, outlets: NDArray) -> VelocityField:
    """The masks are of the channel's sides. All others are walls, to which the fluid sticks. The scale is arbitrary.

    Taylor–Hood elements in 2D. In 3D they cost too much, and linear ones are stabilised as by Brezzi and Pitkäranta.
    """
    import basix.ufl
    import ufl

    space, fem = channel.space, dolfinx.fem
    mesh, dimension, revolved = space.domain.mesh, space.dimension, space.domain.axisymmetric
    cell, order = CELLS[dimension], 2 if dimension == 2 else 1
    scalars = [basix.ufl.element("Lagrange", cell, each) for each in (*[order] * dimension, 1)]
    mixed = basix.ufl.mixed_element(scalars)
    functions = fem.functionspace(mesh, mixed)
    domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, mesh.geometry.cmaps[0].degree, shape=(dimension,)))
    (*u, p), (*v, q) = (each(ufl.FunctionSpace(domain, mixed)) for each in (ufl.TrialFunctions, ufl.TestFunctions))
    u, v, r = ufl.as_vector(u), ufl.as_vector(v), ufl.SpatialCoordinate(domain)[0]
    integrand = ufl.inner(ufl.grad(u), ufl.grad(v)) - p * ufl.div(v) - q * ufl.div(u)
    if revolved:
        integrand = r * integrand + u[0] * v[0] / r - p * v[0] - q * u[0]
    if order == 1:
        integrand -= (ufl.det(ufl.Jacobian(domain)) ** 2) ** (1 / 3) / 24 * ufl.inner(ufl.grad(p), ufl.grad(q))
    push = -ufl.dot(v, ufl.FacetNormal(domain)) * (r if revolved else 1)
    with together(space.comm):
        left = compile_form(integrand * ufl.dx(0, domain=domain, degree=2 * order))
        right = compile_form(push * ufl.ds(0, domain=domain, degree=order + 1))
    sides = np.column_stack([channel.cells[channel.side_cells], channel.side_faces]).astype(np.int32)
    cells = {fem.IntegralType.cell: [(0, channel.cells.astype(np.int32))]}
    faces = {fem.IntegralType.exterior_facet: [(0, sides[inlet].ravel())]}
    assembled = fem.assemble_matrix(fem.create_form(left, [functions] * 2, mesh, cells, {}, {}))
    load = fem.assemble_vector(fem.create_form(right, [functions], mesh, faces, {}, {})).array

    layout = Layout.of(space.comm, functions.dofmap.index_map)
    components = [functions.sub(axis).dofmap.list for axis in range(dimension)]
    on_face = [functions.sub(0).dofmap.dof_layout.entity_closure_dofs(dimension - 1, f) for f in range(dimension + 1)]
    on_axis = revolved & (channel.side_areas.sum(axis=1) <= 1e-12 * space.extent**2)
    stuck, used = np.zeros(layout.size), np.zeros(layout.size)
    used[functions.dofmap.list[channel.cells]] = 1
    for axis, dofs in enumerate(components):
        walls = sides[~inlet & ~outlets & ~(on_axis & (axis == 1))]
        stuck[dofs[walls[:, :1], np.array(on_face)[walls[:, 1]]]] = 1
    free = (layout.combined(stuck) == 0) & (layout.combined(used) > 0)
    matrix = assembled.to_scipy(ghosted=True)[:, : layout.size]
    rows, columns = entry_rows(matrix), matrix.indices
    entries = np.concatenate([matrix.data * free[rows] * free[columns], ~free])
    everyone = np.arange(layout.size)
    matrix = csr_array((entries, (np.append(rows, everyone), np.append(columns, everyone))), shape=(layout.size,) * 2)
    solver = LinearSolver(layout, matrix, ["mumps"])
    try:
        solver.set_values(matrix.data)
        solution = layout.local(solver.solve(layout.owned(load * free)))
    except LinearFailure:
        mend = 'Use flow = "potential", or a mesh with several cells across every passage.'
        raise SolveError("the Stokes flow has no solution on this mesh", mend) from None
    values = np.stack([solution[dofs[channel.cells]] for dofs in components], axis=-1)

    def velocity(cells: NDArray, shares: NDArray) -> NDArray:
        shapes = shape_functions(dimension, order, shares.reshape(-1, dimension + 1)[:, 1:].copy())[0]
        return shapes.reshape(*shares.shape[:-1], values.shape[1]) @ values[cells]

    return velocity
