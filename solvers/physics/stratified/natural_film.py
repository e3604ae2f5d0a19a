"""Natural convection between a stratified fluid and its walls, by the slope of each face."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.materials.fluids import fluid
from simmerx.model.materials.identity import fluid_name
from simmerx.model.sections.regions import Film
from simmerx.runtime.errors import InputError
from simmerx.solvers.fem.sections import WallPoints
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.physics.stratified.buoyancy import Buoyancy
from simmerx.solvers.problem import Problem

_TEMPERATURES = np.geomspace(20.0, 3000.0, 2000)  # K, at which the properties are tabulated
# A tank is never quite still. This difference in density, that of 0.1 K in water, is added in quadrature; it also
# gives the law a slope where the wall and the fluid are alike.
_RESTLESS = 3e-5
_FLAT = 0.01  # of a wall's width: one that is lower has no height to speak of


class NaturalFilm:
    """A film's `Coefficient`, with the properties at the film temperature.

    Upright faces follow Churchill and Chu, and level ones McAdams; a sloping face has a blend of the two.
    """

    def __init__(
        self, problem: Problem, region: str, buoyancy: Buoyancy, up: NDArray, film: Film, wall: WallPoints
    ) -> None:
        case, self._buoyancy, self._kind = problem.case, buoyancy, film.correlation or "natural"
        name = case.regions[region].material
        material, same = case.material(name), fluid_name(name, case.materials, flows=True)
        if not buoyancy.known or (material.viscosity is None and same is None):
            cause = f"its correlation needs the viscosity and the expansion of '{name}'"
            mend = f'Add them to [materials.{name}], or give a coefficient such as film = "200 W/(m^2 K)".'
            raise InputError(cause, mend, f"regions.{region}.film")
        assert material.conductivity is not None and case.geometry is not None
        viscosity = curve(material.viscosity) if material.viscosity else fluid(same or "").viscosity
        curves = viscosity, curve(material.conductivity[0]), curve(material.density), curve(material.specific_heat)
        mu, k, rho, c = (each(_TEMPERATURES) + 0 * _TEMPERATURES for each in curves)
        self._properties = k, mu * c / k, case.geometry.g * (rho / mu) ** 2
        self._facing = np.sign(wall.normals @ up)  # 1 under a ceiling, and -1 on a floor
        self._level = {"natural": (wall.normals @ up) ** 2, "horizontal_plate": 1.0}.get(self._kind, 0.0)
        self._height, self._breadth = (film.length,) * 2 if film.length else _lengths(problem, up, wall)

    def __call__(self, at: Mapping[str, Any], bulk: NDArray) -> NDArray:
        import ht

        between = (at["T"] + bulk) / 2
        conductivity, prandtl, per_volume = (np.interp(between, _TEMPERATURES, each) for each in self._properties)
        lighter = self._buoyancy.lightness(at["T"]) - self._buoyancy.lightness(bulk)
        difference = np.sqrt(lighter * lighter + _RESTLESS**2)
        grashof = per_volume * difference
        if self._kind == "horizontal_cylinder":
            nusselt = ht.Nu_horizontal_cylinder_Churchill_Chu(prandtl, grashof * self._height**3)
            return conductivity * nusselt / self._height
        upright = ht.Nu_vertical_plate_Churchill(prandtl, grashof * self._height**3) / self._height
        rayleigh = grashof * prandtl * self._breadth**3
        root = np.sqrt(np.sqrt(rayleigh))
        # Plumes leave a warm floor or a cold ceiling. Otherwise the layer is stable.
        plumes = (1 - self._facing * lighter / difference) / 2
        level = (
            0.27 * root + plumes * (np.maximum(0.54 * root, 0.15 * np.cbrt(rayleigh)) - 0.27 * root)
        ) / self._breadth
        return conductivity * (upright + self._level * (level - upright))


def _lengths(problem: Problem, up: NDArray, wall: WallPoints) -> tuple[float, float]:
    """The wall's height, and the area per perimeter of its level faces: a quarter of its width, if it is no rod."""
    space, geometry = problem.meshed, problem.case.geometry
    assert geometry is not None
    spans = np.array([space.layout.extremes(axis) for axis in space.points[wall.rows].T])
    sizes = spans[:, 1] - spans[:, 0]
    height, width = float(sizes @ np.abs(up)), float(np.max(sizes * (up == 0)))
    if space.domain.axisymmetric:
        width = 2 * spans[0, 1]
    width = width or float(np.sqrt(geometry.cross_section or 1.0))
    return (height, min(height, width / 4)) if height > _FLAT * width else (width, width / 4)
