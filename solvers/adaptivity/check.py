"""The check on every run: a rough error for each output, and a finer solve or a warning where that is large."""

import math
import time as clock
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from simmerx.solvers.adaptivity.companions import Companions, Steps, cell_count, domain_of, is_given_mesh, sets_steps
from simmerx.solvers.adaptivity.cost import nominal_seconds
from simmerx.solvers.adaptivity.rough_error import (
    BRIEF,
    Errors,
    differences,
    errors_in_space,
    errors_in_time,
    errors_of_pair,
    first_look,
    split_factor,
)
from simmerx.solvers.adaptivity.roughness import RoughCells, is_resolved
from simmerx.solvers.adaptivity.scales import output_scales, unbounded_outputs
from simmerx.solvers.checks.maximum_principle import Overshoot
from simmerx.solvers.observer import Observer
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.problem import Effect
from simmerx.solvers.solution import Solution

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain

LIMIT = 0.02  # of an output's scale: a larger error is mended or warned of
# How far under the limit the first look must be to settle the matter. Near a singular point it can be far too low.
_MARGIN_IF_RESOLVED, _MARGIN_IF_ROUGH = 2.0, 6.0
# Nominal seconds, for all refined solves together. An overshoot that spoils no output is worth less.
_BUDGET, _BUDGET_FOR_OVERSHOOT = 12.0, 5.0
_MOST_ROUNDS = 8
_LEAST_GROWTH = 1.5  # of the unknowns, that a round of local refinement should be expected to bring
_PROGRESS = 0.85  # a round must leave no more than this of the worst error
_NOISE = 1e-7  # of an output's scale: what the solver's own tolerances leave


def checked(
    solution: Solution, effects: Sequence[Effect] = (), observer: Observer | None = None, mend: bool = True
) -> Solution:
    """The solution with its `rough_errors` and their warnings. All ranks must call this.

    With `mend`, a finer solution takes its place where that is needed and affordable; `observer` then gets its frames.
    """
    started = clock.perf_counter()
    try:
        best = _best(solution, effects, bool(observer and observer.wants_frames), mend)
        found, frames, rounds = best.solution, best.frames, best.rounds
        errors, warnings = best.errors(), list(_warnings(best))
    except Exception:  # a run that succeeded must not fail for its check, whatever the cause
        found, errors, warnings, frames, rounds = solution, {}, [], [], 0
    for snapshot in frames:
        (observer or Observer()).frame(snapshot)
    return replace(
        found,
        rough_errors=dict.fromkeys(found.outputs) | {name: each for name, each in errors.items() if each < math.inf},
        warnings=(*found.warnings, *warnings),
        timings=solution.timings | {"check": clock.perf_counter() - started},
        statistics=found.statistics | ({"refinements": rounds} if rounds else {}),
    )


def doubts_about(solution: Solution) -> list[str]:
    """The check's warnings alone, for a solution that must stay as it is."""
    return list(checked(solution, mend=False).warnings[len(solution.warnings) :])


@dataclass(frozen=True, eq=False)
class _Judged:
    """A solution with its errors in space and in time, which are None where they could not be found."""

    solution: Solution
    in_space: Errors | None
    in_time: Errors | None
    frames: list[Snapshot]
    rounds: int = 0
    stalled: bool = False  # a finer solve was no better

    def errors(self) -> Errors:
        if self.in_space is None or self.in_time is None:
            return {}
        limits = _limits(self.solution)
        return {name: max(self.in_space[name] + self.in_time[name], _NOISE * limits[name] / LIMIT) for name in limits}

    def excesses(self) -> Errors:
        """Each error over its limit."""
        limits = _limits(self.solution)
        return {name: error / (limits[name] or 1e-300) for name, error in self.errors().items()}

    @property
    def worst(self) -> float:
        return max(self.excesses().values(), default=0.0)

    def steps_weigh_most(self, name: str) -> bool:
        return bool(self.in_time and self.in_space and self.in_time[name] > self.in_space[name])


def _limits(solution: Solution) -> Errors:
    """The error allowed in each output that has not been warned of already."""
    unbounded, scales = unbounded_outputs(solution), output_scales(solution)
    names = [name for name, value in solution.outputs.items() if math.isfinite(value) and name not in unbounded]
    return {name: LIMIT * scales[name] for name in names}


def _overshoots(solution: Solution) -> bool:
    """Whether a transient passes the bounds of its data by enough to be warned of."""
    monitor = solution.problem.system.stateful.get("overshoot") if solution.problem and solution.time else None
    return isinstance(monitor, Overshoot) and monitor.severity > 1


def _best(solution: Solution, effects: Sequence[Effect], frames: bool, mend: bool) -> _Judged:
    limits, zeros = _limits(solution), dict.fromkeys(solution.outputs, 0.0)
    best, companions = _Judged(solution, zeros, zeros, []), Companions(solution, effects)
    if limits:
        best = replace(best, in_space=first_look(companions, solution))
    if limits and not (best.in_space and _settles(best.in_space, limits, solution)):
        in_space = errors_in_space(companions, solution)
        if in_space and (in_time := errors_in_time(companions, solution, limits)):
            best = replace(best, in_space=in_space, in_time=in_time)
    return _mended(best, companions, frames) if mend and best.in_space is not None else best


def _settles(errors: Errors, limits: Errors, solution: Solution) -> bool:
    resolved, space = is_resolved(solution), solution.problem and solution.problem.space
    # On a mesh that is far too coarse, two solves may agree by chance. Such a mesh is also quick to split.
    if space and (space.order == 1 or not resolved) and nominal_seconds(solution, split_factor(solution)) <= BRIEF:
        return False
    margin = _MARGIN_IF_RESOLVED if resolved else _MARGIN_IF_ROUGH
    return all(margin * errors[name] <= limit for name, limit in limits.items())


def _mended(best: _Judged, companions: Companions, frames: bool) -> _Judged:
    """Refine in space or in time, whichever the worst output needs, while that helps and the budget lasts."""
    case, first = best.solution.case, best
    free_mesh = case.geometry and not (case.mesh.size or case.mesh.order or case.mesh.refine or is_given_mesh(case))
    budget, before, rough = _BUDGET if best.worst > 1 else _BUDGET_FOR_OVERSHOOT, None, None
    while (best.worst > 1 or _overshoots(best.solution)) and best.rounds < _MOST_ROUNDS and not best.stalled:
        solution, excesses, domain = best.solution, best.excesses(), domain_of(best.solution)
        in_time = best.worst > 1 and best.steps_weigh_most(max(excesses, key=excesses.__getitem__))
        if in_time and not sets_steps(case) and nominal_seconds(solution, steps=2) <= budget:
            companions.halvings += 1
        elif in_time or not free_mesh or (domain := _finer(companions, solution, rough, budget)) is None:
            break
        rough = RoughCells(companions.most_steps, frames)
        if (found := companions.solve(domain, observer=rough)) is None:
            break
        budget -= nominal_seconds(found)
        if in_time:
            best = _Judged(found, best.in_space, differences(solution, found), rough.frames, best.rounds + 1)
        else:
            coarse, fine = errors_of_pair(companions, solution, found, before)
            earlier = replace(best, in_space=coarse).worst
            best = _Judged(found, fine, best.in_time, rough.frames, best.rounds + 1)
            best = replace(best, stalled=best.worst > max(_PROGRESS * earlier, 1))
        before = None if in_time else solution
    return first if first.worst <= 1 and _overshoots(best.solution) else best


def _finer(companions: Companions, solution: Solution, rough: RoughCells | None, budget: float) -> "Domain | None":
    """With every cell split if the error lies all over or that is quick; else the roughest. None if too costly."""
    from simmerx.meshes.refinement.refine import refine

    domain, limits, counts = domain_of(solution), solution.case.limits, solution.statistics
    assert domain is not None

    def affordable(factor: float, seconds: float) -> bool:
        within = factor * counts["cells"] <= limits.cells and factor * counts["unknowns"] <= limits.refinement
        return within and nominal_seconds(solution, factor) <= seconds

    everywhere = companions.order == 1 or (is_resolved(solution) and not _overshoots(solution))
    if affordable(split_factor(solution), budget if everywhere else min(BRIEF, budget)):
        return companions.split(domain)
    if companions.order == 1 or not affordable(_LEAST_GROWTH, budget):
        return None
    if rough is None:
        rough = RoughCells(companions.most_steps, False)
        if solution.time is not None:
            companions.solve(domain, Steps.ROUGH, observer=rough)
    finer = refine(domain, rough.cells(solution, _overshoots(solution)))
    return finer if affordable(cell_count(finer) / counts["cells"], budget) else None


def _warnings(best: _Judged) -> Iterator[str]:
    solution, errors = best.solution, best.errors()
    case = solution.case
    for name, excess in best.excesses().items():
        if excess <= 1:
            continue
        amount = f"{errors[name]:.2g} {solution.units[name]}".strip()
        of = "the range of temperatures" if case.outputs[name].is_temperature else "its size"
        off = f"by {amount} ({100 * LIMIT * excess:.2g} % of {of})" if excess < 1 / LIMIT else "by as much as its size"
        if best.steps_weigh_most(name):
            key = "step" if case.time and case.time.step else "tolerance"
            cause = "the time steps are too long"
            remedy = f"Make time.{key} smaller{', or leave it out' * sets_steps(case)}"
        elif best.stalled:
            cause = "it hardly converges as the mesh is refined"
            remedy = (
                "Look for a singular point, such as a corner at which conductors touch or a jump in a held "
                "temperature, and give it its real size or a film coefficient"
            )
        else:
            cause = "the mesh is too coarse"
            remedy = "Raise mesh.refine" if is_given_mesh(case) else "Make mesh.size smaller"
        yield f'outputs.{name}: the value may be off {off}, as {cause}. {remedy}; or ask for --tolerance "1 %".'
