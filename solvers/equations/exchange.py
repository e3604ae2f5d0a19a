"""Heat that enters a body by a pointwise law: sources, surface laws, contacts and links."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.solvers.equations.stateful import Stateful
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.quadrature import Quadrature
from simmerx.solvers.fem.vector_layout import Layout

_NUDGE = 1e-4  # K, for the derivatives of laws by finite differences
_HOTTEST = 10_000.0  # K, up to which jumps are looked for


@dataclass(frozen=True)
class Usage:
    """Where a law is in use, as its monitor is told: the case's key, the terms, and how to word a temperature.

    `is_booked` tells whether the ledger has a key, such as that of another law on the same surface.
    """

    key: str
    terms: list["Exchange"]
    layout: Layout
    shown: Callable[[float], str]
    is_booked: Callable[[str], bool]


@dataclass(frozen=True)
class Law:
    """The heat that enters a body, as `heat(at, other)`: `at` maps T, t, x, y and z, and `other` is what it faces.

    `linear` promises constant derivatives. A `passive` law only ever moves heat from hot to cold. A `one_sided` one
    takes nothing from the node that it faces. With a `power`, the heat is a constant times the difference of that
    power of the two temperatures. `monitor` makes an object that follows the run, to warn where the law does not hold.
    One that `needs_liquid` ceases when the node on either side of it is empty.
    """

    heat: Callable[[Mapping[str, Any], Any], Any]
    linear: bool = False
    passive: bool = True
    one_sided: bool = False
    power: int = 0
    needs_liquid: bool = False
    monitor: Callable[[Usage], Stateful] | None = None


@dataclass(eq=False)
class Exchange(Term):
    """M·q(T, T_other, t), where the other is an `ambient` value, or a `partner`: a node, or a row for each row.

    The partner loses what the rows gain, unless the law is one-sided. `inputs` are the values in the law, by key.
    """

    quadrature: Quadrature
    law: Law
    scale: float = 1.0
    ambient: Value | None = None
    partner: int | NDArray | None = None
    inputs: dict[str, Value] = field(default_factory=dict)
    on: bool = True
    cut: frozenset[str] = frozenset()  # the empty nodes that stop it

    def __post_init__(self) -> None:
        self.linear = self.law.linear

    def key(self) -> Hashable:
        partner = id(self.partner) if isinstance(self.partner, np.ndarray) else self.partner
        return "exchange", self.quadrature.key, partner, self.law.one_sided, self._has_no_slope

    @property
    def _has_no_slope(self) -> bool:
        return self.law.linear and not self.law.passive

    def conditions(self, T: NDArray, time: float) -> tuple[dict[str, Any], Any]:
        """The variables at the quadrature points, and the temperature across from them."""
        points = self.quadrature
        at = {"T": points.at(T[points.index]), "t": time, **points.position}
        if self.partner is None:
            return at, self.ambient(at) if self.ambient else None
        return at, T[self.partner] if isinstance(self.partner, int) else points.at(T[self.partner])

    def density(self, at: dict[str, Any], other: Any) -> Any:
        """The heat per unit of measure, at the quadrature points."""
        return self.scale * self.law.heat(at, other) if self.on and not self.cut else 0.0

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        heat = self.quadrature.spread(self.density(*self.conditions(T, time)))
        into[self.quadrature.index] += heat
        if self.partner is not None and not self.law.one_sided:
            into[self.partner] -= heat.sum() if isinstance(self.partner, int) and np.ndim(heat) else heat
        return heat

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        if self._has_no_slope:
            return
        rows, partner = self.quadrature.rows, self.partner
        first, second = self.quadrature.pattern()
        yield rows[first], rows[second]
        if isinstance(partner, np.ndarray):
            yield from [(rows[first], partner[second]), (partner[first], rows[second])]
            yield partner[first], partner[second]
        elif partner is not None:
            node = np.full(len(rows), partner)
            yield rows, node
            if not self.law.one_sided:
                yield from [(node, rows), (node, node)]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        if self._has_no_slope:
            return
        points = self.quadrature
        at, other = self.conditions(T, time)
        density = self.density(at, other)
        own = (self.density(at | {"T": at["T"] + _NUDGE}, other) - density) / _NUDGE
        yield points.entries(own)
        if self.partner is None:
            return
        across = (self.density(at, other + _NUDGE) - density) / _NUDGE
        if isinstance(self.partner, np.ndarray):
            yield from [points.entries(across), -points.entries(own), -points.entries(across)]
        else:
            yield points.spread(across)
            if not self.law.one_sided:
                yield from [-points.total_slope(own), -points.spread(across)]

    def anchors(self, size: int) -> Iterator[Anchor]:
        active = self._responding_rows(size)
        rows = self.quadrature.rows[active]
        if self.partner is None:
            yield Anchor(rows)
            return
        across = np.broadcast_to(self.partner, active.shape)[active]
        yield Anchor(rows, across)
        if not self.law.one_sided:
            yield Anchor(across, rows)

    def _responding_rows(self, size: int) -> NDArray:
        """A mask of where the heat depends on the temperature: a coefficient of zero is no way out."""
        points, (at, other) = self.quadrature, self.conditions(np.full(size, 300.0), 0.0)
        with np.errstate(all="ignore"):
            cold, hot = (self.density(at | {"T": at["T"] * 0 + T}, other) for T in (200.0, 2500.0))
        responds = 1.0 * (cold != hot)
        if np.ndim(responds) == 0:
            return np.full(len(points.rows), bool(responds)) & ((points.spread(1.0) != 0) | (not points.position))
        return points.spread(responds) != 0

    def given_temperatures(self, time: float) -> Iterator[Any]:
        if self.law.passive and self.ambient is not None:
            yield self.ambient({"t": time, **self.quadrature.position})

    def forcing(self, T: NDArray, time: float) -> Any:
        return None if self.law.passive else self.density(*self.conditions(T, time))

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        if computed := {key: value for key, value in self.inputs.items() if not value.stated()}:
            at, _ = self.conditions(T, time)
            for key, value in computed.items():
                if solved or "T" not in value.variables:
                    check_formula(layout, key, value, at)

    @property
    def _depends_on_temperature(self) -> bool:
        return self.on and any("T" in value.variables for value in self.inputs.values())

    def growing_load(self, T: NDArray, time: float) -> str | None:
        if self.law.passive or self.partner is not None or self.ambient is not None or not self._depends_on_temperature:
            return None
        at, _ = self.conditions(T, time)
        with np.errstate(all="ignore"):
            gain = self.density(at | {"T": at["T"] + 0.01}, None) - self.density(at, None)
        return next(iter(self.inputs)) if np.any(gain > 0) else None

    def jumps(self) -> Iterable[tuple[str, float, NDArray]]:
        for key, value in self.inputs.items() if self._depends_on_temperature else ():
            yield from ((key, float(jump), self.quadrature.rows) for jump in value.breaks("T", 0.0, _HOTTEST).jumps)

    def rounding_error(self, T: NDArray, time: float) -> float:
        at, other = self.conditions(T, time)
        if other is None:
            return 0.0
        last_digit = self.density(at, np.nextafter(other, np.inf)) - self.density(at, other)
        return float(np.sum(np.abs(self.quadrature.weights * last_digit)))
