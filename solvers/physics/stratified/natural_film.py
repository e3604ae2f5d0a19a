"""Natural convection between a stratified fluid and its walls, by the slope of each face."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.regions import Film
from simmerx.solvers.fem.sections import WallPoints
from simmerx.solvers.physics.buoyancy import TEMPERATURES, Buoyancy
from simmerx.solvers.problem import Problem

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
        self._buoyancy, kind = buoyancy, film.correlation or "natural"
        k, prandtl, rayleigh = buoyancy.convection(f"regions.{region}.film")
        height, breadth = (film.length,) * 2 if film.length else _lengths(problem, up, wall)
        self._still, least_prandtl = _CHURCHILL_CHU[kind == "horizontal_cylinder"]
        upright = 0.387 * (rayleigh * height**3) ** (1 / 6) / (1 + (least_prandtl / prandtl) ** (9 / 16)) ** (8 / 27)
        self._tables = k, upright, (rayleigh * breadth**3) ** (1 / 12)
        level = {"natural": (wall.normals @ up) ** 2, "horizontal_plate": 1.0}.get(kind, 0.0)
        self._by_height, self._by_breadth = (1 - level) / height, level / breadth
        self._facing = np.sign(wall.normals @ up)  # 1 under a ceiling, and -1 on a floor

    def __call__(self, at: Mapping[str, Any], bulk: NDArray) -> NDArray:
        between = (at["T"] + bulk) / 2
        conductivity, upright, level = (np.interp(between, TEMPERATURES, each) for each in self._tables)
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
