"""A programme: steps that follow one another, each with values of its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from simmerx.model.parsing.field_types import Duration, Measured, Name
from simmerx.model.parsing.section import Section
from simmerx.model.quantities.units import Quantity
from simmerx.model.sections.time import AnyQuantity
from simmerx.runtime.errors import InputError

ENDINGS = ("reaches", "above", "below", "changes_by")
_MOST_PHASES = 100_000
_LONGEST_WAIT = 86_400.0  # s, for a phase with no duration in a case with no time.end


class Until(Section):
    """The event that ends a phase.

    Args:
        output: The output that is watched.
        reaches: It crosses this value, from whichever side it starts on.
        above: It is at least this, if need be from the start.
        below: It is at most this, if need be from the start.
        changes_by: It has risen or fallen by so much since the phase began.
    """

    output: Name
    reaches: AnyQuantity | None = None
    above: AnyQuantity | None = None
    below: AnyQuantity | None = None
    changes_by: AnyQuantity | None = None

    def check(self) -> None:
        self.require_one(*ENDINGS)

    @property
    def kind(self) -> str:
        """Which of the endings it is."""
        return self.given(*ENDINGS)[0]

    @property
    def target(self) -> Quantity:
        """The value of that ending."""
        return getattr(self, self.kind)


def _dotted(written: Any) -> Any:
    """TOML reads a dotted key as nested tables. A table of values, or a file, is one value."""
    if not isinstance(written, Mapping):
        return written
    flat: dict[str, Any] = {}
    for key, value in written.items():
        nested = isinstance(value, Mapping) and value and not {"values", "file"} & {each.lower() for each in value}
        flat |= {f"{key}.{inner}": each for inner, each in _dotted(value).items()} if nested else {key: value}
    return flat


def _whole_number(written: Any) -> int:
    if (count := Measured("", least=0).read(written)) != round(count):
        raise InputError(f"{count:g} is not a whole number", "Say how many times the phase runs.")
    return round(count)


class Phase(Section):
    """One step of a programme.

    Args:
        name: What the ledger and the events call it.
        set: Parameters or dotted keys, with their values during this phase.
        until: The event that ends it.
        duration: Its length in s or, beside `until`, its greatest length.
        repeat: How many times it runs; 0 leaves it out.
        phases: Steps of its own, in place of an end: a group that repeats as a whole.
    """

    name: Name
    set: Annotated[dict[str, Any], BeforeValidator(_dotted)] = Field(default_factory=dict)
    until: Until | None = None
    duration: Duration | None = None
    repeat: Annotated[int, BeforeValidator(_whole_number, json_schema_input_type=int | str)] = 1
    phases: tuple["Phase", ...] = ()

    def check(self) -> None:
        if self.phases:
            self.forbid("until", "duration", because="on a group of phases, which ends with its last")
        elif not self.given("until", "duration"):
            raise InputError(
                f"the phase '{self.name}' never ends",
                'Give it a duration, or until = { output = "...", reaches = "..." }, or both.',
            )


@dataclass(frozen=True)
class Stage:
    """One pass through a phase. `key` is where it is written, and `values` are all that it and its groups set."""

    name: str
    key: str
    phase: Phase
    values: dict[str, Any]


def stages(phases: Sequence[Phase]) -> list[Stage]:
    """The programme, with its groups and repeats written out."""
    if _count(phases) > _MOST_PHASES:
        raise InputError(f"the programme has over {_MOST_PHASES:,} steps", "Repeat it less often.", "phases")
    if phases and not _count(phases):
        raise InputError("the programme has no step to run", "Give one a repeat of 1 or more.", "phases")
    return list(_written_out(phases, "", "phases", {}))


def longest_run(phases: Sequence[Phase]) -> float:
    """The time that the programme can take, in s."""
    return sum(
        each.repeat * (longest_run(each.phases) if each.phases else each.duration or _LONGEST_WAIT) for each in phases
    )


def _count(phases: Sequence[Phase]) -> int:
    return sum(each.repeat * (_count(each.phases) if each.phases else 1) for each in phases)


def _written_out(phases: Sequence[Phase], prefix: str, key: str, values: dict[str, Any]) -> Iterator[Stage]:
    for index, phase in enumerate(phases):
        own = values | phase.set
        for turn in range(phase.repeat):
            name = prefix + phase.name + (f" {turn + 1}" if phase.repeat > 1 else "")
            if phase.phases:
                yield from _written_out(phase.phases, f"{name}: ", f"{key}.{index}.phases", own)
            else:
                yield Stage(name, f"{key}.{index}", phase, own)
