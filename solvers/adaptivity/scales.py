"""What an output's error is a fraction of."""

import math

import numpy as np

from simmerx.solvers.solution import Solution

# An output that is zero, or nearly, is measured against this fraction of the largest of its kind.
_LEAST_FRACTION = 2e-3
_LEAST_RANGE = 1e-6  # K: under this a body is at one temperature, but for rounding
_NUDGE = 1e-4  # of a scale: the step of a difference quotient


def temperature_scale(solution: Solution) -> float:
    """The range of temperatures, in K. A steady body's reaches to the nearest given temperature, such as the air's."""
    span, problem = solution.span, solution.problem
    if solution.time is None and problem is not None and problem.space is not None:
        low, high = problem.system.temperature_range(solution.samples[-1])
        gaps = [max(low - given, given - high, 0.0) for given in problem.bounds.given]
        span += min(gaps) if math.isfinite(min(gaps)) else 0.0
    return max(span, _LEAST_RANGE)


def output_scales(solution: Solution) -> dict[str, float]:
    """For a temperature the range of temperatures, as its zero is far off; for any other output its own size."""
    kelvins, duration = temperature_scale(solution), solution.time or 1.0
    heat = max((abs(entry.value) for entry in solution.ledger.entries), default=0.0)
    largest = {"K": kelvins, "K^2": kelvins**2 * _LEAST_FRACTION, "W": heat / duration, "J": heat}
    scales = {}
    for name, output in solution.case.outputs.items():
        unit, value = solution.units[name], abs(solution.outputs[name])
        if output.is_temperature:
            scales[name] = kelvins
        elif output.expression is None:
            kin = [abs(solution.outputs[other]) for other, each in solution.units.items() if each == unit]
            floor = largest.get(unit.partition("/")[0], max(filter(math.isfinite, kin), default=0.0))
            scales[name] = min(value, kelvins * duration) if unit == "K s" else max(value, _LEAST_FRACTION * floor)
    for name, formula in solution.case.formulas.items():
        # An expression may be a temperature too, or a small difference. What it is made of tells which.
        at, value, moved = solution.outputs | {"t": duration}, abs(solution.outputs[name]), 0.0
        plain = solution.case.outputs[name].over_time in (None, "min", "max") and formula.variables <= at.keys()
        for source in formula.variables if plain else ():
            with np.errstate(all="ignore"):
                nudged = formula(at | {source: at[source] + _NUDGE * scales.get(source, duration)})
                moved += abs(float(nudged - formula(at))) / _NUDGE
        scales[name] = min(max(value, _LEAST_FRACTION * moved), moved) if 0 < moved < math.inf else value
    return scales


def unbounded_outputs(solution: Solution) -> set[str]:
    """Those that are known to have no limit as the mesh is refined, and the expressions that use them."""
    assert solution.problem is not None
    names = set(solution.problem.unbounded)
    for name, formula in solution.case.formulas.items():
        if formula.variables & names:
            names.add(name)
    return names
