"""Linear solves: the cheapest method that works, and a stronger one whenever that fails."""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.runtime.errors import InputError, SolveError
from simmerx.solvers.fem.quadrature import entry_rows
from simmerx.solvers.fem.vector_layout import Layout

_LARGEST_DENSE = 120
# A network of more is worth the time that importing PETSc takes.
_LARGEST_DENSE_NETWORK = 400
# Unknowns up to which factorising beats multigrid, by dimension.
_LARGEST_DIRECT = {0: 10**9, 1: 10**9, 2: 150_000, 3: 15_000}
_LARGEST_NATIVE = {0: 10**9, 1: 10**9, 2: 40_000, 3: 3_000}
# Up to here it is quicker for every rank to solve the whole system than to wait for the others.
_LARGEST_REDUNDANT = 3_000
# To gain three digits, before a method gives way.
_ITERATIONS = {"ilu": 80, "patient ilu": 600, "multigrid": 400}
_PATIENT_RESTART = 150  # vectors that GMRES keeps: with few, it stalls on conduction in a solid
# Multigrid is slow on the flat cells of thin walls, which are cheap to factorise.
_LARGEST_THIN, _THIN_ITERATIONS = 50_000, 20
# MUMPS's spare memory, in per cent of its estimate; and its codes for having too little.
_WORKSPACE, _MOST_WORKSPACE, _NO_WORKSPACE = 40, 1000, (-8, -9, -17, -20)
_PREFIX = "simmerx_"  # of the options in PETSC_OPTIONS that are meant for these solvers


class LinearFailure(ArithmeticError):
    """The matrix is singular, or holds something that is not a number."""


def methods_for(
    layout: Layout,
    dimension: int,
    local: bool,
    indefinite: bool = False,
    volatile: bool = False,
    advective: bool = False,
) -> list[str]:
    """The methods to try, cheapest first.

    `local` says that storage or flow may outweigh conduction, so that an incomplete factorisation can do. An
    `indefinite` matrix needs pivoting, and a `volatile` one is factorised for nearly every solve. On an `advective`
    one multigrid may diverge.
    """
    size = layout.global_size
    has_options = f"-{_PREFIX}" in os.environ.get("PETSC_OPTIONS", "")
    if layout.serial and size <= (_LARGEST_DENSE if dimension else _LARGEST_DENSE_NETWORK) and not has_options:
        return ["dense"]
    direct = ["mumps"]
    if indefinite:
        return direct
    if size <= (_LARGEST_NATIVE[dimension] if layout.serial else _LARGEST_REDUNDANT):
        direct = ["native" if layout.serial else "redundant", "mumps"]
    costly = dimension == 3 or (dimension == 2 and volatile)
    cheap = ["ilu"] if local and size > (_LARGEST_NATIVE[3] if costly else _LARGEST_DIRECT[dimension]) else []
    return cheap + (["patient ilu" if advective else "multigrid"] if size > _LARGEST_DIRECT[dimension] else []) + direct


class LinearSolver:
    """For a matrix that is the sum of each rank's part, whose entries lie where those of `pattern` do."""

    def __init__(
        self, layout: Layout, pattern: csr_array, methods: list[str], coarse: Callable[[], Any] | None = None
    ) -> None:
        """`coarse` makes the interpolation from multigrid's first coarse level, where that is known."""
        self.layout, self.pattern, self.methods, self._coarse = layout, pattern, methods, coarse
        self.iterations = self.factorisations = 0
        # The matrix's own entries. To fill these in place before `set_values` saves a copy.
        self.values = np.zeros(pattern.nnz)
        self._matrix: Any = None
        self._krylov: Any = None
        self._workspace = _WORKSPACE
        self._options: set[str] = set()  # those that the user gave, without the prefix

    @property
    def direct(self) -> bool:
        return self.methods[0] not in _ITERATIONS and not self._is_users

    @property
    def _is_users(self) -> bool:
        """Whether the user's options choose the method."""
        return bool(self._options & {"ksp_type", "pc_type"})

    def set_values(self, values: NDArray) -> None:
        if not np.isfinite(self.layout.sum(values.sum())):
            raise LinearFailure
        self.factorisations += 1
        if self.methods[0] == "dense":
            matrix = np.zeros((self.layout.size,) * 2)
            matrix[entry_rows(self.pattern), self.pattern.indices] = values
            try:
                self._inverse = np.linalg.inv(matrix)
            except np.linalg.LinAlgError:
                raise LinearFailure from None
            return
        if self._matrix is None:
            self._create_matrix()
        if self.layout.serial:
            self.values[:] = values
            self._matrix.assemble()
        else:
            self._matrix.setValuesCOO(values)

    def solve(self, right: NDArray, accuracy: float = 1e-3) -> NDArray:
        """Both vectors are owned. A direct method ignores `accuracy`."""
        if self.methods[0] == "dense":
            return self._inverse @ right
        self._right.array[:] = right
        while True:
            if self._krylov is None:
                self._krylov = self._create_krylov(self.methods[0])
            ours = {"rtol": accuracy, "atol": 1e-300, "max_it": None if self._is_users else self._patience(accuracy)}
            self._krylov.setTolerances(
                **{name: each for name, each in ours.items() if f"ksp_{name}" not in self._options}
            )
            self._krylov.solve(self._right, self._solution)
            self.iterations += self._krylov.getIterationNumber()
            if self._krylov.getConvergedReason() > 0:
                return self._solution.array.copy()
            if self._is_users and self._krylov.getConvergedReason() == self._krylov.ConvergedReason.DIVERGED_MAX_IT:
                cause = f"the linear solver that it chooses did not converge in {self._krylov.max_it} iterations"
                raise SolveError(cause, f"Raise -{_PREFIX}ksp_max_it, or choose another.", "PETSC_OPTIONS")
            cramped = self._ran_out_of_workspace()
            self._krylov.destroy()
            self._krylov = None
            if cramped:
                self._workspace *= 4
                continue
            if len(self.methods) == 1:
                raise LinearFailure
            self.methods = self.methods[1:]

    def _ran_out_of_workspace(self) -> bool:
        """Pivoting makes the factors larger than MUMPS has planned for, by more than can be known beforehand."""
        preconditioner = self._krylov.getPC()
        if self._is_users or self.methods[0] != "mumps" or preconditioner.getFactorSolverType() != "mumps":
            return False
        return preconditioner.getFactorMatrix().getMumpsInfog(1) in _NO_WORKSPACE and self._workspace < _MOST_WORKSPACE

    def _patience(self, accuracy: float) -> int:
        thin = self.methods[0] == "multigrid" and self._coarse and self.layout.global_size <= _LARGEST_THIN
        iterations = _THIN_ITERATIONS if thin and self.methods[1:] else _ITERATIONS.get(self.methods[0], 1)
        return math.ceil(iterations * -math.log10(accuracy) / 3)

    def _create_matrix(self) -> None:
        from simmerx.runtime.backend import PETSc

        self._options = {name.removeprefix(_PREFIX) for name in PETSc.Options().getAll() if name.startswith(_PREFIX)}
        layout, pattern = self.layout, self.pattern
        if layout.serial:
            arrays = (*(a.astype(PETSc.IntType, copy=False) for a in (pattern.indptr, pattern.indices)), self.values)
            self._matrix = PETSc.Mat().createAIJWithArrays(layout.size, arrays, comm=PETSc.COMM_SELF)
        else:
            self._matrix = PETSc.Mat().create(layout.comm)
            self._matrix.setSizes([(layout.owned_size, layout.global_size)] * 2)
            self._matrix.setType("aij")
            numbers = layout.numbers.astype(PETSc.IntType)
            self._matrix.setPreallocationCOO(numbers[entry_rows(pattern)], numbers[pattern.indices])
        self._solution, self._right = self._matrix.createVecs()

    def _create_krylov(self, method: str) -> Any:
        from simmerx.runtime.backend import PETSc

        krylov = PETSc.KSP().create(self._matrix.comm)
        krylov.setOptionsPrefix(_PREFIX)
        krylov.setOperators(self._matrix)
        preconditioner = krylov.getPC()
        if "pc_type" in self._options:
            krylov.setType("gmres")
        elif method in _ITERATIONS:
            krylov.setType("gmres")
            if method == "multigrid":
                self._set_multigrid(preconditioner)
            else:
                preconditioner.setType("ilu" if self.layout.serial else "bjacobi")
            if method == "patient ilu":
                krylov.setGMRESRestart(_PATIENT_RESTART)
        elif method == "redundant":
            krylov.setType("preonly")
            preconditioner.setType(method)
        else:
            krylov.setType("preonly")
            preconditioner.setType("lu")
            if method == "mumps":
                # Not every PETSc is built with MUMPS.
                package = next((p for p in ("mumps", "superlu_dist") if PETSc.Sys.hasExternalPackage(p)), "petsc")
                preconditioner.setFactorSolverType(package)
                if package == "mumps" and "pc_factor_mat_solver_type" not in self._options:
                    preconditioner.setFactorSetUpSolverType()
                    preconditioner.getFactorMatrix().setMumpsIcntl(14, self._workspace)
            else:
                # PETSc's default ordering fills in up to four times as much.
                preconditioner.setFactorOrdering("metisnd" if PETSc.Sys.hasExternalPackage("metis") else "qmd")
        try:
            krylov.setFromOptions()
        except PETSc.Error as error:
            cause = f"PETSc refuses it: {str(error).splitlines()[-1].removeprefix(f'[{self._matrix.comm.rank}] ')}"
            raise InputError(cause, "Correct or remove the option.", "PETSC_OPTIONS") from None
        return krylov

    def _set_multigrid(self, preconditioner: Any) -> None:
        from simmerx.runtime.backend import PETSc

        if self._coarse is not None:
            preconditioner.setType("mg")
            preconditioner.setMGLevels(2)
            preconditioner.setMGInterpolation(1, self._coarse())
            if "pc_mg_galerkin" not in self._options:
                PETSc.Options()[f"{_PREFIX}pc_mg_galerkin"] = "both"  # petsc4py has no call for it
            smoother = preconditioner.getMGSmoother(1)
            smoother.setType("richardson")
            smoother.setTolerances(max_it=1)
            smoother.getPC().setType("sor")
            preconditioner = preconditioner.getMGCoarseSolve().getPC()
        preconditioner.setType("gamg")
