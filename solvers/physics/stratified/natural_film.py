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
# For a plate and for a cylinder: the root of Nu in still fluid, and the constant of the Prandtl function. The formulas
# are written out so that their costly powers can be tabulated.
_CHURCHILL_CHU = {False: (0.825, 0.492), True: (0.60, 0.559)}
_FLAT = 0.01  # of a wall's width: one that is lower has no height to speak of


class NaturalFilm:
    """A film's `Coefficient`, with the properties at the film temperature.

    Upright faces follow Churchill and Chu, and level ones McAdams; a sloping face has a blend of the two.
    """

    def __init__(
        self, problem: Problem, region: str, buoyancy: Buoyancy, up: NDArray, film: Film, wall: WallPoints
    ) -> None:
        case, self._buoyancy, kind = problem.case, buoyancy, film.correlation or "natural"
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
        prandtl, rayleigh = mu * c / k, case.geometry.g * rho**2 * c / (mu * k)  # per m³, and per unit of lightness
        height, breadth = (film.length,) * 2 if film.length else _lengths(problem, up, wall)
        self._still, least_prandtl = _CHURCHILL_CHU[kind == "horizontal_cylinder"]
        upright = 0.387 * (rayleigh * height**3) ** (1 / 6) / (1 + (least_prandtl / prandtl) ** (9 / 16)) ** (8 / 27)
        self._tables = k, upright, (rayleigh * breadth**3) ** (1 / 12)
        level = {"natural": (wall.normals @ up) ** 2, "horizontal_plate": 1.0}.get(kind, 0.0)
        self._by_height, self._by_breadth = (1 - level) / height, level / breadth
        self._facing = np.sign(wall.normals @ up)  # 1 under a ceiling, and -1 on a floor

    def __call__(self, at: Mapping[str, Any], bulk: NDArray) -> NDArray:
        between = (at["T"] + bulk) / 2
        conductivity, upright, level = (np.interp(between, _TEMPERATURES, each) for each in self._tables)
        lighter = self._buoyancy.lightness(at["T"]) - self._buoyancy.lightness(bulk)
        difference = np.sqrt(lighter * lighter + _RESTLESS**2)
        sixth_root = np.sqrt(np.cbrt(difference))
        twelfth_root = level * np.sqrt(sixth_root)  # of the level faces' Rayleigh number
        stable = 0.27 * twelfth_root * twelfth_root * twelfth_root
        # Plumes leave a warm floor or a cold ceiling, and give 0.54 Ra^¼ or 0.15 Ra^⅓. Otherwise the layer is stable.
        plumes = (1 - self._facing * lighter / difference) / 2 * np.maximum(1.0, 0.15 / 0.27 * twelfth_root - 1)
        upright = (self._still + upright * sixth_root) ** 2
        return conductivity * (self._by_height * upright + self._by_breadth * stable * (1 + plumes))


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
