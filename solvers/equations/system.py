"""The whole heat balance: d(content)/dt = heat, at every unknown that is not held."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.accounts import Account
from simmerx.solvers.equations.constraints import Hold, Reaction
from simmerx.solvers.equations.terms import Storage, Term
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.network.vectorised import Bundle


@dataclass(frozen=True, eq=False)
class State:
    """The balance at one set of temperatures. `content` and its `change` in time are partial; `residual` is owned."""

    time: float
    temperature: NDArray
    content: NDArray
    change: NDArray
    residual: NDArray
    rates: NDArray  # per account, over all ranks
    gross: float  # the sum of all flows' magnitudes
    defect: float  # the sum of the residual: what the ledger lacks


@dataclass(eq=False)
class System:
    """`inner` terms only move heat within the field; all others have an account."""

    layout: Layout
    storages: list[Storage] = field(default_factory=list)
    inner: list[Term] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)
    # Whether the terms' slopes are their true derivatives, and not a simpler scheme's.
    exact_slopes: bool = True

    def open_account(self, account: Account) -> int:
        self.accounts.append(account)
        return len(self.accounts) - 1

    @property
    def flows(self) -> list[Term]:
        return self.inner + [each.meter for each in self.accounts if each.counted and isinstance(each.meter, Term)]

    def update_holds(self) -> None:
        """Call once the terms are complete, and whenever a hold is switched."""
        self.held, holdable = np.zeros(self.layout.size, bool), np.zeros(self.layout.size, bool)
        for hold in self.holds:
            self.held[hold.rows] |= hold.on
            holdable[hold.rows] = True
        self._bundle = Bundle(self.storages, self.accounts, holdable)
        self.held_owned = np.flatnonzero(self.layout.owned(self.held * 1.0, "max"))
        self.linear = all(term.linear for term in (*self.storages, *self.flows))

    def imposed(self, T: NDArray, time: float) -> NDArray:
        """A copy with the held temperatures put in."""
        T = np.where(self.held, 0.0, T)
        for hold in self.holds:
            if hold.on:
                T[hold.rows] += hold.share * hold.temperatures(time)
        return T

    def state(self, T: NDArray, time: float, inertia: float = 0.0, base: NDArray | None = None) -> State:
        """The content changes at the rate inertia × (content − base), as a stage of a time step has it."""
        heat, content = np.zeros(len(T)), np.zeros(len(T))
        sums = np.zeros(len(self.accounts) + 2)
        gross, accounts = self._bundle.add(T, content, heat, sums), self._bundle.other_accounts
        for storage in self._bundle.other_storages:
            storage.add(T, time, content)
        for term in self.inner:
            term.add(T, time, heat)
        for index, account in accounts:
            if isinstance(account.meter, Term):
                added = account.meter.add(T, time, heat if account.counted else np.zeros(len(T)))
                if isinstance(added, float):
                    sums[index], gross = added, gross + abs(added)
                else:
                    sums[index], gross = added.sum(), gross + np.abs(added).sum()
        change = np.zeros(len(T)) if base is None else inertia * (content - base)
        heat -= change
        for index, account in accounts:
            if isinstance(meter := account.meter, Reaction) and meter.hold.on:
                supplied = -meter.weights * heat[meter.rows]
                sums[index], gross = supplied.sum(), gross + np.abs(supplied).sum()
        residual = self.layout.owned(heat)
        residual[self.held_owned] = 0.0
        sums[-2:] = gross + np.abs(change).sum(), residual.sum()
        sums = self.layout.sum(sums)
        return State(time, T, content, change, residual, sums[:-2], float(sums[-2]), float(sums[-1]))
