"""Convection coefficients from the correlations of `ht`, with the fluid's properties at the film temperature."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.materials.fluids import fluid
from simmerx.model.sections.boundaries import ConvectionLaw

GRAVITY = 9.80665
_TRANSITION = (4.5e5, 5.5e5)
# The ranges given by Incropera and DeWitt, and by Baehr and Stephan.
_RANGES = {
    "vertical_plate": ("Rayleigh", 0.1, 1e12),
    "horizontal_cylinder": ("Rayleigh", 1e-5, 1e12),
    "horizontal_plate": ("Rayleigh", 1e4, 1e11),
    "forced_plate": ("Reynolds", 10.0, 1e7),
    "turbulent_plate": ("Reynolds", 5e5, 1e7),
}


class Correlation:
    def __init__(self, law: ConvectionLaw) -> None:
        assert law.correlation is not None and law.length is not None
        self.law, self.length, self.fluid = law, law.length, fluid(law.fluid)
        self.number, self.least, self.most = _RANGES[law.correlation]

    def groups(self, at: Mapping[str, Any], ambient: Any) -> tuple[Any, Any, Any]:
        """The fluid's conductivity, the Prandtl number, and the Reynolds or the signed Rayleigh number."""
        medium, film = self.fluid, (at["T"] + ambient) / 2
        conductivity, viscosity = medium.conductivity(film), medium.viscosity(film)
        prandtl = viscosity * medium.specific_heat(film) / conductivity
        per_speed = medium.density(film) * self.length / viscosity
        if self.law.speed is not None:
            return conductivity, prandtl, np.abs(self.law.speed(at)) * per_speed
        lift = GRAVITY * medium.expansion(film) * (at["T"] - ambient)
        return conductivity, prandtl, lift * self.length * per_speed**2 * prandtl

    def coefficient(self, at: Mapping[str, Any], ambient: Any) -> Any:
        conductivity, prandtl, number = self.groups(at, ambient)
        return self._nusselt(prandtl, number) * conductivity / self.length

    def _nusselt(self, prandtl: Any, number: Any) -> Any:
        import ht

        match self.law.correlation:
            case "vertical_plate":
                return ht.Nu_vertical_plate_Churchill(prandtl, np.abs(number) / prandtl)
            case "horizontal_cylinder":
                return ht.Nu_horizontal_cylinder_Churchill_Chu(prandtl, np.abs(number) / prandtl)
            case "horizontal_plate":
                logs, rising, trapped = _horizontal_plate()
                log = np.log(np.abs(number) + 1e-30)
                free = (number > 0) == (self.law.facing == "up")
                return np.exp(np.where(free, np.interp(log, logs, rising), np.interp(log, logs, trapped)))
        # Below a Reynolds number of about 100 the turbulent formula has a pole.
        turbulent = ht.Nu_horizontal_plate_turbulent_Schlichting(np.maximum(number, 100.0), prandtl)
        if self.law.correlation == "turbulent_plate":
            return turbulent * np.minimum(number / 100.0, 1.0)
        laminar = ht.Nu_horizontal_plate_laminar_Baehr(number, 1.0) * np.cbrt(prandtl)
        return laminar + np.interp(number, _TRANSITION, (0.0, 1.0)) * (turbulent - laminar)


@functools.cache
def _horizontal_plate() -> tuple[NDArray, NDArray, NDArray]:
    """McAdams's power laws in logarithms, with their jumps bridged: a law with a jump may have no solution."""
    import ht

    rayleigh = np.array([1e-6, 0.95e7, 1.05e7, 0.95e10, 1.05e10, 1e20])
    rising, trapped = ([ht.Nu_horizontal_plate_McAdams(1.0, each, free) for each in rayleigh] for free in (True, False))
    return np.log(rayleigh), np.log(rising), np.log(trapped)
