"""Inputs, outputs and their ratios in the units that the user wrote."""

from simmerx.model.case import Case
from simmerx.model.output_units import shown_unit
from simmerx.model.quantities.units import Unit
from simmerx.results.report.unit_format import Scale, output_scale, symbol, temperature_scale

_NAMED = {
    "kg m^2 s^-3": "W",
    "kg m^2 s^-2": "J",
    "kg s^-3": "W/m^2",
    "K^-1 kg m^2 s^-2": "J/K",
    "K^-1 kg m^2 s^-3": "W/K",
}


def scale_of(unit: Unit | None) -> Scale:
    if unit is None:
        return Scale("")
    return temperature_scale(unit) if unit.offset else Scale(symbol(unit.text), unit.factor)


def si_unit(unit: Unit | None) -> str:
    """The SI unit of the same dimension."""
    if unit is None or (unit.factor, unit.offset) == (1, 0):
        return unit.text if unit else ""
    return _NAMED.get(unit.base, unit.base)


def scale_of_output(case: Case, name: str, unit: str) -> Scale:
    """How an output whose value is in `unit` is shown."""
    if shown := shown_unit(case, name, unit):
        return Scale(symbol(shown.text), shown.factor, shown.offset)
    return output_scale(case.outputs[name].kind, unit, case.temperature_unit)


def difference(scale: Scale) -> Scale:
    """For a change in a value of this scale."""
    if not scale.offset:
        return scale
    return Scale("K" if scale.factor == 1 else f"Δ{scale.symbol}", scale.factor)


def per(top: Scale, bottom: Scale) -> Scale:
    """For a derivative."""
    top, bottom = difference(top), difference(bottom)
    return Scale(
        f"{top.symbol} per {bottom.symbol}".strip() if bottom.symbol else top.symbol, top.factor / bottom.factor
    )
