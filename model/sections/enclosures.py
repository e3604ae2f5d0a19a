"""Faces that radiate to each other."""

from typing import Annotated, Any

from pydantic import Field, WrapValidator

from simmerx.model.parsing.field_types import Name, one_or_many
from simmerx.model.parsing.section import Section
from simmerx.model.sections.boundaries import Ambient, VaryingFraction
from simmerx.model.sections.geometry import AXES, Box
from simmerx.runtime.errors import InputError


def _plane(written: Any, validate: Any) -> Any:
    """A table is a plane. A fault in it then has the key that was written, and not that of one side of a union."""
    return Box(**written) if isinstance(written, dict) else validate(written)


_Many = WrapValidator(one_or_many, json_schema_input_type=Any)


class Enclosure(Section):
    """Grey, diffuse faces that see and shade each other.

    Args:
        emissivity: By boundary, from 0 to 1; each may depend on T, t and position. With `through`, a name may also be
            that of a region beside the gas.
        ambient: The temperature that the openings see, or the name of a node. It is needed unless the faces close.
        through: The meshed region, or regions, that the radiation crosses. By default it crosses a void.
        symmetry: Planes of symmetry, each the name of a flat boundary, or a position such as `{ x = 0 }`.
        patches: Into how many patches of even irradiation the faces are gathered, at most.
    """

    emissivity: dict[Name, VaryingFraction]
    ambient: Ambient | None = None
    through: Annotated[tuple[Name, ...], _Many] = ()
    symmetry: Annotated[tuple[Annotated[Name | Box, WrapValidator(_plane)], ...], _Many] = ()
    patches: Annotated[int, Field(ge=1, strict=True)] | None = None

    def check(self) -> None:
        if not self.emissivity:
            raise InputError("names no face", "Write emissivity = { wall = 0.9, load = 0.8 }.", "emissivity")
        for plane in (each for each in self.symmetry if isinstance(each, Box)):
            if len(axes := plane.given(*AXES)) != 1 or len(set(getattr(plane, axes[0]))) != 1:
                raise InputError("a plane is one position on one axis", "Write [{ x = 0 }, { y = 0 }].", "symmetry")
        if isinstance(ambient := self.ambient, str | None):
            return
        if ambient.variables & set(AXES):
            raise InputError("the surroundings have no position", "Use only t.", "ambient")
