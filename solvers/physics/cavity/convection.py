"""A cavity's convection, as conduction across its gap: k (Nu − 1) beside the gas's own k.

The Rayleigh number comes from the local gradient across the gap, which between parallel walls is their difference in
temperature over their distance. So each part of a bent or unevenly heated double wall has a Nusselt number of its own.
"""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.terms import Term
from simmerx.solvers.fem.gradients import GaussPoints
from simmerx.solvers.physics.buoyancy import TEMPERATURES, Buoyancy
from simmerx.solvers.physics.cavity.gaps import Gap
from simmerx.solvers.physics.cavity.nusselt import onset_rayleigh, tilted

_NUDGE = 1e-5  # K, across the gap and of the temperature, for derivatives by finite differences


class CavityConvection(Term):
    """The added conduction along one `gap` of each cell. `up` is zero for a gap that is taken as upright."""

    linear = False

    def __init__(
        self, points: GaussPoints, gap: Gap, up: NDArray, heights: NDArray, buoyancy: Buoyancy, key: str
    ) -> None:
        self._points, self.distance = points, gap.distance[:, None]
        self._slopes = points.gradients(np.broadcast_to(gap.normal[:, None], points.places.shape))[:, :, 0]
        self._conductivity, self.prandtl, rayleigh = buoyancy.convection(key)
        self._rayleigh = rayleigh * buoyancy.expansion(TEMPERATURES)
        self._rising = (gap.normal @ up)[:, None]
        width = np.where(self.distance > 0, self.distance, 1.0)
        self._aspect = np.maximum(heights[:, None] / width, 1e-3)
        beside = np.where(np.abs(gap.normal) > 0.5, np.inf, gap.extents).min(axis=1, keepdims=True)
        self._onset = onset_rayleigh(beside / width, len(up) < 3)

    def _conditions(self, T: NDArray) -> tuple[NDArray, NDArray]:
        """At each cell's points: the temperature, and its gradient along the gap's normal."""
        values = T[self._points.index][self._points.elements]
        return values @ self._points.shapes.T, np.einsum("eqi,ei->eq", self._slopes, values - values[:, :1])

    def _numbers(self, T: NDArray, gradient: NDArray) -> tuple[NDArray, NDArray]:
        driving = np.interp(T, TEMPERATURES, self._rayleigh) * gradient * self.distance**4
        tilt = np.arccos(np.clip(-np.sign(driving) * self._rising, -1, 1))
        return np.abs(driving), tilted(np.abs(driving), tilt, self._aspect, self._onset)

    def _flux(self, T: NDArray, gradient: NDArray) -> NDArray:
        """Down the gradient."""
        return np.interp(T, TEMPERATURES, self._conductivity) * (self._numbers(T, gradient)[1] - 1) * gradient

    def moments(self, T: NDArray) -> NDArray:
        """This rank's integrals of 1, the gap, Ra, Nu and Pr, each weighted by the gradient across the gap."""
        at, gradient = self._conditions(T)
        weights = self._points.weighted(np.abs(gradient).ravel()) * (self.distance > 0)
        numbers = 1.0, self.distance, *self._numbers(at, gradient), np.interp(at, TEMPERATURES, self.prandtl)
        return np.array([np.sum(weights * each) for each in numbers])

    def key(self) -> Hashable:
        return "cavity", self._points

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows, columns = self._points.pattern()
        yield self._points.rows[rows], self._points.rows[columns]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        points, (at, gradient) = self._points, self._conditions(T)
        flux, step = self._flux(at, gradient), _NUDGE / np.where(self.distance > 0, self.distance, 1.0)
        by_gradient = points.weighted(((self._flux(at, gradient + step) - flux) / step).ravel())
        by_value = points.weighted(((self._flux(at + _NUDGE, gradient) - flux) / _NUDGE).ravel())
        changes = by_gradient[..., None] * self._slopes + by_value[..., None] * points.shapes
        yield -(self._slopes.swapaxes(1, 2) @ changes).ravel()

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        points = self._points
        heat = np.einsum("eq,eqi->ei", points.weighted(self._flux(*self._conditions(T)).ravel()), self._slopes)
        into[points.index] -= np.bincount(points.elements.ravel(), heat.ravel(), len(points.rows))
