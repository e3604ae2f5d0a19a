"""The lines of the energy ledger."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.constraints import Reaction
from simmerx.solvers.equations.terms import Body, Idle, Term


@dataclass(eq=False)
class Account:
    """A rate of heat into `body`, from another body or from outside, that is integrated in time with the solution.

    One that is not `counted` only measures a part of another. The ledger leaves out an `optional` one at zero.
    """

    key: str
    owner: Body
    meter: Term | Reaction
    body: Body
    source: Body | None = None
    counted: bool = True
    optional: bool = False

    @property
    def identity(self) -> Hashable:
        """What it is known by in another version of the case."""
        return self.key, self.owner, self.body, self.source, self.counted


def retired(earlier: Sequence[Account], present: Sequence[Account]) -> list[Account]:
    """Idle copies of the earlier accounts that a changed case no longer opens, so that their energy stays booked."""
    known = {each.identity for each in present}
    gone = {each.identity: each for each in earlier if each.counted and each.identity not in known}
    return [replace(each, meter=Idle()) for each in gone.values()]


def carried_over(earlier: Sequence[Account], energies: NDArray, present: Sequence[Account]) -> NDArray:
    """The energies of the earlier accounts, in the order of the present ones."""
    places: dict[Hashable, list[int]] = {}
    for index, account in enumerate(present):
        places.setdefault(account.identity, []).append(index)
    carried = np.zeros(len(present))
    for account, energy in zip(earlier, energies, strict=True):
        if found := places.get(account.identity):
            carried[found.pop(0) if len(found) > 1 else found[0]] += energy
    return carried
