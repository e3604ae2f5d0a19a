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
from simmerx.solvers.adaptivity.companions import cell_count, coarser_domain, domain_of, order_changes_all
from simmerx.solvers.adaptivity.error_estimate import ConvergenceHistory
from simmerx.solvers.adaptivity.roughness import is_resolved
from simmerx.solvers.adaptivity.scales import unbounded_outputs
from simmerx.solvers.adaptivity.singular_points import changes_at_singular_points, left_after_a_split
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
_LARGE = {1: 50_000, 2: 6_000}  # cells, by element order: about 10,000 unknowns in 3D
_OTHER_ATTEMPTS = 1000  # numbers the solves from a coarser mesh, which no checkpoint from the case's own must match
_MOST_ZOOMED, _FEW_CELLS = 1.5, 5000  # of the split mesh's cells, and more: the most for a look at singular points
_NEGLIGIBLE = 0.05  # of an estimate: changes under this need not be seen to fall
_SAFETY = 1.5  # on the sum of a series whose ratio is only measured
_LEFT_IN_TIME = 0.5  # of the change that halving the steps makes; in theory a third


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
    domain = control.first_domain()
    control.refine_in_time(domain)
    if domain is not None:
        control.refine_in_space(domain, local)
        control.confirm_steps()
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
        self.splits_owed = 0  # by which the first mesh is coarser than the case's own
        self.solves_before = 0
        self.longer_steps = dict.fromkeys(case.outputs, 0.0)  # the error beyond that of the shortest steps tried
        self.coarse: Solution | None = None  # that whose cells were split for the best
        self.singular = dict.fromkeys(case.outputs, 0.0)  # the error in space with singular points, over that without
        self.zoomed = False

    def first_domain(self) -> "Domain | None":
        """A large transient in 3D starts from a coarser mesh, as each split of its own costs ten times the run."""
        case, own = self.case, self.solver.domain(self.case)
        self.timings["mesh"] = self.solver.mesh_time
        if own is None or case.time is None or own.mesh.topology.dim < 3 or cell_count(own) < _LARGE[case.order]:
            return own
        # Linear elements need two splits to show that they converge.
        for splits in range(3 - case.order, 0, -1):
            if coarser := coarser_domain(case, own, self.solver.comm, splits):
                self.splits_owed, self.solves_before = splits, _OTHER_ATTEMPTS
                return coarser
        return own

    def _solve(
        self, domain: "Domain | None", candidate: bool = True, case: Case | None = None, effort: Effort | None = None
    ) -> Solution:
        self.observer.attempt(self.solves_before + self.solves, candidate)
        found = self.solver.solve(case or self.case, self.observer, domain=domain, effort=effort or self.effort)
        self.solves += 1
        self.timings["solve"] += found.timings["solve"]
        return found

    def refine_in_time(self, domain: "Domain | None") -> None:
        self.best = self._solve(domain, candidate=False)
        self.unbounded = unbounded_outputs(self.best)
        if self.best.time is None:
            return
        samples = tuple(self.best.time * share for share in _SAMPLES) if domain else ()
        for halvings in range(1, _MOST_ROUNDS):
            if halvings > 2 and not self._affordable(self.best, cells=1, steps=2):
                return
            self.effort, before = Effort(halvings, True, samples), self.best
            self.best = self._solve(domain, candidate=not self.splits_owed)
            self._note(self.in_time, before)
            if not any(self._wanting(self.in_time, _TIME_SHARE if domain else 1.0)):
                break
        # It takes two halvings to see the steps converge, but the costly solves may then do with fewer.
        for halvings in range(self.effort.halvings - 1, -1, -1) if self.splits_owed else ():
            added = {name: history.changes[halvings] for name, history in self.in_time.items()}
            if any((self._error_in_time(n) or 0.0) + added[n] > _TIME_SHARE * self._allowed(n) for n in self.targets):
                break
            self.effort = replace(self.effort, halvings=halvings)
            self.longer_steps = {name: self.longer_steps[name] + added[name] for name in added}
        if any(self.longer_steps.values()):
            self.best = self._solve(domain, candidate=False)

    def refine_in_space(self, domain: "Domain", local: bool) -> None:
        from simmerx.meshes.refinement.refine import refine
        from simmerx.solvers.adaptivity.marking import cells_to_refine

        coarse, growth = self.best, 2**domain.mesh.topology.dim
        if self.case.order == 2:
            self.in_space = {name: ConvergenceHistory(starts_with_order=True) for name in self.case.outputs}
            self._note(self.in_space, self._solve(domain, False, self.case.with_values({"mesh.order": 1})))
            self.trusts_order = not self.splits_owed and order_changes_all(coarse) and is_resolved(coarse)
            if self.trusts_order and growth * _cost(coarse) > _COSTLY and not any(self._wanting(self.in_space)):
                return
        for rounds in range(1, _MOST_ROUNDS):
            if rounds > self.splits_owed and not self._affordable(coarse, cells=growth, steps=1):
                break
            self.best, self.trusts_order, self.coarse = self._solve(refine(domain)), False, coarse
            self._note(self.in_space, coarse)
            # A series that was not seen to converge on the last mesh gets another chance on this one.
            self.singular = {name: factor if factor < np.inf else 0.0 for name, factor in self.singular.items()}
            self.zoomed = False
            if rounds >= self.splits_owed and not any(self._wanting(self.in_space)):
                self._zoom()
            wanting = list(self._wanting(self.in_space))
            if rounds >= self.splits_owed and not (wanting and self._affordable(self.best, cells=1.1, steps=1)):
                break
            stalls = max((self.in_space[name].stalls for name in wanting), default=0)
            if local and stalls < len(_SHARES) and rounds >= self.splits_owed:
                durations = np.diff([0.0, *self.effort.samples, self.best.time or 1.0])
                domain = refine(
                    domain, cells_to_refine(coarse, self.best, durations.tolist(), _SHARES[stalls], wanting)
                )
                coarse = self._solve(domain, candidate=False)
            else:
                assert self.best.problem is not None
                domain, coarse = self.best.problem.meshed.domain, self.best
        self._zoom()

    def _zoom(self) -> None:
        """Find what the singular points of the last round's mesh leave in each output."""
        if self.zoomed or (coarse := self.coarse) is None:
            return
        cells, self.zoomed = self.best.statistics["cells"], True

        def solve(domain: "Domain") -> Solution | None:
            return (
                self._solve(domain, candidate=False)
                if cell_count(domain) <= _MOST_ZOOMED * cells + _FEW_CELLS
                else None
            )

        self.singular = dict.fromkeys(self.singular, 0.0)
        for name, changes in changes_at_singular_points(coarse, self.best, solve).items():
            history, whole = self.in_space[name], self.best.outputs[name] - coarse.outputs[name]
            left = left_after_a_split(changes, max(history.noise, _NEGLIGIBLE * (history.error or 0.0)))
            # What the split changed elsewhere is left at most once more.
            self.singular[name] = (_SAFETY * left + abs(whole - changes[0])) / self._yardstick(name)

    def _yardstick(self, name: str) -> float:
        """The plain estimate in space, in proportion to which a singular point's part is carried to the next round."""
        return max(self.in_space[name].error or 0.0, self._noise(name), 1e-300)

    def confirm_steps(self) -> None:
        """Steps that were chosen on a very coarse mesh may be too long for what a finer one resolves."""
        if not self.splits_owed or self.coarse is None:
            return
        longer = replace(self.effort, halvings=self.effort.halvings - 1)
        other = self._solve(domain_of(self.coarse), candidate=False, effort=longer)
        for name, value in self.coarse.outputs.items():
            change = _LEFT_IN_TIME * abs(value - other.outputs[name])
            self.longer_steps[name] += max(change - (self._error_in_time(name) or 0.0), 0.0)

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
            noise = self._noise(name) + (self._error_in_time(name) or 0.0 if histories is self.in_space else 0.0)
            allowed = self._allowed(name) if name in self.targets else 2e-3 * self._scale(name)
            history.add(self.best.outputs[name] - before.outputs[name], noise, allowed / 10)

    def _error_in_time(self, name: str) -> float | None:
        return None if (error := self.in_time[name].error) is None else error + self.longer_steps[name]

    def _error(self, name: str, histories: dict[str, ConvergenceHistory] | None = None) -> float | None:
        in_time, in_space = self._error_in_time(name), self.in_space[name].error
        if histories is self.in_time:
            return in_time
        if self.trusts_order:
            in_space = self.in_space[name].changes[0]
        elif in_space is not None:
            in_space = max(in_space, self.singular[name] * self._yardstick(name))
        unsplit = self.best.statistics["cells"] and not self.in_space[name].changes
        if in_time is None or in_space is None or in_space == np.inf or unsplit or name in self.unbounded:
            return None
        return max(in_time + in_space, self._noise(name))

    def _wanting(self, histories: dict[str, ConvergenceHistory], share: float = 1.0) -> Iterator[str]:
        """The outputs that further refinement of this kind may still bring within their tolerance, or give a bar."""
        for name, history in histories.items():
            allowed, in_time = share * max(self._allowed(name), 3 * self._noise(name)), self._error_in_time(name)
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
        # A relative tolerance counts as met when the output is zero to within rounding.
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
