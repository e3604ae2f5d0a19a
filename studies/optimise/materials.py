"""Choosing among materials: each combination gets its own best design, and the best of those wins."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from simmerx.model.case import Case
from simmerx.model.design.optimise import Optimise, limit_values
from simmerx.runtime.errors import SimmerxError
from simmerx.studies.design.trials import Trials
from simmerx.studies.optimise.result import Candidate, NoOptimumError, Optimum

_LEEWAY = 1e-6  # relative, by which a design with nothing to adjust may miss a limit

type Outcome = tuple[Optimum, NoOptimumError | None]


def combinations(case: Case, section: Optimise) -> list[dict[str, str]]:
    """One empty one if there is nothing to choose."""
    choices = section.choices
    count = math.prod(map(len, choices.values()))
    case.limits.enforce("sweep_points", count, "optimise.variables", "List fewer materials")
    return [dict(zip(choices, names, strict=True)) for names in itertools.product(*choices.values())]


def best_of(case: Case, section: Optimise, design: Callable[[Case, int], Outcome]) -> Outcome:
    """`design` finds the best design for a case and its number. A material that the case cannot use is passed over."""
    outcomes: list[Outcome] = []
    candidates: list[Candidate] = []
    refusals: list[SimmerxError] = []
    for number, materials in enumerate(combinations(case, section)):
        try:
            optimum, failure = design(case.with_values(materials), number)
        except SimmerxError as error:
            refusals.append(error)
            candidates.append(Candidate(materials, "failed", note=": ".join(filter(None, (error.key, error.cause)))))
            continue
        outcomes.append((replace(optimum, materials=materials), failure))
        note = failure.cause if failure else next(iter(optimum.warnings), "")
        candidates.append(Candidate(materials, optimum.status, optimum.objective, optimum.variables, note))
    if not outcomes:
        raise refusals[0]
    sign = 1.0 if section.minimise else -1.0
    best, failure = min(
        outcomes, key=lambda each: (bool(each[1]), _breach(each[0]) * bool(each[1]), sign * each[0].objective)
    )
    candidates.sort(
        key=lambda each: (each.status != "converged", each.objective is None, sign * (each.objective or 0.0))
    )
    if failure:
        failure.cause = (
            f"with none of the materials is there an optimum. With {_named(best.materials)}, {failure.cause}"
        )
    counts = {key: sum(each.statistics[key] for each, _ in outcomes) for key in best.statistics}
    return replace(
        best, candidates=tuple(candidates), statistics=counts, warnings=(*best.warnings, *_warnings(candidates))
    ), failure


def as_it_is(case: Case, section: Optimise, trials: Trials) -> Outcome:
    """For a choice of materials alone, where there is no number to adjust."""
    if (trial := trials.at({})).failure:
        raise trial.error(case.file)
    counts = {"solves": trials.solves, "resumed": trials.recalled, "failed": 0}
    objective, warnings = trial.outputs[section.objective], tuple(trial.warnings)
    optimum = Optimum(
        case, "converged", {}, objective, trial.outputs, trial.units, warnings=warnings, statistics=counts
    )
    if not (broken := tuple(name for name, breach in _breaches(optimum).items() if breach > _LEEWAY)):
        return optimum, None
    failure = NoOptimumError(
        f"the limit on {' and '.join(broken)} is not met", "Ease it, or list other materials.", "optimise.constraints"
    )
    return replace(optimum, status="infeasible", conflict=broken), failure


def _breaches(optimum: Optimum) -> dict[str, float]:
    """By how much each constrained output misses its limit, relative to that limit."""
    assert optimum.case.optimise is not None
    found = {}
    for name, constraint in optimum.case.optimise.constraints.items():
        limits, value = (
            limit_values(optimum.case, name, constraint, [optimum.units[name]], "optimise.constraints"),
            optimum.outputs[name],
        )
        low, high = (
            limits.get(key, limits.get("equals", end)) for key, end in (("at_least", -math.inf), ("at_most", math.inf))
        )
        found[name] = max(low - value, value - high, 0.0) / (max(map(abs, limits.values())) or 1.0)
    return found


def _breach(optimum: Optimum) -> float:
    return sum(_breaches(optimum).values())


def _named(materials: Mapping[str, str]) -> str:
    return " and ".join(materials.values())


def _warnings(candidates: Sequence[Candidate]) -> list[str]:
    untried = [each for each in candidates if each.status in ("failed", "not converged")]
    if not untried:
        return []
    first = untried[0]
    return [
        f"{len(untried)} of {len(candidates)} choices of material could not be judged, and may be better. "
        f"The first is {_named(first.materials)}: {first.note}."
    ]
