"""Checks on the user's formulas for temperatures, before a run."""

from collections.abc import Iterator

import numpy as np

from simmerx.solvers.equations.value_checks import TEMPERATURE_KEYS, check_formula
from simmerx.solvers.problem import Problem

_CRYOGENIC = 150.0  # K


def check_initial(problem: Problem) -> None:
    assert problem.case.time is not None
    for name, region in problem.case.regions.items():
        if value := region.initial or problem.case.time.initial:
            key = f"regions.{name}.initial" if region.initial else "time.initial"
            check_formula(problem.system.layout, key, value, problem.meshed.region(name).position)


def celsius_warnings(problem: Problem) -> Iterator[str]:
    """In a case that is written in °C, an expression such as 20 + t is likely to be meant so too."""
    case, space = problem.case, problem.space
    points = dict(zip("xyz", space.points.T, strict=False)) if space else {}
    for key, value in case.varying.items():
        if not value.stated() and key.endswith((*TEMPERATURE_KEYS, "ambient", "off_above", "on_below")):
            start = np.atleast_1d(value({"t": 0.0, **points}))
            high = problem.system.layout.extremes(start[np.isfinite(start)])[1]
            if 0 <= high < _CRYOGENIC and case.temperature_unit.offset:
                yield (
                    f"{key}: the expression gives {high:.4g} K, which is {high - 273.15:.4g} °C. "
                    "An expression is in kelvin: if °C is meant, add 273.15."
                )
