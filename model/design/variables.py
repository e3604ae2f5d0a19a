"""The numbers of a case that a design tool may move, and the limits that it may put on an output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from simmerx.model.contents import Contents
from simmerx.model.parsing.context import within
from simmerx.model.parsing.field_types import read_quantity
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.temperature_shift import Derived
from simmerx.model.quantities.units import Quantity, known_unit, require_dimension
from simmerx.model.quantities.values import Constant
from simmerx.model.sections.outputs import Output
from simmerx.model.sections.time import AnyQuantity
from simmerx.runtime.errors import InputError


def as_pair(written: Any) -> Any:
    if not isinstance(written, list | tuple) or len(written) != 2:
        raise InputError("expected a lower and an upper bound", 'Write both, as in ["1 mm", "8 mm"].')
    return written


Bounds = Annotated[tuple[AnyQuantity, AnyQuantity], BeforeValidator(as_pair)]


@dataclass(frozen=True)
class Input:
    """A parameter or a dotted key, and its value in the case."""

    key: str
    quantity: Quantity

    @property
    def value(self) -> float:
        return self.quantity.value

    @property
    def is_temperature(self) -> bool:
        return self.quantity.unit is not None and self.quantity.unit.base == "K"

    def written(self, value: float) -> float | str:
        """An SI value, in the form that the case has."""
        if (own := self.quantity.unit) is not None:
            return f"{own.from_si(float(value)):.15g} {own.text}"
        # In brackets it is still a formula, which may stand for a temperature.
        return f"({float(value)!r})" if isinstance(self.quantity, Derived) else float(value)

    def checked(self, other: Quantity, key: str) -> float:
        """Another value for this input, in SI."""
        if (own := self.quantity.unit) is not None and not isinstance(other, Derived):
            try:
                require_dimension(other, own.base, _spelled(other))
            except InputError as error:
                remedy = error.remedy if own.base == "K" else f"Use a unit like {own.text}."
                raise InputError(error.cause, remedy, key) from None
        return other.value


def find_input(case: Contents, key: str) -> Input:
    name = key.removeprefix("parameters.")
    if name in case.parameters:
        return Input(key, case.parameters[name])
    written = case.written_at(key)
    try:
        with within(case.scope):
            return Input(key, read_quantity(_default_at(case, key) if written is None else written))
    except InputError:
        cause = "is not given in the case" if written is None else "is not a single number"
        raise InputError(cause, "Write it with a parameter, and name that parameter here.", key) from None


def _default_at(case: Contents, key: str) -> float | None:
    part: Any = case
    for step in key.split("."):
        part = part.get(step) if isinstance(part, dict) else vars(part).get(step) if isinstance(part, Section) else None
    return part.value if isinstance(part, Constant) else part if isinstance(part, float) else None


def check_bounds(case: Contents, bounds: Mapping[str, tuple[Quantity, Quantity]], section: str) -> None:
    for name, pair in bounds.items():
        key = f"{section}.{name}"
        try:
            found = find_input(case, name)
        except InputError as error:
            raise InputError(error.cause, error.remedy, key) from None
        low, high = (found.checked(bound, key) for bound in pair)
        if len({bound.unit.base for bound in pair if bound.unit}) > 1:
            raise InputError("the two bounds have different dimensions", "Give both in one unit.", key)
        if not low < high:
            remedy = "Write the lower bound first." if low > high else "To hold it fixed, leave it out of this section."
            raise InputError("the lower bound is not below the upper", remedy, key)


def is_temperature(case: Contents, name: str) -> bool:
    """Whether an output is an absolute temperature, as far as can be told."""
    output = case.outputs[name]
    return output.is_temperature or bool((own := known_unit(output.unit or "")) and own.offset)


def possible_units(case: Contents, name: str) -> list[str]:
    """An output's unit. Until the geometry is meshed, an extensive one may also be per metre or per m²."""
    output = case.outputs[name]
    own = output.own_unit()
    is_certain = case.geometry is None or output.kind == "expression" or own.startswith("K") or own in ("s", "")
    return [own] if is_certain else [own, f"{own}/m", f"{own}/m^2"]


def in_unit_of(quantity: Quantity, output: Output, labels: Sequence[str], key: str) -> float:
    """The value that the output has when it equals the quantity. `labels` are the units that the output may have."""
    given = quantity.unit
    if given is None:
        if output.is_temperature and not isinstance(quantity, Derived):
            remedy = f'Write "{quantity.value:g} degC" or "{quantity.value:g} K".'
            raise InputError(f"the temperature {quantity.value:g} has no unit, and could be °C or K", remedy, key)
        return quantity.value
    if not labels[0]:  # an expression with no label is in SI
        return quantity.value
    for own in filter(None, map(known_unit, labels)):
        if own.base == given.base:
            # A spread is a difference: "5 degC" is 5 K.
            is_difference = output.kind == "spread" or output.over_time == "overshoot"
            return own.from_si(quantity.value - (given.offset if is_difference else 0.0))
    remedy = f"Use a unit like {labels[0]}." if known_unit(labels[0]) else "Use a plain number."
    raise InputError(f"'{_spelled(quantity)}' has the wrong dimension: the output is in {labels[0]}", remedy, key)


def _spelled(quantity: Quantity) -> str:
    return f"{quantity.unit.from_si(quantity.value):g} {quantity.unit.text}" if quantity.unit else f"{quantity.value:g}"
