"""A material's thermal properties, each a constant or a function of temperature."""

from typing import Annotated, Any

from pydantic import Field, WrapValidator

from simmerx.model.materials.foods import Composition
from simmerx.model.parsing.field_types import Measured, Temperature, Varying, one_or_many
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Value
from simmerx.runtime.errors import InputError

Conductivity = Annotated[Value, Varying("W/(m K)", above=0, variables=("T",))]
SpecificHeat = Annotated[Value, Varying("J/(kg K)", above=0, variables=("T",))]


class Material(Section):
    """A material's properties. Each of the first five may be a constant, or depend on the temperature T.

    Args:
        conductivity: W/(m K); one value, or one per axis.
        density: kg/m³.
        specific_heat: J/(kg K).
        viscosity: Dynamic viscosity of a fluid, Pa s.
        expansion: Volumetric expansion coefficient, 1/K. Without it, buoyancy comes from `density` as a function of T.
        melting_point: A temperature.
        boiling_point: A temperature.
        latent_heat: Heat of evaporation, J/kg. It needs `boiling_point`.
        composition: A food's fractions by mass. They give any of the first three properties that is left out.
        reference: Where the figures come from.
    """

    conductivity: (
        Annotated[
            tuple[Conductivity, ...],
            Field(min_length=1, max_length=3),
            WrapValidator(one_or_many, json_schema_input_type=Any),
        ]
        | None
    ) = None
    density: Annotated[Value, Varying("kg/m^3", above=0, variables=("T",))] | None = None
    specific_heat: SpecificHeat | None = None
    viscosity: Annotated[Value, Varying("Pa s", above=0, variables=("T",))] | None = None
    expansion: Annotated[Value, Varying("1/K", variables=("T",))] | None = None
    melting_point: Temperature | None = None
    boiling_point: Temperature | None = None
    latent_heat: Annotated[float, Measured("J/kg", above=0)] | None = None
    composition: Composition | None = None
    reference: str = ""

    def model_post_init(self, context: Any, /) -> None:
        if self.composition is not None:
            conductivity, density, specific_heat = self.composition.properties()
            derived = {"conductivity": (conductivity,), "density": density, "specific_heat": specific_heat}
            vars(self).update({key: value for key, value in derived.items() if getattr(self, key) is None})

    def check(self) -> None:
        if not self.given("conductivity", "density", "specific_heat"):
            raise InputError("the material has no properties", "Add conductivity = ...", "conductivity")
        if self.latent_heat is not None:
            self.require("boiling_point", because="a latent heat")
