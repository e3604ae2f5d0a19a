"""Warnings about results that balance, and still may not mean what they seem to."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.solution import Solution

if TYPE_CHECKING:
    pass

_LEDGER_PROMISE = 1e-6


def result_warnings(solution: Solution) -> Iterator[str]:
    if not solution.ledger.imbalance <= _LEDGER_PROMISE:
        imbalance = solution.ledger.imbalance
        yield (
            f"The energy ledger closes only to {imbalance:.1e}: the flows of heat are near the limit of "
            "rounding. Look for a conductance, conductivity or capacity that is many orders larger than need be."
        )
    for name, value in solution.outputs.items():
        window = solution.case.outputs[name].window
        if window and solution.time is not None and solution.time < window[1] * (1 - 1e-9):
            covers = "only a part of the window" if solution.time > window[0] else "nothing"
            yield f"outputs.{name}.window: the run ended at {solution.time:.6g} s, so the value covers {covers}."
        elif not np.isfinite(value):
            yield f"outputs.{name}: the value is not a finite number."
    yield from _unsettled(solution)
    yield from _held_axis(solution)
    yield from _vague_stop(solution)


def _unsettled(solution: Solution) -> Iterator[str]:
    for name, output in solution.case.outputs.items():
        if output.over_time == "settling_time" and solution.time:
            opens, closes = output.window or (0.0, solution.time)
            if solution.outputs[name] >= (min(closes, solution.time) - opens) * (1 - 1e-9):
                yield f"outputs.{name}: it has not settled by the end, so this is a lower bound. Run for longer."


def _held_axis(solution: Solution) -> Iterator[str]:
    problem, entries = solution.problem, solution.ledger.entries
    if problem is None or problem.space is None or not problem.space.domain.axisymmetric or solution.span < 1e-6:
        return
    heats = {entry.name: abs(entry.value) for entry in entries}
    for name, boundary in solution.case.boundaries.items():
        key = f"boundaries.{name}.temperature"
        if boundary.temperature and heats[key] > 0.05 * max(heats.values()) and not problem.measure(("boundary", name)):
            yield (
                f"{key}: the axis has no area, so the heat that it takes depends on the mesh alone. "
                "Give the body a bore, or leave the axis without a section."
            )


def _vague_stop(solution: Solution) -> Iterator[str]:
    stop = solution.case.time and solution.case.time.stop_when
    if not stop or not any(event.what == "stop" for event in solution.events):
        return
    times, values = solution.history["time"], solution.history[stop.output]
    if len(times) == 1:
        yield f"time.stop_when: '{stop.output}' starts at this value, so the run ended at once."
    elif len(times) > 2 and _pace(times, values) < 3e-4 * np.ptp(values[np.isfinite(values)]):
        yield (
            f"time.stop_when: '{stop.output}' levels off at this value, so the time at which it gets there is not "
            "well defined. Stop a little short of it."
        )


def _pace(times: NDArray, values: NDArray) -> float:
    """How far the value would move in as long again, at the rate of its last steps."""
    return float(np.max(np.abs(np.diff(values[-3:]) / np.diff(times[-3:]))) * times[-1])
