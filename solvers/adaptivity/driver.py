"""Refining in space and time until each output is as accurate as was asked.

The time steps are halved until that changes little. Then each round solves on a mesh, and again with every cell split.
The second solve is the answer, and the change bounds its error. The next round's mesh is finer where that was large.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simmerx.model.case import Case
from simmerx.model.sections.outputs import TEMPERATURE_KINDS, Tolerance
from simmerx.runtime.mpi import Comm
from simmerx.solvers.adaptivity.error_estimate import ConvergenceHistory
from simmerx.solvers.observer import Observer
from simmerx.solvers.problem import Effect
from simmerx.solvers.solution import Solution
from simmerx.solvers.solver import Solver
from simmerx.solvers.stepping.effort import Effort

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain

_NOISE = 1e-7  # of an output's scale: what the solver's own tolerances leave
_TIME_SHARE = 0.35  # of a field's tolerance
_SAMPLES = (1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4)  # of the run
_SHARES = (0.75, 0.9, 0.98)  # of the error that is refined, by the number of rounds that have not helped; then all
_MOST_STALLS, _MOST_ROUNDS = 4, 30
# A cost past which a mesh is not split merely to confirm what its linear and its quadratic elements agree on.
_COSTLY = 100_000


def solve_within(
    case: Case,
    targets: Mapping[str, Tolerance],
    comm: Comm,
    observer: Observer,
    local: bool = True,
    effects: Sequence[Effect] = (),
) -> Solution:
    """Without `local`, every round refines every cell."""
    control = _Control(case, targets, Solver(comm, effects), observer)
    domain = control.solver.domain(case)
    control.timings["mesh"] = control.solver.mesh_time
    control.refine_in_time(domain)
    if domain is not None:
        control.refine_in_space(domain, local)
    return control.solution()


class _Control:
    best: Solution

    def __init__(self, case: Case, targets: Mapping[str, Tolerance], solver: Solver, observer: Observer) -> None:
        self.case, self.targets, self.solver, self.observer = case, targets, solver, observer
        self.in_space, self.in_time = ({name: ConvergenceHistory() for name in case.outputs} for _ in range(2))
        self.effort = Effort(rough=True)
        self.solves, self.timings = 0, {"mesh": 0.0, "solve": 0.0}
        self.unbounded: set[str] = set()
        self.limit = ""  # the one that ended the refinement
        self.trusts_order = False

    def _solve(self, domain: "Domain | None", candidate: bool = True, case: Case | None = None) -> Solution:
        self.observer.attempt(self.solves, candidate)
        found = self.solver.solve(case or self.case, self.observer, domain=domain, effort=self.effort)
        self.solves += 1
        self.timings["solve"] += found.timings["solve"]
        return found

    def refine_in_time(self, domain: "Domain | None") -> None:
        self.best = self._solve(domain, candidate=False)
        assert self.best.problem is not None
        self.unbounded = set(self.best.problem.unbounded)
        for name, formula in self.case.formulas.items():
            if formula.variables & self.unbounded:
                self.unbounded.add(name)
        if self.best.time is None:
            return
        samples = tuple(self.best.time * share for share in _SAMPLES) if domain else ()
        for halvings in range(1, _MOST_ROUNDS):
            if halvings > 2 and not self._affordable(self.best, cells=1, steps=2):
                return
            self.effort, before = Effort(halvings, True, samples), self.best
            self.best = self._solve(domain)
            self._note(self.in_time, before)
            if not any(self._wanting(self.in_time, _TIME_SHARE if domain else 1.0)):
                return

    def refine_in_space(self, domain: "Domain", local: bool) -> None:
        from simmerx.meshes.refinement.refine import refine
        from simmerx.solvers.adaptivity.marking import cells_to_refine

        coarse, growth = self.best, 2**domain.mesh.topology.dim
        if self.case.order == 2:
            self.in_space = {name: ConvergenceHistory(starts_with_order=True) for name in self.case.outputs}
            self._note(self.in_space, self._solve(domain, False, self.case.with_values({"mesh.order": 1})))
            self.trusts_order = True
            if growth * _cost(coarse) > _COSTLY and not any(self._wanting(self.in_space)):
                return
        for _ in range(_MOST_ROUNDS):
            if not self._affordable(coarse, cells=growth, steps=1):
                return
            self.best, self.trusts_order = self._solve(refine(domain)), False
            self._note(self.in_space, coarse)
            if not (wanting := list(self._wanting(self.in_space))):
                return
            if not self._affordable(self.best, cells=1.1, steps=1):
                return
            stalls = max(self.in_space[name].stalls for name in wanting)
            if local and stalls < len(_SHARES):
                durations = np.diff([0.0, *self.effort.samples, self.best.time or 1.0])
                domain = refine(
                    domain, cells_to_refine(coarse, self.best, durations.tolist(), _SHARES[stalls], wanting)
                )
                coarse = self._solve(domain, candidate=False)
            else:
                assert self.best.problem is not None
                domain, coarse = self.best.problem.meshed.domain, self.best

    def _affordable(self, like: Solution, cells: float, steps: float) -> bool:
        limits, counts = self.case.limits, like.statistics
        for name, estimate in (
            ("refinement", cells * steps * _cost(like)),
            ("cells", cells * counts["cells"]),
            ("steps", 1.2 * steps * counts.get("steps", 0)),
        ):
            if estimate > getattr(limits, name):
                self.limit = name
                return False
        return True

    def _scale(self, name: str) -> float:
        """What a share of the output is a share of. For a temperature that is their range, as its zero is far off."""
        value = abs(self.best.outputs[name])
        return min(self.best.span, value) if self.case.outputs[name].kind in TEMPERATURE_KINDS else value

    def _noise(self, name: str) -> float:
        best, kind = self.best, self.case.outputs[name].kind
        scale = best.span if kind == "spread" else self._scale(name)
        if kind in ("heat_flow", "energy", "stored"):
            largest = max((abs(entry.value) for entry in best.ledger.entries), default=0.0)
            scale = max(scale, largest / (best.time if kind == "heat_flow" and best.time else 1.0))
        return _NOISE * scale + 1e-13 * abs(best.outputs[name])

    def _allowed(self, name: str) -> float:
        if (target := self.targets.get(name)) is None:
            return np.inf
        return target.amount * (self._scale(name) if target.relative else 1.0)

    def _note(self, histories: dict[str, ConvergenceHistory], before: Solution) -> None:
        for name, history in histories.items():
            # Two meshes take different steps, and so differ by as much as the steps' error.
            noise = self._noise(name) + (self.in_time[name].error or 0.0 if histories is self.in_space else 0.0)
            allowed = self._allowed(name) if name in self.targets else 2e-3 * self._scale(name)
            history.add(self.best.outputs[name] - before.outputs[name], noise, allowed / 10)

    def _error(self, name: str, histories: dict[str, ConvergenceHistory] | None = None) -> float | None:
        in_time, in_space = self.in_time[name].error, self.in_space[name].error
        if histories is self.in_time:
            return in_time
        if self.trusts_order:
            in_space = self.in_space[name].changes[0]
        unsplit = self.best.statistics["cells"] and not self.in_space[name].changes
        if in_time is None or in_space is None or in_space == np.inf or unsplit or name in self.unbounded:
            return None
        return max(in_time + in_space, self._noise(name))

    def _wanting(self, histories: dict[str, ConvergenceHistory], share: float = 1.0) -> Iterator[str]:
        """The outputs that further refinement of this kind may still bring within their tolerance, or give a bar."""
        for name, history in histories.items():
            allowed, in_time = share * max(self._allowed(name), 3 * self._noise(name)), self.in_time[name].error
            hopeless = (
                histories is self.in_space and (in_time is None or in_time > allowed) and len(history.changes) > 1
            )
            if name in self.unbounded or hopeless or history.stalls >= (_MOST_STALLS if name in self.targets else 2):
                continue
            if (error := self._error(name, histories)) is None or error > allowed:
                yield name

    def solution(self) -> Solution:
        errors = {name: self._error(name) for name in self.case.outputs}
        notes = [self._shortfall(name, error) for name, error in errors.items() if name not in self.unbounded]
        return replace(
            self.best,
            errors=errors,
            warnings=(*self.best.warnings, *filter(None, notes)),
            timings=self.best.timings | self.timings,
            statistics=self.best.statistics | {"solves": self.solves},
        )

    def _shortfall(self, name: str, error: float | None) -> str:
        unit, stalls = self.best.units[name], max(self.in_space[name].stalls, self.in_time[name].stalls)
        budget = f"The budget ran out: raise limits.{self.limit}." if self.limit else ""
        if error is None and (stalls > 1 or not budget):
            return (
                f"outputs.{name}: the value does not converge under refinement, and has no error bar. It may sit on a "
                "singular point, such as a sharp corner or a jump in a load, or hang on a switch that barely happens."
            )
        if error is None:
            return f"outputs.{name}: the value was not seen to converge, and has no error bar. {budget}"
        # A share of nothing is met by a value that is nothing.
        nothing = (
            name in self.targets and self.targets[name].relative and error <= 3 * self._noise(name) >= self._scale(name)
        )
        if error <= self._allowed(name) or nothing:
            return ""
        reason = "The solver's own precision is the limit." if error <= 3 * self._noise(name) else budget
        return (
            f"outputs.{name}: the tolerance of {self._allowed(name):.3g} {unit} was not met; the estimated error is "
            f"{error:.2g} {unit}. {reason or 'Refinement no longer reduces it.'}"
        )


def _cost(solution: Solution) -> float:
    """In the measure of limits.refinement. A step of a small system costs as much as one of 200 unknowns."""
    return max(solution.statistics["unknowns"], 200) * max(solution.statistics.get("steps", 0) / 100, 1.0)
