"""The conditions, draws and formulas of the EU and US tests of water heaters.

The EU draws are those of Regulation (EU) 814/2013, Annex III, Table 1. The US patterns are those of the Department of
Energy's uniform energy factor, as Ecotope's HPWHsim lists them.
"""

import csv
import functools
from dataclasses import dataclass
from importlib.resources import files

from simmerx.model.errors import unknown

KWH, LITRE, GALLON, DAY = 3.6e6, 1e-3, 3.785411784e-3, 86_400.0
_FREEZING = 273.15


def _fahrenheit(degrees: float) -> float:
    return _FREEZING + (degrees - 32) / 1.8


@dataclass(frozen=True)
class Conditions:
    """Temperatures in K. Without a `set_point`, the thermostats stay as the maker set them."""

    cold: float
    room: float
    set_point: float | None = None


EU = Conditions(_FREEZING + 10, _FREEZING + 20)
US_SET_POINT = _fahrenheit(125)
US = Conditions(_fahrenheit(58), _fahrenheit(67.5), US_SET_POINT)
STANDING_DIFFERENCE = 45.0  # K, between the water and the room
MIXED = _FREEZING + 40  # the temperature of V40's water

# Each class ends at a + b V^0.4 watts, with V in litres.
_LOSS_CLASSES = {
    "A+": (5.5, 3.16),
    "A": (8.5, 4.25),
    "B": (12.0, 5.93),
    "C": (16.66, 8.33),
    "D": (21.0, 10.33),
    "E": (26.0, 13.66),
    "F": (31.0, 16.66),
}
_LEAST_V40 = {"XL": 210 * LITRE, "L": 130 * LITRE, "M": 65 * LITRE, "S": 0.0}  # that each profile asks for
_LEAST_FIRST_HOUR = {"High": 75 * GALLON, "Medium": 51 * GALLON, "Low": 18 * GALLON, "VerySmall": 0.0}
_PRIMARY_ENERGY = 2.5  # per unit of electricity
_USEFUL_LOSS = 0.23  # the part of the losses that is taken to warm the home
_RECOVERY_EFFICIENCY = 0.98  # what the US test assumes of an immersed element


@dataclass(frozen=True)
class Draw:
    """One draw, in SI. It starts at `time` after midnight, and ends on its `energy` or its `volume`.

    Its energy counts only at or above the `useful` temperature, and the tap must reach the `peak` one.
    """

    time: float
    rate: float
    energy: float | None = None
    volume: float | None = None
    useful: float = 0.0
    peak: float = 0.0


def _rows(file: str, column: str) -> dict[str, list[dict[str, str]]]:
    groups: dict[str, list[dict[str, str]]] = {}
    for row in csv.DictReader(files(__package__).joinpath(file).read_text(encoding="utf-8").splitlines()):
        groups.setdefault(row[column], []).append(row)
    return groups


def _seconds(clock: str) -> float:
    hours, minutes = clock.split(":")
    return 3600.0 * int(hours) + 60.0 * int(minutes)


@functools.cache
def eu_profiles() -> dict[str, list[Draw]]:
    def draw(row: dict[str, str]) -> Draw:
        rate, energy = float(row["flow_l_per_min"]) * LITRE / 60, float(row["energy_kWh"]) * KWH
        useful, peak = (_FREEZING + float(row[key]) if row[key] else 0.0 for key in ("useful_C", "peak_C"))
        return Draw(_seconds(row["time"]), rate, energy, useful=useful, peak=peak)

    return {name: list(map(draw, rows)) for name, rows in _rows("eu_814_2013_profiles.csv", "profile").items()}


@functools.cache
def us_patterns() -> dict[str, list[Draw]]:
    def draw(row: dict[str, str]) -> Draw:
        rate, volume = float(row["flow_gal_per_min"]) * GALLON / 60, float(row["volume_gal"]) * GALLON
        return Draw(_seconds(row["time"]), rate, volume=volume)

    return {name: list(map(draw, rows)) for name, rows in _rows("doe_uef_draws.csv", "pattern").items()}


def named(written: str, cycles: dict[str, list[Draw]], key: str) -> str:
    """The cycle's own name, however it is spelt."""
    plain = {name.lower(): name for name in cycles}
    if (word := "".join(filter(str.isalpha, written.lower()))) not in plain:
        raise unknown(key.removeprefix("--"), written, cycles, key)
    return plain[word]


def class_limits(volume: float) -> dict[str, float]:
    """The standing loss (W) at which each class ends, for a tank of this volume (m³)."""
    return {name: a + b * (volume / LITRE) ** 0.4 for name, (a, b) in _LOSS_CLASSES.items()}


def loss_class(loss: float, volume: float) -> str:
    return next((name for name, limit in class_limits(volume).items() if loss < limit), "G")


def profile_for(v40: float) -> str:
    return next(name for name, least in _LEAST_V40.items() if v40 >= least)


def pattern_for(first_hour: float) -> str:
    return next(name for name, least in _LEAST_FIRST_HOUR.items() if first_hour >= least)


def eu_efficiency(reference: float, electricity: float) -> float:
    """The water heating energy efficiency, from the profile's energy and the electricity that it takes."""
    return reference / (_PRIMARY_ENERGY * (electricity - _USEFUL_LOSS * (electricity - reference)))


def uniform_energy_factor(nominal: float, delivered: float, electricity: float, stored: float) -> float:
    """From the heat that the draws would hold at the set point and did hold, and the day's input and gain of heat."""
    return nominal / (electricity + (nominal - delivered - stored) / _RECOVERY_EFFICIENCY)
