"""The figures that a user asks of a run."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator, TypeAdapter, WrapValidator

from simmerx.model.parsing.field_types import Coordinate, Name, one_or_many, to_si
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.units import parse_quantity
from simmerx.model.sections.time import AnyQuantity, Instant
from simmerx.runtime.errors import InputError

# kind: SI unit. A 1D or plane 2D case with no cross-section or depth gives extensive kinds per m² or per m.
KINDS = {
    "at": "K",
    "mean": "K",
    "min": "K",
    "max": "K",
    "bulk": "K",
    "spread": "K",
    "variance": "K^2",
    "heat_flow": "W",
    "energy": "J",
    "stored": "J",
    "volume": "m^3",
    "area": "m^2",
    "mass": "kg",
    "melted": "",
    "view_factor": "",
    "pressure": "Pa",
    "speed": "m/s",
    "velocity": "m/s",
    "flow_rate": "m^3/s",
    "expression": "",
}
# The kinds that read a laminar flow's own fields.
FLOW_FIELD_KINDS = ("pressure", "speed", "velocity")
TEMPERATURE_KINDS = ("at", "mean", "min", "max", "bulk")


@dataclass(frozen=True)
class Tolerance:
    """An absolute error in SI with its dimension in base units (None if not stated), or a relative one."""

    amount: float
    base: str | None = None
    relative: bool = False


def read_tolerance(written: Any) -> Tolerance:
    quantity = parse_quantity(str(written))
    if quantity is not None:
        unit = quantity.unit
        # A tolerance is a difference: "0.05 degC" is 0.05 K.
        amount = quantity.value - (unit.offset if unit else 0)
        if 0 < amount < float("inf"):
            relative = unit is not None and unit.text in ("%", "percent")
            return Tolerance(amount, unit.base if unit and not relative else None, relative)
    raise InputError(f"{written!r} is not a tolerance", 'Write a positive amount such as "0.05 K" or "1 %".')


ToleranceField = Annotated[Tolerance, PlainValidator(read_tolerance, json_schema_input_type=str), PlainSerializer(vars)]


def _point_or_name(written: Any, validate: Any) -> Any:
    """A list is a point. A fault in it then has the key that was written, and not that of one side of a union."""
    return TypeAdapter(tuple[Coordinate, ...] if isinstance(written, list | tuple) else Name).validate_python(written)


Place = Annotated[tuple[Coordinate, ...] | Name, WrapValidator(_point_or_name)]


class Output(Section):
    """A figure that is asked of a run, in SI. Give exactly one of the keys from `at` to `expression`.

    Args:
        at: The temperature at this point, whose coordinates are in m; K.
        mean: The mean temperature of this region, boundary or node; K.
        min: Its lowest temperature; K.
        max: Its highest temperature; K.
        bulk: The temperature weighted by the flow through this boundary; K.
        spread: The highest less the lowest temperature; K.
        variance: The variance of the temperature; K².
        heat_flow: Into this boundary, node or region, along this link or contact, or from this heater; W.
        energy: The integral of that since the start; J.
        stored: The heat that this region or node has gained since the start; J.
        volume: Of this region or node; m³.
        area: Of this boundary or contact; m².
        mass: Of this region or node; kg.
        melted: The liquid fraction of this region's or node's mass.
        view_factor: From the first to the second of these two boundaries of an enclosure.
        pressure: Of a laminar flow, at this point or place; Pa.
        speed: Of a laminar flow, at this point or place; m/s.
        velocity: The same, as the component `along` an axis; m/s.
        along: That axis.
        flow_rate: The volume flow through this boundary; m³/s.
        expression: A formula in other outputs, parameters and t.
        unit: A label for an expression's value. It converts nothing.
        show_in: The unit to which the value is converted where it is shown. Data files stay in SI.
        over_time: How to reduce the history, in place of taking the last value.
        target: The value from which an overshoot or a settling time is measured.
        band: How near the target counts as settled.
        window: The span of time that is reduced, s.
        tolerance: The accuracy to refine for, as in "0.05 K" or "1 %".
    """

    at: Annotated[tuple[Coordinate, ...], WrapValidator(one_or_many, json_schema_input_type=Any)] | None = None
    mean: Name | None = None
    min: Name | None = None
    max: Name | None = None
    bulk: Name | None = None
    spread: Name | None = None
    variance: Name | None = None
    heat_flow: Name | None = None
    energy: Name | None = None
    stored: Name | None = None
    volume: Name | None = None
    area: Name | None = None
    mass: Name | None = None
    melted: Name | None = None
    view_factor: tuple[Name, Name] | None = None
    pressure: Place | None = None
    speed: Place | None = None
    velocity: Place | None = None
    along: Literal["x", "y", "z"] | None = None
    flow_rate: Name | None = None
    expression: Name | None = None
    unit: str | None = None
    show_in: str | None = None
    over_time: Literal["min", "max", "mean", "integral", "overshoot", "settling_time", "duty_cycle"] | None = None
    target: AnyQuantity | None = None
    band: AnyQuantity | None = None
    window: tuple[Instant, Instant] | None = None
    tolerance: ToleranceField | None = None

    def check(self) -> None:
        self.require_one(*KINDS)
        if self.window is not None:
            self.require("over_time", because="a window")
            if self.window[0] >= self.window[1]:
                raise InputError("does not end after it starts", "Put the earlier time first.", "window")
        self._check_target()
        if self.velocity is None:
            self.forbid("along", because="on any output but a velocity")
        else:
            self.require("along", because="a velocity")
        if self.expression is None:
            self.forbid(
                "unit", because="on this kind of output, which is always in SI (show_in converts what is shown)"
            )

    def _check_target(self) -> None:
        if self.over_time not in ("overshoot", "settling_time"):
            self.forbid("target", "band", because='without over_time = "overshoot" or "settling_time"')
            return
        self.require("target", because=f"the {self.over_time}")
        if self.over_time == "overshoot":
            self.forbid("band", because="on an overshoot")
        for key in self.given("target", "band"):
            quantity = getattr(self, key)
            try:
                if key == "band" and (quantity.value <= 0 or (quantity.unit and quantity.unit.offset)):
                    raise InputError("is not a positive difference", 'Write it as in "0.5 K".')
                if self.expression is None and (quantity.unit or key == "target"):
                    to_si(quantity, KINDS[self.kind], self.written_keys()[key])
            except InputError as error:
                error.key = key
                raise

    @property
    def kind(self) -> str:
        return self.given(*KINDS)[0]

    @property
    def is_temperature(self) -> bool:
        """Whether its kind makes its value an absolute temperature."""
        return self.kind in TEMPERATURE_KINDS and self.own_unit() == "K" and self.over_time != "overshoot"

    def own_unit(self, per: str = "") -> str:
        """The unit of its value. `per` is what a geometry that leaves a dimension out adds, such as "/m"."""
        if self.over_time in ("settling_time", "duty_cycle"):
            return "s" if self.over_time == "settling_time" else ""
        if self.kind == "expression":
            return self.unit or ""
        if self.over_time == "integral":
            return ("J" if self.kind == "heat_flow" else f"{KINDS[self.kind]} s") + per
        return KINDS[self.kind] + per

    @property
    def subject(self) -> Any:
        return getattr(self, self.kind)
