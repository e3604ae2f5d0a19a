"""Units, through pint. Its answers are cached on disk, since loading it takes longer than a small solve."""

import collections
import contextlib
import functools
import math
import re
from dataclasses import dataclass
from typing import Any

from simmerx.model.quantities.unit_spelling import COMMON_NAMES, not_a_unit, unit_powers
from simmerx.runtime.cache import recall, remember
from simmerx.runtime.errors import InputError

ZERO_CELSIUS = 273.15
_BASES = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K", "[current]": "A", "[substance]": "mol"}
_FAMILIAR = {
    "W": "a power",
    "J": "an energy",
    "W/m^2": "a power per area",
    "W/m^3": "a power per volume",
    "W/K": "a conductance",
    "W/(m K)": "a conductivity",
    "W/(m^2 K)": "a conductance per area",
    "K/W": "a resistance, the inverse of a conductance",
    "m^2 K/W": "a resistance of an area, the inverse of a conductance per area",
    "J/K": "a heat capacity",
    "J/(kg K)": "a specific heat",
    "m^3/s": "a volume flow",
    "kg/s": "a mass flow",
}
_CACHE = "units-2"
_QUANTITY = re.compile(
    r"\s*+([-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d+)?+)\s*+((?:[^\W\d]|[°˚℃℉]|%\s*(?:$|/)|(?<=\s)1/).*)?$", re.S
)


@dataclass(frozen=True)
class Unit:
    """SI value = number × factor + offset. `base` spells the dimension in SI base units."""

    text: str
    factor: float
    offset: float
    base: str

    def to_si(self, number: Any) -> Any:
        return number * self.factor + self.offset

    def from_si(self, value: Any) -> Any:
        return (value - self.offset) / self.factor


@dataclass(frozen=True)
class Quantity:
    """An SI value, and the unit that it was written in (None for a bare number or a formula)."""

    value: float
    unit: Unit | None = None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.cache
def _known_names() -> dict[str, list[Any]]:
    try:
        return {name: [float(f), float(o), dict(base)] for name, (f, o, base) in recall(_CACHE).items()}
    except (AttributeError, TypeError, ValueError):  # not stored yet, or damaged
        return {}


def _tidy(number: float) -> float:
    """Without the rounding error that makes a litre 0.0010000000000000002 m³."""
    short = float(f"{number:.12g}")
    return short if math.isclose(short, number, rel_tol=2e-15) else number


def _ask_pint(name: str) -> list[Any]:
    """The factor, the offset and the powers of the base units of a single unit."""
    registry = _registry()
    try:
        parsed = registry.parse_units(name)
        offset = float(registry.Quantity(0.0, parsed).to_base_units().magnitude)
        base = {_BASES[dimension]: power for dimension, power in parsed.dimensionality.items()}
    except Exception as error:  # pint's parser raises a dozen unrelated types
        raise not_a_unit(name) from error
    if offset and base != {"K": 1}:  # such as the decibel
        raise not_a_unit(name)
    # Over a long span, the offset costs the factor no digits.
    factor = (float(registry.Quantity(2.0**40, parsed).to_base_units().magnitude) - offset) / 2**40
    if not 0 < factor < math.inf:
        raise not_a_unit(name)
    return [_tidy(factor), _tidy(offset), base]


def _single_unit(name: str) -> list[Any]:
    known = _known_names()
    if name not in known:
        known |= {each: _ask_pint(each) for each in (name, *COMMON_NAMES) if each not in known}
        remember(_CACHE, known)
    return known[name]


@functools.lru_cache(maxsize=1024)
def unit(text: str) -> Unit:
    """A degree has its offset when it stands alone, and is a difference in any compound."""
    powers = unit_powers(text := text.strip())
    dimension = collections.defaultdict[str, float](float)
    for name, power in powers:
        for symbol, exponent in _single_unit(name)[2].items():
            dimension[symbol] += exponent * power
    if sum(abs(power * math.log10(_single_unit(name)[0])) for name, power in powers) > 100:
        raise not_a_unit(text)
    factor = math.prod(_single_unit(name)[0] ** power for name, power in powers)
    offset = _single_unit(powers[0][0])[1] if [power for _, power in powers] == [1] else 0.0
    spelled = " ".join(symbol if n == 1 else f"{symbol}^{n:g}" for symbol, n in sorted(dimension.items()) if n)
    return Unit(text, _tidy(factor), offset, spelled)


def known_unit(label: str) -> Unit | None:
    """None for no label, or for one such as a currency."""
    try:
        return unit(label) if label else None
    except InputError:
        return None


@functools.lru_cache(maxsize=4096)
def parse_quantity(text: str) -> Quantity | None:
    """A number with or without a unit; None if the text is something else, such as an expression."""
    match = _QUANTITY.match(text.replace("−", "-").replace("–", "-"))
    if match is None:
        if re.match(r"\s*[-+−]?[\d.]+(,\d|[\s']\d{3}\b)", text):
            raise InputError(f"cannot tell what number '{text[:60]}' is", "Use a decimal point, and no separators.")
        return None
    if not match[2]:
        return Quantity(float(match[1]))
    written = unit(match[2])
    return Quantity(written.to_si(float(match[1])), written)


def described(base: str) -> str:
    """A dimension in words, such as "a power"."""
    familiar = (name for text, name in _FAMILIAR.items() if unit(text).base == base)
    return next(familiar, f"in {base}") if base else "a plain number"


def require_dimension(quantity: Quantity, expected: str, written: object) -> None:
    """Refuse a quantity that cannot be in the unit `expected`. Only a temperature must state its unit."""
    if quantity.unit is None:
        if expected == "K":
            number = f"{quantity.value:g}"
            place = f" for {written} under [parameters]" if str(written).isidentifier() else ""
            raise InputError(
                f"the temperature {written!r} has no unit, and could be °C or K",
                f'Write "{number} degC" or "{number} K"{place}.',
            )
    elif quantity.unit.base != unit(expected).base:
        wanted = "a temperature unit (degC, degF or K)" if expected == "K" else f"a unit like {expected}"
        raise InputError(
            f"{written!r} has the wrong dimension: it is {described(quantity.unit.base)}",
            f"Use {wanted}." if expected else "Use a plain number.",
        )


def pint_as_text(quantity: Any) -> Any:
    """A pint quantity as it would be written in a case file; an array of them as a list."""
    if getattr(quantity.magnitude, "ndim", 0):
        return [pint_as_text(each) for each in quantity]
    if quantity.unitless and quantity.units == "dimensionless":
        return float(quantity.magnitude)
    with contextlib.suppress(InputError):  # a unit that only the user's registry knows
        if parse_quantity(text := f"{float(quantity.magnitude)!r} {quantity.units:D}"):
            return text
    return f"{float((base := quantity.to_base_units()).magnitude)!r} {base.units:D}"
