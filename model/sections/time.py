"""The span of a run in time, and the limits on its size."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WrapValidator

from simmerx.model.files.encoding import locate
from simmerx.model.parsing.context import current_scope
from simmerx.model.parsing.field_types import Duration, Measured, Name, Varying, one_or_many, read_quantity
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.units import Quantity
from simmerx.model.quantities.values import Constant, Value
from simmerx.runtime.errors import InputError

# A constant whose dimension only its context can check.
AnyQuantity = Annotated[
    Quantity,
    PlainValidator(read_quantity, json_schema_input_type=float | str),
    PlainSerializer(lambda quantity: quantity.value),
]
Instant = Annotated[float, Measured("s", least=0)]
_STAND_IN = 293.15  # K


@dataclass(frozen=True)
class SteadyStart(Constant):
    """A start from the steady state. Until that is found, its value stands in for it."""

    value: float = _STAND_IN

    def plain(self) -> Any:
        return "steady"


@dataclass(frozen=True)
class EarlierRun(Constant):
    """A start from the end of the run in this folder. Until that is read, its value stands in for it."""

    value: float = _STAND_IN
    folder: Path = Path()

    def plain(self) -> Any:
        return {"results": str(self.folder)}


@dataclass(frozen=True)
class _Start(Varying):
    def read(self, written: object) -> Value:
        scope = current_scope()
        if isinstance(written, str) and written.strip().lower() == "steady" and written not in (scope.parameters or ()):
            return SteadyStart()
        if isinstance(written, Mapping) and "results" in map(str.lower, written):
            folder, *others = written.values()
            if others or not isinstance(folder, str | os.PathLike):
                raise InputError("an earlier run is named by its folder alone", 'Write { results = "folder" }.')
            return EarlierRun(folder=locate(os.fspath(folder), scope.folder))
        return super().read(written)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        found = super().__get_pydantic_json_schema__(schema, handler)
        earlier = {"type": "object", "properties": {"results": {"type": "string"}}, "required": ["results"]}
        return found | {"anyOf": [*found["anyOf"], earlier]}


class StopWhen(Section):
    """The event that ends a transient early.

    Args:
        output: The name of the output that is watched.
        reaches: The value, in that output's dimension, at whose crossing the run stops.
    """

    output: Name
    reaches: AnyQuantity


class Time(Section):
    """The span and the time steps of a transient. Without this section, the steady state is found.

    Args:
        end: The last time, s.
        initial: The temperature at the start, which may depend on position; or "steady"; or { results = "folder" }.
        step: A fixed time step, s. Without it, the steps are adaptive.
        max_step: The longest adaptive step, s.
        tolerance: The error allowed in one adaptive step, K.
        record: Times on which steps land, s.
        record_every: Steps also land on the multiples of this, s.
        stop_when: A `StopWhen`.
    """

    end: Duration
    initial: Annotated[Value, _Start("K", above=0, variables=("x", "y", "z"))] | None = None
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
