"""Checking the accuracy of the points at which a sweep's outputs are least and greatest."""

import math
from collections.abc import Mapping

from simmerx.solvers.solution import Solution

_MOST_KEPT = 6  # solutions, each of which may hold a mesh and its matrices


def extreme_points(outputs: Mapping[int, Mapping[str, float]]) -> list[int]:
    """Of the points, given with their outputs. Where some tie but for rounding, it is the first."""
    found = set()
    for name in {name for each in outputs.values() for name in each}:
        values = {
            p: float(f"{each[name]:.9g}") for p, each in outputs.items() if math.isfinite(each.get(name, math.nan))
        }
        for sign in (1, -1) if values else ():
            found.add(min((sign * value, point) for point, value in values.items())[1])
    return sorted(found)


class Leaders(dict[int, Solution]):
    """The solutions of the points that are extreme so far, which spares a short sweep solving them again."""

    def offer(self, point: int, solution: Solution) -> None:
        self[point] = solution
        leading = extreme_points({each: found.outputs for each, found in self.items()})[:_MOST_KEPT]
        for each in self.keys() - leading:
            del self[each]
