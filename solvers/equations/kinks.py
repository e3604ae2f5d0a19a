"""Temperatures at which the equations' derivative jumps by orders of magnitude, as at a change of phase."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_PAST = 1e-6  # K beyond a kink, where an iterate that crosses it is stopped


@dataclass(frozen=True, eq=False)
class Kinks:
    """The two ends of a range, at some unknowns. Every rank that holds one of those must list it.

    Newton's step is only valid up to the next kink, so it stops there, and the Jacobian is renewed. The ranges of a
    `field` make a front, which crosses one unknown after another.
    """

    rows: NDArray
    low: float
    high: float
    field: bool = True

    def sides(self, T: NDArray) -> NDArray:
        """Per row: 0 below the range, 1 within it, and 2 above."""
        values = T[self.rows]
        return (values >= self.low).view(np.int8) + (values > self.high).view(np.int8)

    def stop(self, T: NDArray, before: NDArray) -> None:
        """Move each temperature that has crossed a kink back to just past it, in place."""
        side = self.sides(before)
        if (side != self.sides(T)).any():
            least = np.array([-np.inf, self.low - _PAST, self.high - _PAST])
            most = np.array([self.low + _PAST, self.high + _PAST, np.inf])
            T[self.rows] = np.clip(T[self.rows], least[side], most[side])
