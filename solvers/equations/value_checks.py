"""Range checks on the user's formulas, whose values are known only once there are temperatures to put in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simmerx.model.quantities.values import Value
from simmerx.runtime.errors import InputError
from simmerx.solvers.fem.vector_layout import Layout

TEMPERATURE_KEYS = ("temperature", "initial")
_FRACTIONS = ("emissivity", "humidity", "cover")
_SIGNED = ("flux", "source", "power", "schedule", "0", "1", "2")


def check_formula(layout: Layout, key: str, value: Value, at: Mapping[str, Any]) -> None:
    """Check a value that could not be checked when it was read. All ranks must call this."""
    if not value.stated():
        check_value(layout, key, value(at), at.get("t"))


def check_value(layout: Layout, key: str, values: Any, time: float | None = None) -> None:
    """All ranks must call this. The last word of the key tells what is allowed."""
    word = key.rpartition(".")[2]
    values = np.atleast_1d(values)
    when = f" at {time:g} s" if time else ""
    if layout.norm(values) == np.inf:
        mend = "Look for a division by zero, an overflow, or the root or logarithm of a negative number."
        raise InputError(f"the expression is not a finite number{when}", mend, key)
    low, high = layout.extremes(values)
    if word in _FRACTIONS and (low < 0 or high > 1):
        raise InputError(f"the expression gives {low if low < 0 else high:g}{when}", "Keep it from 0 to 1.", key)
    if (word in TEMPERATURE_KEYS and low <= 0) or (word == "ambient" and low < 0):
        raise InputError(f"the expression gives {low:g} K{when}", "An expression is in kelvin: add 273.15.", key)
    if word not in _SIGNED and low < 0:
        raise InputError(f"the expression gives {low:g}{when}", "Keep it at zero or above, as with max(0, ...).", key)
