"""Three models of one kettle: the paper's, the same with its steel as two more bodies, and the steel as a field."""

import functools
from pathlib import Path
from typing import NamedTuple

from simmerx import Case, load


class Design(NamedTuple):
    """In the paper's units: metres and degrees."""

    height: float
    diameter: float
    angle: float
    thickness: float

    def applied_to(self, case: Case) -> Case:
        return case.with_values(self._asdict() | {"angle": f"{self.angle} deg"})


@functools.cache
def lumped() -> Case:
    return load(Path(__file__).with_name("lumped.toml"))


@functools.cache
def with_shell() -> Case:
    """Each part of the steel has its temperature at mid-thickness. The base stays insulated, as in the paper."""
    inner, outer = (f"(1 / {film} + thickness / (2 * steel_k))" for film in ("water_h", "air_h"))
    return lumped().with_values(
        {
            "title": "The kettle with its steel as two more bodies",
            "nodes.shell": {"material": "steel", "volume": "side_and_lid * thickness"},
            "nodes.base": {"material": "steel", "volume": "floor_area * thickness"},
            "links": {
                "to_shell": {"between": ["water", "shell"], "conductance": f"side_and_lid / {inner}"},
                "to_base": {"between": ["water", "base"], "conductance": f"floor_area / {inner}"},
                "to_room": {"between": ["shell", "room"], "conductance": f"side_and_lid / {outer}"},
            },
        }
    )


@functools.cache
def field() -> Case:
    """The water stays a node, and the heater stays in it. As in the paper, the lid has the water's film too."""
    parts = ("wall", "base", "lid")
    to_water = {"convection": {"h": "water_h", "ambient": "water"}}
    to_air = {"convection": {"h": "air_h", "ambient": "room"}}
    return lumped().with_values(
        {
            "title": "The kettle with its steel as a field",
            "links": None,
            "geometry": {"shape": "kettle", "radius": "radius", "height": "height", "angle": "angle"}
            | {part: {"thickness": "thickness"} for part in parts},
            "regions": {part: {"material": "steel"} for part in parts},
            "boundaries": {"wetted": to_water, "dry": to_water, "outer_wall": to_air, "top": to_air},
            "time.tolerance": "0.02 K",
        }
    )


def massless(case: Case) -> Case:
    return case.with_values({"materials.steel.density": "1e-6 kg/m^3"})
