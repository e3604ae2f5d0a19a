"""A table that remembers how it was read from its file, and what is doubtful about that."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Table

_RAMPED = 0.05  # the fraction of a log's integral by which holding and interpolating may differ without a warning
_BRIDGED = 0.25  # the fraction of a log's span that gaps may cover without one
_UNEVEN = 2.0  # the ratio of the longest to the shortest interval, above which rows were not written by a timer


@dataclass(frozen=True)
class LoggedTable(Table):
    """`description` gives the columns, units, span and gaps in words."""

    file: str = field(default="", compare=False)
    description: str = field(default="", compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)


def held(points: NDArray, values: NDArray) -> tuple[NDArray, NDArray]:
    """The table in which each value stays until the next row, and jumps there."""
    changes = np.flatnonzero((np.diff(values) != 0) & (np.diff(points) > 0)) + 1
    return np.insert(points, changes, points[changes]), np.insert(values, changes, values[changes - 1])


def load_warnings(
    times: NDArray, values: NDArray, bridged: NDArray, by_clock: bool, keys: Mapping[str, Any]
) -> Iterator[str]:
    """For a log of something that can be switched off. `bridged` marks the intervals in which rows were skipped."""
    steps = np.diff(times)
    if "between" in keys or not steps.any():
        return
    if (fraction := steps[bridged].sum() / steps.sum()) > _BRIDGED and values.all():
        yield (
            f"skip_gaps interpolates across {100 * fraction:.0f} % of the log, and the column never holds 0. "
            "If a blank means none, write gaps = 0 instead."
        )
    ramped, stepped = steps @ (values[1:] + values[:-1]) / 2, steps @ values[:-1]
    uneven = steps.max() > _UNEVEN * steps[steps > 0].min()
    if by_clock and uneven and abs(ramped - stepped) > _RAMPED * max(abs(ramped), abs(stepped)):
        yield (
            "the rows come at uneven times, and are joined by ramps. If the logger writes only on a change, "
            'add between = "hold"; if not, between = "linear".'
        )
