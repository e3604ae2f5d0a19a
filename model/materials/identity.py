"""Telling which fluid a material is: by the library, or by its properties, never by a part of its name alone."""

import re
from collections.abc import Mapping

from simmerx.model.materials.library import entry_named, own_name
from simmerx.model.materials.material import Material

# Wide enough for the round figures that people use for water; too narrow for ice, oil, glycol mixtures and foods.
_WATER_CONDUCTIVITY, _WATER_DENSITY, _WATER_SPECIFIC_HEAT = (0.5, 0.7), (940.0, 1050.0), (3900.0, 4300.0)
_LUKEWARM = {"T": 310.0, "t": 0.0, "x": 0.0, "y": 0.0, "z": 0.0}


def fluid_name(name: str, own: Mapping[str, Material], flows: bool = False) -> str | None:
    """Which of "water", "air" and "argon" a material is, or None. `fluids.fluid` gives that fluid's curves.

    A material under one of the library's names for a fluid is that fluid, even if the case defines it. Another of the
    case's own is water if it has water's properties and there is a sign that it is a liquid: it `flows`, it has a
    viscosity, or "water" is a word of its name.
    """
    if (entry := entry_named(name)) and entry.group == "fluid":
        return entry.name
    if (defined := own_name(name, own)) is None:
        return None
    material = own[defined]
    called_water = "water" in re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    if material.density is not None and material.specific_heat is not None:
        # The conductivity is left out: people raise it to stand in for mixing.
        tests = [(material.density, _WATER_DENSITY), (material.specific_heat, _WATER_SPECIFIC_HEAT)]
        liquid = called_water or flows or material.viscosity is not None
    else:
        tests = [(value, _WATER_CONDUCTIVITY) for value in material.conductivity or ()]
        liquid = called_water and bool(tests)
    return "water" if liquid and all(low < value(_LUKEWARM) < high for value, (low, high) in tests) else None


def is_water(name: str, own: Mapping[str, Material], flows: bool = False) -> bool:
    """Whether the material of this name is liquid water, by the rules of `fluid_name`. `own` is `case.materials`."""
    return fluid_name(name, own, flows) == "water"
