"""What follows a jump at once: fixed nodes, nodes with no capacity, and instant blocks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.solvers.algebra.newton import Newton, NotConverged
from simmerx.solvers.equations.constraints import Dirichlet


@dataclass(eq=False)
class _Present(Value):
    values: NDArray

    def __call__(self, at: Mapping[str, Any]) -> NDArray:
        return self.values


def consistent(newton: Newton, T: NDArray, time: float) -> NDArray:
    """A copy in which these unknowns have their values at this time. No heat content changes."""
    system, T = newton.system, T.copy()
    fixed = [each for each in system.constraints if each.instant]
    system.publish(T)
    for constraint in fixed:
        T[constraint.rows] = constraint.values(time)
    instant = [block for block in system.blocks.values() if block.instant]
    settled = 0
    if system.feedback is not None:
        T, settled = system.feedback.settled(T, time), int(system.feedback.driving.sum())
    if not system.massless_rows and len(instant) == settled:
        return T
    others = np.ones(len(T), bool)
    others[system.massless_rows] = False
    for block in instant:
        others[block.rows] = False
    for constraint in fixed:
        others[constraint.rows] = False
    frozen = system.constrained_by([Dirichlet("", np.flatnonzero(others), _Present(T[others])), *fixed], instant)
    newton.forget()
    try:
        T = Newton(frozen, newton.jacobian, newton.linear).solve(T, time).unknowns
    except NotConverged:  # the step that follows will fail too, and say why
        return T
    return T if system.feedback is None else system.feedback.settled(T, time)
