"""Solving many similar cases, one after another."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from simmerx.model.case import Case
from simmerx.model.files.toml import load
from simmerx.results.result import Result
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm
from simmerx.solvers import solver
from simmerx.solvers.problem import Effect

type Terms = Mapping[str, Callable[..., Any]]


class Solver:
    """Solves case after case in your own loop, and keeps the mesh, the matrices and the last solution while they serve.

    That makes a similar case several times cheaper than a call of `solve`. Nothing is written, and the accuracy is not
    checked: confirm the cases that matter with `solve`.

    Args:
        comm: The MPI communicator; by default, the world. Every rank of it must make every call.
        terms: Further terms in UFL, as for `solve`.
    """

    def __init__(self, comm: Comm = None, terms: Terms | None = None) -> None:
        self._solver = solver.Solver(comm, effects_of(terms))

    @property
    def comm(self) -> Comm:
        """The MPI communicator."""
        return self._solver.comm

    def solve(self, case: Case | str | os.PathLike[str], like: Case | None = None) -> Result:
        """The result of a case.

        Args:
            case: The case, or its file.
            like: A case of nearly the same shape, whose mesh is stretched to fit, so that the outputs vary smoothly
                with the dimensions.
        """
        return Result._of(self._solver.solve(as_case(case), like=like))


def as_case(case: Case | str | os.PathLike[str]) -> Case:
    """The case itself, or the one in a file."""
    if isinstance(case, str | os.PathLike):
        return load(Path(case))
    if not isinstance(case, Case):
        remedy = "Pass simmerx.load(path), or simmerx.Case(**sections)."
        raise InputError(f"expected a case, not a {type(case).__name__}", remedy)
    return case


def effects_of(terms: Terms | None) -> list[Effect]:
    """A user's UFL terms, as the solver takes them."""
    if not terms:
        return []
    if not isinstance(terms, Mapping):
        raise InputError("expected a table of names and functions", 'Write terms={"name": function}.', "terms")
    from simmerx.solvers.physics.user_terms import add_user_terms

    return [functools.partial(add_user_terms, dict(terms))]
