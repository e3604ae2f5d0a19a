"""The parts of a field: its regions, and the contacts between them."""

from typing import Annotated, Any, Literal

from pydantic import WrapValidator

from simmerx.model.parsing.field_types import Name, Varying, one_or_many
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Value
from simmerx.model.sections.boundaries import Coefficient
from simmerx.model.sections.network import Pair

InitialTemperature = Annotated[Value, Varying("K", above=0, variables=("x", "y", "z"))]
Velocity = Annotated[Value, Varying("m/s", variables=("t", "x", "y", "z"))]


class Region(Section):
    """`velocity` gives a flow, `flow` computes one from inlets and outlets, and `schedule` scales either in time."""

    material: Name
    source: Annotated[Value, Varying("W/m^3")] | None = None
    initial: InitialTemperature | None = None
    velocity: Annotated[tuple[Velocity, ...], WrapValidator(one_or_many, json_schema_input_type=Any)] | None = None
    flow: Literal["potential", "stokes"] | None = None
    schedule: Annotated[Value, Varying("", variables=("t",))] | None = None
    mixing: Annotated[Value, Varying("W/(m K)", least=0, variables=("t",))] | None = None

    def check(self) -> None:
        if self.velocity is not None:
            self.forbid("flow", because="beside a given velocity")


class Contact(Pair):
    conductance: Coefficient
