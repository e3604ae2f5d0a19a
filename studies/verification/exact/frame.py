"""What a case with an exact answer is, and short ways to write one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simmerx.model.case import Case

STEEL = {"conductivity": 20, "density": 8000, "specific_heat": 500}
WATER = {"conductivity": 0.6, "density": 1000, "specific_heat": 4000}
DIFFUSIVITY = 5e-6  # of that steel
COLD, HOT = {"temperature": "300 K"}, {"temperature": "400 K"}
ODD = np.arange(1, 400, 2)


@dataclass(frozen=True)
class Exact:
    case: Case  # with an output "answer"
    value: float
    tolerance: str  # to ask of error control
    span: float = 100.0  # the exact range of temperatures, in K

    @property
    def scale(self) -> float:
        return self.span if self.case.outputs["answer"].is_temperature else abs(self.value)


class Cases(dict[str, Callable[[], Exact]]):
    def named(self, name: str) -> Callable[[Callable[[], Exact]], Callable[[], Exact]]:
        return lambda make: self.setdefault(name, make)


def block(sizes: list[Any], answer: dict[str, Any], material: dict[str, Any] = STEEL, **keys: Any) -> Case:
    spans = {axis: size if isinstance(size, list) else [0, size] for axis, size in zip("xyz", sizes, strict=False)}
    geometry = {"shape": "blocks", "blocks": [{"region": "body", **spans}], **keys.pop("geometry", {})}
    region = {"material": "stuff", **keys.pop("region", {})}
    return Case(
        geometry=geometry, materials={"stuff": material}, regions={"body": region}, outputs={"answer": answer}, **keys
    )


def roots_of(equation: Callable[[float], float], brackets: list[tuple[float, float]]) -> Any:
    from scipy.optimize import brentq

    return np.array([brentq(equation, low + 1e-12, high - 1e-12, xtol=1e-14) for low, high in brackets])
