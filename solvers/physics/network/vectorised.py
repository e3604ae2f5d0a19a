"""The plain nodes and links of a network, evaluated all at once. One by one, Python would take most of the time."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.accounts import Account
from simmerx.solvers.equations.exchange import Exchange
from simmerx.solvers.equations.system import System
from simmerx.solvers.equations.terms import Term
from simmerx.solvers.fem.quadrature import Lump
from simmerx.solvers.physics.property_curves import REFERENCE
from simmerx.solvers.physics.storage import Enthalpy


class PlainNetwork:
    """A batch of a system's constant capacities, conductances and radiating areas."""

    def __init__(self, system: System) -> None:
        # A node that can be held may boil, and so lose mass.
        holdable = np.zeros(system.layout.size, bool)
        for constraint in system.constraints:
            holdable[constraint.rows] = True
        plain = [each for each in system.storages if isinstance(each, Enthalpy) and isinstance(each.quadrature, Lump)]
        plain = [each for each in plain if each.linear and not holdable[each.quadrature.index] and not each.zero]
        links = {index: link for index, each in enumerate(system.accounts) if (link := _plain_link(each))}
        self.terms: list[Term] = [*plain, *links.values()]
        self._nodes = np.array([each.quadrature.index for each in plain], int)
        self._capacities = np.array(
            [each.quadrature.weights * each.amount * each.capacity(REFERENCE) for each in plain]
        )
        self._accounts = np.array(list(links), int)
        ends = [
            (link.quadrature.index, link.partner, link.law.power, not link.law.one_sided) for link in links.values()
        ]
        self._near, self._far, self._powers, self._two_sided = np.array(ends, int).reshape(-1, 4).T
        self._factors = np.array([link.quadrature.spread(link.density({"T": 0.0}, 1.0)) for link in links.values()])

    def add(self, T: NDArray, content: NDArray, heat: NDArray, rates: NDArray) -> float:
        if len(self._nodes):
            np.add.at(content, self._nodes, self._capacities * (T[self._nodes] - REFERENCE))
        if not len(self._accounts):
            return 0.0
        flows = rates[self._accounts] = self._factors * (T[self._far] ** self._powers - T[self._near] ** self._powers)
        np.add.at(heat, self._near, flows)
        np.subtract.at(heat, self._far, flows * self._two_sided)
        return float(np.abs(flows).sum())


def _plain_link(account: Account) -> Exchange | None:
    term = account.meter
    if not account.counted or not isinstance(term, Exchange) or not isinstance(term.quadrature, Lump):
        return None
    return term if term.law.power and isinstance(term.partner, int) else None
