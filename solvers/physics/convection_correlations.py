"""Convection coefficients from correlations, with the fluid's properties at the film temperature.

Each is continuous in both temperatures and in the speed: a law with a jump may have no solution, or two.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simmerx.model.materials.fluids import fluid
from simmerx.model.sections.boundaries import ConvectionLaw

GRAVITY = 9.80665
_DENSEST_WATER = 277.128  # K
# Reynolds numbers. Transition starts at the first, and by the second the plate's laminar start no longer counts.
_TRANSITION = (5e5, 3e6)
_STILL = 1e-6  # the least Rayleigh number, so that h is never 0 and Newton can start from no difference
_POLE = 100.0  # below this Reynolds number the turbulent formula has a pole
# The ranges given by Incropera and DeWitt, and by Baehr and Stephan.
_RANGES = {
    "vertical_plate": ("Rayleigh", 0.1, 1e12),
    "horizontal_cylinder": ("Rayleigh", 1e-5, 1e12),
    "horizontal_plate": ("Rayleigh", 1e4, 1e11),
    "forced_plate": ("Reynolds", 10.0, 1e7),
    "turbulent_plate": ("Reynolds", 5e5, 1e7),
}


class Correlation:
    """A convection law's correlation. `at["T"]` is the wall's temperature, and `ambient` the fluid's."""

    def __init__(self, law: ConvectionLaw) -> None:
        assert law.correlation is not None and law.length is not None
        self.law, self.length, self.fluid = law, law.length, fluid(law.fluid)
        self.number, self.least, self.most = _RANGES[law.correlation]

    def groups(self, at: Mapping[str, Any], ambient: Any) -> tuple[Any, Any, Any]:
        """The fluid's conductivity, the Prandtl number, and the Reynolds or the Rayleigh number."""
        conductivity, prandtl, numbers = self._groups(at, ambient)
        return conductivity, prandtl, np.maximum(*numbers)

    def coefficient(self, at: Mapping[str, Any], ambient: Any) -> Any:
        """h, in W/(m² K)."""
        conductivity, prandtl, numbers = self._groups(at, ambient)
        return self._nusselt(prandtl, numbers) * conductivity / self.length

    def _groups(self, at: Mapping[str, Any], ambient: Any) -> tuple[Any, Any, tuple[Any, Any]]:
        """The last are the Rayleigh numbers of the fluid that rises and that sinks, or the Reynolds number and 0."""
        medium, film = self.fluid, (at["T"] + ambient) / 2
        conductivity, viscosity = medium.conductivity(film), medium.viscosity(film)
        prandtl = viscosity * medium.specific_heat(film) / conductivity
        per_speed = medium.density(film) * self.length / viscosity
        if self.law.speed is not None:
            return conductivity, prandtl, (np.abs(self.law.speed(at)) * per_speed, 0.0)
        scale = GRAVITY * self.length * per_speed**2 * prandtl
        lighter, heavier = self._density_differences(at["T"], ambient)
        return conductivity, prandtl, (lighter * scale, heavier * scale)

    def _density_differences(self, wall: Any, ambient: Any) -> tuple[Any, Any]:
        """The largest fractions by which fluid in the boundary layer is lighter, and heavier, than that outside.

        Water between a wall and an ambient on either side of 4 °C is heavier than at both.
        """

        expansion, is_water = self.fluid.expansion, self.fluid.name == "water"

        def lighter_at(T: Any) -> Any:
            """Simpson's rule on the expansion, since a difference of densities would lose its digits."""
            middle = expansion((T + ambient) / 2)
            return (T - ambient) * ((expansion(T) + 4 * middle + expansion(ambient)) / 6 if is_water else middle)

        at_wall = densest = lighter_at(wall)
        if is_water and np.any(np.minimum(wall, ambient) < _DENSEST_WATER):
            inside = np.clip(_DENSEST_WATER, np.minimum(wall, ambient), np.maximum(wall, ambient))
            densest = np.minimum(at_wall, lighter_at(inside))
        return np.maximum(at_wall, 0.0), np.maximum(-densest, 0.0)

    def _nusselt(self, prandtl: Any, numbers: tuple[Any, Any]) -> Any:
        if self.law.correlation == "horizontal_plate":
            unstable, stable = numbers if self.law.facing == "up" else numbers[::-1]
            # McAdams. `ht` jumps between his laws, and gives a stable layer the unstable one above Ra = 1e10.
            plumes = np.maximum(0.54 * unstable**0.25, 0.15 * np.cbrt(unstable))
            return np.maximum(plumes, 0.27 * np.maximum(stable, _STILL) ** 0.25)

        import ht

        number = np.maximum(*numbers)
        if self.law.correlation == "vertical_plate":
            return ht.Nu_vertical_plate_Churchill(prandtl, number / prandtl)
        if self.law.correlation == "horizontal_cylinder":
            return ht.Nu_horizontal_cylinder_Churchill_Chu(prandtl, number / prandtl)
        turbulent = ht.Nu_horizontal_plate_turbulent_Schlichting(np.maximum(number, _POLE), prandtl)
        if self.law.correlation == "turbulent_plate":
            return turbulent * np.minimum(number / _POLE, 1.0)
        laminar = ht.Nu_horizontal_plate_laminar_Baehr(number, 1.0) * np.cbrt(prandtl)
        weight = np.interp(np.log(np.maximum(number, 1.0)), np.log(_TRANSITION), (0.0, 1.0))
        return laminar + weight * (turbulent - laminar)
