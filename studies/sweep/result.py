"""What a sweep gives back."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.results.report.noise import constant_outputs
from simmerx.results.report.unit_format import Scale, output_scale
from simmerx.studies.design.display import scale_of_output
from simmerx.studies.sweep.grid import Column


class Point(NamedTuple):
    """`values` are as for `Case.with_values`, and `outputs` in SI. One that failed has none, and says why."""

    values: dict[str, Any]
    outputs: dict[str, float]
    warnings: tuple[str, ...]
    failure: str


@dataclass(frozen=True, eq=False)
class Sweep:
    """The result of `sweep`. Its `outputs` are arrays in SI, with one dimension for each axis.

    Attributes:
        case: The case that was varied.
        axes: The values, by parameter or dotted key.
        points: One for each combination, with the last axis changing fastest.
        units: Of the outputs.
        columns: The axes as they are shown.
        resumed: How many points come from an earlier run.
        seconds: The wall time, s.
        doubts: The accuracy check's warnings on the extreme points.
    """

    case: Case = field(repr=False)
    axes: dict[str, list[Any]]
    points: Sequence[Point] = field(repr=False)
    units: dict[str, str]
    columns: Sequence[Column] = field(repr=False)
    resumed: int
    seconds: float
    # The warnings of the check on the extreme points' accuracy.
    doubts: Sequence[str] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @functools.cached_property
    def outputs(self) -> dict[str, NDArray]:
        """In SI, with one dimension for each axis, and NaN where a point failed."""
        return {
            name: np.reshape([point.outputs.get(name, np.nan) for point in self.points], self.shape)
            for name in self.units
        }

    @functools.cached_property
    def constant(self) -> list[str]:
        """The outputs that are the same at every point, but for round-off and the solver's tolerance."""
        return constant_outputs(self.outputs, self.units) if len(self.points) > 1 else []

    @property
    def failed(self) -> list[Point]:
        return [point for point in self.points if point.failure]

    @functools.cached_property
    def warnings(self) -> list[str]:
        """About the sweep as a whole. Each point has its own."""
        found = list(self.doubts)
        if failed := self.failed:
            found.append(f"{len(failed)} of {len(self.points)} points failed. The first: {failed[0].failure}")
        if warned := [point for point in self.points if point.warnings]:
            found.append(
                f"{len(warned)} of {len(self.points)} points have warnings. The first: {warned[0].warnings[0]}"
            )
        for axis, (key, values) in enumerate(self.axes.items()):
            spans = ((np.ptp(each, axis), np.abs(each).max(axis)) for each in self.outputs.values())
            if len(values) > 1 and all(np.all(span <= 1e-12 * size) for span, size in spans):
                found.append(f"{key} changes none of the outputs. Check that the case uses it.")
        return found

    def scale(self, name: str) -> Scale:
        """How an output is shown to a person."""
        if name in self.case.outputs:
            return scale_of_output(self.case, name, self.units[name])
        return output_scale("expression", self.units[name], self.case.temperature_unit)
