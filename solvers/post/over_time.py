"""Outputs that are reduced over time: integrals, means and extremes, over the run or a window of it."""

import copy
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.sections.outputs import Output
from simmerx.solvers.post.dense_output import Course, Signal, broken_line, polynomial
from simmerx.solvers.post.reductions import FLAT, Extreme, Integral, Mean, Reduction
from simmerx.solvers.post.step_response import DutyCycle, Overshoot, SettlingTime

_SAME_TIME = 1e-11  # of a window's edge


# By the value of `over_time`.
REDUCTIONS: dict[str, Callable[[Output], Reduction]] = {
    "integral": lambda _: Integral(),
    "mean": lambda _: Mean(),
    "max": lambda _: Extreme(1.0),
    "min": lambda _: Extreme(-1.0),
    "overshoot": lambda output: Overshoot(0.0, target=output.target.value if output.target else 0.0),
    "settling_time": lambda output: SettlingTime(
        output.target.value if output.target else 0.0, output.band.value if output.band else None
    ),
    "duty_cycle": lambda _: DutyCycle(),
}


def is_metered(output: Output) -> bool:
    """Whether the ledger's accounts hold the output's exact integral, however steep the start."""
    return output.heat_flow is not None and output.over_time in ("mean", "integral")


def window_edges(case: Case) -> tuple[float, ...]:
    """The times on which steps must land."""
    return tuple(time for output in case.outputs.values() for time in output.window or ())


@dataclass
class _Moment:
    """The outputs at one time: as measured or calculated, as reported, and each reduction's state."""

    time: float
    plain: dict[str, float] = field(default_factory=dict)
    reported: dict[str, float] = field(default_factory=dict)
    reductions: dict[str, Reduction] = field(default_factory=dict)
    # Per metered output: its integral since the start of the run, when its window opened.
    opening: dict[str, float] = field(default_factory=dict)


class OverTime:
    """Completes the measured outputs with the expressions and the reductions over time.

    Within a step each measured output follows the polynomial through the step's stages, and each expression is
    evaluated on those. So an expression may be far steeper than the temperatures that set the steps.
    """

    def __init__(self, case: Case) -> None:
        self._outputs, self._formulas = case.outputs, case.formulas
        self._named = {*case.outputs, *case.controllers}  # what an expression can use
        reduced = {name: each for name, each in case.outputs.items() if each.over_time}
        self._last = _Moment(0.0, reductions={n: REDUCTIONS[str(o.over_time)](o) for n, o in reduced.items()})
        self.metered = [name for name, output in reduced.items() if is_metered(output)]
        self._cuts = {name: self._breaks(name, case.time.end if case.time else 0.0) for name in reduced}
        sources = {each for name in reduced if name not in self.metered for each in self._sources(name)}
        # The measured outputs whose values at the stages are needed. All ranks read them in this order.
        self.followed = [
            name for name in (*case.outputs, *case.controllers) if name in sources and name not in self._formulas
        ]

    def _sources(self, name: str) -> set[str]:
        """The output, and those that its present value is calculated from."""
        used = self._formulas[name].variables & self._named - {name} if name in self._formulas else ()
        return {name}.union(*(self._sources(each) for each in used if not self.reduces([each])))

    def reduces(self, names: Collection[str]) -> bool:
        """Whether any of these outputs is reduced over time."""
        return any(name in names for name in self._last.reductions)

    def straight_to(self, time: float, measured: Mapping[str, float]) -> list[tuple[float, Mapping[str, float]]]:
        """The stages of a step that goes in a straight line to these values."""
        last = self._last
        return (
            [((last.time + time) / 2, {n: (last.plain[n] + measured[n]) / 2 for n in self.followed})]
            if last.plain
            else []
        )

    def _breaks(self, name: str, end: float) -> NDArray:
        breaks = [self._formulas[each].breaks("t", 0.0, end) for each in self._sources(name) & self._formulas.keys()]
        return np.unique(np.concatenate([[], *(times for each in breaks for times in (each.jumps, each.peaks))]))

    def complete(
        self,
        time: float,
        measured: dict[str, float],
        integrals: Mapping[str, float],
        stages: Sequence[tuple[float, Mapping[str, float]]],
        smooth: bool,
        commit: bool,
    ) -> dict[str, float]:
        """All outputs at this time. `commit` makes it a part of the past.

        `integrals` are those of the `metered` outputs since the start. If a step ends here, `stages` are its own
        times with the `followed` outputs there: if it is `smooth` those between its ends, and else all but its start.
        """
        last = self._last
        now = _Moment(time, measured, {}, {n: copy.copy(each) for n, each in last.reductions.items()}, {**last.opening})
        for name in (*measured, *self._formulas):
            if name in self._formulas:
                now.plain[name] = float(self._formulas[name](now.reported | {"t": time}))
            if name not in now.reductions:
                now.reported[name] = now.plain[name]
                continue
            opens, closes = self._outputs[name].window or (0.0, math.inf)
            is_open, reduction = time >= opens * (1 - _SAME_TIME), now.reductions[name]
            stepped = bool(stages) and time > last.time and opens <= (last.time + time) / 2 <= closes
            if isinstance(reduction, Integral) and name in integrals:
                if 0 < time <= opens * (1 + _SAME_TIME):
                    now.opening[name] = integrals[name]
                elif time <= closes * (1 + _SAME_TIME):
                    reduction.total, reduction.elapsed = integrals[name] - now.opening.get(name, 0.0), time - opens
            elif stepped:
                with np.errstate(all="ignore"):
                    reduction.point(last.time, last.plain[name])
                    reduction.step(self._course(name, now, stages, smooth))
            elif not stages and is_open and time < closes * (1 - _SAME_TIME):
                reduction.point(time, now.plain[name])
            now.reported[name] = reduction.result(now.plain[name] if is_open else math.nan)
        if commit:
            self._last = now
        return now.reported

    def _course(
        self, name: str, now: _Moment, stages: Sequence[tuple[float, Mapping[str, float]]], smooth: bool
    ) -> Course:
        last, times = self._last, [time for time, _ in stages]

        def signal(source: str) -> Signal:
            if source != name and source in now.reductions:
                return polynomial([last.time, now.time], [last.reported[source], now.reported[source]])
            if source in self._formulas:
                formula = self._formulas[source]
                parts = {each: signal(each) for each in formula.variables & self._named - {"t", source}}
                return lambda at: formula({each: part(at) for each, part in parts.items()} | {"t": at})
            values = [each[source] for _, each in stages]
            if not smooth:
                return broken_line(times, values, last.time)
            every = [last.time, *times, now.time], [last.plain[source], *values, now.plain[source]]
            flat = any(abs(value - end) <= FLAT * abs(end) for value in values for end in (every[1][0], every[1][-1]))
            return (lambda at: np.interp(at, *every)) if flat else polynomial(*every)

        cuts = self._cuts[name]
        inside = cuts[cuts.searchsorted(last.time * (1 + _SAME_TIME), "right") : cuts.searchsorted(now.time)]
        edges = np.concatenate([[last.time], inside, [now.time]])
        return Course(edges, signal(name), smooth, last.plain[name], now.plain[name])

    def save(self) -> dict[str, Any]:
        last = self._last
        return {
            "reductions": {n: [self._outputs[n].over_time, vars(each)] for n, each in last.reductions.items()},
            "opening": last.opening,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take up what `save` gave. The outputs must then be read again at that time, with `commit`."""
        reductions, self._last.opening = self._last.reductions, dict(state.get("opening", {}))
        for name, (how, attributes) in state.get("reductions", {}).items():
            if name in reductions and self._outputs[name].over_time == how:
                vars(reductions[name]).update(attributes)
        # Checkpoints of format 1 hold the time, the value then, and the result so far.
        for name, (time, _, so_far) in state.get("running", {}).items():
            if isinstance(reduction := reductions[name], Integral):
                reduction.total, reduction.elapsed = so_far * time, time
            else:
                reduction.point(time, so_far)
