"""Whatever remembers something from one time step to the next."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from simmerx.solvers.equations.terms import Body


@dataclass
class Reading:
    """A state of the run, as outputs, switches and monitors see it.

    `time` is that of the loads. `rates` are the accounts' heat flows and `energies` their integrals since the start;
    `gross` is the sum of all flows' magnitudes. `stored` gives each body's gain of heat since the start.
    `outputs` is empty only while they are being read.
    """

    T: NDArray
    time: float
    rates: NDArray
    energies: NDArray
    gross: float
    stored: Callable[[], dict[Body, float]]
    outputs: Mapping[str, float] = field(default_factory=dict)


class Stateful:
    """An object with a history: a switch, a controller, a running mean, a monitor that warns.

    A step may be tried many times, so only `accept` may change what lasts. Every call is made on all ranks together.
    """

    # The attributes that the default `save` and `restore` carry. Their values must be JSON data.
    saved: tuple[str, ...] = ()

    def begin(self, reading: Reading) -> None:
        """A transient starts here, or starts afresh after a jump in a load or an event."""

    def accept(self, reading: Reading, duration: float) -> None:
        """A step of this duration has ended here. The initial state comes with 0 s, and a steady state with 1 s."""

    def reject(self) -> None:
        """The step that was last tried is discarded."""

    def save(self) -> dict[str, Any]:
        """Its state as JSON data, the same on every rank."""
        return {name: getattr(self, name) for name in self.saved}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take up what `save` gave, after a checkpoint or a change of the case. Tuples may have become lists."""
        for name in self.saved:
            setattr(self, name, state.get(name, getattr(self, name)))

    def warnings(self) -> Iterable[str]:
        """What the user should know once the run has ended."""
        return ()


@dataclass(frozen=True)
class Event:
    """Something that happened at a `time` (s) to the heater, node or output of this `name`, such as "off"."""

    time: float
    name: str
    what: str


@dataclass(frozen=True)
class Trigger:
    """An event that is due when `level` rises through zero.

    One that `ends` stops the run. One that `toggles` only sets the initial position if it is due at the start, and
    must not be due again at once; `key` is blamed if it is. `tag` is for its switch to know it by.
    """

    level: float
    name: str
    what: str
    ends: bool = False
    toggles: bool = False
    key: str = ""
    tag: str = ""
    logged: bool = True


class Switch(Stateful):
    """A stateful object that causes events. Steps land on them, and the stepper starts afresh after each."""

    def triggers(self, reading: Reading) -> Iterable[Trigger]:
        """The events that could come next. Their number and order must not change until one fires."""
        raise NotImplementedError

    def fire(self, trigger: Trigger, time: float) -> None:
        """Make the change that one of its triggers stands for."""
        raise NotImplementedError


class Clock(Stateful):
    """A stateful object that acts at times which it knows beforehand. Steps land on them, and go on as they were."""

    @property
    def due(self) -> float:
        """When it acts next, in s."""
        raise NotImplementedError

    def tick(self, reading: Reading) -> bool:
        """Act, so that it is due later. Gives whether a load has changed."""
        raise NotImplementedError
