"""Overturning: wherever light fluid lies under heavy, the two mix at once.

Levels that mix form a *pool*, and are tied to one temperature. Each tie either carries buoyancy upwards, or is not
there and has a stable step across it. That is a complementarity problem, and Newton's method solves it by an active
set. Isotonic regression of the levels' trial densities predicts the whole set at once, and each solve then mends it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.active_set import ActiveSet
from simmerx.solvers.equations.stateful import Stateful
from simmerx.solvers.fem.sections import Sections
from simmerx.solvers.physics.buoyancy import Buoyancy
from simmerx.solvers.physics.property_curves import Curve
from simmerx.solvers.physics.sections.fluid import BetweenSections

_POOL_CONDUCTIVITY = 1e7  # W/(m K): a heater's kilowatts cross a pool on a millikelvin
_INVERSION = 1e-4  # of the range of temperatures: a smaller inversion is let be
_LEAST_EXPANSION = 1e-5  # 1/K: what that is judged by where all the water is near 4 °C
_BACKFLOW = 1e-6  # of the gross flow of heat: so little may pass a tie the wrong way
_NOISE = 1e-7  # of the range of temperatures: what Newton's method leaves
# Of the range. Fronts and pools' edges pass the levels one by one, and shorter steps would only trace that.
_STEP_TOLERANCE = 2e-4
_STEADY_LOOKAHEAD = 1e4  # s: a steady case predicts its pools as a time step of this length would
_FREE_REVISIONS = 25  # after so many in one solve, a pool at its greatest density stays whole


class Overturning(BetweenSections, ActiveSet, Stateful):
    """The heat that passes through the ties. `tied` says which faces between levels have one."""

    step_tolerance = _STEP_TOLERANCE

    def __init__(self, sections: Sections, buoyancy: Buoyancy, capacity: Curve) -> None:
        self.sections, self._buoyancy, self._capacity = sections, buoyancy, capacity
        halves = sections.lengths / (2 * sections.areas)
        self._conductances = _POOL_CONDUCTIVITY / (halves[1:] + halves[:-1])
        self.tied = np.zeros(sections.count - 1, bool)

    def save(self) -> dict[str, Any]:
        return {"tied": np.flatnonzero(self.tied).tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.tied = np.isin(np.arange(len(self.tied)), state["tied"])

    def flux(self, T: NDArray, time: float) -> NDArray:
        return self._conductances * self.tied * (T[:-1] - T[1:])

    def flux_slopes(self, T: NDArray, time: float) -> NDArray:
        return np.outer([1, -1], self._conductances * self.tied)

    def revise(self, T: NDArray, residual: NDArray, gross: float, shift: float, span: float, count: int) -> bool:
        from scipy.optimize import isotonic_regression

        index, buoyancy = self.sections.index, self._buoyancy
        T, heat = T[index], residual[index].copy()
        if not np.isfinite(heat.sum()):
            return False
        flux = self.flux(T, 0.0)
        heat[:-1] += flux
        heat[1:] -= flux
        # Where each level would go without its ties, and where each pool would as a whole.
        weights = (shift or 1 / _STEADY_LOOKAHEAD) * self.sections.volumes * self._capacity(T)
        pools = np.concatenate([[0], np.cumsum(~self.tied)])
        alone, totals = T + heat / weights, np.bincount(pools, weights)
        now, together = (np.bincount(pools, weights * each)[pools] / totals[pools] for each in (T, alone))
        # The density is taken as linear about the present, since a level alone might pass through 4 °C.
        lightness, expansion = buoyancy.lightness(now), buoyancy.expansion(now)
        span = max(span, float(np.ptp(together)), _NOISE)
        pooled = lightness + expansion * (together - now)
        stable = isotonic_regression(pooled, weights=weights)
        inverted = np.abs(stable.x - pooled).max() > _INVERSION * span * max(np.abs(expansion).max(), _LEAST_EXPANSION)
        rising = (np.sign(expansion) * np.cumsum(weights * (alone - together)))[:-1]
        sinking = self.tied & (rising < -_BACKFLOW * gross - _NOISE * span * weights.mean())
        if count > _FREE_REVISIONS:
            sinking &= np.abs(expansion[:-1]) > _LEAST_EXPANSION
        if not inverted and not sinking.any():
            return False
        if count:
            # The prediction overshoots where conduction outweighs storage, and would cycle.
            tied = np.where(self.tied, ~sinking, inverted & _ties(stable.blocks))
        else:
            tied = _ties(isotonic_regression(lightness + expansion * (alone - now), weights=weights).blocks)
        changed, self.tied = not np.array_equal(tied, self.tied), tied
        return changed

    def settle(self, T: NDArray) -> None:
        """Mix each inversion with its neighbours, keeping the heat, until none is left."""
        index, capacity, lightness = self.sections.index, self._capacity, self._buoyancy.lightness
        pools: list[tuple[int, float, float]] = []  # the number of levels, the volume and the temperature
        for volume, own in zip(self.sections.volumes.tolist(), T[index].tolist(), strict=True):
            count = 1
            while pools and lightness(pools[-1][2]) > lightness(own):
                more, below, other = pools.pop()
                enthalpy = (volume * capacity.integral(own) + below * capacity.integral(other)) / (volume + below)
                own = _temperature(capacity, enthalpy, own, other)
                count, volume = count + more, volume + below
            pools.append((count, volume, own))
        T[index] = np.repeat([each[2] for each in pools], [each[0] for each in pools])


def _ties(starts: NDArray) -> NDArray:
    """From the first level of each pool, and the number of levels."""
    tied = np.ones(starts[-1] - 1, bool)
    tied[starts[1:-1] - 1] = False
    return tied


def _temperature(capacity: Curve, enthalpy: float, first: float, second: float) -> float:
    """That which has this enthalpy, and lies between the two."""
    from scipy.optimize import brentq

    low, high = min(first, second) - 1e-6, max(first, second) + 1e-6
    return float(brentq(lambda T: capacity.integral(T) - enthalpy, low, high, xtol=1e-13))
