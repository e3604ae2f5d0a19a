"""Telling a temperature from a temperature difference in an expression.

Move the zero of the temperature scale: a temperature moves with it, and a difference stays. An expression that does
neither, and would if one parameter stayed, has used that parameter as a difference. But "5 degC" is 278.15 K.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simmerx.model.quantities.expression import COMPARISONS, CONSTANTS, Operation, Tree, branches, evaluate, names_in
from simmerx.model.quantities.units import Quantity

TEMPERATURE, DIFFERENCE = 1.0, 0.0  # how far each moves, per kelvin that the zero is moved
_SHIFT = 7.0  # K
_LEAST_TEMPERATURE = 200.0  # K: a smaller number is most likely a difference
_ROOM = (263.0, 313.0)  # K: a number in this range is most likely no difference
_MOST_CHOICES = 6  # of operands whose meanings are tried in every combination
_SAMPLES = np.geomspace(1.0, 1e6, 23)
_VARIABLES = {"T": 290 + 9 * np.log(_SAMPLES), "t": 0.13 * _SAMPLES, **dict.fromkeys("xyz", 1e-3 * _SAMPLES**0.5)}
_LIKE_OPERANDS = ("Add", "Sub", "min", "max", "if", "where", *COMPARISONS)


@dataclass(frozen=True)
class Derived(Quantity):
    """The value of a formula: in SI by definition, with no dimension to check."""

    tree: Tree | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Misuse:
    """The parameters of which one was used as a difference, the likeliest first, and whether nothing else fits."""

    names: tuple[str, ...]
    is_certain: bool

    def described(self, parameters: Mapping[str, Quantity]) -> tuple[str, str]:
        """The cause and the remedy."""
        name, quantity = self.names[0], parameters[self.names[0]]
        assert quantity.unit is not None
        number = quantity.unit.from_si(quantity.value)
        others = "".join(f" (or '{each}')" for each in self.names[1:])
        cause = f"'{name}'{others} is used as a temperature difference, but {number:g} {quantity.unit.text} is "
        remedy = f'For a difference, write {name} = "{number * quantity.unit.factor:.6g} K".'
        return f"{cause}a temperature, {quantity.value:.6g} K", remedy


class Shifted:
    """An expression, with the formulas of the parameters and outputs that it uses, under a shift of the zero.

    `outputs` holds each output's expression, or else TEMPERATURE or DIFFERENCE.
    """

    def __init__(
        self, tree: Tree, parameters: Mapping[str, Quantity], outputs: Mapping[str, Tree] | None = None
    ) -> None:
        self._parameters, self._outputs = parameters, outputs or {}
        self._formulas: dict[str, Tree] = {}  # each after those that it uses
        self._values: dict[str, Any] = {}
        self._moving: set[str] = set()
        self.celsius: list[str] = []  # the parameters in °C or °F
        self._open: list[str] = []  # operands in kelvin, which may be either
        self._tree = self._take(tree, frozenset())

    def _take(self, tree: Tree, within: frozenset[str]) -> Tree:
        """The tree with a name for each number that may be a temperature. All its names are looked up."""
        if isinstance(tree, Operation):
            arguments = [self._take(each, within) for each in tree.arguments]
            return Operation(
                tree.name, tuple(map(self._named, arguments) if tree.name in _LIKE_OPERANDS else arguments)
            )
        if not isinstance(tree, str):
            return tree
        # An output that has a parameter's name may use that parameter.
        is_output = tree in self._outputs and tree not in within
        name = f"outputs.{tree}" if is_output else tree
        if name in self._values or name in self._formulas:
            return name
        quantity = None if is_output else self._parameters.get(tree)
        source = self._outputs[tree] if is_output else getattr(quantity, "tree", None)
        if source is not None and not (is_output and isinstance(source, float)):
            self._formulas[name] = self._take(source, within | {tree} if is_output else frozenset(self._outputs))
        elif quantity is not None:
            self._values[name] = quantity.value
            if quantity.unit and quantity.unit.offset:
                self.celsius.append(name)
                self._moving.add(name)
            elif quantity.unit is None or (quantity.unit.base == "K" and not _is_delta(quantity)):
                self._add_open(name)
        else:
            # Unlike values, so that a difference of two outputs is not zero.
            self._values[name] = _VARIABLES.get(name, CONSTANTS.get(name, _VARIABLES["T"] + 3.1 * len(self._values)))
            self._moving |= {name} if name == "T" or source == TEMPERATURE else set()
        return name

    def _named(self, tree: Tree) -> Tree:
        if not isinstance(tree, float) or not _LEAST_TEMPERATURE <= tree < math.inf:
            return tree
        if (name := f"#{tree!r}") not in self._values:
            self._values[name] = tree
            self._moving.add(name) if name.endswith(".15") else self._add_open(name)
        return name

    def _add_open(self, name: str) -> None:
        quantity = self._parameters.get(name)
        if quantity is None or quantity.unit or _ROOM[0] <= quantity.value <= _ROOM[1]:
            self._open.append(name)
            self._moving |= {name} if self._values[name] >= _LEAST_TEMPERATURE else set()

    def _at(self, tree: Tree, moving: set[str]) -> Any:
        values = {name: value + _SHIFT * (name in moving) for name, value in self._values.items()}
        for name, formula in self._formulas.items():
            values[name] = evaluate(formula, values)
        return evaluate(tree, values)

    def _moves_as(self, kinds: tuple[float, ...], tree: Tree, moving: set[str]) -> bool:
        with np.errstate(all="ignore"):
            before, after = self._at(tree, set()), self._at(tree, moving)
            noise = 1e-9 * (np.abs(before) + np.abs(after))
            return any(not np.any(np.abs(after - before - _SHIFT * kind) > noise) for kind in kinds)

    def is_a(self, kind: float) -> bool:
        """Whether it is a TEMPERATURE or a DIFFERENCE, with each operand in its likeliest meaning."""
        return self._moves_as((kind,), self._tree, self._moving)

    def misuse(self, *kinds: float) -> Misuse | None:
        """For an expression that must be of one of these kinds."""
        found = (self._misuse(*each) for each in ((kinds, self._tree), *self._comparisons())) if self.celsius else ()
        return next(filter(None, found), None)

    def _comparisons(self) -> Iterator[tuple[tuple[float], Tree]]:
        """The two sides of each comparison, `min` and `max` must move alike."""
        for branch in branches(self._tree):
            if isinstance(branch, Operation) and branch.name in (*COMPARISONS, "step", "min", "max"):
                yield (DIFFERENCE,), Operation("Sub", (*branch.arguments, 0.0)[:2])

    def _misuse(self, kinds: tuple[float, ...], tree: Tree) -> Misuse | None:
        if self._moves_as(kinds, tree, self._moving):
            return None
        suspects = sorted(set(self.celsius) - self._in_powers(), key=self._values.__getitem__)[:_MOST_CHOICES]
        fits = [each for each in _subsets(suspects) if self._moves_as(kinds, tree, self._moving - set(each))]
        if not fits:
            return None
        others = [set(each) for each in _subsets(self._open[:_MOST_CHOICES])]
        others = [each for each in others if self._moves_as(kinds, tree, self._moving ^ each)]
        if any(not any(_ROOM[0] <= self._values[name] <= _ROOM[1] for name in each) for each in others):
            return None
        names = dict.fromkeys(name for each in fits if len(each) == len(fits[0]) for name in each)
        return Misuse(tuple(names), is_certain=not others and tree is self._tree)

    def _in_powers(self) -> set[str]:
        """The names that are raised to a power, as only a temperature is."""
        found = (branch for tree in (self._tree, *self._formulas.values()) for branch in branches(tree))
        powers = (each for each in found if isinstance(each, Operation) and each.name in ("pow", "sqrt", "ln", "log"))
        return {name for each in powers if isinstance(each.arguments[0], str) for name in names_in(each.arguments[0])}


def _is_delta(quantity: Quantity) -> bool:
    return quantity.unit is not None and quantity.unit.text.startswith(("delta", "Δ"))


def _subsets(names: list[str]) -> Iterator[tuple[str, ...]]:
    """The smallest first, without the empty one."""
    return itertools.chain.from_iterable(itertools.combinations(names, size) for size in range(1, len(names) + 1))
