"""What a sequence of refinements says of one output's error."""

import math
from dataclasses import dataclass, field

# The slowest fall from one change to the next that counts as convergence, and the fastest that is believed:
# two values can agree by chance.
_SLOWEST, _FASTEST = 0.8, 1 / 16
# A change of element order outweighs one of size even where nothing converges, so the fall from it must be steeper.
_SLOWEST_FROM_ORDER, _FASTEST_FROM_ORDER = 0.2, 1 / 40


@dataclass
class ConvergenceHistory:
    """The changes that each refinement made to an output.

    A change under `noise` means nothing, and two in a row under `negligible` need not be seen to fall.
    """

    changes: list[float] = field(default_factory=list)
    starts_with_order: bool = False
    noise: float = 0.0
    negligible: float = 0.0

    def add(self, change: float, noise: float, negligible: float) -> None:
        self.changes.append(abs(change) if math.isfinite(change) else math.inf)
        self.noise, self.negligible = noise, negligible

    @property
    def error(self) -> float | None:
        """Of the latest value; None unless the changes are seen to die away."""
        if not self.changes:
            return 0.0
        if math.inf in self.changes[-2:] or len(self.changes) < 2:
            return None
        before, last = self.changes[-2:]
        from_order = self.starts_with_order and len(self.changes) == 2
        if max(before, last) <= max(self.noise, self.negligible):
            return max(last, before * _FASTEST) if last < before / 2 else 2 * max(before, last)
        if last > before and len(self.changes) > 2 + self.starts_with_order:
            before = math.sqrt(self.changes[-3] * last)  # the one between was small by chance
        ratio = last / before if before else math.inf
        if ratio > (_SLOWEST_FROM_ORDER if from_order else _SLOWEST):
            return None
        # The rest of a geometric series, and never less than its last term.
        return max(last * max(1.0, ratio / (1 - ratio)), before * (_FASTEST_FROM_ORDER if from_order else _FASTEST))

    @property
    def stalls(self) -> int:
        """How many refinements in a row have brought no fall."""
        changes, count = self.changes[self.starts_with_order :], 0
        for index in range(1, len(changes)):
            fell = changes[index] <= max(_SLOWEST * max(changes[max(index - 2, 0) : index]), self.noise)
            count = 0 if fell and changes[index] < math.inf else count + 1
        return count
