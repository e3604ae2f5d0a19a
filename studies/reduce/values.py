"""A field's loads as a node meets them: averaged over its part, scaled, and written as a person would."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.design.sweep import quantity_of
from simmerx.model.quantities.values import Constant, Table, Value
from simmerx.model.sections.geometry import AXES
from simmerx.runtime.errors import InputError
from simmerx.studies.reduce.field import Field, Part
from simmerx.studies.reduce.partition import Partition

_SAMPLES = {"t": 401, "T": 41}


def rounded(number: float) -> float:
    return float(f"{number:.9g}")


def with_unit(number: float, unit: str) -> str | float:
    return f"{number:.9g} {unit}" if unit else rounded(number)


def table(variable: str, points: Any, values: Any, unit: str) -> dict[str, list[Any]]:
    """Temperatures must state their unit; anything else is in SI."""
    abscissas = [f"{float(point)!r} K" if variable == "T" else float(point) for point in points]
    return {variable: abscissas, "values": [with_unit(value, "K" if unit == "K" else "") for value in values]}


def is_uniform(value: Value) -> bool:
    return not value.variables & set(AXES)


class Load:
    """A value of the case, as it was `written` at `key`. Parameters, formulas and files are kept where they can be."""

    def __init__(self, value: Value, written: Any, key: str) -> None:
        self.value, self.written, self.key = value, written, key

    def changed(self, unit: str, number: Callable[[Any], Any], formula: str) -> Any:
        """A function of the value, given both for numbers and as text with {} in place of the value."""
        if isinstance(self.value, Table):
            return table(self.value.variable, self.value.points, number(np.array(self.value.values)), unit)
        text = self.written.plain() if isinstance(self.written, Value) else self.written
        if isinstance(text, str) and quantity_of(text) is None:
            return formula.format(text if text.isidentifier() else f"({text})")
        return with_unit(float(number(np.float64(self.value({})))), unit)

    def scaled(self, factor: float, unit: str) -> Any:
        return self.changed(unit, lambda value: factor * value, f"{factor:.9g}*{{}}")

    def at_node(self, source: Field, partition: Partition, parts: Sequence[Part], node: int, unit: str) -> "Load":
        """The mean over the node's part of these. What varies with position and time becomes a table in time."""
        if is_uniform(self.value):
            return self
        others = sorted(self.value.variables - set(AXES))
        if len(others) > 1:
            cause = "cannot be lumped: it depends on position, time and temperature at once"
            raise InputError(cause, "Split the place into regions or boundaries that each have one formula.", self.key)
        samples = [_samples(partition, part, node) for part in parts]
        is_heat = self.key.endswith((".power", ".profile", ".source", ".flux"))
        total = partition.measures(parts)[node] if is_heat else sum(weights.sum() for _, weights in samples)

        def mean(at: dict[str, float]) -> float:
            values = np.concatenate([self.value(at | position) + 0 * weights for position, weights in samples])
            found = values @ np.concatenate([weights for _, weights in samples]) / total
            # The nodes' heats must add up; anything else must stay in range, which negative weights could violate.
            return float(found if is_heat else np.clip(found, values.min(), values.max()))

        if not others:
            return Load(Constant(mean({})), with_unit(mean({}), unit), self.key)
        (variable,) = others
        points, probes = self._points(source, variable)
        points, values = _corners(points, np.array([mean({variable: probe}) for probe in probes]))
        lumped = Table(variable, tuple(points.tolist()), tuple(values.tolist()))
        return Load(lumped, table(variable, points, values, unit), self.key)

    def _points(self, source: Field, variable: str) -> tuple[NDArray, NDArray]:
        """The table's abscissas, and where to take each value: at a jump, just before it and just after."""
        if variable == "t" and source.case.time is not None:
            low, high = 0.0, source.case.time.end
        else:
            low, high = temperature_range(source)
        jumps = self.value.breaks(variable, low, high).jumps
        even = np.linspace(low, high, _SAMPLES[variable])
        near = 1e-9 * (high - low)
        even = even[np.abs(even[:, None] - jumps).min(axis=1, initial=np.inf) > 10 * near]
        points, probes = np.concatenate([even, jumps, jumps]), np.concatenate([even, jumps - near, jumps + near])
        order = np.argsort(probes)
        return points[order], probes[order]


def _corners(points: NDArray, values: NDArray) -> tuple[NDArray, NDArray]:
    """A table without the points that lie on the line between their neighbours."""
    before, after = points[1:-1] - points[:-2], points[2:] - points[1:-1]
    bend = (values[1:-1] - values[:-2]) * after - (values[2:] - values[1:-1]) * before
    needed = (np.abs(bend) > 1e-9 * np.abs(values).max() * (before + after)) | (before * after == 0)
    kept = np.concatenate([[True], needed, [True]])
    return points[kept], values[kept]


def temperature_range(source: Field) -> tuple[float, float]:
    """The field's, with a margin for other loads."""
    margin = max(20.0, source.span / 2)
    return max(1.0, round(source.frames.min() - margin)), round(source.frames.max() + margin)


def _samples(partition: Partition, part: Part, node: int) -> tuple[dict[str, NDArray], NDArray]:
    """Points within the cells, at which a step along their edges is exact, and the node's weight at each."""
    quadrature, fraction = part.patch.sampled, partition.on(part)[:, [node]].toarray().ravel()
    weights = part.factor * quadrature.weights * quadrature.at(fraction)
    used = weights != 0
    return {axis: along[used] for axis, along in quadrature.position.items()}, weights[used]
