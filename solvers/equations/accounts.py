"""The lines of the energy ledger."""

from dataclasses import dataclass

from simmerx.solvers.equations.constraints import Reaction
from simmerx.solvers.equations.terms import Body, Term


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
