"""Friction and heat transfer in smooth, straight pipes and channels, on the hydraulic diameter."""

import importlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Between these Reynolds numbers, the laminar and the turbulent values are blended (Gnielinski 2013).
LAMINAR, TURBULENT = 2300.0, 4000.0
# Developed laminar flow by the section's roundness: a slot, rectangles of 1:8, 1:4, 1:2 and 1:1, and a circle (Shah and
# London 1978). The Nusselt numbers are for a wall of uniform temperature.
_ROUNDNESS = (0.0, 0.310, 0.503, 0.698, 0.785, 1.0)
_POISEUILLE = (96.0, 82.34, 72.93, 62.19, 56.91, 64.0)
_NUSSELT = (7.541, 5.597, 4.439, 3.391, 2.976, 3.66)
# Per correlation: the Reynolds and the Prandtl numbers for which it holds.
RANGES = {
    "pipe": ((0.0, 5e6), (0.5, 2000.0)),
    "laminar": ((0.0, LAMINAR), (0.5, np.inf)),
    "gnielinski": ((3000.0, 5e6), (0.5, 2000.0)),
    "dittus_boelter": ((1e4, np.inf), (0.6, 160.0)),
}


def _turbulent_share(reynolds: NDArray) -> NDArray:
    return np.clip((reynolds - LAMINAR) / (TURBULENT - LAMINAR), 0.0, 1.0)


def _petukhov(reynolds: NDArray) -> NDArray:
    return (0.79 * np.log(reynolds) - 1.64) ** -2


def friction(reynolds: NDArray, roundness: NDArray) -> NDArray:
    """Darcy's factor."""
    laminar = np.interp(roundness, _ROUNDNESS, _POISEUILLE) / np.clip(reynolds, 1e-30, LAMINAR)
    return laminar + _turbulent_share(reynolds) * (_petukhov(np.maximum(reynolds, TURBULENT)) - laminar)


def nusselt(name: str, reynolds: NDArray, prandtl: NDArray, reach: NDArray, roundness: NDArray, heated: Any) -> NDArray:
    """The mean over each section. `reach` holds its two ends' distances from the entrance, in diameters."""
    ht: Any = importlib.import_module("ht")  # its formulas take arrays, though their types say floats

    def laminar(reynolds: NDArray) -> NDArray:
        ends = np.maximum(reach, 1e-12)
        entrance = (ht.laminar_entry_thermal_Hausen(reynolds, prandtl, ends, 1.0) - _NUSSELT[-1]) * ends
        # Near the entrance, heat transfer goes as the cube root of the shear at the wall (Lévêque).
        shear = (np.interp(roundness, _ROUNDNESS, _POISEUILLE) / _POISEUILLE[-1]) ** (1 / 3)
        return np.interp(roundness, _ROUNDNESS, _NUSSELT) + shear * (entrance[1] - entrance[0]) / (ends[1] - ends[0])

    def gnielinski(reynolds: NDArray) -> NDArray:
        return ht.turbulent_Gnielinski(reynolds, prandtl, _petukhov(reynolds))

    if name == "laminar":
        return laminar(reynolds)
    if name == "pipe":
        slow = laminar(np.minimum(reynolds, LAMINAR))
        return slow + _turbulent_share(reynolds) * (gnielinski(np.maximum(reynolds, TURBULENT)) - slow)
    if name == "gnielinski":
        found = gnielinski(np.maximum(reynolds, 1000.0))
    else:
        found = np.where(heated, *(ht.turbulent_Dittus_Boelter(reynolds, prandtl, each) for each in (True, False)))
    # A stream that stops still conducts.
    return np.maximum(found, np.interp(roundness, _ROUNDNESS, _NUSSELT))
