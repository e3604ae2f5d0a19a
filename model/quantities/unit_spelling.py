"""Units as engineers type them, such as W/m2K and Btu/hr-ft-F, taken apart into powers of pint's names."""

import re
import unicodedata

from simmerx.runtime.errors import InputError

# pint's name: other spellings. Letter case is free, since the units that pint would see instead (coulomb, farad,
# henry, siemens, Boltzmann's constant) have no place in a thermal case.
_COMMON = {
    "degC": "C °C oC celsius centigrade °celsius",
    "degF": "F °F oF fahrenheit °fahrenheit",
    "degR": "°R rankine",
    "K": "°K degK kelvin kelvins",
    "delta_degC": "Δ°C ΔC ΔK",
    "delta_degF": "Δ°F ΔF",
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "μs": "us",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d days",
    "m": "metre metres meter meters",
    "mm": "millimetre millimetres millimeter millimeters",
    "cm": "",
    "dm": "",
    "μm": "um micron microns",
    "in": "inch inches",
    "ft": "foot feet",
    "thou": "mil mils",
    "kg": "",
    "g": "gram grams",
    "lb": "lbs lbm",
    "L": "litre litres liter liters ltr",
    "cc": "",
    "gal": "gallon gallons",
    "W": "watt watts",
    "kW": "kilowatt kilowatts",
    "J": "joule joules",
    "kJ": "",
    "Wh": "",
    "kWh": "",
    "Btu": "",
    "kBtu": "",
    "megaBtu": "mmbtu",
    "kcal": "",
    "V": "volt volts",
    "A": "amp amps ampere",
    "percent": "% pct",
    "degree": "° deg degrees",
}
# Here letter case is a factor of 1e9, so it must be right.
CASE_SENSITIVE = ("mW", "MW", "mJ", "MJ", "mL", "ml", "mK", "mWh", "MWh")
COMMON_NAMES = (*_COMMON, *CASE_SENSITIVE)
_NAMES = {word.casefold(): name for name, others in _COMMON.items() for word in (name, *others.split())}
_COMPOUNDS = {
    "lpm": "L/min",
    "gpm": "gal/min",
    "cfm": "ft^3/min",
    "btuh": "Btu/h",
    "mbh": "kBtu/h",
    "sqm": "m^2",
    "sqft": "ft^2",
}
_EXPONENT = r"(?:\s*\^\s*(\([-+]?\d+(?:\.\d+)?\)|[-+]?\d+(?:\.\d+)?)|(-?\d)(?!\d))?"
_TOKEN = re.compile(rf"\s*(?:([(/*.-])|(°?[^\W\d]+|[%°)]){_EXPONENT})")
_MEND = "Write a number and a unit, like '17 W/(m^2 K)', or an expression in SI with no units in it, like '2*T'."


def not_a_unit(text: str) -> InputError:
    return InputError(f"'{text[:60]}' is not a unit", _MEND)


def _plain(text: str) -> str:
    text = re.sub("[º˚∘]", "°", text)
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    text = re.sub("[−–]", "-", re.sub("[·⋅∙•×]", "*", unicodedata.normalize("NFKC", text))).replace("**", "^")
    text = re.sub(r"(?i)(?:°|\bdeg(?:rees?)?)[\s._]*([CFKR]|celsius|fahrenheit)\b", r"°\1", text)
    text = re.sub(r"(?i)\s+per\s+", "/", text)
    text = re.sub(r"[A-Za-z]+", lambda word: f"({new})" if (new := _COMPOUNDS.get(word[0].lower())) else word[0], text)
    return re.sub(r"^\s*1\s*(?=/)", "", text).strip()


def _names(word: str, below: bool) -> list[str]:
    """The units in one word: two in the "kgK" of J/kgK."""
    if below and (joined := re.fullmatch(r"(?i)([cm]?m|k?g|l|lb|ft)(K|C|F|degC|degF)", word)):
        return [_NAMES[part.casefold()] for part in joined.groups()]
    if word in ("Nm", "Ws"):
        return list(word)
    if word.casefold() in ("mbtu", "mbtuh"):
        cause = f"in '{word}', M is a thousand on American heaters, and a million elsewhere"
        raise InputError(cause, "Write kBtu for a thousand, or MMBtu for a million.")
    if word in ("Mm", "ML"):
        raise InputError(f"'{word}' is a million {'metres' if word == 'Mm' else 'litres'}", "Write milli as m.")
    if len(word) == 1 and word.casefold() not in _NAMES and word not in "NtΩ":  # pint has a constant for most letters
        raise not_a_unit(word)
    return [_NAMES.get(word.casefold(), word)]


def unit_powers(text: str) -> list[tuple[str, float]]:
    """All that follows a slash is below it, up to the closing bracket: W/m·K is W/(m K)."""
    rest = _plain(text) if len(text) <= 80 else "?"
    powers: list[tuple[str, float]] = []
    groups: list[tuple[int, int]] = []  # for each open bracket, its first entry and the sign in front of it
    sign, wants_unit = 1, False
    while rest:
        token = _TOKEN.match(rest)
        if token is None or (wants_unit and (token[1] or token[2]) in tuple("/*.-)")):
            raise not_a_unit(text)
        mark, word, rest = token[1], token[2], rest[token.end() :]
        power = float((token[3] or token[4] or "1").strip("()"))
        wants_unit = bool(mark)
        if mark == "(":
            groups.append((len(powers), sign))
            sign = 1
        elif mark == "/":
            sign = -1
        elif word == ")":
            if not groups:
                raise not_a_unit(text)
            first, sign = groups.pop()
            powers[first:] = [(name, inner * power * sign) for name, inner in powers[first:]]
        elif word:
            *leading, last = _names(word, below=sign < 0 or any(outer < 0 for _, outer in groups))
            powers += [*((name, sign) for name in leading), (last, sign * power)]
    if groups or wants_unit or any(abs(power) > 12 for _, power in powers):
        raise not_a_unit(text)
    if ("mK", 1) in powers and any(name.endswith("W") for name, _ in powers):
        raise InputError(f"in '{text}', mK could be millikelvin or metre-kelvin", "Write 'm K', or use K.")
    return powers


def is_common_unit(text: str) -> bool:
    """Whether this is made of everyday units alone, and so no word that pint merely happens to know."""
    try:
        powers = unit_powers(text)
    except InputError:
        return False
    return bool(powers) and all(name in COMMON_NAMES for name, _ in powers)
