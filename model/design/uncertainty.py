"""The [uncertainty] section: how inputs scatter from one unit to the next, and which limits a good unit meets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator

from simmerx.model.design.optimise import Constraint, check_constraints
from simmerx.model.design.sweep import flattened
from simmerx.model.design.variables import Input, find_input
from simmerx.model.errors import unknown
from simmerx.model.parsing.field_types import read_quantity
from simmerx.model.quantities.units import Quantity, unit
from simmerx.runtime.errors import InputError

_KEYS = ("mean", "deviation", "from", "to", "plus_minus")
_FORMS = (
    'Write { mean = "2 kW", deviation = "50 W" } for a normal distribution, '
    'or { from = "1 mm", to = "2 mm" } or { plus_minus = "0.1 mm" } for a uniform one.'
)


class Distribution(NamedTuple):
    """In SI. Uniform between `low` and `high` if there is no `deviation`; otherwise normal, and cut off at those."""

    low: float
    high: float
    mean: float
    deviation: float | None = None


@dataclass(frozen=True)
class Tolerances:
    """`inputs` are the keys of each distribution, by parameter or dotted key. `limits` go by output."""

    inputs: dict[str, dict[str, Quantity]]
    limits: dict[str, Constraint]

    def distributions(self, case: Any) -> dict[Input, Distribution]:
        """Each input of the case with its distribution. This also checks them, and the limits."""
        found = {}
        for key, given in self.inputs.items():
            try:
                each = find_input(case, key)
                found[each] = _distribution(each, given)
            except InputError as error:
                inner = f".{error.key}" if error.key in _KEYS else ""
                raise InputError(error.cause, error.remedy, f"uncertainty.{key}{inner}") from None
        check_constraints(case, self.limits, "uncertainty.limits")
        return found


def _distribution(each: Input, given: Mapping[str, Quantity]) -> Distribution:
    mean = each.checked(given["mean"], "mean") if "mean" in given else each.value
    low, high = (each.checked(given[k], k) if k in given else end for k, end in (("from", -math.inf), ("to", math.inf)))
    if "plus_minus" in given:
        margin = _width(each, given["plus_minus"], mean, "plus_minus")
        low, high = mean - margin, mean + margin
    if not low < high:
        raise InputError("'from' is not below 'to'", "Write the lower end first.")
    if "deviation" not in given:
        return Distribution(low, high, (low + high) / 2)
    if not low <= mean <= high:
        raise InputError("the mean lies outside the range at which it is cut off", "Widen the range.", "mean")
    return Distribution(low, high, mean, _width(each, given["deviation"], mean, "deviation"))


def _width(each: Input, given: Quantity, mean: float, key: str) -> float:
    """A difference in SI: "2 degC" is 2 K, and a percentage is of the mean."""
    if given.unit and given.unit.text in ("%", "percent"):
        if each.is_temperature:
            raise InputError("a percentage of a temperature is ambiguous", 'Write it in kelvin, as in "2 K".', key)
        width = given.value * abs(mean)
    else:
        given = Quantity(given.value, unit("K")) if each.is_temperature and not given.unit else given
        width = each.checked(given, key) - (given.unit.offset if given.unit else 0.0)
    if not 0 < width < math.inf:
        raise InputError("is not positive", "To hold an input fixed, leave it out of this section.", key)
    return width


def _read(written: Any) -> Tolerances:
    if not isinstance(written, Mapping):
        raise InputError("expected a table of inputs and their distributions", _FORMS)
    rest, inputs, limits = dict(written), {}, {}
    listed = rest.pop(next((key for key in rest if key.lower() == "limits"), ""), {})
    key = "limits"
    try:
        if not isinstance(listed, Mapping):
            raise InputError("expected a table of outputs", 'Write, say, limits.spread = { at_most = "30 K" }.')
        for name, limit in listed.items():
            key = f"limits.{name}"
            limits[name] = Constraint(**limit) if isinstance(limit, Mapping) else Constraint()
            limits[name].forbid("equals", because="as a limit, since no sample would meet it")
        for key, keys in flattened(rest, _KEYS):
            inputs[key] = _read_keys(keys)
    except InputError as error:
        error.key = f"{key}.{error.key}".rstrip(".")
        raise
    if not inputs:
        raise InputError("names no input", _FORMS)
    return Tolerances(inputs, limits)


def _read_keys(written: Any) -> dict[str, Quantity]:
    if not isinstance(written, Mapping):
        raise InputError("is not a distribution", _FORMS)
    keys = {str(key).strip().lower(): value for key, value in written.items()}
    if strange := keys.keys() - set(_KEYS):
        raise unknown("key", min(strange), _KEYS, min(strange))
    is_range = keys.keys() & {"from", "to"}
    if "plus_minus" in keys and is_range:
        raise InputError("plus_minus and a range exclude each other", _FORMS)
    if not keys.keys() & {"deviation", "plus_minus"} and keys.keys() != {"from", "to"}:
        raise InputError(f"{' and '.join(keys) or 'nothing'} makes no distribution", _FORMS)
    return {key: read_quantity(value) for key, value in keys.items()}


def _plain(section: Tolerances) -> dict[str, Any]:
    inputs = {key: {name: each.value for name, each in keys.items()} for key, keys in section.inputs.items()}
    limits = {name: each.model_dump(mode="json", exclude_none=True) for name, each in section.limits.items()}
    return inputs | ({"limits": limits} if limits else {})


UncertaintySection = Annotated[
    Tolerances, PlainValidator(_read, json_schema_input_type=dict[str, Any]), PlainSerializer(_plain)
]
