"""The parts of a field: its regions, and the contacts between them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, WrapValidator

from simmerx.model.parsing.field_types import Length, Measured, Name, Varying, one_or_many
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.values import Value
from simmerx.model.sections.boundaries import Coefficient
from simmerx.model.sections.layers import Layers
from simmerx.model.sections.network import Pair
from simmerx.runtime.errors import InputError

InitialTemperature = Annotated[Value, Varying("K", above=0, variables=("x", "y", "z"))]
Velocity = Annotated[Value, Varying("m/s", variables=("t", "x", "y", "z"))]

# The flows that are well mixed across each section, and meet their walls through a film; with their correlations.
FILMS = {
    "duct": ("pipe", "laminar", "gnielinski", "dittus_boelter"),
    "stratified": ("natural", "vertical_plate", "horizontal_plate", "horizontal_cylinder"),
}
_CORRELATIONS = tuple(name for names in FILMS.values() for name in names)


class Film(Section):
    """The coefficient between a well-mixed fluid and its walls.

    Args:
        h: Its value, in W/(m² K).
        correlation: The name of one that gives it. With neither, the flow's default applies.
        length: The correlation's length scale, in m, if not the geometry's own.
        factor: A multiplier on either.
    """

    h: Coefficient | None = None
    correlation: Literal[_CORRELATIONS] | None = None  # type: ignore[valid-type]
    length: Length | None = None
    factor: Annotated[float, Measured("", least=0)] = 1.0

    def check(self) -> None:
        if self.h is not None:
            self.forbid("correlation", "length", because="beside a given h")


def _as_film(written: Any) -> Any:
    """A film may be written as its coefficient alone, or as its correlation's name."""
    if isinstance(written, Film) or (
        isinstance(written, Mapping) and any(key.lower() in Film.model_fields for key in written)
    ):
        return written
    return {"correlation" if str(written).strip().lower() in _CORRELATIONS else "h": written}


class Region(Section):
    """A part of the geometry, of one material.

    Args:
        material: The name of one of the case's materials, or of the library's.
        thickness: In m. It makes a surface in 3D a sheet.
        source: The heat generated, W/m³. It may depend on T, t and position.
        initial: The temperature at the start, in place of time.initial. It may depend on position.
        velocity: A given flow, m/s per axis.
        flow: In place of that, the model by which the flow is computed.
        film: For a "duct" or "stratified" flow, the coefficient to its walls: W/(m² K), or a correlation.
        schedule: A factor on the flow, which depends on t.
        mixing: A conductivity added for stirring or turbulence, W/(m K).
    """

    material: Name
    thickness: Length | None = None
    source: Annotated[Value, Varying("W/m^3")] | None = None
    initial: InitialTemperature | None = None
    velocity: Annotated[tuple[Velocity, ...], WrapValidator(one_or_many, json_schema_input_type=Any)] | None = None
    flow: Literal["potential", "stokes", "laminar", "duct", "stratified", "cavity"] | None = None
    film: Annotated[Film, BeforeValidator(_as_film, json_schema_input_type=Any)] | None = None
    schedule: Annotated[Value, Varying("", variables=("t",))] | None = None
    mixing: Annotated[Value, Varying("W/(m K)", least=0, variables=("t",))] | None = None

    def check(self) -> None:
        if self.velocity is not None:
            self.forbid("flow", because="beside a given velocity")
        if self.flow not in FILMS:
            self.forbid("film", because='unless flow is "duct" or "stratified"')
        elif self.film and self.film.correlation not in (None, *FILMS[self.flow]):
            remedy = f"Use one of: {', '.join(FILMS[self.flow])}."
            raise InputError(f'is no correlation for flow = "{self.flow}"', remedy, "film.correlation")


class Contact(Pair):
    """A thermal resistance between two regions, across which the temperature jumps.

    Args:
        between: The names, or patterns, of the two regions.
        conductance: Per area, W/(m² K).
        layers: Unmeshed layers between the two, each a material and a thickness.
    """

    conductance: Coefficient | None = None
    layers: Layers | None = None

    def check(self) -> None:
        super().check()
        if self.layers is None:
            self.require("conductance", because="a contact with no layers")
