"""Evaporation into air at one atmosphere. The latent heat leaves with the vapour, and does not warm the air."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simmerx.model.materials.fluids import ATMOSPHERE, latent_heat, saturation_pressure
from simmerx.model.sections.boundaries import EvaporationLaw
from simmerx.solvers.equations.exchange import Law

_AIR_CONSTANT, _VAPOUR_CONSTANT = 287.05, 461.52  # J/(kg K)
_HOUR = 3600.0
_DRAUGHT = 0.15  # m/s: the air of a room is never slower
_MOST_VAPOUR = 0.99 * ATMOSPHERE  # air above 100 °C cannot reach every relative humidity
_DALTON_UNIT = 1 / (86_400 * 100)  # from mm of water per day and hPa, to kg/(m² s Pa)


def law(section: EvaporationLaw) -> Law:
    """Below the dew point it is condensation."""

    def heat(at: Mapping[str, Any], air: Any) -> Any:
        return -mass_flux(section, at, air) * latent_heat(at["T"])

    return Law(heat, passive=False, one_sided=True, needs_liquid=True)


def mass_flux(section: EvaporationLaw, at: Mapping[str, Any], air: Any) -> Any:
    """In kg/(m² s), from water at `at["T"]` into air at `air` kelvin. Below the dew point it is negative."""
    surface = saturation_pressure(at["T"])
    ambient = np.minimum(section.humidity(at) * saturation_pressure(air), _MOST_VAPOUR)
    wind = np.abs(section.wind(at)) if section.wind else 0.0
    transfer = _dalton(wind) if section.law == "dalton" else _shah(at["T"], air, surface, ambient, wind)
    return (1 - (section.cover(at) if section.cover else 0.0)) * transfer * (surface - ambient)


def _shah(water: Any, air: Any, surface: Any, ambient: Any, wind: Any) -> Any:
    """The larger of natural and forced convection, in kg/(m² s Pa), from the two vapour pressures (Shah, 2014).

    The first is 35 ρw (ρr − ρw)^⅓ (Ww − Wr) kg/(m² h), in the densities of dry air and the humidity ratios. It is
    written here per pascal, in which form it stays finite at the boil, where the surface has no air.
    """
    lighter = ((ATMOSPHERE - ambient) / air - np.maximum(ATMOSPHERE - surface, 0.0) / water) / _AIR_CONSTANT
    natural = 35.0 * np.cbrt(lighter) * ATMOSPHERE / (_VAPOUR_CONSTANT * water * (ATMOSPHERE - ambient))
    forced = 5e-5 * np.maximum(wind / _DRAUGHT, 1.0) ** 0.7
    return np.maximum(natural, forced) / _HOUR


def _dalton(wind: Any) -> Any:
    """Min Qian's fit for lakes (Hydrology 25, 2005), in kg/(m² s Pa). The joins at 1.5 and 4 m/s are inferred."""
    strong = 0.149 * wind ** (1 - 0.00612 * np.sqrt(np.maximum(wind - 4, 0))) - 0.076
    return _DALTON_UNIT * np.where(
        wind <= 1.5, 0.21 + 0.055 * wind**1.25, np.where(wind < 4, 0.18 + 0.085 * wind, strong)
    )
