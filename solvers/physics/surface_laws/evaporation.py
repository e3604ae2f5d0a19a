"""Evaporation from a water surface. The latent heat leaves with the vapour, and does not warm the air."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simmerx.model.materials.fluids import latent_heat, saturation_pressure
from simmerx.model.sections.boundaries import EvaporationLaw
from simmerx.solvers.equations.exchange import Law

# From mm of water per day and hPa, to kg/(m² s Pa).
_DALTON_UNIT = 1 / (86_400 * 100)


def wind_function(speed: Any) -> Any:
    """Min Qian's fit (Hydrology 25, 2005), in mm/(day hPa). The joins at 1.5 and 4 m/s are inferred."""
    speed = np.abs(speed)
    strong = 0.149 * speed ** (1 - 0.00612 * np.sqrt(np.maximum(speed - 4, 0))) - 0.076
    return np.where(speed <= 1.5, 0.21 + 0.055 * speed**1.25, np.where(speed < 4, 0.18 + 0.085 * speed, strong))


def law(section: EvaporationLaw) -> Law:
    """Dalton's law. Below the dew point it is condensation."""

    def heat(at: Mapping[str, Any], air: Any) -> Any:
        deficit = saturation_pressure(at["T"]) - section.humidity(at) * saturation_pressure(air)
        transfer = _DALTON_UNIT * wind_function(section.wind(at) if section.wind else 0.0)
        return -(1 - (section.cover(at) if section.cover else 0.0)) * transfer * deficit * latent_heat(at["T"])

    return Law(heat, passive=False, one_sided=True)
