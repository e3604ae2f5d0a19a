"""SI values as a person reads them."""

import math
from dataclasses import dataclass
from typing import Any

from simmerx.model.quantities.units import Unit
from simmerx.model.sections.outputs import TEMPERATURE_KINDS

KILOWATT_HOUR = 3.6e6
# For an SI unit: a smaller one, its size, and the SI value below which it is used.
_SMALLER = {"m³": ("L", 1e-3, 1.0), "m²": ("cm²", 1e-4, 0.1), "kg": ("g", 1e-3, 0.1), "m": ("mm", 1e-3, 0.1)}


@dataclass(frozen=True)
class Scale:
    """Shown number = (SI value − offset) / factor."""

    symbol: str
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Any) -> Any:
        return (value - self.offset) / self.factor

    def title(self, name: str) -> str:
        """For an axis or a column."""
        return f"{name} ({self.symbol})" if self.symbol else name

    def digits(self, value: float, error: float | None = None, rough: float | None = None) -> tuple[str, str]:
        """The value to as many digits as its error allows; and "± error", or else "~ rough error", if there is one."""
        shown = round(self(value), 10) if self.offset else self(value)
        if error is None and rough and math.isfinite(rough + shown):
            return _roughly(shown, rough / self.factor)
        if error is None or not math.isfinite(error + shown):
            return number(shown), ""
        error /= self.factor
        if error <= 1e-7 * abs(shown) or not 1e-7 < error < 1e7:
            return number(shown, 8), f"± {number(error, 2)}"
        decimals = max(0, 1 - math.floor(math.log10(error)))
        return f"{shown:z.{decimals}f}", f"± {error:.{decimals}f}"

    def text(self, value: float, error: float | None = None, rough: float | None = None) -> str:
        return " ".join(part for part in (*self.digits(value, error, rough), self.symbol) if part)


KELVIN = Scale("K")


def number(value: float, digits: int = 6) -> str:
    if not math.isfinite(value):
        return "undefined"
    return f"{value:z.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:z.{digits}g}"


def _roughly(value: float, error: float) -> tuple[str, str]:
    """The last digit is the first that the error affects. An error that is beyond the usual digits is not shown."""
    error = float(f"{error:.0e}")
    if error < 1e-6 * abs(value):
        return number(value), ""
    decimals = -math.floor(math.log10(error))
    if decimals > 7 or error >= 1e9:
        return number(round(value, decimals)), f"~ {error:.0e}"
    return f"{round(value, decimals):z.{max(decimals, 0)}f}", f"~ {error:.{max(decimals, 0)}f}"


def symbol(unit: str) -> str:
    return unit.replace("^2", "²").replace("^3", "³")


def temperature_scale(unit: Unit | Scale | None) -> Scale:
    """For absolute temperatures, from `case.temperature_unit`."""
    if unit is None or isinstance(unit, Scale):
        return unit or KELVIN
    if not unit.offset:
        return KELVIN
    return Scale({1.0: "°C", 0.556: "°F"}.get(round(unit.factor, 3), unit.text), unit.factor, unit.offset)


def output_scale(kind: str, unit: str, temperature: Unit | Scale | None) -> Scale:
    """For an output of this `Output.kind` and SI unit. A difference of temperatures is never offset."""
    scale = temperature_scale(temperature)
    if kind in TEMPERATURE_KINDS and unit == "K":
        return scale
    if kind == "spread" and scale.factor != 1:
        return Scale(f"Δ{scale.symbol}", scale.factor)
    return Scale(symbol(unit))


def time_scale(span: float) -> Scale:
    for name, seconds, least in (("days", 86400, 4), ("h", 3600, 3), ("min", 60, 10)):
        if span >= least * seconds:
            return Scale(name, seconds)
    return Scale("s")


def length_scale(span: float) -> Scale:
    return Scale("m") if span >= 1 else Scale("mm", 1e-3) if span >= 1e-3 else Scale("µm", 1e-6)


def prefixed_scale(unit: str, largest: float) -> Scale:
    """For watts or joules: with k or M in front where the numbers would be long."""
    prefix, factor = ("M", 1e6) if largest >= 1e7 else ("k", 1e3) if largest >= 1e4 else ("", 1.0)
    return Scale(prefix + symbol(unit), factor)


def readable_scale(scale: Scale, largest: float) -> Scale:
    """An SI scale with the prefix or the unit that an engineer would use for values up to this size."""
    if (scale.factor, scale.offset) != (1, 0) or not largest:
        return scale
    if scale.symbol.partition("/")[0] in ("W", "J", "Pa"):
        return prefixed_scale(scale.symbol, abs(largest))
    name, factor, below = _SMALLER.get(scale.symbol, ("", 1.0, 0.0))
    return Scale(name, factor) if abs(largest) < below else scale


def aside(value: float, unit: str) -> str:
    """A large energy in the unit of the bill."""
    return f"{number(value / KILOWATT_HOUR, 4)} kWh" if unit == "J" and abs(value) >= KILOWATT_HOUR / 100 else ""


def moment(time: float) -> str:
    scale = time_scale(time)
    return f"{number(time)} s" + (f" ({number(scale(time), 4)} {scale.symbol})" if scale.factor != 1 else "")
