"""The best design within a case's [optimise] section."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.design.optimise import Optimise, limit_values
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root, world
from simmerx.solvers.adaptivity.check import doubts_about
from simmerx.solvers.solver import Solver
from simmerx.studies.design.files import Folder, claim
from simmerx.studies.design.space import Box, check_fixed
from simmerx.studies.design.trials import CaseOrFile, Trials, as_case, without_tools
from simmerx.studies.journal import Journal
from simmerx.studies.optimise.limits import find_conflict, multipliers_of
from simmerx.studies.optimise.materials import Outcome, as_it_is, best_of, combinations
from simmerx.studies.optimise.problem import ON_BOUND, Limit, Problem
from simmerx.studies.optimise.report import BEST, CLOSEST, HISTORY, write_optimum
from simmerx.studies.optimise.result import NoOptimumError, Optimum, Start, Step
from simmerx.studies.optimise.search import End, Search
from simmerx.studies.optimise.text import why_no_optimum

__all__ = ["NoOptimumError", "Optimum", "optimise"]

_SPARE_STARTS = 40


def optimise(
    case: CaseOrFile,
    comm: Comm = None,
    *,
    out: Folder = None,
    check: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Optimum:
    """Find the design that the case's [optimise] section asks for.

    If the constraints conflict or no start converges, this raises a SolveError whose `closest` is the best point found.

    Args:
        case: The case, or its file.
        comm: The MPI communicator; by default, the world. Every rank of it must make the call.
        out: A folder for the files and the report. Without it, nothing is written. A run that was interrupted there is
            resumed.
        check: Whether to check the accuracy of the result, as a single run does.
        progress: Called with the fraction of the work that is done.
    """
    case, comm = as_case(case), world() if comm is None else comm
    if (section := case.optimise) is None:
        remedy = 'Add one, such as:\n[optimise]\nminimise = "spread"\nvariables = { core = ["1 mm", "8 mm"] }'
        raise InputError("the case has no [optimise] section", remedy, file=case.file)
    box = Box(case, section.bounds)
    check_fixed(case, box, "optimise")
    folder = claim(out, "optimise", comm, case, BEST, CLOSEST, HISTORY)
    needed = sorted({section.objective, *section.constraints})
    count, journals = len(combinations(case, section)), []

    def design(chosen: Case, number: int) -> Outcome:
        def advance(fraction: float) -> None:
            if progress:
                progress((number + fraction) / count)

        with Journal(folder, chosen, comm, ["optimise", needed]) as journal:
            journals.append(journal)
            trials = Trials(chosen, box.inputs, comm, needed, journal if folder else None)
            if number:
                advance(0.0)
            return _optimise(chosen, section, box, trials, advance) if box.names else as_it_is(chosen, section, trials)

    optimum, failure = best_of(case, section, design) if section.choices else design(case, 0)
    if check and failure is None:
        doubts = doubts_about(Solver(comm).solve(without_tools(optimum.case)))
        optimum = replace(optimum, warnings=(*optimum.warnings, *doubts))
    if folder is not None:
        optimum = replace(optimum, report=on_root(comm, lambda: write_optimum(optimum, failure, folder)))
    for journal in journals:
        journal.discard()
    if failure is not None:
        failure.closest, failure.file = optimum, case.file
        raise failure
    return optimum


def _optimise(
    case: Case, section: Optimise, box: Box, trials: Trials, progress: Callable[[float], None]
) -> tuple[Optimum, NoOptimumError | None]:
    firsts = _starting_points(case, section, box, trials)
    units = trials.at(box.named(firsts[0])).units
    problem = Problem(trials, box, section.objective, 1.0 if section.minimise else -1.0, _limits(case, section, units))
    history: list[Step] = []
    ends: list[End] = []

    def search_from(first: NDArray) -> None:
        problem.on_step = lambda at: history.append(Step(len(ends) + 1, box.named(at), problem.trial(at).outputs))
        ends.append(Search(problem, section.iterations).run(first))
        progress(len(ends) / len(firsts))

    for first in firsts:
        search_from(first)
    conflict: list[Limit] = []
    if not any(end.local and end.local.is_feasible for end in ends) and any(e.status == "infeasible" for e in ends):
        spare = box.scattered(8 if trials.case.geometry is None else 2, section.seed + 2)
        feasible, conflict = find_conflict(problem, [*(end.point for end in ends), *firsts, *spare])
        if feasible is not None:
            firsts.append(feasible)
            search_from(feasible)
    best = min(ends, key=lambda end: _rank(problem, end))
    if (final := problem.fresh(best.point)).failure:
        raise final.error(case.file)
    objective = final.outputs[section.objective]
    starts = tuple(_start(problem, first, end, best) for first, end in zip(firsts, ends, strict=True))
    optimum = Optimum(
        case.with_values(trials.written(box.named(best.point))),
        "infeasible" if conflict else best.status if best.status == "converged" else "not converged",
        box.named(best.point),
        objective,
        final.outputs,
        units,
        active_bounds={
            name: "lower" if fraction <= ON_BOUND else "upper"
            for name, fraction in zip(box.names, best.point, strict=True)
            if min(fraction, 1 - fraction) <= ON_BOUND
        },
        conflict=tuple(dict.fromkeys(limit.output for limit in conflict)),
        starts=starts,
        history=tuple(history),
        warnings=(*final.warnings, *_warnings(problem, best, ends, starts)),
    )
    failure = None
    if best.status == "converged":
        optimum = _with_multipliers(optimum, problem, best, section.iterations)
    else:
        failure = why_no_optimum(optimum, conflict, best.note)
    statistics = {"solves": trials.solves, "resumed": trials.recalled, "failed": trials.failed}
    return replace(optimum, statistics=statistics), failure


def _limits(case: Case, section: Optimise, units: dict[str, str]) -> list[Limit]:
    return [
        Limit(name, relation, value)
        for name, constraint in section.constraints.items()
        for relation, value in limit_values(case, name, constraint, [units[name]], "optimise.constraints").items()
    ]


def _starting_points(case: Case, section: Optimise, box: Box, trials: Trials) -> list[NDArray]:
    """The case's own values, then points all over the box. Others stand in for those that cannot be solved."""
    found: list[NDArray] = []
    spare = box.scattered(_SPARE_STARTS, section.seed + 1)
    for point in (box.given, *box.scattered(section.starts - 1, section.seed), *spare):
        if not trials.at(box.named(point)).failure:
            found.append(point)
        if len(found) == section.starts:
            break
    if not found:
        error = trials.at(box.named(box.given)).error(case.file)
        error.remedy += f"\nNone of the {trials.failed} designs that were tried within the bounds can be solved."
        raise error
    return found


def _rank(problem: Problem, end: End) -> tuple[int, float]:
    if end.local is None:
        return 3, 0.0
    if not end.local.is_feasible:
        return 2, float(np.sum(np.maximum(end.local.breaches, 0) ** 2))
    return end.status != "converged", end.local.values[0]


def _tolerance(problem: Problem, best: End) -> float:
    """Two ends that are this close in the objective are as good as each other."""
    assert best.local is not None
    fraction = max(30 * problem.precision.noise, 1e-6, 2e-3 if problem.trials.geometric else 0.0)
    blur = problem.precision.leeway * np.abs(best.local.multipliers) @ best.local.sizes[1:]
    return max(fraction * best.local.sizes[0], 1e-9 * best.local.steepness) + 5 * blur


def _start(problem: Problem, first: NDArray, end: End, best: End) -> Start:
    objective, agrees = None, False
    if end.local is not None and best.local is not None:
        objective = problem.fresh(end.point).outputs.get(problem.objective)
        agrees = end.status == "converged" and end.local.values[0] - best.local.values[0] <= _tolerance(problem, best)
    return Start(problem.box.named(first), problem.box.named(end.point), objective, end.status, bool(agrees), end.note)


def _warnings(problem: Problem, best: End, ends: list[End], starts: tuple[Start, ...]) -> list[str]:
    if best.status != "converged" or best.local is None:
        return []
    box, objective, found = problem.box, problem.fresh(best.point).outputs[problem.objective], []
    if others := sum(not start.agrees for start in starts):
        found.append(
            f"{others} of {len(starts)} starts did not reach this optimum, so there may be a better one. "
            "Raise optimise.starts."
        )
    for number, end in enumerate(ends, 1):
        if (
            end.local
            and end.local.is_feasible
            and end.local.values[0] < best.local.values[0] - _tolerance(problem, best)
        ):
            found.append(f"Start {number} found a better design, but did not converge: {end.note}.")
    idle = np.all(np.abs(best.local.slopes) <= problem.precision.noise * best.local.sizes[:, None], axis=0)
    spread = np.ptp([end.point for end, start in zip(ends, starts, strict=True) if start.agrees], axis=0)
    if loose := [name for name, width in zip(box.names, spread, strict=True) if width > 0.05]:
        found.append(f"Starts that agree on the objective differ in {', '.join(loose)}: other designs are as good.")
    for axis in np.flatnonzero(idle):
        faces = (problem.fresh(np.where(np.arange(len(idle)) == axis, face, best.point)) for face in (0.0, 1.0))
        if all(face.outputs.get(problem.objective) == objective for face in faces):
            found.append(f"optimise.variables.{box.names[axis]}: it has no effect on {problem.objective}.")
    return found


def _with_multipliers(optimum: Optimum, problem: Problem, best: End, iterations: int) -> Optimum:
    assert best.local is not None
    of_limits, of_bounds, notes = multipliers_of(problem, best, iterations)
    multipliers = dict.fromkeys((limit.output for limit in problem.limits), 0.0)
    for limit, value in zip(problem.limits, of_limits.tolist(), strict=True):
        multipliers[limit.output] += value
    active = (limit.output for limit, holds in zip(problem.limits, best.local.active, strict=True) if holds)
    bounds = dict(zip(problem.box.names, of_bounds.tolist(), strict=True))
    return replace(
        optimum,
        multipliers=multipliers,
        active=tuple(dict.fromkeys(active)),
        bound_multipliers={name: bounds[name] for name in optimum.active_bounds},
        warnings=(*optimum.warnings, *notes),
    )
