"""The dimension of an expression, as far as its names' units tell."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from simmerx.model.quantities.expression import COMPARISONS, Operation, Tree
from simmerx.model.quantities.units import Unit

_ALIKE = ("Add", "Sub", "USub", "abs", "min", "max", "hypot", "mod", "floor", "ceil", "round", "if", "where")
_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3}


@dataclass(frozen=True)
class Dimension:
    """A value that is `scale` times an SI value with these powers of the base units.

    A number in a product may stand for a quantity, such as 4186 for a specific heat. The powers are then not `certain`.
    """

    powers: frozenset[tuple[str, float]] = frozenset()
    scale: float = 1.0
    certain: bool = True

    @classmethod
    def of(cls, unit: Unit, in_si: bool = True) -> "Dimension":
        """Of a value that is held in SI, or else in this very unit."""
        parts = (each.partition("^") for each in unit.base.split())
        return cls(
            frozenset((symbol, float(power or 1)) for symbol, _, power in parts), 1 if in_si else 1 / unit.factor
        )

    def times(self, other: "Dimension", power: float = 1.0) -> "Dimension | None":
        """The product with a power of the other."""
        total = dict(self.powers)
        for symbol, exponent in other.powers:
            total[symbol] = round(total.get(symbol, 0) + power * exponent, 6)
        if not 0 < other.scale < math.inf or abs(power * math.log10(other.scale)) > 100:
            return None
        powers = frozenset(each for each in total.items() if each[1])
        return Dimension(powers, self.scale * other.scale**power, self.certain and other.certain)

    @property
    def base(self) -> str:
        """Spelled as `Unit.base` is."""
        return " ".join(symbol if power == 1 else f"{symbol}^{power:g}" for symbol, power in sorted(self.powers))


def dimension_of(tree: Tree, of_name: Callable[[str], Dimension | None]) -> Dimension | None:
    """None where it cannot be told."""
    if not isinstance(tree, Operation):
        return of_name(tree) if isinstance(tree, str) else Dimension(scale=abs(tree), certain=False)
    if tree.name in (*COMPARISONS, "step", "sign"):
        return Dimension()
    if tree.name in _ALIKE:
        # A number that is added takes the dimension of the rest.
        operands = tree.arguments[tree.name in ("if", "where") :]
        found = {dimension_of(each, of_name) for each in operands if not isinstance(each, float)}
        return found.pop() if len(found) == 1 else None
    first = dimension_of(tree.arguments[0], of_name)
    if tree.name in ("Mult", "Div"):
        second = dimension_of(tree.arguments[1], of_name)
        return first and second and first.times(second, 1 if tree.name == "Mult" else -1)
    power = tree.arguments[1] if tree.name == "pow" else _ROOTS.get(tree.name)
    return Dimension().times(first, power) if first and isinstance(power, float) else None
