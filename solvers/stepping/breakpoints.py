"""The times on which steps must land."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.model.sections.geometry import AXES
from simmerx.model.sections.time import Time

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space

# Times closer than this fraction of the run are one.
SAME_TIME = 1e-12


@dataclass(frozen=True)
class Breakpoints:
    times: NDArray  # rising, and ending with the run
    jumps: NDArray  # whether a load jumps there
    recorded: NDArray  # whether the user asked for it

    def after(self, time: float) -> int:
        return int(self.times.searchsorted(time + SAME_TIME * self.times[-1], side="right"))


def find_breakpoints(settings: Time, varying: Mapping[str, Value], samples: tuple[float, ...]) -> Breakpoints:
    """Where the `varying` values jump, bend or peak; the times to record; and the further `samples`."""
    end, near = settings.end, SAME_TIME * settings.end
    breaks = [value.breaks("t", 0.0, end) for value in varying.values() if "t" in value.variables]
    jumps = np.concatenate([[], *(each.jumps for each in breaks)])
    # What a formula gives at the very end, as with `t < end`, lasts for no time.
    if any(not value.stated() and "t" in value.variables for value in varying.values()):
        jumps = np.append(jumps, end)
    every = settings.record_every
    recorded = np.concatenate([settings.record, every * np.arange(1, end / every) if every else [], [end]])
    others = [each.kinks for each in breaks] + [each.peaks for each in breaks if settings.step is None]
    times = np.unique(np.concatenate([jumps, recorded, samples, *others]))
    times = np.append(times[(times > near) & (times < end - near)], end)
    times = times[np.diff(times, append=np.inf) > near]

    def marked(wanted: NDArray) -> NDArray:
        flags = np.zeros(len(times), bool)
        flags[np.minimum(times.searchsorted(wanted[wanted > near] - near), len(times) - 1)] = True
        return flags

    return Breakpoints(times, marked(jumps), marked(recorded))


def long_step_warnings(settings: Time, varying: Mapping[str, Value], breakpoints: Breakpoints) -> Iterator[str]:
    """Fixed steps do not land on the peaks of a formula, and so may miss a smooth pulse."""
    if settings.step is None:
        return
    times = np.append(0.0, breakpoints.times)
    for key, value in varying.items():
        if value.variables == {"t"} and len(peaks := value.breaks("t", 0.0, settings.end).peaks):
            after = times.searchsorted(peaks).clip(1, len(times) - 1)
            sides = (
                np.maximum(peaks - settings.step / 2, times[after - 1]),
                np.minimum(peaks + settings.step / 2, times[after]),
            )
            top, around = value({"t": peaks}), np.array([value({"t": side}) for side in sides])
            missed = np.maximum(top - around.max(axis=0), around.min(axis=0) - top)
            if missed.max() > 0.3 * np.ptp(np.concatenate([top, *around, value({"t": times})])):
                yield (
                    f"time.step: {key} peaks at {peaks[missed.argmax()]:.6g} s, more briefly than a step can follow. "
                    "Shorten the step, or leave it out for adaptive ones."
                )


def passing_times(settings: Time, varying: Mapping[str, Value], space: "Space | None") -> tuple[float, ...]:
    """When a load that moves, and is there only briefly, passes a few points of the body."""
    moving = [value for value in varying.values() if "t" in value.variables and value.variables & set(AXES)]
    if settings.step or space is None or not moving:
        return ()
    spans = np.array([space.layout.extremes(axis) for axis in space.points.T])
    times, found = np.linspace(0, settings.end, 20_001), []
    for value, fraction in itertools.product(moving, np.linspace(0, 1, 5)):
        place = dict(zip(AXES, spans[:, 0] + fraction * (spans[:, 1] - spans[:, 0]), strict=False))
        load = np.nan_to_num(value({"t": times, "T": 300.0, **place}))
        load = np.abs(load - np.median(load))
        if 0 < len(strong := times[load > load.max() / 100]) < len(times) / 20:
            found += [strong[0], strong[len(strong) // 2], strong[-1]]
    return tuple(found)
