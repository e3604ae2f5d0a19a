"""The few matrices that DOLFINx assembles. They hold geometry only, so no case ever changes the generated code."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.runtime.backend import dolfinx
from simmerx.runtime.mpi import Comm, alone, together
from simmerx.solvers.fem.jit import compile_form

CELLS = {1: "interval", 2: "triangle", 3: "tetrahedron"}


@functools.cache
def _compiled(kind: str | int, dimension: int, geometry_degree: int, order: int, revolved: bool) -> Any:
    import basix.ufl
    import ufl

    cell = CELLS[dimension]
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", cell, geometry_degree, shape=(dimension,)))
    space = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell, order))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    if kind == "weights":
        integrand, degree = v, 2 * order
    elif kind in ("mass", "face_mass"):
        integrand, degree = u * v, 2 * order
    else:
        integrand = ufl.inner(ufl.grad(u), ufl.grad(v)) if kind == "stiffness" else u.dx(kind) * v.dx(kind)
        degree = 2 * order - 2
    if revolved:
        integrand, degree = 2 * np.pi * ufl.SpatialCoordinate(mesh)[0] * integrand, degree + 1
    measure = ufl.ds if kind == "face_mass" else ufl.dx
    return compile_form(integrand * measure(0, domain=mesh, degree=degree + 2 * (geometry_degree - 1)))


def form_over(comm: Comm, space: Any, kind: str | int, entities: NDArray, revolved: bool) -> Any:
    """All ranks must call this together.

    `kind` is "weights", "mass", "stiffness" or an axis for the stiffness along it, over cells; or "face_mass", over
    pairs of a cell and one of its faces.
    """
    mesh, fem = space.mesh, dolfinx.fem
    with together(comm):
        compiled = _compiled(
            kind, mesh.topology.dim, mesh.geometry.cmaps[0].degree, space.ufl_element().degree, revolved
        )
    integral = fem.IntegralType.exterior_facet if kind == "face_mass" else fem.IntegralType.cell
    domains = {integral: [(0, np.ascontiguousarray(entities, dtype=np.int32).ravel())]}
    return fem.create_form(compiled, [space] * (1 if kind == "weights" else 2), mesh, domains, {}, {})


def assemble(form: Any) -> csr_array:
    """This rank's part of a matrix, over its local degrees of freedom. It needs no other rank."""
    import dolfinx.cpp as cpp

    shared = form.function_spaces[0].dofmaps[0].index_map
    size = shared.size_local + shared.num_ghosts
    pattern = cpp.la.SparsityPattern(alone(), [dolfinx.common.IndexMap(alone(), size)] * 2, [1, 1])
    dolfinx.fem.build_sparsity_pattern(pattern, form)
    pattern.finalize()
    matrix = dolfinx.la.matrix_csr(pattern)
    del pattern
    dolfinx.fem.assemble_matrix(matrix, form)
    return csr_array((matrix.data.copy(), matrix.indices.copy(), matrix.indptr.astype(np.int32)), shape=(size, size))
