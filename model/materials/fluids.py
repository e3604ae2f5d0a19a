"""Liquid water, dry air and argon at one atmosphere, as polynomials fitted to CoolProp.

The fits are kept on disk, since importing CoolProp takes longer than most solves.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from simmerx.model.errors import unknown
from simmerx.runtime.cache import recall, remember

ATMOSPHERE = 101325.0
RANGES = {"water": (273.15, 373.15), "air": (200.0, 1500.0), "argon": (200.0, 1500.0)}
_CACHE = "fluids-2"
_COOLPROP_NAMES = {
    "density": "D",
    "specific_heat": "C",
    "conductivity": "L",
    "viscosity": "V",
    "expansion": "isobaric_expansion_coefficient",
}
# CoolProp's saturation line starts at the triple point. Fits of low degree carry on into supercooled water.
_SATURATION_FITTED, _SATURATION_USED = (273.16, 500.0), (200.0, 600.0)


@dataclass(frozen=True)
class Curve:
    """A polynomial in ln T, held beyond `low` and `high`. It takes kelvin, as a number or an array."""

    low: float
    high: float
    coefficients: tuple[float, ...]  # highest power first, in ln(T / 350 K)
    logarithmic: bool

    def __call__(self, T: Any) -> Any:
        argument = np.log(np.minimum(np.maximum(T, self.low), self.high) / 350.0)
        total = 0.0
        for coefficient in self.coefficients:
            total = total * argument + coefficient
        return np.exp(total) if self.logarithmic else total


@dataclass(frozen=True)
class Fluid:
    """Properties in SI, known from `low` to `high`. Water's `expansion` is negative below 4 °C."""

    name: str
    low: float
    high: float
    density: Curve
    specific_heat: Curve
    conductivity: Curve
    viscosity: Curve
    expansion: Curve


def _fit(temperatures: Any, values: Any, degree: int, used: tuple[float, float]) -> list[Any]:
    logarithmic = bool(np.all(values > 0))
    coefficients = np.polyfit(np.log(temperatures / 350.0), np.log(values) if logarithmic else values, degree)
    return [*used, coefficients.tolist(), logarithmic]


def _ask_coolprop() -> dict[str, list[Any]]:
    from CoolProp.CoolProp import PropsSI

    fits = {}
    for name, phase in (("water", "liquid"), ("air", "gas"), ("argon", "gas")):
        temperatures = np.geomspace(*RANGES[name], 80)
        for quantity, symbol in _COOLPROP_NAMES.items():
            # The phase is imposed because 0 °C and 100 °C lie a few millikelvin outside the liquid's range.
            values = np.array([PropsSI(symbol, "T", T, f"P|{phase}", ATMOSPHERE, name) for T in temperatures])
            fits[f"{name}.{quantity}"] = _fit(temperatures, values, 8, RANGES[name])
    temperatures = np.geomspace(*_SATURATION_FITTED, 80)
    pressure, liquid, vapour = (
        np.array([PropsSI(symbol, "T", T, "Q", quality, "water") for T in temperatures])
        for symbol, quality in (("P", 0), ("H", 0), ("H", 1))
    )
    fits["saturation_pressure"] = _fit(temperatures, pressure, 5, _SATURATION_USED)
    fits["latent_heat"] = _fit(temperatures, vapour - liquid, 7, _SATURATION_FITTED)
    return fits


@functools.cache
def _curves() -> dict[str, Curve]:
    def build(fits: Any) -> dict[str, Curve]:
        names = [f"{name}.{quantity}" for name in RANGES for quantity in _COOLPROP_NAMES]
        stored = {name: fits[name] for name in (*names, "saturation_pressure", "latent_heat")}
        return {name: Curve(low, high, tuple(terms), log) for name, (low, high, terms, log) in stored.items()}

    try:
        return build(recall(_CACHE))
    except (TypeError, KeyError, ValueError):  # not stored yet, or damaged
        fits = _ask_coolprop()
        remember(_CACHE, fits)
        return build(fits)


@functools.cache
def fluid(name: str) -> Fluid:
    """Smooth property curves of "water", "air" or "argon"."""
    known = name.strip().casefold()
    if known not in RANGES:
        raise unknown("fluid", name, RANGES)
    curves = {quantity: _curves()[f"{known}.{quantity}"] for quantity in _COOLPROP_NAMES}
    return Fluid(known, low=RANGES[known][0], high=RANGES[known][1], **curves)


def saturation_pressure(T: Any) -> Any:
    """The vapour pressure over liquid water, in Pa; supercooled below 0 °C."""
    return _curves()["saturation_pressure"](T)


def latent_heat(T: Any) -> Any:
    """Water's heat of evaporation, in J/kg."""
    return _curves()["latent_heat"](T)
