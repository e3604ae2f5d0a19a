"""Signals: outputs and controllers, as variables in loads and coefficients.

A signal is one number for the whole model, so it is not handed down with the other variables. The solver publishes
the present values, and a value that uses them looks them up.
"""

import functools
from collections.abc import Collection, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from simmerx.model.quantities.expression import Operation, Tree, evaluate, names_in
from simmerx.model.quantities.values import Breaks, Formula, Value

_published: ContextVar[Mapping[str, float]] = ContextVar("signals")
# Per comparison: whether it holds where its first side is the greater.
_HOLDS_ABOVE = {"Gt": True, "GtE": True, "step": True, "Lt": False, "LtE": False}


def publish(values: Mapping[str, float]) -> None:
    """Make these the present values of the signals, by name, in SI."""
    _published.set(values)


@dataclass(frozen=True)
class Condition:
    """A comparison of signals, such as `used < 1e5`. A transient holds it through each step, and publishes it."""

    test: Operation

    @functools.cached_property
    def name(self) -> str:
        return repr(self.test)

    def margin(self, values: Mapping[str, float]) -> float:
        """Positive where it holds, and negative where it does not."""
        first, second = (*(evaluate(side, values) for side in self.test.arguments), 0.0)[:2]
        return float(first - second if _HOLDS_ABOVE[self.test.name] else second - first)

    def holds(self, values: Mapping[str, float]) -> float:
        return float(evaluate(self.test, values))


@dataclass(frozen=True)
class Driven(Value):
    """A value that uses signals. They change in time, so it counts `t` among its variables."""

    inner: Value
    signals: frozenset[str]

    @functools.cached_property
    def variables(self) -> frozenset[str]:
        return self.inner.variables | {"t"}

    @functools.cached_property
    def _split(self) -> tuple[Value, tuple[Condition, ...]]:
        """The value with a name in place of each condition, and those conditions."""
        found: list[Condition] = []

        def named(tree: Tree) -> Tree:
            if not isinstance(tree, Operation):
                return tree
            used = names_in(tree)
            if tree.name in _HOLDS_ABOVE and used & self.signals and used <= self.signals | {"t"}:
                found.append(Condition(tree))
                return found[-1].name
            return Operation(tree.name, tuple(map(named, tree.arguments)))

        inner = self.inner
        return replace(inner, tree=named(inner.tree)) if isinstance(inner, Formula) else inner, tuple(found)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self._split[1]

    def __call__(self, at: Mapping[str, Any]) -> Any:
        (value, conditions), known = self._split, {**_published.get(), **at}
        for condition in conditions:
            if condition.name not in known:
                known[condition.name] = evaluate(condition.test, known)
        return value(known)

    def breaks(self, variable: str, low: float, high: float) -> Breaks:
        return self.inner.breaks(variable, low, high)

    def plain(self) -> Any:
        return self.inner.plain()


def with_signals(value: Value, signals: Collection[str]) -> Value:
    """The value, made to look up those of the signals that it uses."""
    used = value.variables.intersection(signals)
    return Driven(value, used) if used and not isinstance(value, Driven) else value


def undriven(value: Value) -> Value:
    """The value as it was written, whose variables are only those that it names."""
    return value.inner if isinstance(value, Driven) else value
