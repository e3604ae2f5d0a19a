"""The span of a run in time, and the limits on its size."""

from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WrapValidator

from simmerx.model.parsing.field_types import Duration, Measured, Name, one_or_many, read_quantity
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.units import Quantity
from simmerx.model.sections.regions import InitialTemperature
from simmerx.runtime.errors import InputError

# A constant whose dimension only its context can check.
AnyQuantity = Annotated[
    Quantity,
    PlainValidator(read_quantity, json_schema_input_type=float | str),
    PlainSerializer(lambda quantity: quantity.value),
]
Instant = Annotated[float, Measured("s", least=0)]


class StopWhen(Section):
    output: Name
    reaches: AnyQuantity


class Time(Section):
    """Steps land on the `record` times and on multiples of `record_every`. `tolerance` bounds one step's error."""

    end: Duration
    initial: InitialTemperature | None = None
    step: Duration | None = None
    max_step: Duration | None = None
    tolerance: Annotated[float, Measured("delta_degC", above=0)] | None = None
    record: Annotated[tuple[Instant, ...], WrapValidator(one_or_many, json_schema_input_type=Any)] = ()
    record_every: Duration | None = None
    stop_when: StopWhen | None = None

    def check(self) -> None:
        if self.step is not None:
            self.forbid("max_step", "tolerance", because="on fixed steps")
        if self.tolerance is not None and self.tolerance > 100:
            raise InputError("is a temperature difference", 'Write it in kelvin, such as "0.01 K".', "tolerance")
        if self.record and max(self.record) > self.end * (1 + 1e-12):
            raise InputError(f"{max(self.record):g} s is after the end", "Remove it, or run for longer.", "record")
