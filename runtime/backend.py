"""The one place that imports MPI, PETSc and DOLFINx, in the order that their libraries need."""

import importlib
from typing import Any

# isort: off
from mpi4py import MPI
import petsc4py

# PETSc's own handlers answer a closed pipe or a SIGTERM with a page of advice and an abort.
petsc4py.init(["simmerx", "-no_signal_handler"])
# Its stubs know nothing of NumPy's arrays.
PETSc: Any = importlib.import_module("petsc4py.PETSc")

import dolfinx  # noqa: E402
# isort: on

__all__ = ["MPI", "PETSc", "dolfinx"]
