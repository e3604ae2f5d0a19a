"""Checks on the user's formulas, whose values are known only once there are temperatures to put in."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Formula, Value
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.terms import Exchange
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.problem import Problem

_SHARES = ("emissivity", "humidity", "cover")
_TEMPERATURES = ("temperature", "initial")
_CRYOGENIC = 150.0  # K
_SIGNED = ("flux", "source", "power", "schedule", "0", "1", "2")


def check_value(layout: Layout, key: str, values: Any, time: float | None = None) -> None:
    """All ranks must call this. The last word of the key tells what is allowed."""
    word = key.rpartition(".")[2]
    values = np.atleast_1d(values)
    when = f" at {time:g} s" if time else ""
    if layout.norm(values) == np.inf:
        mend = "Look for a division by zero, an overflow, or the root or logarithm of a negative number."
        raise InputError(f"the expression is not a finite number{when}", mend, key)
    low, high = layout.extremes(values)
    if word in _SHARES and (low < 0 or high > 1):
        raise InputError(f"the expression gives {low if low < 0 else high:g}{when}", "Keep it from 0 to 1.", key)
    if (word in _TEMPERATURES and low <= 0) or (word == "ambient" and low < 0):
        raise InputError(f"the expression gives {low:g} K{when}", "An expression is in kelvin: add 273.15.", key)
    if word not in _SIGNED and low < 0:
        raise InputError(f"the expression gives {low:g}{when}", "Keep it at zero or above, as with max(0, ...).", key)


def check_initial(problem: Problem) -> None:
    assert problem.case.time is not None
    for name, region in problem.case.regions.items():
        if isinstance(value := region.initial or problem.case.time.initial, Formula):
            key = f"regions.{name}.initial" if region.initial else "time.initial"
            check_value(problem.system.layout, key, value(problem.meshed.region(name).position))


def celsius_warnings(problem: Problem) -> Iterator[str]:
    """In a case that is written in °C, an expression such as 20 + t is likely to be meant so too."""
    case, space = problem.case, problem.space
    points = dict(zip("xyz", space.points.T, strict=False)) if space else {}
    for key, value in case.varying.items():
        if isinstance(value, Formula) and key.endswith((*_TEMPERATURES, "ambient", "off_above", "on_below")):
            start = np.atleast_1d(value({"t": 0.0, **points}))
            high = problem.system.layout.extremes(start[np.isfinite(start)])[1]
            if 0 <= high < _CRYOGENIC and case.temperature_unit.offset:
                yield (
                    f"{key}: the expression gives {high:.4g} K, which is {high - 273.15:.4g} °C. "
                    "An expression is in kelvin: if °C is meant, add 273.15."
                )


def check_formulas(problem: Problem, T: NDArray, time: float, solved: bool = True) -> None:
    """Unless the temperatures are `solved`, formulas that use them are let be."""
    layout = problem.system.layout

    def check(key: str, value: Value, at: Mapping[str, Any]) -> None:
        if isinstance(value, Formula) and (solved or "T" not in value.variables):
            check_value(layout, key, value(at), time)

    for hold in problem.system.holds:
        check(hold.key, hold.value, {"t": time, **hold.position})
    for term in problem.system.flows:
        if isinstance(term, Exchange) and any(isinstance(value, Formula) for value in term.inputs.values()):
            at, _ = term.conditions(T, time)
            for key, value in term.inputs.items():
                check(key, value, at)
    for name, region in problem.case.regions.items():
        if region.mixing is not None:
            check(f"regions.{name}.mixing", region.mixing, {"t": time})
    for stream in problem.streams:
        stream.check(time)
