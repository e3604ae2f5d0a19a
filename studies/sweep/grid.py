"""The points of a sweep, and the order in which they are cheapest to solve."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.shapes.base import mesh_key
from simmerx.model.case import Case
from simmerx.model.design.sweep import Values, count_of, names_material, quantity_of
from simmerx.model.files.toml_format import inline
from simmerx.model.parsing.field_types import Measured
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.units import Quantity, unit
from simmerx.runtime.errors import InputError

_SAMPLES = 12
# The pieces that each rank gets at most, and the least points in one: short pieces even out the work, and long ones
# keep the warm starts.
_PIECES, _RUN = 8, 16


@dataclass(frozen=True)
class Column:
    """An axis as it is shown: numbers in `unit`, or else names."""

    key: str
    cells: Sequence[float] | Sequence[str]
    unit: str = ""

    @property
    def numeric(self) -> bool:
        return not isinstance(self.cells[0], str)


class Grid:
    """Points go by number, with the last key changing fastest."""

    def __init__(self, case: Case, axes: Mapping[str, Values]) -> None:
        self.case = case
        case.limits.enforce("sweep_points", math.prod(map(count_of, axes.values())), "sweep", "Take fewer values")
        self.axes = {key: list({repr(each): each for each in values}.values()) for key, values in axes.items()}
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        self._check_keys()

    def _check_keys(self) -> None:
        paths: dict[str, str] = {}
        for key, values in self.axes.items():
            self.case.written_at(key)
            path = f"parameters.{key}." if key in self.case.parameters else f"{key}."
            path = path if path.startswith("parameters.") else path.lower()
            if path.startswith(("sweep.", "title.")):
                raise InputError("has no effect on the results", "Vary a parameter, or a key of the physics.", key)
            for other, name in paths.items():
                if path.startswith(other) or other.startswith(path):
                    raise InputError(f"is also set by {name}", "Vary only one of the two.", key)
            paths[path] = key
            for value in values if names_material(key) else ():
                self.case.material(str(value), key)

    def values(self, point: int) -> dict[str, Any]:
        indices = np.unravel_index(point, self.shape)
        return {key: values[index] for (key, values), index in zip(self.axes.items(), indices, strict=True)}

    def samples(self) -> Iterator[int]:
        """A few points from all over the grid."""
        fractions = np.vstack(
            [
                np.outer([0, 0.999, 0.5], np.ones(len(self.shape))),
                np.random.default_rng(0).random((200, len(self.shape))),
            ]
        )
        yield from dict.fromkeys(np.ravel_multi_index((fractions * self.shape).astype(int).T, self.shape).tolist())

    def order(self, valid: int) -> tuple[NDArray, int]:
        """All the points, and how many in a row share a mesh. `valid` is any point whose case is valid.

        Keys that change the mesh change slowest. The path winds to and fro, so that each point differs from the one
        before in one key alone, and by its smallest step.
        """
        meshing = [self._changes_mesh(key, self.values(valid)) for key in self.axes]
        numbers = np.arange(self.size).reshape(self.shape)
        for axis, key in enumerate(self.axes):
            numbers = numbers.take(self.rising(key), axis)
        numbers = numbers.transpose(sorted(range(len(meshing)), key=lambda axis: not meshing[axis]))
        while numbers.ndim > 1:
            numbers = numbers.copy()
            numbers[..., 1::2, :] = numbers[..., 1::2, ::-1]
            numbers = numbers.reshape(*numbers.shape[:-2], -1)
        return numbers, math.prod(count for count, changes in zip(self.shape, meshing, strict=True) if not changes)

    def rising(self, key: str) -> list[int]:
        """The places of the key's values, by size; of materials, by conductivity."""
        values = self.axes[key]
        if names_material(key):
            sizes = [
                k[0]({"T": 300.0, "x": 0.0, "y": 0.0, "z": 0.0})
                if (k := self.case.material(str(name)).conductivity)
                else 0
                for name in values
            ]
        else:
            sizes = [each.value for each in _quantities(values)]
        return np.argsort(sizes, kind="stable").tolist() if sizes else list(range(len(values)))

    def _changes_mesh(self, key: str, around: dict[str, Any]) -> bool:
        if self.case.geometry is None:
            return False
        keys = set()
        values = self.axes[key]
        for value in [around[key], values[-1], *values[:: math.ceil(len(values) / _SAMPLES)]]:
            try:
                keys.add(mesh_key(self.case.with_values(around | {key: value})))
            except InputError:
                continue
            if len(keys) > 1:
                return True
        return False

    def column(self, key: str, valid: int) -> Column:
        values = self.axes[key]
        quantities = [] if names_material(key) else _quantities(values)
        if not quantities:
            return Column(key, [each if isinstance(each, str) else inline(each) for each in values])
        stated = [each.unit for each in (*quantities, *_quantities([self.case.written_at(key)])) if each.unit]
        if not stated and (name := _si_unit(self.case.with_values(self.values(valid)), key)):
            stated = [unit(name)]
        if not stated:
            return Column(key, [each.value for each in quantities])
        shown = (stated[0].from_si(each.value) for each in quantities)
        return Column(key, [round(v, 10) if stated[0].offset else float(f"{v:.14g}") for v in shown], stated[0].text)


def points_of_rank(points: NDArray, per_mesh: int, total: int, rank: int, ranks: int) -> NDArray:
    """One rank's part of the points, in their order. No rank gets more than one point above another."""
    run = _RUN if per_mesh == total else per_mesh
    pieces = ranks * int(np.clip(len(points) // (ranks * run), 1, _PIECES))
    return np.concatenate(np.array_split(points, pieces)[rank::ranks])


def _quantities(values: Sequence[Any]) -> list[Quantity]:
    """Empty, unless all the values are numbers."""
    try:
        found = [quantity for value in values if (quantity := quantity_of(value))]
    except InputError:
        return []
    return found if len(found) == len(values) else []


def _si_unit(case: Case, key: str) -> str:
    """The unit in which the case reads a bare number at this key; empty if it has none, or none that is known."""
    part: Any = case
    hints: list[Any] = []
    for step in key.split("."):
        if isinstance(part, Section) and (field := type(part).model_fields.get(step.lower())):
            part, hints = getattr(part, step.lower()), [field.annotation, *field.metadata]
        elif isinstance(part, dict | tuple):
            part = part.get(step) if isinstance(part, dict) else part[int(step)]
        else:
            return ""
    for hint in hints:
        if isinstance(hint, Measured):
            return hint.unit
        hints.extend(get_args(hint))
    return ""
