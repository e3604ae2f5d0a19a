"""Heaters: a power into a region, a boundary or a node."""

from typing import Annotated

from simmerx.model.parsing.field_types import Name, Varying
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Value
from simmerx.model.sections.controllers import Thermostat


class Heater(Section):
    on: Name
    power: Annotated[Value, Varying("W")]
    thermostat: Thermostat | None = None
