"""How much liquid a node holds, as it is filled, drained and boiled; and what happens once it is empty."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.exchange import Exchange
from simmerx.solvers.equations.stateful import Clock, Reading, Switch, Trigger
from simmerx.solvers.equations.unknowns import Block
from simmerx.solvers.physics.network.lumped_terms import Content, LumpedTerm
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Problem

# As fractions of the node's typical mass.
_TRACE = 1e-7  # always counts in its heat capacity, so that an empty node has a temperature
_EMPTY = 1e-9  # with less, it is empty
_WETTING = 1e-3  # must gather in a node that has boiled dry, lest every drop flash off in an event of its own
_SCALE = 0.1  # matters as much as one kelvin
_BRIEFLY = 1e-4  # of the run: to be empty for less, as at the start of a fill, is worth no warning
_USUAL_MASS = 1.0  # kg: the typical mass of a node that starts empty

type Rate = Callable[[NDArray, float], float]  # of the unknowns and the time


@dataclass(frozen=True)
class Pipe:
    """A link's flow: the `rate` that it asks for, in kg/s, and the fraction of that which its source can `supply`."""

    key: str
    rate: Rate
    supply: Rate

    def delivered(self, T: NDArray, time: float) -> float:
        return self.rate(T, time) * self.supply(T, time)


class Inventory(Switch, Clock):
    """The mass of a node's material, in a transient. `start` is the temperature from which its enthalpy counts.

    Until something other than boiling moves its mass, it adds no unknown and leaves the node's plain `storage`.
    """

    def __init__(self, problem: Problem, name: str, storage: Enthalpy, start: float) -> None:
        self._problem, self._system, self.name, self.key = problem, problem.system, name, f"nodes.{name}"
        self._node, self.storage, self.row = problem.case.nodes[name], storage, problem.node_rows[name]
        self.initial, self.zero = storage.amount, float(storage.capacity.integral(start))
        self.typical = self.initial or self._node.overflow or _USUAL_MASS
        # What has boiled off, in kg: given the accounts' integrals, and at the last step. And its enthalpy per kg.
        self.boiled_off: Callable[[NDArray], float] = lambda _: 0.0
        self.boiled = self.boiling_enthalpy = 0.0
        self.fills: list[Rate] = []
        self.drains: list[Rate] = []
        self.losses: list[Rate] = []
        self.inlets: list[Pipe] = []
        self.outlets: list[Pipe] = []
        self._block: Block | None = None
        self._coupled = [self.row]  # the unknowns on which its rates depend
        self._earlier = self._moved = 0.0  # kg gained before the block was made, and in the block at the last step
        self.empty = self.dried = self.full = False
        self.steady = False  # while a steady start is sought, its mass stays as it is
        self._due, self._asking = math.inf, False
        self._notes: dict[str, str] = {}
        self._found: tuple[float, float] | None = None  # the mass and the enthalpy of a steady start
        self._system.stateful[f"{self.key}.inventory"] = self

    def let_mass_change(self) -> None:
        """Make its mass an unknown. All ranks must call this."""
        if self._block is not None:
            return
        system, body, lump = self._system, self.storage.body, self.storage.quadrature
        self._block = block = system.add_block(f"{self.key}.mass", 1, scale=_SCALE * self.typical)
        row, weight = block.rows.start, float(lump.weights)
        self._coupled.append(row)
        system.storages[system.storages.index(self.storage)] = Content(body, self.row, row, weight, self._content)
        system.inertia.append(LumpedTerm(row, [row], weight, lambda T, _: T[row]))
        system.inner.append(
            LumpedTerm(
                row,
                self._coupled,
                weight,
                lambda T, t: -T[row] if self.steady else sum(self._gains(T, t)) / block.scale,
            )
        )
        if self.inlets or self.outlets or self._node.overflow:
            self.book("outflow", self._passed_on)

    @property
    def changes(self) -> bool:
        """Whether its mass is an unknown."""
        return self._block is not None

    def book(self, word: str, heat: Callable[[NDArray, float], float], **options: Any) -> None:
        """Open a line of the ledger for the enthalpy that some mass brings."""
        body = self.storage.body
        term = LumpedTerm(self.row, self._coupled, float(self.storage.quadrature.weights), heat, **options)
        self._problem.open(f"{self.key}.{word}", body, term, body, optional=True)

    def add_loss(self, rate: Rate, rows: Sequence[int] = ()) -> None:
        """Let mass leave as vapour at `rate(T, time)` kg/s, which depends on the node's own row and on these.

        It takes the node's enthalpy with it. The latent heat is the caller's to book.
        """
        self.let_mass_change()
        self._coupled.extend(row for row in rows if row not in self._coupled)
        if not self.losses:
            self.book("vapour", lambda T, time: self._gains(T, time)[3] * self._carried(T))
        self.losses.append(rate)

    def enthalpy(self, T: float) -> float:
        """Per kg."""
        return float(self.storage.capacity.integral(T)) - self.zero

    def _carried(self, T: NDArray) -> float:
        """The enthalpy of a kg of its own. Where the mass is held, to lose some changes nothing."""
        return 0.0 if self.steady else self.enthalpy(T[self.row])

    def brought(self, T: NDArray, temperature: float) -> float:
        """The enthalpy of a kg that comes in at this temperature."""
        return self.enthalpy(temperature) - (self.enthalpy(T[self.row]) if self.steady else 0.0)

    def leave_steady(self, T: NDArray) -> None:
        """Count its enthalpy, and measure its volume, at the temperature that it starts with."""
        self.steady, self.zero = False, float(self.storage.capacity.integral(T[self.row]))
        if self._node.volume:
            density = self._problem.case.material(self._node.material or "").density
            self.initial = self._node.volume * float(curve(density)(T[self.row]))
        self._found = self.initial, self.zero
        self.set_boiled(0.0)

    def _gathered(self, T: NDArray) -> float:
        """Its mass, with what has boiled off."""
        return self.initial + self._earlier + (self._block.scale * T[self._block.rows.start] if self._block else 0.0)

    def _content(self, T: NDArray) -> float:
        """What has boiled off keeps the heat that it took up as a liquid, so that boiling changes no content."""
        mass, boiled = self._gathered(T) - self.boiled, self.boiled * (self.boiling_enthalpy - self.zero)
        if self.dried and mass < 0:  # a hot vessel has flashed more than it held, which the next drops repay
            mass, boiled = 0.0, boiled + mass * (self.boiling_enthalpy - self.zero)
        return (mass + _TRACE * self.typical) * self.enthalpy(T[self.row]) + boiled

    def _held(self, reading: Reading) -> float:
        return self._gathered(reading.T) - self.boiled_off(reading.energies)

    def mass(self, reading: Reading) -> float:
        """In kg."""
        held = self._held(reading)
        return held if held >= _EMPTY * self.typical else 0.0

    def _demands(self, T: NDArray, time: float) -> tuple[float, float, float, float]:
        """In kg/s: its fill and its links' inflow; and what its drain and its links would take."""
        return (
            sum(each(T, time) for each in self.fills),
            sum(each.delivered(T, time) for each in self.inlets),
            sum(each(T, time) for each in self.drains),
            sum(each.rate(T, time) for each in self.outlets),
        )

    def supply(self, T: NDArray, time: float) -> float:
        """The fraction that it gives of what is drawn from it: once empty, no more than it is fed."""
        if not self.empty or self._asking:
            return float(not self.empty)
        self._asking = True  # a closed loop of empty nodes feeds none of them
        try:
            fill, inflow, drain, outflow = self._demands(T, time)
        finally:
            self._asking = False
        return min((fill + inflow) / (drain + outflow), 1.0) if drain + outflow > 0 else 1.0

    def _gains(self, T: NDArray, time: float) -> tuple[float, float, float, float]:
        """In kg/s: by its fill, by its drain, by its links and its overflow, and as vapour."""
        fill, inflow, drain, outflow = self._demands(T, time)
        supply, lost = self.supply(T, time), 0.0 if self.empty else sum(each(T, time) for each in self.losses)
        spilt = 0.0
        if self.full:
            net = fill + inflow - supply * (drain + outflow) - lost
            spilt = max(min(net, math.inf if self._node.overflow else inflow), 0.0)
        return fill, -supply * drain, inflow - supply * outflow - spilt, -lost

    def drained(self, T: NDArray, time: float) -> float:
        """The enthalpy that its drain brings, in W."""
        return self._gains(T, time)[1] * self._carried(T)

    def _passed_on(self, T: NDArray, time: float) -> float:
        """The enthalpy of the mass that it gains by its links, whose own laws leave the mass as it is. In W."""
        return self._gains(T, time)[2] * self._carried(T)

    def triggers(self, reading: Reading) -> Iterator[Trigger]:
        held = self._held(reading) / self.typical
        if not self.empty:
            boiling = self._system.held[self.row]
            yield Trigger(_EMPTY - held, self.name, "boiled dry" if boiling else "empty", toggles=True, key=self.key)
        elif self._block is not None:
            yield Trigger(held - (_WETTING if self.dried else 10 * _TRACE), self.name, "wetted", logged=self.dried)
        if self._block is not None and (self.inlets or self._node.overflow):
            excess = (self._gathered(reading.T) - (self._node.overflow or self.initial)) / self.typical
            level, what = (-excess - 1e-6, "below its overflow") if self.full else (excess + _EMPTY, "full")
            yield Trigger(level, self.name, what, toggles=True, key=self.key, logged=not self.full)

    def fire(self, trigger: Trigger, time: float) -> None:
        if trigger.what in ("full", "below its overflow"):
            self.full = trigger.what == "full"
            return
        self.empty, self.dried = trigger.what != "wetted", trigger.what == "boiled dry"
        if self.dried:
            self._notes.setdefault("dry", f"{self.key}: it boiled dry at {time:.6g} s, and stays in the run, empty.")
        self._connect()

    def _connect(self) -> None:
        """An empty node exchanges no heat, unless it has a capacity of its own."""
        for term in self._terms():
            cut = self.empty and (self._node.capacity is None or term.law.needs_liquid)
            term.cut = term.cut | {self.name} if cut else term.cut - {self.name}
        self.set_boiled(self.boiled)
        self._system.update()

    def _terms(self) -> Iterator[Exchange]:
        """Those that act on it, but for the flows."""
        for account in self._system.accounts:
            term, body = account.meter, self.storage.body
            if (
                isinstance(term, Exchange)
                and body in (account.body, account.source)
                and not account.key.endswith(".flow")
            ):
                yield term

    def set_boiled(self, mass: float) -> None:
        """Note how many kg have boiled off."""
        self.boiled = mass
        self.storage.amount = _TRACE * self.typical if self.empty else self.initial + self._earlier - self.boiled

    def begin(self, reading: Reading) -> None:
        self.accept(reading, 0.0)

    def accept(self, reading: Reading, duration: float) -> None:
        T, time = reading.T, reading.time
        self.set_boiled(self.boiled_off(reading.energies))
        if self._block is not None:
            self._moved, net = float(self._block.values(T)[0]), sum(self._gains(T, time))
            left = self._held(reading) - 0.99 * _EMPTY * self.typical
            self._due = float(time - left / net) if net < 0 and not self.empty and left > 0 else math.inf
        if self.empty and (settings := self._problem.case.time) and duration > _BRIEFLY * settings.end:
            self._note_shortfalls(T, time)

    def _note_shortfalls(self, T: NDArray, time: float) -> None:
        for pipe in self.outlets:
            if pipe.key not in self._notes and pipe.delivered(T, time) < (1 - 1e-6) * pipe.rate(T, time):
                self._notes[pipe.key] = (
                    f"{self.key}: it has run empty, and {pipe.key} gets no more than the node is fed. "
                    "Feed the node with a flow or a fill, or give it a fixed temperature."
                )
        for name, terms in self._problem.heaters.items():
            for term in (each for each in terms if each.on and self.name in each.cut):
                if np.any(term.law.heat(*term.conditions(T, time))):
                    self._notes[name] = (
                        f"heaters.{name}: it gave no heat while {self.key} was empty. For a dry element to heat up, "
                        "give the node a capacity too, or put the heater on a node of its own."
                    )

    @property
    def due(self) -> float:
        """When it will be empty. A step past that would give it a negative heat capacity."""
        return self._due

    def tick(self, reading: Reading) -> bool:
        self._due = math.inf
        return False

    def save(self) -> dict[str, Any]:
        masses = {"boiled": self.boiled, "earlier": self._earlier, "moved": self._moved, "found": self._found}
        return masses | {"modes": [self.empty, self.dried, self.full], "notes": self._notes, "due": self._due}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._found = state["found"]
        self.initial, self.zero = self._found or (self.initial, self.zero)
        self._moved = state["moved"] if self._block else 0.0
        self.boiled, self._earlier = state["boiled"], state["earlier"] + state["moved"] - self._moved
        (self.empty, self.dried, self.full), self._notes, self._due = state["modes"], dict(state["notes"]), state["due"]
        self._connect()

    def warnings(self) -> Iterator[str]:
        yield from self._notes.values()


def inventories(problem: Problem) -> dict[str, Inventory]:
    """Those of a transient's nodes that have a material, by the node's name."""
    return {each.name: each for each in problem.system.stateful.values() if isinstance(each, Inventory)}
