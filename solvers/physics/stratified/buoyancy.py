"""How light a fluid is at each temperature."""

from typing import Any

import numpy as np

from simmerx.model.case import Case
from simmerx.model.materials.fluids import fluid
from simmerx.model.materials.identity import fluid_name
from simmerx.model.materials.library import own_name
from simmerx.solvers.physics.property_curves import REFERENCE, curve

# K. The steps are fine enough to place water's greatest density.
_GRID = np.concatenate([np.arange(1.0, 250.0), np.arange(250.0, 400.0, 0.02), np.arange(400.0, 3000.0, 0.5)])
_MIDDLES = (_GRID[1:] + _GRID[:-1]) / 2
_ASSUMED_EXPANSION = 3e-4  # 1/K, for a fluid of which nothing tells: only its sign matters


class Buoyancy:
    """`lightness` is −ln ρ, to within a constant, and `expansion` its slope in 1/K.

    They come from the material's expansion, or else its density against T, or else the library's fluid that it is.
    Failing those, they are not `known`, and warm is taken for light.
    """

    def __init__(self, case: Case, name: str) -> None:
        material, same = case.material(name), fluid_name(name, case.materials, flows=True)
        assert material.density is not None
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
