"""What the tests of a water heater found."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from simmerx.studies.heater.standards import loss_class
from simmerx.studies.heater.tapping import Day

DISCLAIMER = "This is a design aid, not a certificate: it simulates the tests, and only a laboratory can rate a heater."


@dataclass(frozen=True)
class Cycle:
    """A tapping cycle by its name, its day, and its standard's measure of efficiency: None if a draw was not met."""

    name: str
    day: Day
    efficiency: float | None

    @property
    def thermal_efficiency(self) -> float:
        """The heat at the tap over the electricity, less what the tank gained."""
        return self.day.delivered / (self.day.electricity - self.day.stored)

    def summary(self, word: str, measure: str) -> dict[str, Any]:
        day = self.day
        return {
            word: self.name,
            "met": all(each.met for each in day.deliveries),
            measure: self.efficiency,
            "thermal_efficiency": self.thermal_efficiency,
            "electricity": day.electricity,
            "delivered": day.delivered,
            "stored": day.stored,
            "volume": sum(each.volume for each in day.deliveries),
        }


@dataclass
class Rating:
    """In SI. What a tank cannot be tested for stays None, and the `notes` say why."""

    volume: float
    standing_loss: float
    v40: float | None = None
    emptying: tuple[NDArray, NDArray] | None = None  # the volume drawn for V40, and the tap's temperature
    eu: Cycle | None = None
    us: Cycle | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def loss_class(self) -> str:
        return loss_class(self.standing_loss, self.volume)

    def summary(self) -> dict[str, Any]:
        return {
            "disclaimer": DISCLAIMER,
            "volume": self.volume,
            "standing_loss": self.standing_loss,
            "class": self.loss_class,
            "v40": self.v40,
            "eu": self.eu and self.eu.summary("profile", "efficiency"),
            "us": self.us and self.us.summary("pattern", "uniform_energy_factor"),
            "notes": self.notes,
            "warnings": self.warnings,
        }
