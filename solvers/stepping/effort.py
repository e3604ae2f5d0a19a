"""How finely a transient is stepped."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """How often every time step is halved, and the times at which the unknowns are kept.

    `rough` starts from steps four times as long as the default ones, unless the case sets its own. `slack` loosens
    the precision of each stage's solve and of each event's time, for a run that only serves an estimate.
    """

    halvings: int = 0
    rough: bool = False
    samples: tuple[float, ...] = ()
    slack: float = 1.0
