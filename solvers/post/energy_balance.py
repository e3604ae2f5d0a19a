"""Drawing up the energy ledger from the accounts, and how nearly it balances."""

from typing import TYPE_CHECKING

from numpy.typing import NDArray

if TYPE_CHECKING:
    from simmerx.solvers.problem import Problem

from collections.abc import Iterator

from simmerx.solvers.equations.system import System
from simmerx.solvers.equations.terms import Body, Term
from simmerx.solvers.post.ledger import Entry, Ledger
from simmerx.solvers.problem import Problem


def make_ledger(problem: Problem, amounts: NDArray, stored: dict[Body, float], gross: float, noise: float) -> Ledger:
    """`amounts` are the accounts' rates or energies. Amounts under `noise` are rounding."""
    case = problem.case

    def is_outside(body: Body | None) -> bool:
        return body is None or (body[0] == "node" and case.nodes[body[1]].temperature is not None)

    totals: dict[tuple[str, tuple[str, str] | None], float] = {}
    for account, amount in zip(problem.system.accounts, amounts.tolist(), strict=True):
        body, source, between = account.body, account.source, None
        idle = amount == 0 and account.optional
        if not account.counted or idle or (source is None and is_outside(body)):
            continue
        if source is not None and is_outside(body) == is_outside(source):
            between, amount = (body[1], source[1]), -amount
        elif is_outside(body):
            amount = -amount
        totals[account.key, between] = totals.get((account.key, between), 0.0) + amount
    entries = [Entry(key, "exchanged" if pair else "supplied", value, pair) for (key, pair), value in totals.items()]
    entries += [Entry(f"{sort}s.{name}", "stored", value) for (sort, name), value in stored.items()]
    balance = [{"supplied": 1, "stored": -1, "exchanged": 0}[entry.role] * entry.value for entry in entries]
    # Heat that enters and leaves by one term, or only moves within a region, is in no entry.
    largest = max([1e-2 * gross, *map(abs, balance)])
    imbalance = abs(sum(balance)) / largest if largest > noise else 0.0
    return Ledger(("J" if case.time else "W") + _per(problem), tuple(entries), imbalance)


def rounding_warnings(system: System, T: NDArray, time: float, gross: float) -> Iterator[str]:
    """Heat that two bodies exchange is in no balance, so the ledger cannot show that it is lost in rounding.

    `gross` is the typical sum of all flows, in W.
    """
    for account in system.accounts:
        if account.owner[0] in ("link", "contact") and isinstance(account.meter, Term):
            noise = system.layout.sum(account.meter.rounding_error(T, time))
            if noise > max(1e-4 * gross, 1e-6):
                yield (
                    f"{account.key}: it conducts so well that rounding blurs its heat flow by about {noise:.1g} W. "
                    "A thousandth of it would join the two bodies as well."
                )


def _per(problem: Problem) -> str:
    """A field with no depth or cross-section counts per m or per m², unless a free node gives the model a size."""
    return "" if any(node.temperature is None for node in problem.case.nodes.values()) else problem.per
