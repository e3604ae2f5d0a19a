"""A fluid's properties as the flow needs them: laws of the temperature, with their slopes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.materials.material import Material
from simmerx.model.quantities.units import ZERO_CELSIUS
from simmerx.solvers.physics.property_curves import Curve, curve

_STEP = 1e-3  # K, of a difference quotient
_REACH = np.concatenate([[0.0], np.geomspace(1e-2, 5e3, 3000)])  # K from the reference, where `expansion` is sampled


@dataclass(eq=False)
class Fluid:
    """`density` is that of the inertia. Buoyancy counts from the temperature `reference`.

    The enthalpy is `amount` times the integral of `capacity`, as in the region's own storage.
    """

    material: Material
    density: float
    reference: float
    gravity: float
    capacity: Curve
    amount: float

    def __post_init__(self) -> None:
        material = self.material
        self._viscosity, self._density = curve(material.viscosity), curve(material.density)
        self._expansion: Curve | None = None
        if material.expansion is not None:
            # Unlike other properties it may be negative.
            points = np.unique(np.maximum(self.reference + np.concatenate([-_REACH, _REACH]), 1.0))
            with np.errstate(all="ignore"):
                values = np.nan_to_num(material.expansion({"T": points}) + 0 * points, posinf=0.0, neginf=0.0)
            self._expansion = Curve(points, values, np.empty(0))
        self.has_constant_viscosity = self._viscosity.constant

    def enthalpy(self, T: Any) -> Any:
        """Per volume, from 0 °C."""
        return self.amount * (self.capacity.integral(T) - self.capacity.integral(ZERO_CELSIUS))

    def heat_capacity(self, T: Any) -> Any:
        return self.amount * self.capacity(T)

    def buoyancy(self, T: NDArray) -> Any:
        """The upward force per volume."""
        if self._expansion is None:
            return self.gravity * (self._density(self.reference) - self._density(T))
        return self.gravity * self.density * (self._expansion.integral(T) - self._expansion.integral(self.reference))

    def buoyancy_slope(self, T: NDArray) -> Any:
        return (self.buoyancy(T + _STEP) - self.buoyancy(T - _STEP)) / (2 * _STEP)

    def log_viscosity(self, T: NDArray) -> Any:
        return np.log(self._viscosity(T))

    def log_viscosity_slope(self, T: NDArray) -> Any:
        return (self.log_viscosity(T + _STEP) - self.log_viscosity(T - _STEP)) / (2 * _STEP)
