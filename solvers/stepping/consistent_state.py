"""What follows a jump at once: fixed nodes, and nodes with no capacity."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.solvers.algebra.newton import Newton, NotConverged
from simmerx.solvers.equations.constraints import Hold
from simmerx.solvers.problem import Problem


@dataclass(eq=False)
class _Present(Value):
    temperatures: NDArray

    def __call__(self, at: Mapping[str, Any]) -> NDArray:
        return self.temperatures


def settled(problem: Problem, newton: Newton, T: NDArray, time: float) -> NDArray:
    """A copy in which these nodes have their temperatures at this time. No heat content changes."""
    system, T = problem.system, T.copy()
    storing, massless = {storage.body for storage in system.storages}, []
    for name, row in problem.node_rows.items():
        if (given := problem.case.nodes[name].temperature) is not None:
            T[row] = given({"t": time})
        elif ("node", name) not in storing:
            massless.append(row)
    if not massless:
        return T
    others = np.delete(np.arange(len(T)), massless)
    frozen = replace(system, holds=[Hold("", others, _Present(T[others]))], exact_slopes=True)
    frozen.update_holds()
    newton.forget()
    try:
        return Newton(frozen, newton.jacobian, newton.linear).solve(T, time).temperature
    except NotConverged:  # the step that follows will fail too, and say why
        return T
