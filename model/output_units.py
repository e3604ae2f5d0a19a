"""What each output measures: a temperature or a difference, in which dimension, and in which unit it is shown."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from simmerx.model.contents import Contents
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.dimensions import Dimension, dimension_of
from simmerx.model.quantities.expression import Tree, parse
from simmerx.model.quantities.temperature_shift import DIFFERENCE, TEMPERATURE, Derived, Shifted
from simmerx.model.quantities.units import Unit, described, known_unit, parse_quantity, unit
from simmerx.runtime.errors import InputError

_PER = ("", "/m", "/m^2")  # what a geometry that leaves a dimension out may add to a flow's or a size's unit
_KEEPING = (None, "min", "max", "mean")  # the reductions over time after which a temperature is still one
_OTHER_FACTORS = 50.0  # by which efficiencies, counts and the like may scale an expression beside a conversion


def output_trees(case: Contents) -> dict[str, Tree]:
    """Each output's expression, or else whether it is a temperature: as `Shifted` takes them."""
    return {
        name: parse(output.expression, case.scope.expression_depth)
        if output.expression is not None and output.over_time in _KEEPING
        else (TEMPERATURE if output.is_temperature else DIFFERENCE)
        for name, output in case.outputs.items()
    }


def is_difference(case: Contents, name: str) -> bool:
    """Whether an output that is in kelvin is a difference of temperatures, so that °C cannot be its unit."""
    return Shifted(name, case.parameters, output_trees(case)).is_a(DIFFERENCE)


def _inferred(case: Contents, name: str, per: str) -> Dimension | None:
    """From an output's expression, whatever its own label says."""

    @functools.cache
    def of_output(each: str) -> Dimension | None:
        output = case.outputs[each]
        if output.expression is None or output.over_time in ("settling_time", "duty_cycle"):
            own = output.own_unit()
            return Dimension.of(unit(output.own_unit(per) if own and not own.startswith(("K", "s")) else own))
        if output.unit and each != name:
            return Dimension.of(label, in_si=False) if (label := known_unit(output.unit)) else None
        found = of_text(output.expression, each)
        return found and found.times(Dimension.of(unit("s"))) if output.over_time == "integral" else found

    def of_text(text: str, owner: str) -> Dimension | None:
        def of_name(each: str) -> Dimension | None:
            return of_output(each) if each in case.outputs and each != owner else of_parameter(each)

        return dimension_of(parse(text, case.scope.expression_depth), of_name)

    @functools.cache
    def of_parameter(each: str) -> Dimension | None:
        if (quantity := case.parameters.get(each)) is None:
            return {"t": Dimension.of(unit("s")), "pi": Dimension()}.get(each)
        if tree := getattr(quantity, "tree", None):
            return dimension_of(tree, of_parameter)
        return Dimension.of(quantity.unit) if quantity.unit else None

    return of_output(name)


def _possible_pers(case: Contents) -> tuple[str, ...]:
    geometry = case.geometry
    return (
        _PER[:1] if geometry is None or geometry.axis_count == 3 or geometry.depth or geometry.cross_section else _PER
    )


def label_warnings(case: Contents) -> Iterator[str]:
    """For each output whose `unit`, which only labels it, contradicts its expression."""
    for name, output in case.outputs.items():
        if (label := known_unit(output.unit or "")) is None:
            continue
        key, found = f"outputs.{name}.unit", [_inferred(case, name, per) for per in _possible_pers(case)]
        fitting = next((each for each in found if each and each.base == label.base), None)
        if fitting is None and found[0] and all(each and each.certain for each in found):
            yield f"{key}: the expression is {described(found[0].base)}, not in {label.text}. Correct one of them."
        elif _is_unconverted(fitting, label) or (label.offset and not is_difference(case, name)):
            yield (
                f"{key}: it only labels the value, and the expression does not convert to {label.text}. "
                f'To show an SI value in that unit, write show_in = "{label.text}" in its place.'
            )


def _is_unconverted(dimension: Dimension | None, label: Unit) -> bool:
    if dimension is None or math.isclose(left := dimension.scale * label.factor, 1):
        return False
    return dimension.certain or (label.factor != 1 and not 1 / _OTHER_FACTORS < left < _OTHER_FACTORS)


def shown_unit(case: Contents, name: str, own: str) -> Unit | None:
    """The output's `show_in`, as a conversion from its value, which is in the unit `own`. None if it does not fit."""
    if not (wanted := case.outputs[name].show_in):
        return None
    held = known_unit(own)
    fitting = (
        each for per in _PER if (each := known_unit(wanted + per)) and (not own or (held and each.base == held.base))
    )
    if (shown := next(fitting, None)) is None:
        return None
    factor, offset = (held.factor, held.offset) if held else (1.0, 0.0)
    text = shown.text.replace("deg", "°") if shown.base == "K" else shown.text
    # A label in °C says that the expression has taken off the offset.
    if shown.base == "K" and is_difference(case, name) and not (offset and _is_celsius(case, name)):
        return Unit(f"Δ{text}" if shown.offset else text, shown.factor / factor, 0.0, shown.base)
    return Unit(text, shown.factor / factor, (shown.offset - offset) / factor, shown.base)


def _is_celsius(case: Contents, name: str) -> bool:
    return any(zero in str(case.outputs[name].expression) for zero in ("273", "459"))


def check_output_units(case: Contents) -> None:
    """Refuse a `show_in` of another dimension, and a limit on an output whose unit would be misread."""
    for name, output in case.outputs.items():
        if output.show_in is not None:
            _check_show_in(case, name, output.show_in)
    for section in ("heaters", "controllers", "time", "phases", "nodes"):
        for key, watched, limit in _limits(case.written_keys().get(section), section):
            if watched in case.outputs:
                _check_limit(case, watched, limit, key)


def check_limits(case: Contents, limits: Mapping[str, Section], section: str) -> None:
    """Refuse a design tool's limit on an output if its unit would be misread."""
    for name, constraint in limits.items():
        # These convert to a label's unit themselves, and know a spread for a difference.
        if (bound := case.outputs.get(name)) and bound.kind != "spread" and bound.unit in (None, "K"):
            for relation, limit in constraint.written_keys().items():
                _check_limit(case, name, str(limit), f"{section}.{name}.{relation}")


def _check_show_in(case: Contents, name: str, text: str) -> None:
    output, key = case.outputs[name], f"outputs.{name}.show_in"
    try:
        wanted = unit(text)
    except InputError as error:
        raise InputError(error.cause, 'Write a unit, such as "kWh" or "degF".', key) from None
    if output.unit:
        bases = [label.base] if (label := known_unit(output.unit)) else []
        has = f"in {output.unit}"
    else:
        found = [_inferred(case, name, per) for per in _possible_pers(case)]
        if not all(each and each.certain for each in found):
            return
        bases = [each.base for each in found if each]
        has = described(bases[0])
    if wanted.base not in bases:
        raise InputError(f"{text} has the wrong dimension: the output is {has}", "Use a unit of that dimension.", key)


def _limits(written: Any, key: str) -> Iterator[tuple[str, str, str]]:
    """In each part that watches an output: the key of a value that it is compared with, the output, and that text."""
    if isinstance(written, Mapping):
        watched = next((each for name, each in written.items() if name.lower() in ("sensor", "output")), None)
        for name, each in written.items():
            if isinstance(watched, str) and name.lower().endswith(("above", "below", "reaches", "setpoint")):
                texts = each.get("values", ()) if isinstance(each, Mapping) else [each]
                yield from ((f"{key}.{name}", watched, text) for text in texts if isinstance(text, str))
            else:
                yield from _limits(each, f"{key}.{name}")
    elif isinstance(written, list | tuple):
        for index, each in enumerate(written):
            yield from _limits(each, f"{key}.{index}")


def _check_limit(case: Contents, name: str, text: str, key: str) -> None:
    quantity = case.parameters.get(text.strip()) or parse_quantity(text)
    given, label = quantity and quantity.unit, known_unit(case.outputs[name].unit or "")
    if given and label and not math.isclose(label.factor, 1) and (given.base != "K" or label.offset):
        cause = f"is compared in SI, but the expression of '{name}' converts it to {label.text}"
        raise InputError(cause, f'Leave that expression in SI, and give it show_in = "{label.text}".', key)
    if given is None and (quantity is None or isinstance(quantity, Derived)):
        shifted = Shifted(parse(text, case.scope.expression_depth), case.parameters)
        is_celsius = bool(shifted.celsius) and shifted.is_a(TEMPERATURE)
    else:
        is_celsius = bool(given and given.offset)
    if is_celsius and is_difference(case, name):
        example = f', as "{given.from_si(quantity.value) * given.factor:.6g} K"' if given and quantity else ""
        raise InputError(
            f"'{name}' is a temperature difference, but {text} is a temperature, counted from absolute zero",
            f"Write the difference in K{example}.",
            key,
        )
