"""The plain nodes and links of a network, evaluated all at once. One by one, Python would take most of the time."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.accounts import Account
from simmerx.solvers.equations.terms import Exchange, Storage
from simmerx.solvers.fem.quadrature import Lump
from simmerx.solvers.physics.property_curves import REFERENCE


class Bundle:
    """Constant capacities, conductances and radiating areas. The `other_` terms are left to the caller."""

    def __init__(self, storages: list[Storage], accounts: list[Account], holdable: NDArray) -> None:
        """A node that is `holdable`, a mask, may boil and so lose mass."""
        plain = [each for each in storages if isinstance(each.rule, Lump) and each.linear]
        plain = [each for each in plain if not holdable[each.rule.index] and not each.zero]
        links = {index: link for index, each in enumerate(accounts) if (link := _plain_link(each))}
        taken = set(plain)
        self.other_storages = [each for each in storages if each not in taken]
        self.other_accounts = [(index, each) for index, each in enumerate(accounts) if index not in links]
        self._nodes = np.array([each.rule.index for each in plain], int)
        self._capacities = np.array([each.rule.weights * each.amount * each.capacity(REFERENCE) for each in plain])
        self._accounts = np.array(list(links), int)
        ends = [(link.rule.index, link.partner, link.law.power, not link.one_sided) for link in links.values()]
        self._near, self._far, self._powers, self._two_sided = np.array(ends, int).reshape(-1, 4).T
        self._factors = np.array([link.rule.spread(link.density({"T": 0.0}, 1.0)) for link in links.values()])

    def add(self, T: NDArray, content: NDArray, heat: NDArray, sums: NDArray) -> float:
        """Add to two partial vectors, and set the accounts' sums. Gives the sum of the flows' magnitudes."""
        if len(self._nodes):
            np.add.at(content, self._nodes, self._capacities * (T[self._nodes] - REFERENCE))
        if not len(self._accounts):
            return 0.0
        flows = sums[self._accounts] = self._factors * (T[self._far] ** self._powers - T[self._near] ** self._powers)
        np.add.at(heat, self._near, flows)
        np.subtract.at(heat, self._far, flows * self._two_sided)
        return float(np.abs(flows).sum())


def _plain_link(account: Account) -> Exchange | None:
    term = account.meter
    if not account.counted or not isinstance(term, Exchange) or not isinstance(term.rule, Lump):
        return None
    return term if term.law.power and isinstance(term.partner, int) else None
