"""Layers that are too thin to mesh."""

from typing import Annotated, Any

from pydantic import Field, WrapValidator

from simmerx.model.parsing.field_types import Length, Name, one_or_many
from simmerx.model.parsing.section import Section


class Layer(Section):
    """An unmeshed layer on a boundary or in a contact. It resists, stores and spreads heat.

    Args:
        material: The name of a material.
        thickness: In m.
    """

    material: Name
    thickness: Length


Layers = Annotated[tuple[Layer, ...], Field(min_length=1), WrapValidator(one_or_many, json_schema_input_type=Any)]
