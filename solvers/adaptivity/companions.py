"""The same case on other meshes, elements and time steps. These know no physics, and so serve any."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import TYPE_CHECKING

from simmerx.model.case import Case
from simmerx.runtime.errors import SimmerxError
from simmerx.runtime.mpi import Comm
from simmerx.solvers.observer import Observer
from simmerx.solvers.problem import Effect
from simmerx.solvers.solution import Solution
from simmerx.solvers.solver import Solver
from simmerx.solvers.stepping.effort import Effort

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain
    from simmerx.solvers.stepping.transient import Transient

_COARSER = 0.65  # of the cells, at most: a mesh with more is too like the case's own to tell anything
_LARGE_ASSEMBLY = 50_000  # cells: to fit such a one again takes minutes, and its features keep its cells small
_STEPS_PER_EVENT = 4  # that locate it
_SLACK = 1e3  # on the solver's precision; it leaves a hundredth of the error of a rough step
_RUNAWAY_FACTOR, _RUNAWAY_STEPS = 10, 3000  # beside the case's own steps: a companion that takes more is given up


class Steps(Enum):
    OWN = auto()  # as in the run that is checked
    ROUGH = auto()  # adaptive and long, whatever the case says
    DEFAULT = auto()  # adaptive, as if the case said nothing
    HALVED = auto()


class OutOfSteps(Exception):
    def __init__(self, run: "Transient") -> None:
        self.run = run


class StepBudget(Observer):
    """Ends a transient once it has tried so many steps."""

    def __init__(self, steps: float) -> None:
        self._steps = steps

    def stepped(self, run: "Transient") -> None:
        if not run.finished and run.steps + run.rejected + _STEPS_PER_EVENT * len(run.events.log) > self._steps:
            raise OutOfSteps(run)


def steps_tried(solution: Solution) -> int:
    counts = solution.statistics
    return counts.get("steps", 0) + counts.get("rejected_steps", 0) + _STEPS_PER_EVENT * len(solution.events)


def sets_steps(case: Case) -> bool:
    """Whether the case may have longer steps than the default control would allow."""
    return case.time is not None and bool(case.time.step or case.time.tolerance)


def domain_of(solution: Solution) -> "Domain | None":
    return solution.problem.space.domain if solution.problem and solution.problem.space else None


def order_changes_all(solution: Solution) -> bool:
    """Whether another order of the temperature's elements makes every part of the model coarser or finer."""
    assert solution.problem is not None
    return all(block.places is None for block in solution.problem.system.blocks.values())


def coarser_domain(case: Case, own: "Domain", comm: Comm, halvings: int = 1) -> "Domain | None":
    """A mesh that so many splits would make as fine as the case's. None if there is none, as for a mesh from a file."""
    from simmerx.meshes.build import build_domain
    from simmerx.meshes.generate.coarsening import coarsening

    try:
        if case.mesh.refine >= halvings:
            return build_domain(case.with_values({"mesh.refine": case.mesh.refine - halvings}), comm)
        if is_given_mesh(case) or (own.assembly and own.assembly.tied and cell_count(own) > _LARGE_ASSEMBLY):
            return None
        with coarsening(2**halvings):
            domain = build_domain(case, comm)
    except SimmerxError:
        return None
    sound = len(domain.warnings) <= len(own.warnings)
    return domain if sound and cell_count(domain) <= _COARSER**halvings * cell_count(own) else None


def is_given_mesh(case: Case) -> bool:
    """Whether the geometry is a mesh already."""
    from simmerx.meshes.readers.source import MESH_FORMS
    from simmerx.meshes.shapes.from_file import FileGeometry

    return isinstance(case.geometry, FileGeometry) and case.geometry.paths()[0][1] in MESH_FORMS.values()


def cell_count(domain: "Domain") -> int:
    return domain.mesh.topology.index_map(domain.mesh.topology.dim).size_global


class Companions:
    """Solves for comparison with `first`, each made once. One that fails is None. All ranks must make every call."""

    def __init__(self, first: Solution, effects: Sequence[Effect]) -> None:
        assert first.problem is not None
        self.case, self._first, self._effects = first.case, first, effects
        system = first.problem.system
        self.order = first.problem.space.order if first.problem.space else 0
        self.can_lower_order = self.order == 2 and order_changes_all(first)
        # The default steps of a flow are long already, and those of a network short.
        self.rough = Effort(1 if system.advective else 0 if self.order else -1, rough=True, slack=_SLACK)
        self.halvings = 0  # of the run's own steps
        self.cut_short: Transient | None = None  # the last one that failed, if it ran out of steps
        self._solver = Solver(first.comm, effects)
        self._splits: dict[Domain, Domain] = {}
        self._known: dict[tuple[Domain | None, int, Effort, bool], Solution | None] = {}
        self._known[domain_of(first), self.order, Effort(), False] = first

    @functools.cached_property
    def coarser(self) -> "Domain | None":
        own = domain_of(self._first)
        return own and coarser_domain(self.case, own, self._first.comm)

    def split(self, domain: "Domain") -> "Domain":
        from simmerx.meshes.refinement.refine import refine

        if domain not in self._splits:
            self._splits[domain] = refine(domain)
        return self._splits[domain]

    def solve(
        self, domain: "Domain | None", steps: Steps = Steps.OWN, order: int = 0, observer: Observer | None = None
    ) -> Solution | None:
        """`order` is by default the run's own."""
        effort = {Steps.OWN: Effort(self.halvings), Steps.HALVED: Effort(self.halvings + 1), Steps.ROUGH: self.rough}
        chosen = effort.get(steps, Effort()) if self.case.time else Effort()
        adaptive = self.case.time is not None and steps in (Steps.ROUGH, Steps.DEFAULT)
        key = domain, order or self.order, chosen, adaptive
        if key not in self._known or observer is not None:
            if (found := self._solve(*key, observer or StepBudget(self.most_steps))) is None and observer:
                return None
            self._known[key] = found
        return self._known[key]

    @property
    def most_steps(self) -> int:
        return _RUNAWAY_FACTOR * steps_tried(self._first) + _RUNAWAY_STEPS

    def _solve(
        self, domain: "Domain | None", order: int, effort: Effort, adaptive: bool, observer: Observer
    ) -> Solution | None:
        changes: dict[str, object] = {"mesh.order": order} if order != self.order else {}
        if adaptive and (time := self.case.time):
            changes |= {f"time.{key}": None for key in time.given("step", "tolerance", "record", "record_every")}
            changes |= {"time.max_step": 4 * time.max_step} if time.max_step and effort.rough else {}
        try:
            case = self.case.with_values(changes) if changes else self.case
            found = self._solver.solve(case, observer, domain=domain, effort=effort)
        except (SimmerxError, OutOfSteps) as failure:
            self._solver = Solver(self._first.comm, self._effects)  # the old one was left halfway
            self.cut_short = failure.run if isinstance(failure, OutOfSteps) else None
            return None
        assert found.problem is not None
        as_asked = found.problem.space is None or found.problem.space.order == order
        return replace(found, case=self.case) if as_asked else None
