"""The whole set of equations: d(content)/dt = heat, at every unknown that is not held."""

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.equations.accounts import Account
from simmerx.solvers.equations.active_set import ActiveSet
from simmerx.solvers.equations.constraints import Dirichlet, Reaction
from simmerx.solvers.equations.feedback import Feedback
from simmerx.solvers.equations.followers import Followers
from simmerx.solvers.equations.kinks import Kinks
from simmerx.solvers.equations.stateful import Stateful
from simmerx.solvers.equations.terms import Storage, Term
from simmerx.solvers.equations.unknowns import Block
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.vector_layout import Layout

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space


@dataclass(frozen=True, eq=False)
class State:
    """The balance at one set of unknowns. `content` and its `change` in time are partial; `residual` is owned."""

    time: float
    unknowns: NDArray
    content: NDArray
    change: NDArray
    residual: NDArray
    rates: NDArray  # per account, over all ranks
    gross: float  # the sum of all heat flows' magnitudes
    defect: float  # the sum of the heat residual: what the ledger lacks


class Batch(Protocol):
    """Many terms that are evaluated at once, for speed."""

    terms: list[Term]

    def add(self, T: NDArray, content: NDArray, heat: NDArray, rates: NDArray) -> float:
        """Add to two partial vectors, and set its accounts' rates. Gives the sum of the flows' magnitudes."""


@dataclass(eq=False)
class System:
    """The unknowns and the terms. The local vector holds the field's temperatures, the nodes', and then the `blocks`.

    `storages` hold heat; `inertia` is the content of the other blocks, such as momentum. Of the terms that change
    those contents, `inner` ones move no heat into or out of a body, and all others are the meters of `accounts`.
    """

    layout: Layout
    space: "Space | None" = None
    node_rows: Mapping[str, int] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)
    storages: list[Storage] = field(default_factory=list)
    inertia: list[Term] = field(default_factory=list)
    inner: list[Term] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)
    constraints: list[Dirichlet] = field(default_factory=list)
    # Nodes with no heat capacity, which follow a jump at once.
    massless_rows: list[int] = field(default_factory=list)
    # By a name that is the same in every run of the case, under which a checkpoint keeps its state.
    stateful: dict[str, Stateful] = field(default_factory=dict)
    batchers: list[Callable[["System"], Batch]] = field(default_factory=list)
    feedback: Feedback | None = None
    followers: list[Followers] = field(default_factory=list)
    active_sets: list[ActiveSet] = field(default_factory=list)
    kinks: list[Kinks] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.temperatures = slice(0, self.layout.size)
        self._owned_temperatures = slice(0, self.layout.owned_size)

    def open_account(self, account: Account) -> int:
        self.accounts.append(account)
        return len(self.accounts) - 1

    def add_block(self, name: str, layout: Layout | int, **options: Any) -> Block:
        """Append unknowns: a distributed vector, or so many that every rank holds and the last one owns.

        The options are those of `Block`. All ranks must call this, and `layout` is another object afterwards.
        """
        before = self.layout
        self.layout = before.joined(before.replicated(layout) if isinstance(layout, int) else layout)
        self.blocks[name] = Block(name, slice(before.size, self.layout.size), **options)
        return self.blocks[name]

    @property
    def contents(self) -> list[Term]:
        """The terms under the time derivative."""
        return [*self.storages, *self.inertia]

    @property
    def flows(self) -> list[Term]:
        """The terms that change the contents."""
        return self.inner + [each.meter for each in self.accounts if each.counted and isinstance(each.meter, Term)]

    def update(self) -> None:
        """Call once the terms are complete, and whenever a Dirichlet condition is switched."""
        self._scaled_constraints = [(each, 1.0) for each in self.constraints]
        self._scaled_constraints += [(each, 1 / b.scale) for b in self.blocks.values() for each in b.constraints]
        self.held = np.zeros(self.layout.size, bool)
        for constraint, _ in self._scaled_constraints:
            self.held[constraint.rows] |= constraint.on
        for each in self.followers:
            self.held[each.rows] = True
        self.held_owned = np.flatnonzero(self.layout.owned(self.held * 1.0, "max"))
        self._batches = [make(self) for make in self.batchers]
        batched = {term for batch in self._batches for term in batch.terms}
        self._single_contents = [term for term in self.contents if term not in batched]
        self._single_accounts = [(i, each) for i, each in enumerate(self.accounts) if each.meter not in batched]
        terms = [*self.contents, *self.flows]
        self.linear = all(term.linear for term in terms)
        self.advective = any(term.advective for term in terms)
        self.volatile = any(term.volatile for term in terms)
        self.indefinite = any(term.indefinite for term in terms)
        if self.feedback is not None:
            self.linear &= not len(self.feedback.rows)
            self.feedback_owned = np.flatnonzero(
                self.layout.owned(np.isin(np.arange(len(self.held)), self.feedback.rows) * 1.0)
            )

    def constrained_by(self, constraints: list[Dirichlet], blocks: Collection[Block]) -> "System":
        """The same terms, held by these conditions and by those of these blocks alone."""
        other = copy.copy(self)
        other.constraints, other.active_sets = constraints, []
        other.blocks = {n: each if each in blocks else replace(each, constraints=[]) for n, each in self.blocks.items()}
        other.update()
        return other

    def filled(self, temperatures: NDArray | float) -> NDArray:
        """A local vector of these temperatures, with the other blocks at their initial values."""
        unknowns = np.empty(self.layout.size)
        unknowns[self.temperatures] = temperatures
        for block in self.blocks.values():
            unknowns[block.rows] = block.initial / block.scale
        return unknowns

    def temperature_range(self, unknowns: NDArray) -> tuple[float, float]:
        """The lowest and the highest temperature on any rank."""
        return self.layout.extremes(unknowns[self.temperatures])

    def limited(self, unknowns: NDArray, before: NDArray) -> NDArray:
        """The unknowns, with no temperature less than half or more than twice what it was. So all stay above 0 K.

        Nor does one go far past a kink.
        """
        limited = np.minimum(np.maximum(unknowns, before / 2), 2 * before)
        if self.blocks:
            limited[self.temperatures.stop :] = unknowns[self.temperatures.stop :]
        for each in self.kinks:
            each.stop(limited, before)
        return limited

    def phases(self, T: NDArray) -> bytes:
        """On which side of its kinks each of this rank's temperatures lies."""
        return b"".join([each.sides(T).tobytes() for each in self.kinks])

    def has_front(self, T: NDArray) -> bool:
        """Whether a field is in more than one phase."""
        return any(np.ptp(self.layout.extremes(each.sides(T) * 1.0)) > 0 for each in self.kinks if each.field)

    def bounded(self, T: NDArray, time: float, before: tuple[NDArray, float] | None = None) -> NDArray:
        """A solution within the bounds that its flows keep: see `Term.bounded`."""
        for term in self.inner:
            T = term.bounded(T, time, before)
        return T

    def imposed(self, T: NDArray, time: float) -> NDArray:
        """A copy with the Dirichlet values put in."""
        self.publish(T)
        T = np.where(self.held, 0.0, T)
        for constraint, factor in self._scaled_constraints:
            if constraint.on:
                T[constraint.rows] += factor * constraint.fraction * constraint.values(time)
        for each in self.followers:
            each.follow(T)
        return T

    def publish(self, T: NDArray) -> None:
        """Let the user's values see the outputs and controllers of these unknowns. `state` does so itself."""
        if self.feedback is not None:
            self.feedback.publish(T)

    def followed(self, T: NDArray, time: float) -> NDArray:
        """The unknowns, with those Dirichlet values renewed that depend on them through the feedback."""
        return self.imposed(T, time) if self.feedback is not None and self.feedback.holds else T

    def feedback_part(self, owned: NDArray) -> NDArray:
        """The feedback's entries of an owned vector, on every rank."""
        assert self.feedback is not None
        mine = self.layout.owns_replicated
        return self.layout.sum(owned[self.feedback_owned] if mine else np.zeros(len(self.feedback.rows)))

    def feedback_balance(
        self, T: NDArray, time: float, shift: float, base: NDArray | None, rates: NDArray | None
    ) -> tuple[NDArray, NDArray, NDArray]:
        """The content, its change and the residual at the feedback's rows, on every rank."""
        assert self.feedback is not None
        base = None if base is None else self.layout.sum(base[self.feedback.rows])
        content, rate = self.feedback.balance(T, time, shift, base, rates)
        change = 0 * content if base is None else shift * (content - base)
        return content, change, np.where(self.held[self.feedback.rows], 0.0, rate - change)

    def check(self, T: NDArray, time: float, solved: bool = True) -> None:
        """Refuse a formula that is out of range. Those that use T are let be unless it is `solved`."""
        self.publish(T)
        for constraint in self.constraints:
            check_formula(self.layout, constraint.key, constraint.value, {"t": time, **constraint.position})
        for term in self.flows:
            term.check(self.layout, T, time, solved)

    def state(self, T: NDArray, time: float, shift: float = 0.0, base: NDArray | None = None) -> State:
        """The balance if the content changes at the rate shift × (content − base); in a time step, shift = 1/(γΔt)."""
        self.publish(T)
        for each in self.followers:
            each.follow(T)
        heat, content = np.zeros(len(T)), np.zeros(len(T))
        sums, gross = np.zeros(len(self.accounts) + 2), 0.0
        for batch in self._batches:
            gross += batch.add(T, content, heat, sums)
        for term in self._single_contents:
            term.add(T, time, content)
        for term in self.inner:
            term.add(T, time, heat)
        for index, account in self._single_accounts:
            if isinstance(account.meter, Term):
                added = account.meter.add(T, time, heat if account.counted else np.zeros(len(T)))
                if isinstance(added, float):
                    sums[index], gross = added, gross + abs(added)
                else:
                    sums[index], gross = added.sum(), gross + np.abs(added).sum()
        change = np.zeros(len(T)) if base is None else shift * (content - base)
        heat -= change
        for each in self.followers:
            each.hand_over(heat)
        for index, account in self._single_accounts:
            if isinstance(meter := account.meter, Reaction) and meter.constraint.on:
                supplied = -meter.weights * heat[meter.rows]
                sums[index], gross = supplied.sum(), gross + np.abs(supplied).sum()
        residual = self.layout.owned(heat)
        residual[self.held_owned] = 0.0
        sums[-2:] = gross + np.abs(change[self.temperatures]).sum(), residual[self._owned_temperatures].sum()
        sums = self.layout.sum(sums)
        if self.feedback is not None and len(rows := self.feedback.rows):
            found = self.feedback_balance(T, time, shift, base, sums[:-2])
            if self.layout.owns_replicated:
                content[rows], change[rows], residual[self.feedback_owned] = found
        return State(time, T, content, change, residual, sums[:-2], float(sums[-2]), float(sums[-1]))
