"""Conductivity that differs by direction: along the coordinates, along turned axes, or about an axis."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from simmerx.model.parsing.field_types import Coordinate, Measured, Varying, one_or_many
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Value
from simmerx.runtime.errors import InputError

LocalConductivity = Annotated[Value, Varying("W/(m K)", above=0, variables=("T", "x", "y", "z"))]
_NAMED = {"x": [1, 0, 0], "y": [0, 1, 0], "z": [0, 0, 1]}
_SQUARE = 1e-3  # the cosine under which two axes count as at right angles


def _unit_vector(given: tuple[float, ...]) -> tuple[float, ...]:
    if not (length := float(np.linalg.norm(given))):
        raise InputError("a direction cannot be zero", "Give a vector such as [0, 0, 1].")
    return tuple(each / length for each in (*given, 0.0, 0.0)[:3])


Direction = Annotated[
    tuple[Annotated[float, Measured("")], ...],
    Field(min_length=1, max_length=3),
    BeforeValidator(
        lambda written: _NAMED.get(written.strip().lower(), written) if isinstance(written, str) else written,
        json_schema_input_type=Literal["x", "y", "z"] | list[float | str],
    ),
    AfterValidator(_unit_vector),
]


class Line(Section):
    """An axis of symmetry: its `direction`, and a point `through` which it passes, in m."""

    direction: Direction
    through: Annotated[tuple[Coordinate, ...], Field(max_length=3)] = ()


Axis = Annotated[
    Line,
    BeforeValidator(
        lambda written: {"direction": written} if isinstance(written, str | list | tuple) else written,
        json_schema_input_type=Any,
    ),
]


class _AboutAxis(Section):
    radial: LocalConductivity
    hoop: LocalConductivity
    axial: LocalConductivity
    axis: Axis | None = None


class Cylindrical(tuple[Value, ...]):
    """The radial, hoop and axial conductivities, with their axis if one was given beside them."""

    axis: Line | None = None


def read_conductivity(written: Any, validate: Any) -> Any:
    """One value, a list with one per axis, or a table of radial, hoop and axial."""
    if isinstance(written, Mapping) and {str(key).lower() for key in written} & _AboutAxis.model_fields.keys():
        given = _AboutAxis(**written)
        found = Cylindrical((given.radial, given.hoop, given.axial))
        found.axis = given.axis
        return found
    return one_or_many(written, validate)


def right_handed(axes: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    """Three axes at right angles, from the first one or more. A lone first axis is followed by one in the xy plane."""
    first = np.array(axes[0])
    second = np.array(axes[1]) if axes[1:] else np.cross([0, 0, 1], first)
    second = second if second.any() else np.array([1.0, 0, 0])
    third = np.cross(first, second)
    if abs(first @ second) > _SQUARE or (axes[2:] and np.linalg.norm(np.cross(third, axes[2])) > _SQUARE):
        raise InputError("the axes are not at right angles", "Give directions such as [[1, 1, 0], [-1, 1, 0]].")
    return tuple(_unit_vector(tuple(each.tolist())) for each in (first, np.cross(third, first), third))


def cylindrical_directions(axis: Line, points: NDArray) -> list[NDArray]:
    """The radial, hoop and axial unit vectors at points of any dimension, cut to that dimension."""
    count, along = points.shape[-1], np.array(axis.direction)
    offset = np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, 3 - count)]) - np.array([*axis.through, 0, 0, 0][:3])
    radial = offset - (offset @ along)[..., None] * along
    radial /= np.maximum(np.linalg.norm(radial, axis=-1, keepdims=True), 1e-300)
    return [each[..., :count] for each in (radial, np.cross(along, radial), np.broadcast_to(along, radial.shape))]
