"""A material's thermal properties, each a constant or a function of temperature."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, WrapValidator

from simmerx.model.materials.anisotropy import (
    Axis,
    Cylindrical,
    Direction,
    LocalConductivity,
    read_conductivity,
    right_handed,
)
from simmerx.model.materials.foods import Composition
from simmerx.model.materials.phases import SHARP, Melting, across_phases
from simmerx.model.parsing.field_types import Measured, Temperature, Varying
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Value
from simmerx.runtime.errors import InputError

Conductivity = Annotated[Value, Varying("W/(m K)", above=0, variables=("T",))]
SpecificHeat = Annotated[Value, Varying("J/(kg K)", above=0, variables=("T",))]
_LOCAL = ("T", "x", "y", "z")


class OtherPhase(Section):
    """The properties that change when a material melts or freezes, each a constant or a function of T.

    Args:
        conductivity: W/(m K).
        density: kg/m³. A body keeps its mass, so this counts only if the body starts in this phase.
        specific_heat: J/(kg K).
    """

    conductivity: Conductivity | None = None
    density: Annotated[Value, Varying("kg/m^3", above=0, variables=("T",))] | None = None
    specific_heat: SpecificHeat | None = None


class Material(Section):
    """A material's properties. Each of the first five may depend on the temperature T, and the first three on position.

    Args:
        conductivity: W/(m K); one value, one per axis, or a table of `radial`, `hoop` and `axial`.
        density: kg/m³.
        specific_heat: J/(kg K).
        viscosity: Dynamic viscosity of a fluid, Pa s.
        expansion: Volumetric expansion coefficient, 1/K. Without it, buoyancy comes from `density` as a function of T.
        axes: The directions of the conductivities, if they are not x, y and z: vectors at right angles.
        axis: The axis of a radial conductivity: "x", a vector, or a table of `direction` and a point `through` which it
            passes. By default it is the up axis through the origin.
        melting_point: A temperature. Without a `heat_of_fusion`, it only brings a warning.
        freezing_point: In place of `melting_point`, for a material whose own properties are those of the liquid.
        heat_of_fusion: J/kg.
        melting_range: The width of the range over which it melts, K, centred on that point. By default it is sharp.
        liquid: Beside a `melting_point`, the liquid's properties where they differ.
        solid: Beside a `freezing_point`, the solid's.
        boiling_point: A temperature.
        latent_heat: Heat of evaporation, J/kg. It needs `boiling_point`.
        composition: A food's fractions by mass. They give any of the first three properties that is left out.
        reference: Where the figures come from.
    """

    conductivity: (
        Annotated[
            tuple[LocalConductivity, ...],
            Field(min_length=1, max_length=3),
            WrapValidator(read_conductivity, json_schema_input_type=Any),
        ]
        | None
    ) = None
    density: Annotated[Value, Varying("kg/m^3", above=0, variables=_LOCAL)] | None = None
    specific_heat: Annotated[Value, Varying("J/(kg K)", above=0, variables=_LOCAL)] | None = None
    viscosity: Annotated[Value, Varying("Pa s", above=0, variables=("T",))] | None = None
    expansion: Annotated[Value, Varying("1/K", variables=("T",))] | None = None
    axes: Annotated[tuple[Direction, ...], Field(min_length=1, max_length=3), AfterValidator(right_handed)] | None = (
        None
    )
    axis: Axis | None = None
    melting_point: Temperature | None = None
    freezing_point: Temperature | None = None
    heat_of_fusion: Annotated[float, Measured("J/kg", above=0)] | None = None
    melting_range: Annotated[float, Measured("K", least=0)] | None = None
    liquid: OtherPhase | None = None
    solid: OtherPhase | None = None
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
        for key in self.given("melting_range", "freezing_point", "liquid", "solid"):
            self.require("heat_of_fusion", because=key)
        if self.freezing_point is not None:
            self.forbid("melting_point", "liquid", because="beside a freezing_point")
        elif self.heat_of_fusion is not None:
            self.require("melting_point", because="a heat of fusion")
            self.forbid("solid", because="beside a melting_point: the material's own properties are the solid's")
        if not isinstance(self.conductivity, Cylindrical):
            self.forbid("axis", because="without a radial, hoop and axial conductivity")
        if isinstance(self.conductivity, Cylindrical) or len(self.conductivity or ()) < 2:
            self.forbid("axes", because="without a list of conductivities, one for each")

    @property
    def melting(self) -> Melting | None:
        """How it melts; None if that is not modelled. At a sharp melting point it is still in its own phase."""
        if self.heat_of_fusion is None or (point := self.melting_point or self.freezing_point) is None:
            return None
        liquid, half = self.freezing_point is not None, (self.melting_range or 0.0) / 2
        # A hair's breadth from the point, since rounding may put a body that starts there on either side.
        sharp = (point - 1.01 * SHARP, point - 0.01 * SHARP) if liquid else (point + 0.01 * SHARP, point + 1.01 * SHARP)
        low, high = (point - half, point + half) if 2 * half >= SHARP else sharp
        return Melting(low, high, self.heat_of_fusion, liquid)

    def across_phases(self, name: str, melting: Melting | None, latent: bool = False) -> tuple[Value, ...]:
        """A property's values, in both phases if it melts. With `latent`, they hold the heat of fusion too."""
        own = getattr(self, name)
        values = own if isinstance(own, tuple) else (own,) if own else ()
        other = getattr(self.liquid or self.solid, name, None)
        return tuple(across_phases(each, other, melting, latent) for each in values) if melting else values
