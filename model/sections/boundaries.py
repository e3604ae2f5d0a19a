"""How heat crosses a surface: the laws on a field's boundaries, which links between nodes share."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import PlainSerializer, PlainValidator, TypeAdapter, WrapValidator

from simmerx.model.parsing.context import current_scope
from simmerx.model.parsing.field_types import Length, Measured, Name, Varying, one_or_many
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.expression import CONSTANTS
from simmerx.model.quantities.values import Value
from simmerx.model.sections.geometry import Box
from simmerx.model.sections.layers import Layers
from simmerx.runtime.errors import InputError

_GIVEN_TEMPERATURE = Varying("K", above=0, variables=("t", "x", "y", "z"))
GivenTemperature = Annotated[Value, _GIVEN_TEMPERATURE]
VaryingFraction = Annotated[Value, Varying("", least=0, most=1)]
Speed = Annotated[Value, Varying("m/s", least=0)]
Velocities = Annotated[
    tuple[Annotated[Value, Varying("m/s", variables=("t", "x", "y", "z"))], ...],
    WrapValidator(one_or_many, json_schema_input_type=Any),
]
Coefficient = Annotated[Value, Varying("W/(m^2 K)", least=0)]


def _read_ambient(written: Any) -> Value | str:
    scope = current_scope()
    if isinstance(written, str):
        word = written.strip()
        taken = {*(scope.parameters or ()), *scope.signals, *CONSTANTS, *_GIVEN_TEMPERATURE.variables, "T"}
        if word in scope.nodes or (re.fullmatch(r"[^\W\d]\w*", word) and word not in taken):
            return word
    return Varying("K", least=0, variables=_GIVEN_TEMPERATURE.variables).read(written)


# A temperature, or the name of a node.
Ambient = Annotated[
    Value | str,
    PlainValidator(_read_ambient, json_schema_input_type=str | dict[str, Any]),
    PlainSerializer(lambda ambient: ambient if isinstance(ambient, str) else ambient.plain()),
]


class ConvectionLaw(Section):
    """Convection between a surface and a fluid, by a given coefficient or by a correlation.

    Args:
        h: The heat transfer coefficient, W/(m² K).
        correlation: In place of h, the name of a correlation that gives it.
        length: The correlation's length scale, m.
        fluid: The correlation's fluid.
        facing: Which way a horizontal plate faces.
        speed: The fluid's speed along a plate in forced convection, m/s.
        factor: A multiplier on h, or on the correlation.
    """

    h: Coefficient | None = None
    correlation: (
        Literal["vertical_plate", "horizontal_plate", "horizontal_cylinder", "forced_plate", "turbulent_plate"] | None
    ) = None
    length: Length | None = None
    fluid: Literal["air", "water", "argon"] = "air"
    facing: Literal["up", "down"] | None = None
    speed: Speed | None = None
    factor: Annotated[float, Measured("", least=0)] = 1.0

    def check(self) -> None:
        self.require_one("h", "correlation")
        if self.correlation is None:
            self.forbid("length", "fluid", "facing", "speed", because="without a correlation")
            return
        self.require("length", because="a correlation")
        for key, correlations in (("facing", ["horizontal_plate"]), ("speed", ["forced_plate", "turbulent_plate"])):
            if self.correlation in correlations:
                self.require(key, because=self.correlation)
            else:
                self.forbid(key, because=f"on {self.correlation}")


class EvaporationLaw(Section):
    """Evaporation from a water surface into air at one atmosphere.

    Args:
        humidity: The air's relative humidity, from 0 to 1.
        wind: The air's speed, m/s. Without it the air is still.
        cover: The fraction of the surface under foam or a lid.
        law: "shah", which holds up to the boil, or "dalton", the bathtub paper's fit for lakes.
    """

    humidity: VaryingFraction
    wind: Speed | None = None
    cover: VaryingFraction | None = None
    law: Literal["shah", "dalton"] = "shah"


class BoilingLaw(Section):
    """Nucleate boiling of water on a wall that is above the boiling point. It adds to the wall's convection.

    Args:
        surface_constant: Rohsenow's C_sf: 0.013 for polished steel or copper, and down to 0.006 for rough metal.
        boiling_point: In K, at the water's pressure.
    """

    surface_constant: Annotated[float, Measured("", above=0)] = 0.013
    boiling_point: Annotated[float, Measured("K", least=280, most=640)] = 373.15


class CondensationLaw(Section):
    """Film condensation of pure, saturated steam on a wall that is colder.

    Args:
        height: The length down which the film runs, m.
        angle: The wall's from the horizontal, rad; by default upright.
        factor: Scales the heat, as where air is mixed with the steam.
    """

    height: Length
    angle: Annotated[float, Measured("rad", above=0, most=math.pi / 2 + 1e-9)] = math.pi / 2
    factor: Annotated[Value, Varying("", least=0)] | None = None


class SurfaceLaw(Section):
    """A law by which a boundary exchanges heat with an `ambient`: a temperature, or the name of a node."""

    ambient: Ambient


class Convection(SurfaceLaw, ConvectionLaw):
    """Convection at a boundary: h × (ambient − T) enters, per area.

    Args:
        ambient: The fluid's temperature, or the name of a node.
        h: The heat transfer coefficient, W/(m² K).
        correlation: In place of h, the name of a correlation that gives it.
        length: The correlation's length scale, m.
        fluid: The correlation's fluid.
        facing: Which way a horizontal plate faces.
        speed: The fluid's speed along a plate in forced convection, m/s.
        factor: A multiplier on h, or on the correlation.
    """


class Evaporation(SurfaceLaw, EvaporationLaw):
    """Evaporation from a boundary, into air at one atmosphere.

    Args:
        ambient: The air's temperature, or the name of a node.
        humidity: The air's relative humidity, from 0 to 1.
        wind: The air's speed, m/s. Without it the air is still.
        cover: The fraction of the surface under foam or a lid.
        law: "shah", which holds up to the boil, or "dalton", the bathtub paper's fit for lakes.
    """


class Boiling(SurfaceLaw, BoilingLaw):
    """Nucleate boiling of water at a boundary. It adds to the boundary's convection.

    Args:
        ambient: The liquid's temperature, or the name of a node.
        surface_constant: Rohsenow's C_sf: 0.013 for polished steel or copper, and down to 0.006 for rough metal.
        boiling_point: In K, at the water's pressure.
    """


class Condensation(SurfaceLaw, CondensationLaw):
    """Film condensation of saturated steam at a boundary.

    Args:
        ambient: The steam's temperature, or the name of a node.
        height: The length down which the film runs, m.
        angle: The wall's from the horizontal, rad; by default upright.
        factor: Scales the heat, as where air is mixed with the steam.
    """


class Radiation(SurfaceLaw):
    """Radiation from a grey boundary to large surroundings.

    Args:
        ambient: The surroundings' temperature, or the name of a node.
        emissivity: From 0 to 1.
    """

    emissivity: VaryingFraction


class Inflow(Section):
    """An inlet. With a rate it drives the flow; without one, the region's velocity does.

    Args:
        temperature: Of the fluid that enters. It may depend on t and on position.
        rate: The volume flow, m³/s. It may depend on t.
        mass_rate: In place of that, the mass flow, kg/s.
        mixing: In a stratified tank, the height of the fluid that it stirs where it comes to rest, m.
        leaves_by: In a stratified tank with several outlets, the name of this inlet's.
    """

    temperature: GivenTemperature
    rate: Annotated[Value, Varying("m^3/s", least=0, variables=("t",))] | None = None
    mass_rate: Annotated[Value, Varying("kg/s", least=0, variables=("t",))] | None = None
    mixing: Annotated[float, Measured("m", least=0)] | None = None
    leaves_by: str | None = None

    def check(self) -> None:
        if self.given("rate", "mass_rate"):
            self.require_one("rate", "mass_rate")


class Outflow(Section):
    """An outlet at which the flow may reverse.

    Args:
        temperature: Of the fluid that enters when it does.
    """

    temperature: GivenTemperature


def _read_outflow(written: Any, _: Any) -> Any:
    """A fault in the table then has the key that was written, and not that of one side of a union."""
    return (
        Outflow.model_validate(written) if isinstance(written, Mapping) else TypeAdapter(bool).validate_python(written)
    )


class Boundary(Section):
    """The boundary conditions on a set of faces. Laws add up, and with none the faces are insulated.

    Args:
        where: One or more boxes that select the faces, in m. Without it, the section's name is one of the geometry's.
        faces: In place of that, names or patterns of the geometry's boundaries.
        temperature: A fixed temperature (a Dirichlet condition), which allows no other law.
        flux: The heat flux into the body, W/m².
        convection: A `Convection`.
        radiation: A `Radiation`.
        evaporation: An `Evaporation`.
        boiling: Nucleate boiling of the water outside.
        condensation: Film condensation of the steam outside.
        inflow: An `Inflow`, which makes the faces an inlet.
        outflow: True for an outlet, or a table with the `temperature` of any backflow.
        slip: Whether a laminar flow slips here, as on a plane of symmetry or a free surface.
        layers: Unmeshed layers, from the body outwards, each a material and a thickness. The laws act on the last.
        wall_velocity: The velocity of a moving wall, m/s per axis.
    """

    where: Annotated[tuple[Box, ...], WrapValidator(one_or_many, json_schema_input_type=Box | list[Box])] | None = None
    faces: Annotated[tuple[Name, ...], WrapValidator(one_or_many, json_schema_input_type=str | list[str])] | None = None
    temperature: GivenTemperature | None = None
    flux: Annotated[Value, Varying("W/m^2")] | None = None
    convection: Convection | None = None
    radiation: Radiation | None = None
    evaporation: Evaporation | None = None
    boiling: Boiling | None = None
    condensation: Condensation | None = None
    inflow: Inflow | None = None
    outflow: Annotated[bool | Outflow, WrapValidator(_read_outflow)] = False
    slip: bool = False
    layers: Layers | None = None
    wall_velocity: Velocities | None = None

    def check(self) -> None:
        if self.inflow or self.outflow:
            self.forbid("layers", because="where fluid passes")
        if self.faces is not None:
            self.forbid("where", because="beside faces")
            if not self.faces:
                raise InputError("the list is empty", "Name at least one boundary.", "faces")
        if self.slip:
            self.forbid("wall_velocity", "inflow", because="beside slip")
        if self.outflow and (self.slip or self.wall_velocity):
            key = "slip" if self.slip else "wall_velocity"
            raise InputError(f"outflow and {key} exclude each other", "Keep one of the two.")
        if self.wall_velocity and self.inflow and self.inflow.given("rate", "mass_rate"):
            raise InputError("the inlet has both a rate and a wall_velocity", "Keep one of the two.")
        if self.temperature is not None and (others := self.given(*LAWS, "inflow")):
            raise InputError(
                f"temperature and {others[0]} exclude each other: a fixed temperature overrides any other law",
                "Keep one of the two.",
            )
        if self.inflow is not None and self.outflow:
            raise InputError("inflow and outflow exclude each other", "Give the outlet a boundary of its own.")
        if self.where is not None and not (self.where and all(box.given("x", "y", "z") for box in self.where)):
            raise InputError(
                "the box is empty", "Give a position or a range, as in { x = 0.02, y = [0, 0.1] }.", "where"
            )


# The keys of a boundary that give it heat by a law: the flux, then each surface law.
LAWS = (
    "flux",
    *(
        key
        for key, entry in Boundary.model_fields.items()
        if any(isinstance(kind, type) and issubclass(kind, SurfaceLaw) for kind in get_args(entry.annotation))
    ),
)
