"""Lumped bodies, the links between them, and heaters with their thermostats."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from simmerx.model.materials.material import Conductivity, SpecificHeat
from simmerx.model.parsing.context import current_scope
from simmerx.model.parsing.field_types import Area, Fraction, Length, Measured, Name, Temperature, Varying
from simmerx.model.parsing.section import Section
from simmerx.model.patterns import is_pattern
from simmerx.model.quantities.units import unit
from simmerx.model.quantities.values import Value
from simmerx.model.sections.boundaries import BoilingLaw, CondensationLaw, ConvectionLaw, EvaporationLaw
from simmerx.runtime.errors import InputError

TimedTemperature = Annotated[Value, Varying("K", above=0, variables=("t",))]


class Conduction(Section):
    """Conduction through a plane or a cylindrical wall that stores no heat.

    Args:
        material: The wall's.
        conductivity: In place of that, W/(m K).
        area: Of a plane wall, m².
        thickness: Of a plane wall, m.
        inner_radius: Of a cylindrical wall, m.
        outer_radius: Of a cylindrical wall, m.
        length: Of a cylindrical wall, m.
    """

    material: Name | None = None
    conductivity: Conductivity | None = None
    area: Area | None = None
    thickness: Length | None = None
    inner_radius: Length | None = None
    outer_radius: Length | None = None
    length: Length | None = None

    def check(self) -> None:
        self.require_one("material", "conductivity")
        if not self.given("inner_radius", "outer_radius"):
            self.require("area", "thickness", because="a plane wall")
            self.forbid("length", because="on a plane wall")
            return
        self.require("inner_radius", "outer_radius", "length", because="a cylindrical wall")
        self.forbid("area", "thickness", because="on a cylindrical wall")
        if self.outer_radius <= self.inner_radius:  # type: ignore[operator]
            raise InputError("is not larger than inner_radius", "Swap the two.", "outer_radius")

    @property
    def shape_factor(self) -> float:
        """Conductance over conductivity, in m."""
        if self.area and self.thickness:
            return self.area / self.thickness
        assert self.length and self.inner_radius and self.outer_radius
        return 2 * math.pi * self.length / math.log(self.outer_radius / self.inner_radius)


class LinkConvection(ConvectionLaw):
    """Convection from a link's first node, the surface, to its second, the fluid.

    Args:
        h: The heat transfer coefficient, W/(m² K).
        correlation: In place of h, the name of a correlation that gives it.
        length: The correlation's length scale, m.
        fluid: The correlation's fluid.
        facing: Which way a horizontal plate faces.
        speed: The fluid's speed along a plate in forced convection, m/s.
        factor: A multiplier on h, or on the correlation.
        area: Of the surface, m².
    """

    area: Area


class LinkEvaporation(EvaporationLaw):
    """Evaporation from a link's first node, the water, into its second, the air.

    Args:
        humidity: The air's relative humidity, from 0 to 1.
        wind: The air's speed, m/s. Without it the air is still.
        cover: The fraction of the surface under foam or a lid.
        law: "shah", which holds up to the boil, or "dalton", the bathtub paper's fit for lakes.
        area: Of the surface, m².
    """

    area: Area


class LinkBoiling(BoilingLaw):
    """Nucleate boiling on a link's first node, the wall, of its second, the liquid.

    Args:
        surface_constant: Rohsenow's C_sf: 0.013 for polished steel or copper, and down to 0.006 for rough metal.
        boiling_point: In K, at the water's pressure.
        area: Of the surface, m².
    """

    area: Area


class LinkCondensation(CondensationLaw):
    """Film condensation on a link's first node, the wall, of its second, the steam.

    Args:
        height: The length down which the film runs, m.
        angle: The wall's from the horizontal, rad; by default upright.
        factor: Scales the heat, as where air is mixed with the steam.
        area: Of the surface, m².
    """

    area: Area


class LinkRadiation(Section):
    """Radiation between two grey surfaces.

    Args:
        area: Of the first, m².
        emissivity: Of the first, from 0 to 1.
        other_area: Of the second, m². Without it, the second surrounds the first and is much larger.
        other_emissivity: Of the second.
        view_factor: From the first to the second.
    """

    area: Area
    emissivity: Fraction
    other_area: Area | None = None
    other_emissivity: Fraction | None = None
    view_factor: Fraction = 1.0

    def check(self) -> None:
        if self.given("other_area", "other_emissivity"):
            self.require("other_area", "other_emissivity", because="a second grey surface")
        if self.other_area and self.area * self.view_factor > self.other_area * (1 + 1e-9):
            raise InputError(
                "area × view_factor exceeds other_area, which no two surfaces can do",
                "Name the smaller surface first, or lower the view factor.",
            )

    @property
    def black_area(self) -> float:
        """The area of a black body in black surroundings that would exchange as much."""
        if 0 in (self.emissivity, self.view_factor, self.other_emissivity):
            return 0.0
        resistance = (1 / self.emissivity - 1 + 1 / self.view_factor) / self.area
        if self.other_area and self.other_emissivity:
            resistance += (1 / self.other_emissivity - 1) / self.other_area
        return 1 / resistance


_MASS_RATE, _VOLUME_RATE = (Varying(each, least=0, variables=("t",)) for each in ("kg/s", "m^3/s"))


class FlowRate(Section):
    """A flow of liquid, by mass or by volume.

    Args:
        rate: The mass flow, kg/s. It may depend on t.
        volume_rate: In place of that, the volume flow, m³/s.
    """

    rate: Annotated[Value, _MASS_RATE] | None = None
    volume_rate: Annotated[Value, _VOLUME_RATE] | None = None

    def check(self) -> None:
        self.require_one("rate", "volume_rate")

    @property
    def amount(self) -> Value:
        """Whichever of the two is given."""
        return getattr(self, self.given("rate", "volume_rate")[0])


class Fill(FlowRate):
    """Liquid that runs into a node and stays.

    Args:
        rate: The mass flow, kg/s. It may depend on t.
        volume_rate: In place of that, the volume flow, m³/s.
        temperature: Of what runs in. It may depend on t.
    """

    temperature: TimedTemperature


class MassFlow(FlowRate):
    """Fluid that runs from a link's first node into its second, from which as much overflows.

    Args:
        rate: The mass flow, kg/s. It may depend on t.
        volume_rate: In place of that, the volume flow, m³/s. It is measured at the first node's temperature.
        material: The fluid.
        specific_heat: In place of that, J/(kg K).
    """

    material: Name = "water"
    specific_heat: SpecificHeat | None = None

    def check(self) -> None:
        super().check()
        if self.specific_heat is not None:
            self.forbid("material", because="beside a specific_heat")
            if self.volume_rate is not None:
                cause = "a volume flow needs a density as well as a specific heat"
                raise InputError(cause, "Name a material in place of specific_heat, or give the rate in kg/s.")


def _reads(field: Varying, written: Any) -> bool:
    try:
        field.read(written)
    except InputError:
        return False
    return True


def _as_flow(written: Any) -> Any:
    """A rate whose unit is that of a volume flow is a `volume_rate`."""
    is_section = isinstance(written, Mapping) and any(key.lower() in MassFlow.model_fields for key in written)
    keys = dict(written) if is_section else {"rate": written}
    if "rate" not in keys or "volume_rate" in keys:
        return keys
    if not _reads(_MASS_RATE, keys["rate"]) and _reads(_VOLUME_RATE, keys["rate"]):
        keys["volume_rate"] = keys.pop("rate")
    elif isinstance(text := keys["rate"] if "temperature" in keys else written, str):
        for name, quantity in (current_scope().parameters or {}).items():
            if quantity.unit and quantity.unit.base == unit("m^3/s").base and name in re.findall(r"\w+", text):
                raise InputError(
                    f"the expression uses the volume flow '{name}', and so could be in m^3/s or in kg/s",
                    'Write { volume_rate = "..." } for m^3/s'
                    + ("." if text != written else ', or { rate = "..." } for kg/s.'),
                )
    return keys


class Node(Section):
    """A body at one temperature.

    Args:
        capacity: In J/K. It adds to that of the material.
        mass: Of the material at the start, in kg.
        volume: In place of the mass, in m^3.
        material: Its name.
        temperature: Makes it a fixed node, such as a room.
        initial: Its temperature at the start, in place of time.initial.
        fill: More of the material that runs in: a rate and a temperature.
        drain: The rate at which the material runs out, in kg/s or as a volume flow.
        overflow: The most that it holds, in kg. Without it, only a link's flow overflows, above the starting mass.
    """

    capacity: Annotated[Value, Varying("J/K", least=0, variables=("T",))] | None = None
    mass: Annotated[float, Measured("kg", least=0)] | None = None
    volume: Annotated[float, Measured("m^3", least=0)] | None = None
    material: Name | None = None
    temperature: TimedTemperature | None = None
    initial: Temperature | None = None
    fill: Annotated[Fill, BeforeValidator(_as_flow, json_schema_input_type=Any)] | None = None
    drain: Annotated[FlowRate, BeforeValidator(_as_flow, json_schema_input_type=Any)] | None = None
    overflow: Annotated[float, Measured("kg", above=0)] | None = None

    def check(self) -> None:
        liquid = ("mass", "volume", "material", "fill", "drain", "overflow")
        if self.temperature is not None:
            self.forbid("capacity", *liquid, "initial", because="on a node of fixed temperature")
        elif self.given(*liquid):
            self.require_one("mass", "volume")
            self.require("material", because="a mass or a volume")

    @property
    def holds_changing_mass(self) -> bool:
        """Whether its own keys let its mass change."""
        return bool(self.given("fill", "drain", "overflow"))


class Pair(Section):
    between: tuple[Name, Name]

    def check(self) -> None:
        if self.between[0] == self.between[1] and not is_pattern(self.between[0]):
            raise InputError(f"joins '{self.between[0]}' to itself", "Name two different bodies.", "between")


class Link(Pair):
    """Any sum of paths for heat between two nodes. `T` in a value is the first node's temperature.

    Args:
        between: The names of the two nodes. A heat flow from the first to the second is positive.
        conductance: In W/K.
        conduction: Through a wall: a material, with an area and a thickness, or with radii and a length.
        convection: As for `Convection`, with an area in m² in place of the ambient.
        radiation: An area in m² and an emissivity; for a second grey surface, those of that too.
        evaporation: As for `Evaporation`, with an area in m² in place of the ambient.
        boiling: Nucleate boiling on an area of the first node.
        condensation: Film condensation on an area of the first node.
        flow: Fluid that runs from the first into the second, in kg/s or as a volume flow.
    """

    conductance: Annotated[Value, Varying("W/K", least=0, variables=("T", "t"))] | None = None
    conduction: Conduction | None = None
    convection: LinkConvection | None = None
    radiation: LinkRadiation | None = None
    evaporation: LinkEvaporation | None = None
    boiling: LinkBoiling | None = None
    condensation: LinkCondensation | None = None
    flow: Annotated[MassFlow, BeforeValidator(_as_flow, json_schema_input_type=Any)] | None = None

    def check(self) -> None:
        super().check()
        paths = (
            "conductance",
            "conduction",
            "convection",
            "radiation",
            "evaporation",
            "boiling",
            "condensation",
            "flow",
        )
        if not self.given(*paths):
            raise InputError("the link carries no heat", f"Give one of: {', '.join(paths)}.")
