"""Heating a tank on the rig, and drawing water from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.mpi import Comm
from simmerx.simulation import Simulation
from simmerx.studies.heater.rig import Rig
from simmerx.studies.heater.standards import DAY, MIXED, Conditions, Draw

_GLANCE = 900.0  # s, between looks at whether the heaters have cut out
_CUT_OUT = 0.1  # of the highest power: a controller that gives less is only making up the losses
_SIP = 0.1  # of the tank's volume: the most that is drawn between looks at the tap
_CLOSE = 1e-3  # of a draw's energy: what it may end short of
_MOST_VOLUMES = 5  # of the tank: a tap that is still hot after these is fed by some other heat


@dataclass(frozen=True)
class Delivery:
    """What a draw gave, in SI: its useful energy, and the highest and the lowest temperature at the tap."""

    draw: Draw
    volume: float
    energy: float
    hottest: float
    coldest: float

    @property
    def met(self) -> bool:
        return self.energy >= (1 - 2 * _CLOSE) * (self.draw.energy or 0.0) and self.hottest >= self.draw.peak


@dataclass(frozen=True)
class Day:
    """A day of draws: the heat that the heaters gave, the taps took and the tank gained (J), and the history."""

    deliveries: list[Delivery]
    electricity: float
    delivered: float
    stored: float
    history: dict[str, NDArray]


class Bench:
    """A tank of this `volume` (m³) on the rig, which starts at the temperature `start` (K). All ranks drive it."""

    def __init__(self, rig: Rig, conditions: Conditions, volume: float, start: float, comm: Comm = None) -> None:
        assert rig.ports is not None
        self.rig, self._cold, self._volume = rig, conditions.cold, volume
        self.run = Simulation(rig.tapped(conditions, start), comm=comm)
        self._rate_key, self.highest_power = f"boundaries.{rig.ports[0]}.inflow.rate", 0.0

    def _power(self) -> float:
        return sum(value for name, value in self.run.outputs.items() if name.startswith("test_power_"))

    def _delivered(self) -> float:
        return -self.run.outputs["test_in"] - self.run.outputs["test_out"]

    def heat_up(self) -> bool:
        """Until the heaters cut out. False if they have not within a day."""
        limit = self.run.time + DAY
        while self.run.time < limit:
            self.highest_power = max(self.highest_power, self._power())
            self.run.advance(self.run.time + _GLANCE)
            if self._power() <= _CUT_OUT * self.highest_power:
                return True
        return False

    def _since(self, start: float) -> dict[str, NDArray]:
        """The times since then, with the rig's outputs under their short names."""
        history = self.run.result().history
        first = int(np.searchsorted(history["time"], start * (1 - 1e-12)))
        found = {name.removeprefix("test_"): each[first:] for name, each in history.items() if name.startswith("test_")}
        return found | {"time": history["time"][first:] - start, "delivered": -found["in"] - found["out"]}

    def mixed_water(self, rate: float) -> tuple[float, NDArray, NDArray]:
        """V40, drawn at this rate with the heaters off; and the tap's temperature against the volume drawn."""
        powers = {key: self.run.case.written_at(key) for key in (f"heaters.{name}.power" for name in self.rig.heaters)}
        start = self.run.time
        self.run.set(dict.fromkeys(powers, 0) | {self._rate_key: rate})
        for _ in range(round(_MOST_VOLUMES / _SIP)):
            self.run.advance(self.run.time + _SIP * self._volume / rate)
            if self.run.outputs["test_tap"] < MIXED:
                break
        self.run.set(powers | {self._rate_key: 0})
        course = self._since(start)
        volumes, tap = rate * course["time"], course["tap"]
        drawn, hot = _while_above(MIXED, tap, volumes, tap)
        return float(np.trapezoid((hot - self._cold) / (MIXED - self._cold), drawn)), volumes, tap

    def draw(self, draw: Draw, latest: float) -> Delivery:
        """One that ends on energy also ends when the tap is no longer useful, or at the `latest` time."""
        start, before = self.run.time, self._delivered()
        self.run.set({self._rate_key: draw.rate})
        if draw.energy is None:
            self.run.advance(start + (draw.volume or 0.0) / draw.rate)
        while draw.energy and (lacking := draw.energy - self._delivered() + before) > _CLOSE * draw.energy:
            if (tap := self.run.outputs["test_tap"]) < draw.useful or self.run.time >= latest * (1 - 1e-12):
                break
            volume = min(lacking / max(self.heat_between(self._cold, tap), 1.0), _SIP * self._volume)
            self.run.advance(min(self.run.time + volume / draw.rate, latest))
        self.run.set({self._rate_key: 0})
        course = self._since(start)
        (useful,) = _while_above(draw.useful, course["tap"], course["delivered"] - before)
        volume = draw.rate * (self.run.time - start)
        return Delivery(draw, volume, float(useful[-1]), float(course["tap"].max()), float(course["tap"].min()))

    def heat_between(self, cold: float, hot: float) -> float:
        """What a cubic metre of the water takes to warm between these temperatures, in J."""
        material = self.run.case.material(self.run.case.regions[self.rig.water[0]].material)
        assert material.density is not None and material.specific_heat is not None
        at = {"T": cold + (hot - cold) * (np.arange(8) + 0.5) / 8}
        return float(np.mean(material.density(at) * material.specific_heat(at))) * (hot - cold)

    def day(self, draws: Sequence[Draw], progress: Callable[[float], None] = lambda _: None) -> Day:
        """Twenty-four hours from now."""
        start, before, deliveries = self.run.time, self._totals(), []
        for draw, latest in zip(draws, [*(each.time for each in draws[1:]), DAY], strict=True):
            self.run.advance(max(start + draw.time, self.run.time))
            deliveries.append(self.draw(draw, start + latest))
            progress(len(deliveries) / len(draws))
        self.run.advance(start + DAY)
        electricity, delivered, stored = (self._totals() - before).tolist()
        return Day(deliveries, electricity, delivered, stored, self._since(start))

    def _totals(self) -> NDArray:
        entries = self.run.result().ledger.entries
        electricity = sum(each.value for each in entries if each.name.startswith("heaters."))
        return np.array([electricity, self._delivered(), sum(each.value for each in entries if each.role == "stored")])


def _while_above(limit: float, tap: NDArray, *series: NDArray) -> list[NDArray]:
    """Each series up to the moment at which the tap first falls below the limit."""
    if not (below := np.flatnonzero(tap < limit)).size:
        return list(series)
    if not (end := below[0]):
        return [each[:1] for each in series]
    fraction = (tap[end - 1] - limit) / (tap[end - 1] - tap[end])
    return [np.append(each[:end], each[end - 1] + fraction * (each[end] - each[end - 1])) for each in series]
