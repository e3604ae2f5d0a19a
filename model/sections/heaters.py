"""Heaters: a power into a region, a boundary or a node."""

from typing import Annotated

from simmerx.model.parsing.field_types import Name, Varying
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Value
from simmerx.model.sections.controllers import Thermostat


class Heater(Section):
    """A power into a region, a boundary or a node.

    Args:
        on: The name of what it heats; or a pattern or a list of names, which share the power by their size.
        power: The total, W. It may depend on the time t and the temperature T.
        profile: How the power is distributed: a plain number that depends on x, y and z, on any scale. Without it,
            the power is spread evenly.
        thermostat: What switches it on and off.
    """

    on: Name | tuple[Name, ...]
    power: Annotated[Value, Varying("W")]
    profile: Annotated[Value, Varying("", least=0, variables=("x", "y", "z"))] | None = None
    thermostat: Thermostat | None = None
