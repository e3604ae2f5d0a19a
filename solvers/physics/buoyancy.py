"""Which way is up, and how light a fluid is at each temperature."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.materials.fluids import fluid
from simmerx.model.materials.identity import fluid_name
from simmerx.model.materials.library import own_name
from simmerx.runtime.errors import InputError
from simmerx.solvers.physics.property_curves import REFERENCE, curve
from simmerx.solvers.problem import Problem

TEMPERATURES = np.geomspace(20.0, 3000.0, 2000)  # K, at which the properties for convection are tabulated
# K. The steps are fine enough to place water's greatest density.
_GRID = np.concatenate([np.arange(1.0, 250.0), np.arange(250.0, 400.0, 0.02), np.arange(400.0, 3000.0, 0.5)])
_MIDDLES = (_GRID[1:] + _GRID[:-1]) / 2
_ASSUMED_EXPANSION = 3e-4  # 1/K, for a fluid of which nothing tells: only its sign matters


def upward(problem: Problem, key: str) -> NDArray:
    """The unit vector against gravity. Unless the geometry says otherwise, it is the last axis."""
    geometry, space = problem.case.geometry, problem.meshed
    assert geometry is not None
    if geometry.up == "none" or (geometry.up_axis is None and geometry.depth):
        raise InputError("needs to know which way is up", 'Add up = "y", or another axis, to [geometry].', key)
    up = geometry.up_axis or "xyz"[space.dimension - 1]
    if space.domain.axisymmetric and up[-1] == "x":
        raise InputError("a radius cannot point up", 'Write "y" or "-y".', "geometry.up")
    return np.eye(space.dimension)["xyz".index(up[-1])] * (-1 if up[0] == "-" else 1)


class Buoyancy:
    """`lightness` is −ln ρ, to within a constant, and `expansion` its slope in 1/K.

    They come from the material's expansion, or else its density against T, or else the library's fluid that it is.
    Failing those, they are not `known`, and warm is taken for light.
    """

    def __init__(self, case: Case, name: str) -> None:
        material, same = case.material(name), fluid_name(name, case.materials, flows=True)
        assert material.density is not None and case.geometry is not None
        self._name, self._material, self._same, self._gravity = name, material, same, case.geometry.g
        density, self.known = curve(material.density), True
        if material.expansion is not None:
            with np.errstate(all="ignore"):
                slopes = np.nan_to_num(material.expansion({"T": _MIDDLES}), posinf=0.0, neginf=0.0) + 0 * _MIDDLES
        elif same == "water" and (density.constant or own_name(name, case.materials) is None):
            slopes = fluid(same).expansion(_MIDDLES)
        elif not density.constant:
            slopes = -np.diff(np.log(density(_GRID))) / np.diff(_GRID)
            # Beyond a table's ends the density is held, but a fluid goes on expanding.
            varying = np.flatnonzero(slopes)
            slopes[: varying[0]], slopes[varying[-1] :] = slopes[varying[0]], slopes[varying[-1]]
        elif same is not None:
            slopes = 1 / _MIDDLES
        else:
            slopes, self.known = np.full(len(_MIDDLES), _ASSUMED_EXPANSION), False
        self._slopes, lightness = slopes, np.concatenate([[0.0], np.cumsum(slopes * np.diff(_GRID))])
        self._lightness = lightness - np.interp(REFERENCE, _GRID, lightness)

    def lightness(self, T: Any) -> Any:
        return np.interp(T, _GRID, self._lightness)

    def expansion(self, T: Any) -> Any:
        return np.interp(T, _MIDDLES, self._slopes)

    def convection(self, key: str) -> tuple[NDArray, NDArray, NDArray]:
        """At the `TEMPERATURES`: k, Pr, and Ra per m³ and per unit of lightness. `key` is what needs them."""
        material, name = self._material, self._name
        if not self.known or (material.viscosity is None and self._same is None):
            other = ', or give a coefficient such as film = "200 W/(m^2 K)"' * key.endswith("film")
            cause = f"its correlation needs the viscosity and the expansion of '{name}'"
            raise InputError(cause, f"Add them to [materials.{name}]{other}.", key)
        assert material.conductivity is not None
        viscosity = curve(material.viscosity) if material.viscosity else fluid(self._same or "").viscosity
        curves = viscosity, curve(material.conductivity[0]), curve(material.density), curve(material.specific_heat)
        mu, k, rho, c = (each(TEMPERATURES) + 0 * TEMPERATURES for each in curves)
        return k, mu * c / k, self._gravity * rho**2 * c / (mu * k)
