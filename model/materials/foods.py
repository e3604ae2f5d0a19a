"""The thermal properties of an unfrozen food from its composition, by Choi and Okos (1986)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from simmerx.model.parsing.field_types import Fraction
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.units import ZERO_CELSIUS
from simmerx.model.quantities.values import Table
from simmerx.runtime.errors import InputError

# Polynomials in °C, lowest power first: W/(m K), kg/m³ and J/(kg K).
_COMPONENTS = {
    "water": ((0.57109, 1.7625e-3, -6.7036e-6), (997.18, 3.1439e-3, -3.7574e-3), (4176.2, -9.0864e-2, 5.4731e-3)),
    "protein": ((0.17881, 1.1958e-3, -2.7178e-6), (1329.9, -0.5184), (2008.2, 1.2089, -1.3129e-3)),
    "fat": ((0.18071, -2.7604e-4, -1.7749e-7), (925.59, -0.41757), (1984.2, 1.4733, -4.8008e-3)),
    "carbohydrate": ((0.20141, 1.3874e-3, -4.3312e-6), (1599.1, -0.31046), (1548.8, 1.9625, -5.9399e-3)),
    "fibre": ((0.18331, 1.2497e-3, -3.1683e-6), (1311.5, -0.36589), (1845.9, 1.8306, -4.6509e-3)),
    "ash": ((0.32962, 1.4011e-3, -2.9069e-6), (2423.8, -0.28063), (1092.6, 1.8896, -3.6817e-3)),
}
_CELSIUS = np.linspace(0.0, 150.0, 31)  # the fits reach 150 °C; below 0 °C the food would hold ice
_ROUNDING = 0.02  # by which the fractions on a label may miss 100 %


class Composition(Section):
    """What a food is made of, as fractions of its mass that add up to 1 (or "100 %").

    Args:
        water: Its fraction.
        protein: Its fraction.
        fat: Its fraction.
        carbohydrate: Its fraction, without the fibre.
        fibre: Its fraction.
        ash: The fraction of minerals, such as salt.
    """

    water: Fraction = 0.0
    protein: Fraction = 0.0
    fat: Fraction = 0.0
    carbohydrate: Fraction = 0.0
    fibre: Fraction = 0.0
    ash: Fraction = 0.0

    def check(self) -> None:
        if abs((total := sum(getattr(self, name) for name in _COMPONENTS)) - 1) > _ROUNDING:
            raise InputError(f"the fractions add up to {100 * total:.4g} %", "Give them all, the water too.")

    def properties(self) -> tuple[Table, Table, Table]:
        """Conductivity, density and specific heat. Volumes and enthalpies add, and the parts conduct in parallel."""
        masses = np.array([[getattr(self, name)] for name in _COMPONENTS])
        masses /= masses.sum()
        fits = np.array([[polyval(_CELSIUS, fit) for fit in each] for each in _COMPONENTS.values()])
        volumes = masses / fits[:, 1]
        mixed = (volumes * fits[:, 0]).sum(0) / volumes.sum(0), 1 / volumes.sum(0), (masses * fits[:, 2]).sum(0)
        points = tuple((_CELSIUS + ZERO_CELSIUS).tolist())
        conductivity, density, specific_heat = (Table("T", points, tuple(each.tolist())) for each in mixed)
        return conductivity, density, specific_heat
