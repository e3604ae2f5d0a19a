"""The energy ledger, as plain data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class Entry:
    """One line of the ledger.

    `supplied` is heat from outside the model, negative if it leaves; `stored` is a body's gain; `exchanged` passes from
    the first of `between` to the second, and so is no part of the balance.
    """

    name: str  # the dotted key of its cause, such as "boundaries.rim.convection"
    role: Literal["supplied", "stored", "exchanged"]
    value: float
    between: tuple[str, str] | None = None


@dataclass(frozen=True)
class Ledger:
    """Watts in a steady run; joules since the start in a transient. `imbalance` is relative to the largest term."""

    unit: str
    entries: tuple[Entry, ...]
    imbalance: float
