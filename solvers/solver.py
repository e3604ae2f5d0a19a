"""From a case to its solution."""

import functools
import time as clock
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.case_warnings import case_warnings
from simmerx.model.errors import blaming
from simmerx.model.expansion import expanded
from simmerx.model.materials.usage import taken_for
from simmerx.runtime.errors import InputError
from simmerx.runtime.memory import release_memory
from simmerx.runtime.mpi import Comm, world
from simmerx.solvers.algebra.linear_solver import LinearSolver, methods_for
from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.algebra.p_multigrid import interpolation
from simmerx.solvers.checks.expressions import celsius_warnings
from simmerx.solvers.checks.monitors import add_monitors
from simmerx.solvers.checks.result_warnings import result_warnings
from simmerx.solvers.checks.uniqueness import has_one_balance
from simmerx.solvers.checks.well_posed import check_anchors
from simmerx.solvers.control.setup import add_controls
from simmerx.solvers.equations.accounts import retired
from simmerx.solvers.equations.jacobian import Jacobian, pattern_key
from simmerx.solvers.observer import Observer
from simmerx.solvers.physics.builder import build_problem, space_options
from simmerx.solvers.post.outputs import Outputs
from simmerx.solvers.problem import Problem
from simmerx.solvers.run import Prepared, TransientRun, run_steady
from simmerx.solvers.solution import Solution
from simmerx.solvers.stepping.effort import Effort

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain
    from simmerx.solvers.fem.space import Space

_AS_ASKED = Effort()


class Solver:
    """Keeps the mesh, the matrices and the last solution from one case to the next, as far as they still serve."""

    def __init__(self, comm: Comm | None = None, effects: Sequence[Callable[[Problem], None]] = ()) -> None:
        """Each of the `effects` adds terms of its own to every problem."""
        self._further_effects = effects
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
            self._set_up(case.at_start, self.domain(case))

    def domain(self, case: Case, like: Case | None = None) -> "Domain | None":
        """The case's mesh, with the topology of that of `like` if that is given."""
        self.mesh_time = 0.0
        if case.geometry is None:
            return None
        from simmerx.meshes.build import build_domain, mesh_key

        started = clock.perf_counter()
        key = mesh_key(case), mesh_key(like or case)
        if self._domain is None or self._domain[0] != key:
            self._domain = self._space = self._matrices = self._last = None
            self._domain = key, build_domain(case, self.comm, like)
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
            problem, outputs = self._set_up(case.at_start, domain)
            last = self._last if self._last and self._last[0].space is problem.space else None
            # Of several balances, one that is sought from the last solution need not be that of a single run.
            afresh = case.time is None and not has_one_balance(problem)
            last = None if afresh else last
            warm = last[1] if last and len(last[1]) == problem.system.layout.size else None
            newton = self._newton(problem, last if tangent and case.time is None else None)
            if afresh:
                newton.jacobian.factorised = None
            prepared = Prepared(problem, outputs, newton, self.comm)
            counts = newton.linear.iterations, newton.linear.factorisations
            if case.time is None:
                found = run_steady(prepared, warm)
                if not tangent:
                    self._last = problem, found.samples[-1]
            else:
                run = TransientRun(case, prepared, self._changed, observer or Observer(), effort)
                run.advance()
                found = run.solution()
            self._exact_factors = tangent and newton.linear.factorisations == counts[1]
            return self.completed(found, newton, clock.perf_counter() - started, counts)

    def start(self, case: Case, observer: Observer | None = None) -> TransientRun:
        """A transient at t = 0, for the caller to advance."""
        with blaming(case.file):
            return TransientRun(case, self.set_up(case), self._changed, observer or Observer(), _AS_ASKED)

    def set_up(self, case: Case) -> Prepared:
        """The equations of a case as it starts, for the caller to solve."""
        problem, outputs = self._set_up(case.at_start, self.domain(case))
        return Prepared(problem, outputs, self._newton(problem, None), self.comm)

    def completed(self, found: Solution, newton: Newton, seconds: float, counts: tuple[int, int] = (0, 0)) -> Solution:
        """A solution with its timings, statistics and last warnings. `counts` are the linear solver's before it."""
        assert found.problem is not None
        work = {
            "iterations": newton.iterations,
            "linear_iterations": newton.linear.iterations - counts[0],
            "factorisations": newton.linear.factorisations - counts[1],
            "ranks": self.comm.size,
        }
        return replace(
            found,
            timings={"mesh": self.mesh_time, "solve": seconds - found.timings.get("writing", 0.0)} | found.timings,
            statistics=_sizes(found.problem) | found.statistics | work,
            warnings=tuple(dict.fromkeys([*found.warnings, *result_warnings(found)])),
        )

    def _changed(self, case: Case, earlier: Problem) -> Prepared:
        """A case that takes over from another in mid-run, on that one's mesh."""
        _refuse_other_unknowns(case, earlier.case.unexpanded)
        problem, outputs = self._set_up(case, earlier.space.domain if earlier.space else None, earlier)
        problem.warnings[:0] = [each for each in earlier.warnings if each not in problem.warnings]
        return Prepared(problem, outputs, self._newton(problem, None), self.comm)

    def _set_up(self, case: Case, domain: "Domain | None", earlier: Problem | None = None) -> tuple[Problem, Outputs]:
        if domain is not None:
            case = expanded(case, domain.region_names, domain.assembly.touching if domain.assembly else ())
        problem = build_problem(case, domain, functools.partial(self._space_for, case))
        for add_effect in self._further_effects:
            add_effect(problem)
        if earlier is not None:
            problem.system.accounts += retired(earlier.system.accounts, problem.system.accounts)
        problem.warnings.extend([*case_warnings(case), *celsius_warnings(problem)])
        if materials := taken_for(case):
            problem.details["materials"] = lambda _: materials
        outputs = Outputs(problem)
        add_controls(problem, outputs)
        add_monitors(problem)
        problem.system.update()
        if case.time is None:
            check_anchors(problem)
        return problem, outputs

    def _space_for(self, case: Case, domain: "Domain") -> "Space":
        from simmerx.solvers.fem.space import Space

        key = domain, space_options(case)
        if self._space is None or self._space[0] != key:
            self._space = self._matrices = self._last = None
            if self.comm.size > 1:
                from simmerx.runtime.backend import PETSc

                # Python frees parallel objects at different moments on each rank, so PETSc waits to be told.
                PETSc.garbage_cleanup(self.comm)
            self._space = key, Space(domain, key[1], self.comm)
        return self._space[1]

    def _newton(self, problem: Problem, around: tuple[Problem, NDArray] | None) -> Newton:
        system, space = problem.system, problem.space
        local = problem.case.time is not None or system.advective
        key = space, system.layout.size, local, pattern_key(system)
        if self._matrices is None or self._matrices[0] != key:
            self._matrices = around = None
            release_memory()
            jacobian = Jacobian(system)
            release_memory()
            methods = methods_for(
                system.layout, space.dimension if space else 0, local, system.indefinite, advective=system.advective
            )
            # A sheet's unknown may be a vertex's and an edge's at once.
            nested = space is not None and space.order == 2 and space.domain.sheets is None
            coarse = functools.partial(interpolation, space, system.layout) if space and nested else None
            self._matrices = key, jacobian, LinearSolver(system.layout, jacobian.pattern, methods, coarse)
        _, jacobian, linear = self._matrices
        if around is not None and not self._exact_factors:
            Newton(around[0].system, jacobian, linear).factorise(around[1], 0.0, 0.0)
        return Newton(system, jacobian, linear, factorised=around is not None)


def _refuse_other_unknowns(case: Case, earlier: Case) -> None:
    def layout(case: Case) -> dict[str, object]:
        found: dict[str, object] = {"nodes": list(case.nodes), "time": case.time is None, "geometry": None}
        if case.geometry is not None:
            from simmerx.meshes.build import mesh_key

            found["geometry"] = mesh_key(case, layers=False), space_options(case)
        return found

    before = layout(earlier)
    for key in (key for key, value in layout(case).items() if value != before[key]):
        cause = "a run cannot change its mesh, its contacts or its nodes on the way, or become steady"
        raise InputError(cause, "Change only loads, coefficients and materials, or start another run.", key)


def _sizes(problem: Problem) -> dict[str, int]:
    space = problem.space
    cells = space.domain.mesh.topology.index_map(space.dimension).size_global if space else 0
    return {"cells": cells, "unknowns": problem.system.layout.global_size}
