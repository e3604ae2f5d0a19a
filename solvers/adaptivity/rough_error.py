"""Each output's rough error, from its differences to companion solves: first the cheapest, then a closer look."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from simmerx.solvers.adaptivity.companions import (
    Companions,
    StepBudget,
    Steps,
    cell_count,
    domain_of,
    sets_steps,
    steps_tried,
)
from simmerx.solvers.adaptivity.cost import nominal_seconds
from simmerx.solvers.adaptivity.roughness import errors_at_probes, is_resolved
from simmerx.solvers.adaptivity.scales import output_scales, temperature_scale
from simmerx.solvers.adaptivity.singular_points import graded_to_singular_points
from simmerx.solvers.solution import Solution

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain

type Errors = dict[str, float]

# Nominal seconds: a solve this short is made whenever it would help, and one of twice the order only if no cheaper
# companion can be had.
BRIEF, _LAST_RESORT = 0.4, 3.0
_PART_OF_NETWORK = 0.18  # of a long network run's steps, after which its companion stops
# The error of the better solve, as a fraction of its difference from the worse.
_OF_LOWER_ORDER = 0.5  # linear elements; that at a re-entrant corner is 0.4, and far less in a smooth field
_OF_ROUGH_STEPS = 0.2  # steps four times as long; in theory 1/15, but the longest are past that law
_OF_HALVED_STEPS = 1.5  # this is the worse solve's; in theory 4/3
# The limits of the first of these, where two meshes let it be measured. The highest is that of a corner at which
# conductivities of 1 and 1000 meet.
_LEAST_OF_LOWER_ORDER, _MOST_OF_LOWER_ORDER = 0.03, 10.0
# The fraction of the error that is left after a split, where it cannot be measured; and its limits where it can.
_LEFT_IF_RESOLVED, _LEFT_IF_ROUGH, _LEAST_LEFT, _MOST_LEFT = 0.35, 0.6, 0.25, 0.9
_SAFETY = 1.25


def differences(first: Solution, second: Solution, factor: float = 1.0) -> Errors:
    return {name: factor * _size(value - second.outputs[name]) for name, value in first.outputs.items()}


def _size(difference: float) -> float:
    return abs(difference) if math.isfinite(difference) else math.inf


def split_factor(solution: Solution) -> int:
    """How many cells each becomes."""
    assert solution.problem is not None
    return 2**solution.problem.meshed.dimension


def cheapest(companions: Companions, solution: Solution) -> tuple["Domain | None", int] | None:
    """The mesh and the element order of the cheapest companion that differs in space. A network has none to vary."""
    domain = domain_of(solution)
    if domain is None:
        return None, 0
    if companions.can_lower_order:
        return domain, 1
    if companions.coarser is not None:
        return companions.coarser, companions.order
    if companions.order == 1 and nominal_seconds(solution, split_factor(solution)) <= _LAST_RESORT:
        return domain, 2
    return None


def first_look(companions: Companions, solution: Solution) -> Errors | None:
    """From one companion that is coarser in space and in time. It is mostly that one's error, and so is generous."""
    if (space := cheapest(companions, solution)) is None:
        return None
    domain, order = space
    if domain is None and solution.time is None:
        return dict.fromkeys(solution.outputs, 0.0)
    own_steps, budget = sets_steps(solution.case), None
    if domain is None and not own_steps and nominal_seconds(solution) > BRIEF:
        budget = StepBudget(_PART_OF_NETWORK * steps_tried(solution))
    if (other := companions.solve(domain, Steps.ROUGH, order, budget)) is None:
        return _from_a_part(companions, solution) if budget else None
    if own_steps or companions.order == 1 or not is_resolved(solution):
        return at_least_locally(differences(solution, other), solution)
    return differences(solution, other, _OF_LOWER_ORDER if domain else _OF_ROUGH_STEPS)


def _from_a_part(companions: Companions, solution: Solution) -> Errors | None:
    """A network's only error is that of its steps, which are held to one tolerance throughout the run.

    Where events or data set the steps, no companion is much cheaper than the run. So the drift in a part is carried on.
    """
    if (run := companions.cut_short) is None or not solution.time:
        return None
    later = slice(len(run.history["time"]) // 2, None)
    times, factor = np.array(run.history["time"][later]), _OF_ROUGH_STEPS * max(solution.time / run.time, 1.0)

    def drift(own: Mapping[str, Any], other: Mapping[str, Any], name: str) -> float:
        gaps = np.abs(np.interp(times, solution.history["time"], own[name]) - other[name][later])
        return factor * float(np.median(np.nan_to_num(gaps)))  # the median passes over events that differ a little

    kelvins = max((drift(solution.node_history, run.node_history, name) for name in solution.nodes), default=0.0)
    fraction = kelvins / temperature_scale(solution)
    scales = output_scales(solution)
    return {name: max(drift(solution.history, run.history, name), fraction * scales[name]) for name in scales}


def errors_in_time(companions: Companions, solution: Solution, limits: Mapping[str, float]) -> Errors | None:
    """The steps' part, found on the cheapest mesh. The steps are halved only if an error may pass its limit."""
    if solution.time is None:
        return dict.fromkeys(solution.outputs, 0.0)
    domain, order = cheapest(companions, solution) or (domain_of(solution), 0)
    order = min(order, companions.order)
    if (own := companions.solve(domain, Steps.OWN, order)) is None:
        return None
    if sets_steps(solution.case):
        other = companions.solve(domain, Steps.DEFAULT, order)
        errors = differences(own, other, _SAFETY) if other else None
    else:
        other = companions.solve(domain, Steps.ROUGH, order)
        errors = differences(own, other, _OF_ROUGH_STEPS) if other else None
    doubtful = errors is None or any(errors[name] > limit / 4 for name, limit in limits.items())
    if doubtful and (halved := companions.solve(domain, Steps.HALVED, order)):
        by_halving = differences(own, halved, _OF_HALVED_STEPS)
        return larger(by_halving, errors) if errors and sets_steps(solution.case) else by_halving
    return errors


def larger(first: Errors, second: Errors) -> Errors:
    return {name: max(error, second[name]) for name, error in first.items()}


def errors_of_pair(
    companions: Companions, coarse: Solution, fine: Solution, coarsest: Solution | None = None
) -> tuple[Errors, Errors]:
    """The errors in space of two solves with the same steps.

    The gap between linear and quadratic elements shrinks with the error. So the change of the output, over the
    change of that gap, says how much error each gap stands for: little in a smooth field, and much at a singular point.
    Without that gap, a third and `coarsest` solve gives the rate.
    """
    changes, resolved = differences(coarse, fine), is_resolved(fine)
    linear = [companions.solve(domain_of(each), order=1) for each in (coarse, fine) if companions.can_lower_order]
    left = {}
    for name, change in changes.items():
        if linear and linear[0] and linear[1]:
            before, gap = coarse.outputs[name] - linear[0].outputs[name], fine.outputs[name] - linear[1].outputs[name]
            closed = abs(before) - abs(gap) if before * gap > 0 else abs(before - gap)
            ratio = change / closed if closed > 0 else math.inf
            ratio = min(max(ratio, _LEAST_OF_LOWER_ORDER), _OF_LOWER_ORDER if resolved else _MOST_OF_LOWER_ORDER)
            # No more is left than the slowest convergence would leave, and no less than the fastest.
            rest = min(ratio * _size(gap), max(change * _rest(_MOST_LEFT), _LEAST_OF_LOWER_ORDER * _size(gap)))
            left[name] = max(rest, change * _rest(_LEAST_LEFT))
        else:
            rate = _LEFT_IF_RESOLVED if resolved else _LEFT_IF_ROUGH
            if coarsest and (before := _size(coarse.outputs[name] - coarsest.outputs[name])):
                rate = min(max(change / before, _LEAST_LEFT), _LEFT_IF_ROUGH if resolved else _MOST_LEFT)
                change = max(change, before * _LEAST_LEFT**2)  # two values can agree by chance
            left[name] = change * _rest(rate)
    return (
        {name: _SAFETY * rest + changes[name] for name, rest in left.items()},
        {name: _SAFETY * rest for name, rest in left.items()},
    )


def _rest(rate: float) -> float:
    """Of a geometric series, after a term of 1."""
    return rate / (1 - rate)


def errors_in_space(companions: Companions, solution: Solution) -> Errors | None:
    """By a split of every cell where that is brief, and else by a coarser mesh, or by the element order alone."""
    if (domain := domain_of(solution)) is None:
        return dict.fromkeys(solution.outputs, 0.0)
    brief = nominal_seconds(solution, split_factor(solution)) <= BRIEF
    if brief and (fine := companions.solve(companions.split(domain))):
        if errors := _against_a_graded_mesh(companions, solution, fine):
            return errors
        coarser = None if companions.can_lower_order else companions.coarser
        return errors_of_pair(companions, solution, fine, companions.solve(coarser) if coarser else None)[0]
    if companions.coarser and (coarse := companions.solve(companions.coarser)):
        return at_least_locally(errors_of_pair(companions, coarse, solution)[1], solution)
    space = cheapest(companions, solution)
    if space is None or (other := companions.solve(space[0], order=space[1])) is None:
        return None
    better = space[1] < companions.order and is_resolved(solution)
    return at_least_locally(differences(solution, other, _OF_LOWER_ORDER if better else _SAFETY), solution)


def _against_a_graded_mesh(companions: Companions, solution: Solution, split: Solution) -> Errors | None:
    """Near a singular point, one split may change an output by a hundredth of its error, or by ten times that."""
    if (graded := graded_to_singular_points(solution, split)) is None:
        return None
    growth = split_factor(solution) * cell_count(graded) / solution.statistics["cells"]
    if nominal_seconds(solution, growth) > 2 * BRIEF:
        return None
    coarse, fine = companions.solve(graded), companions.solve(companions.split(graded))
    if coarse is None or fine is None:
        return None
    left = errors_of_pair(companions, coarse, fine)[1]
    return {name: change + left[name] for name, change in differences(solution, fine).items()}


def at_least_locally(errors: Errors, solution: Solution) -> Errors:
    """A probe in a cell that the field is too sharp for may be far off, however well two solves agree there."""
    return errors | {name: max(errors[name], error) for name, error in errors_at_probes(solution).items()}
