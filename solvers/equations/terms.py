"""The terms of the heat balance. Each is a fixed matrix times a function of the temperatures."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.model.quantities.values import Value
from simmerx.solvers.fem.quadrature import Patch, Rule, entry_rows
from simmerx.solvers.physics.property_curves import Curve
from simmerx.solvers.physics.surface_laws import Law

# A sort of thing and its name, such as ("node", "water").
type Body = tuple[str, str]
_NUDGE = 1e-4  # K, for the derivatives of laws


class Term:
    linear = True

    def key(self) -> Hashable:
        """Terms with one key have one pattern."""
        raise NotImplementedError

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        """Blocks of the derivative's rows and columns, in local unknowns."""
        raise NotImplementedError

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        """The derivative's entries, block by block."""
        raise NotImplementedError

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        """Add to a partial vector. A term with an account returns what it has added on its own side."""
        raise NotImplementedError


def rule_key(rule: Rule) -> Hashable:
    return rule.index if isinstance(rule.index, int) else rule


@dataclass(eq=False)
class Storage(Term):
    """Heat content, M·H(T), counted from where H is `zero`."""

    body: Body
    rule: Rule
    capacity: Curve
    amount: float = 1.0
    zero: float = 0.0

    def __post_init__(self) -> None:
        self.linear = self.capacity.constant

    def key(self) -> Hashable:
        return "storage", rule_key(self.rule)

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows, columns = self.rule.pattern()
        yield self.rule.rows[rows], self.rule.rows[columns]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        yield self.rule.entries(self.amount * self.capacity(T[self.rule.index]))

    def _density(self, T: NDArray) -> Any:
        return self.amount * (self.capacity.integral(T[self.rule.index]) - self.zero)

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        into[self.rule.index] += self.rule.spread(self._density(T))

    def content(self, T: NDArray) -> float:
        """This rank's share."""
        return float(np.dot(self.rule.weights, self._density(T)))


@dataclass(eq=False)
class Conduction(Term):
    """−K·Θ(T), scaled by `mixing` in time if that is given."""

    patch: Patch
    stiffness: csr_array
    conductivity: Curve
    mixing: Value | None = None

    def __post_init__(self) -> None:
        self.linear = self.conductivity.constant and not (self.mixing and self.mixing.variables)

    def key(self) -> Hashable:
        return "conduction", self.patch, id(self.stiffness)

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows = self.patch.rows.astype(np.int32)
        yield rows[entry_rows(self.stiffness)], rows[self.stiffness.indices]

    def _scaled(self, values: Any, time: float) -> Any:
        return values if self.mixing is None else values * self.mixing({"t": time})

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        slope = self._scaled(-self.conductivity(T[self.patch.index]), time)
        yield (slope if np.ndim(slope) == 0 else slope[self.stiffness.indices]) * self.stiffness.data

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        potential = self._scaled(self.conductivity.integral(T[self.patch.index]), time)
        # A constant conducts nothing, and taking one off keeps rounding from making heat.
        into[self.patch.index] -= self.stiffness @ (potential - potential[:1])


@dataclass(eq=False)
class Exchange(Term):
    """M·q(T, T_other, t), where the other is an `ambient` value, or a `partner`: a node, or a row for each row.

    The partner loses what the rows gain, unless the term is `one_sided`. `inputs` are the values in the law, by key.
    """

    rule: Rule
    law: Law
    scale: float = 1.0
    ambient: Value | None = None
    partner: int | NDArray | None = None
    one_sided: bool = False
    inputs: dict[str, Value] = field(default_factory=dict)
    on: bool = True

    def __post_init__(self) -> None:
        self.linear = self.law.linear

    def key(self) -> Hashable:
        partner = id(self.partner) if isinstance(self.partner, np.ndarray) else self.partner
        return "exchange", rule_key(self.rule), partner, self.one_sided, self._inert

    @property
    def _inert(self) -> bool:
        return self.law.linear and not self.law.levels

    def conditions(self, T: NDArray, time: float) -> tuple[dict[str, Any], Any]:
        """The variables at the rule's points, and the temperature across from them."""
        at = {"T": self.rule.at(T[self.rule.index]), "t": time, **self.rule.position}
        if self.partner is None:
            return at, self.ambient(at) if self.ambient else None
        return at, T[self.partner] if isinstance(self.partner, int) else self.rule.at(T[self.partner])

    def density(self, at: dict[str, Any], other: Any) -> Any:
        return self.scale * self.law.heat(at, other) if self.on else 0.0

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        heat = self.rule.spread(self.density(*self.conditions(T, time)))
        into[self.rule.index] += heat
        if self.partner is not None and not self.one_sided:
            into[self.partner] -= heat.sum() if isinstance(self.partner, int) and np.ndim(heat) else heat
        return heat

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        if self._inert:
            return
        rows, partner = self.rule.rows, self.partner
        first, second = self.rule.pattern()
        yield rows[first], rows[second]
        if isinstance(partner, np.ndarray):
            yield from [(rows[first], partner[second]), (partner[first], rows[second])]
            yield partner[first], partner[second]
        elif partner is not None:
            node = np.full(len(rows), partner)
            yield rows, node
            if not self.one_sided:
                yield from [(node, rows), (node, node)]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        if self._inert:
            return
        rule = self.rule
        at, other = self.conditions(T, time)
        density = self.density(at, other)
        own = (self.density(at | {"T": at["T"] + _NUDGE}, other) - density) / _NUDGE
        yield rule.entries(own)
        if self.partner is None:
            return
        across = (self.density(at, other + _NUDGE) - density) / _NUDGE
        if isinstance(self.partner, np.ndarray):
            yield from [rule.entries(across), -rule.entries(own), -rule.entries(across)]
        else:
            yield rule.spread(across)
            if not self.one_sided:
                yield from [-rule.total_slope(own), -rule.spread(across)]
