"""How finely a transient is stepped."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class Effort:
    """How often every time step is halved, and the times at which the unknowns are kept.

    `rough` starts from steps four times as long as the default ones, unless the case sets its own.
    """

    halvings: int = 0
    rough: bool = False
    samples: tuple[float, ...] = ()
