"""Assembly by DOLFINx: the few matrices that hold geometry only, and any UFL form."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.runtime.backend import PETSc, dolfinx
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


def bind_form(comm: Comm, form: Any, entities: Mapping[int, NDArray]) -> Any:
    """A UFL form of DOLFINx's functions, compiled, over each subdomain number's local entities. All ranks call it."""
    fem = dolfinx.fem
    with together(comm):
        compiled = compile_form(form)
    domains: dict[Any, list[tuple[int, NDArray]]] = {}
    for kind, number in {(each.integral_type(), each.subdomain_id()) for each in form.integrals()}:
        listed = np.ascontiguousarray(entities[number], dtype=np.int32).ravel()
        domains.setdefault(getattr(fem.IntegralType, kind), []).append((number, listed))
    spaces = [argument.ufl_function_space() for argument in form.arguments()]
    functions, constants = ({each: each for each in used} for used in (form.coefficients(), form.constants()))
    return fem.create_form(compiled, spaces, spaces[0].mesh, domains, functions, constants)


class LocalMatrix:
    """This rank's part of a form's matrix, over its local degrees of freedom. It needs no other rank."""

    def __init__(self, form: Any) -> None:
        import dolfinx.cpp as cpp

        dofmaps = [space.dofmaps[0] for space in form.function_spaces]
        sizes = [each.index_map.size_local + each.index_map.num_ghosts for each in dofmaps]
        self._form, self._block = form, [each.index_map_bs for each in dofmaps]
        pattern = cpp.la.SparsityPattern(alone(), [dolfinx.common.IndexMap(alone(), n) for n in sizes], self._block)
        dolfinx.fem.build_sparsity_pattern(pattern, form)
        pattern.finalize()
        self.matrix = dolfinx.la.matrix_csr(pattern)
        # DOLFINx's own matrices take no blocks that are not square, as between a vector and a scalar.
        self._oblong = self._petsc_twin(sizes) if self._block[0] != self._block[1] else None

    def _petsc_twin(self, sizes: list[int]) -> Any:
        """A matrix with the same entries, which PETSc keeps row by row in `_entries`."""
        shape = [size * block for size, block in zip(sizes, self._block, strict=True)]
        rows = self.rows
        numbered = csr_array((np.arange(len(rows)), (rows, self.columns)), shape=shape)
        self._entries, self._order = np.zeros(len(rows)), numbered.data
        arrays = numbered.indptr.astype(PETSc.IntType), numbered.indices.astype(PETSc.IntType), self._entries
        matrix = PETSc.Mat().createAIJWithArrays(shape, arrays, comm=PETSc.COMM_SELF)
        matrix.setBlockSizes(*self._block)
        maps = zip(sizes, self._block, strict=True)
        matrix.setLGMap(*(PETSc.LGMap().create(np.arange(n, dtype=PETSc.IntType), b, PETSc.COMM_SELF) for n, b in maps))
        return matrix

    @property
    def rows(self) -> NDArray:
        """The row of each entry."""
        (height, width), starts = self._block, self.matrix.indptr
        blocks = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        return (height * blocks[:, None] + np.repeat(np.arange(height), width)).ravel()

    @property
    def columns(self) -> NDArray:
        """The column of each entry."""
        height, width = self._block
        return (width * self.matrix.indices[:, None] + np.tile(np.arange(width), height)).ravel()

    def assemble(self) -> NDArray:
        """The entries, for the present values of the form's functions. The next call overwrites them."""
        if self._oblong is None:
            self.matrix.data[:] = 0.0
            dolfinx.fem.assemble_matrix(self.matrix, self._form)
        elif len(self._entries):
            from dolfinx.fem.petsc import assemble_matrix

            self._entries[:] = 0.0
            assemble_matrix(self._oblong, self._form).assemble()
            self.matrix.data[self._order] = self._entries
        return self.matrix.data


def assemble(form: Any) -> csr_array:
    """This rank's part of a square matrix on a scalar space."""
    local = LocalMatrix(form)
    starts = local.matrix.indptr.astype(np.int32)
    return csr_array((local.assemble().copy(), local.matrix.indices.copy(), starts), shape=(len(starts) - 1,) * 2)
