"""de Vahl Davis's cavity in plain DOLFINx: Taylor-Hood and quadratic T in one Newton system, with MUMPS."""

import json
import time
from typing import Any

from mpi4py import MPI

# isort: split
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx import mesh as meshes
from dolfinx.fem.petsc import NonlinearProblem

OPTIONS = {
    "snes_rtol": 1e-8,
    "snes_error_if_not_converged": True,
    "snes_linesearch_type": "none",
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 60,
}
CELLS, PRANDTL = 24, 0.71


def main() -> None:
    mesh = meshes.create_unit_square(MPI.COMM_WORLD, CELLS, CELLS)
    mesh.geometry.x[:, :2] = (1 - np.cos(np.pi * mesh.geometry.x[:, :2])) / 2
    started = time.perf_counter()
    kinds = [("Lagrange", "triangle", 2), ("Lagrange", "triangle", 1)]
    parts = [basix.ufl.element(*kinds[0], shape=(2,)), basix.ufl.element(*kinds[1]), basix.ufl.element(*kinds[0])]
    space = fem.functionspace(mesh, basix.ufl.mixed_element(parts))
    state, rayleigh = fem.Function(space), fem.Constant(mesh, 1.0)
    (u, p, T), (v, q, w) = ufl.split(state), ufl.TestFunctions(space)
    momentum = ufl.dot(ufl.grad(u) * u, v) + PRANDTL * (ufl.inner(ufl.grad(u), ufl.grad(v)) - rayleigh * T * v[1])
    heat = ufl.dot(u, ufl.grad(T)) * w + ufl.dot(ufl.grad(T), ufl.grad(w))
    balance = (momentum - p * ufl.div(v) - q * ufl.div(u) + heat) * ufl.dx

    def held(part: int, where: Any, value: float) -> fem.DirichletBC:
        given = fem.Function(space.sub(part).collapse()[0])
        given.x.array[:] = value
        dofs = fem.locate_dofs_geometrical((space.sub(part), given.function_space), where)
        return fem.dirichletbc(given, dofs, space.sub(part))

    conditions = [
        held(0, lambda x: np.isclose(x[0] * (1 - x[0]) * x[1] * (1 - x[1]), 0, atol=1e-14), 0),
        held(1, lambda x: np.isclose(x[0] + x[1], 0), 0),
        held(2, lambda x: np.isclose(x[0], 1), 0),
        held(2, lambda x: np.isclose(x[0], 0), 1),
    ]
    problem = NonlinearProblem(balance, state, bcs=conditions, petsc_options=OPTIONS, petsc_options_prefix="cavity_")
    for number in (1e3, 1e4, 1e5, 1e6):
        rayleigh.value[...] = number
        problem.solve()
    nusselt = fem.assemble_vector(fem.form(balance)).array[conditions[-1].dof_indices()[0]].sum()
    print(json.dumps({"seconds": time.perf_counter() - started, "nusselt": nusselt}))


if __name__ == "__main__":
    main()
