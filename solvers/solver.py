"""From a case to its solution."""

import functools
import time as clock
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.errors import blaming
from simmerx.model.validation import check_names
from simmerx.runtime.memory import release_memory
from simmerx.runtime.mpi import Comm, world
from simmerx.solvers.algebra.linear_solver import LinearSolver, methods_for
from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.algebra.p_multigrid import interpolation
from simmerx.solvers.checks.expressions import celsius_warnings
from simmerx.solvers.checks.result_warnings import doubts
from simmerx.solvers.checks.validity_ranges import Watch
from simmerx.solvers.checks.well_posed import check_anchors
from simmerx.solvers.equations.jacobian import Jacobian, pattern_key
from simmerx.solvers.equations.system import System
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.observer import Observer
from simmerx.solvers.physics.conduction import add_field, add_heaters
from simmerx.solvers.physics.network.terms import add_network
from simmerx.solvers.post.ledger import Ledger
from simmerx.solvers.post.outputs import Outputs
from simmerx.solvers.problem import Problem
from simmerx.solvers.run import run_steady, run_transient
from simmerx.solvers.solution import Solution
from simmerx.solvers.stepping.effort import Effort

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain
    from simmerx.solvers.fem.space import Space

_LEDGER_PROMISE = 1e-6
_AS_ASKED = Effort()


class Solver:
    """Keeps the mesh, the matrices and the last solution from one case to the next, as far as they still serve."""

    def __init__(self, comm: Comm | None = None) -> None:
        self.comm = world() if comm is None else comm
        self._domain: tuple[Hashable, Domain] | None = None
        self._space: tuple[Hashable, Space] | None = None
        self._matrices: tuple[Hashable, Jacobian, LinearSolver] | None = None
        self._last: tuple[Problem, NDArray] | None = None
        self._exact_factors = False
        self.mesh_time = 0.0

    def prepare(self, case: Case) -> None:
        """Mesh the case and make every check that needs no solution."""
        with blaming(case.file):
            problem, _ = self._set_up(case, self.domain(case))
            for stream in problem.streams:
                stream.check(0.0)

    def domain(self, case: Case, like: Case | None = None) -> "Domain | None":
        """The case's mesh, with the topology of that of `like` if that is given."""
        self.mesh_time = 0.0
        if case.geometry is None:
            return None
        from simmerx.meshes.build import build_domain, mesh_key
        from simmerx.meshes.refinement.refine import refine

        started = clock.perf_counter()
        key = mesh_key(case), mesh_key(like or case), case.has_flow and case.order
        if self._domain is None or self._domain[0] != key:
            self._domain = self._space = self._matrices = self._last = None
            domain = build_domain(case, self.comm, like)
            # Flow is solved with linear elements, so second order there means as many unknowns.
            self._domain = key, refine(domain) if case.has_flow and case.order == 2 else domain
        self.mesh_time = clock.perf_counter() - started
        return self._domain[1]

    def solve(
        self,
        case: Case,
        observer: Observer | None = None,
        *,
        like: Case | None = None,
        domain: "Domain | None" = None,
        tangent: bool = False,
        effort: Effort = _AS_ASKED,
    ) -> Solution:
        """Solve on `domain`, or else on the case's own mesh.

        `tangent` says that the case differs only slightly from the last steady one that was solved without it. It is
        then solved from that one's solution, with that one's factorisation.
        """
        with blaming(case.file):
            self.mesh_time = 0.0
            domain = domain or self.domain(case, like)
            started = clock.perf_counter()
            problem, outputs = self._set_up(case, domain)
            watch = Watch(problem)
            last = self._last if self._last and self._last[0].space is problem.space else None
            warm = last[1] if last and len(last[1]) == problem.system.layout.size else None
            newton = self._newton(problem, last if tangent and case.time is None else None)
            counts = newton.linear.iterations, newton.linear.factorisations
            if case.time is None:
                found = run_steady(problem, newton, outputs, watch, warm, self.comm)
                if not tangent:
                    self._last = problem, found.samples[-1]
            else:
                found = run_transient(problem, newton, outputs, watch, observer or Observer(), effort, self.comm)
            self._exact_factors = tangent and newton.linear.factorisations == counts[1]
            solving = clock.perf_counter() - started - found.timings.get("writing", 0.0)
            work = {
                "iterations": newton.iterations,
                "linear_iterations": newton.linear.iterations - counts[0],
                "factorisations": newton.linear.factorisations - counts[1],
                "ranks": self.comm.size,
            }
            notes = [*(domain.warnings if domain else ()), *problem.warnings, *found.warnings, *watch.warnings()]
            notes += doubts(found)
            return replace(
                found,
                timings={"mesh": self.mesh_time, "solve": solving} | found.timings,
                statistics=_sizes(problem) | found.statistics | work,
                warnings=tuple(dict.fromkeys([*notes, *_result_warnings(found.outputs, found.ledger)])),
            )

    def _set_up(self, case: Case, domain: "Domain | None") -> tuple[Problem, Outputs]:
        if domain is None:
            count = len(case.nodes)
            problem = Problem(case, check_names(case, (), (), 0), System(Layout(None, np.arange(count), count)))
        else:
            names = check_names(case, domain.region_names, domain.boundaries, domain.mesh.topology.dim)
            space = self._space_for(case, domain)
            problem = Problem(case, names, System(space.layout), space)
            add_field(problem)
        add_network(problem)
        add_heaters(problem)
        if case.has_flow:
            from simmerx.solvers.physics.flow.setup import add_flow

            add_flow(problem)
        problem.warnings.extend(celsius_warnings(problem))
        outputs = Outputs(problem)
        problem.system.update_holds()
        if case.time is None:
            check_anchors(problem)
        return problem, outputs

    def _space_for(self, case: Case, domain: "Domain") -> "Space":
        from simmerx.solvers.fem.space import Space, space_key

        key = domain, space_key(case)
        if self._space is None or self._space[0] != key:
            self._space = self._matrices = self._last = None
            if self.comm.size > 1:
                from simmerx.runtime.backend import PETSc

                # Python frees parallel objects at different moments on each rank, so PETSc waits to be told.
                PETSc.garbage_cleanup(self.comm)
            self._space = key, Space(domain, case, self.comm)
        return self._space[1]

    def _newton(self, problem: Problem, around: tuple[Problem, NDArray] | None) -> Newton:
        system, space = problem.system, problem.space
        local = problem.case.time is not None or bool(problem.streams)
        key = space, system.layout.size, local, pattern_key(system)
        if self._matrices is None or self._matrices[0] != key:
            self._matrices = around = None
            release_memory()
            jacobian = Jacobian(system)
            release_memory()
            methods = methods_for(system.layout, space.dimension if space else 0, local)
            coarse = functools.partial(interpolation, space) if space and space.order == 2 else None
            self._matrices = key, jacobian, LinearSolver(system.layout, jacobian.pattern, methods, coarse)
        _, jacobian, linear = self._matrices
        if around is not None and not self._exact_factors:
            Newton(around[0].system, jacobian, linear).factorise(around[1], 0.0, 0.0)
        return Newton(system, jacobian, linear, factorised=around is not None)


def _sizes(problem: Problem) -> dict[str, int]:
    space = problem.space
    cells = space.domain.mesh.topology.index_map(space.dimension).size_global if space else 0
    return {"cells": cells, "unknowns": problem.system.layout.global_size}


def _result_warnings(values: dict[str, float], ledger: Ledger) -> Iterator[str]:
    if not ledger.imbalance <= _LEDGER_PROMISE:
        yield (
            f"The energy ledger closes only to {ledger.imbalance:.1e}: the flows of heat are near the limit of "
            "rounding. Look for a conductance, conductivity or capacity that is many orders larger than need be."
        )
    yield from (
        f"outputs.{name}: the value is not a finite number." for name in values if not np.isfinite(values[name])
    )
