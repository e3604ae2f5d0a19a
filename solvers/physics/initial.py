"""The state from which a transient starts."""

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.controllers import Pid
from simmerx.model.sections.time import EarlierRun
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.earlier_run import earlier_field, earlier_node
from simmerx.solvers.physics.property_curves import REFERENCE
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Problem


def initial_unknowns(problem: Problem) -> NDArray:
    """Where regions that start at different temperatures meet, the mean that keeps their heat content."""
    case, layout = problem.case, problem.system.layout
    assert case.time is not None
    T, weight = np.zeros(layout.size), np.zeros(layout.size)
    earlier: dict[str, NDArray] = {}
    if isinstance(case.time.initial, EarlierRun) and (regions := [n for n, r in case.regions.items() if not r.initial]):
        earlier = earlier_field(problem, case.time.initial.folder, regions)
    for storage in problem.system.storages:
        if isinstance(storage, Enthalpy) and storage.body[0] == "region":
            patch, value = problem.region(storage.body[1]), case.regions[storage.body[1]].initial or case.time.initial
            assert value is not None
            if (name := storage.body[1]) in problem.sections:
                sections = problem.sections[name]
                start = sections.from_field(name, earlier[name]) if name in earlier else sections.means(name, value)
            else:
                start = earlier[name] if name in earlier else _at_rows(layout, patch, value)
            heat = storage.row_capacities(patch, np.nan_to_num(start))
            T[patch.index] += heat * start
            weight[patch.index] += heat
    T = layout.combined(T) / np.maximum(layout.combined(weight), 1e-300)
    for levels in problem.space.levels.values() if problem.space else ():
        T[levels.copies] = T[levels.base, None]
    for name, row in problem.node_rows.items():
        T[row] = node_start(case, name)
    for active_set in problem.system.active_sets:
        active_set.settle(T)
    for followers in problem.system.followers:
        followers.start(T)
    return problem.system.filled(T[problem.system.temperatures])


def _at_rows(layout: Layout, patch: Patch, value: Value) -> NDArray:
    """Where the value jumps at a row, the mean of what the cells around it see."""
    exact = value(patch.position) + np.zeros(len(patch.rows))
    if not value.variables:
        return exact
    points = patch.points[patch.elements]
    within = points + 1e-8 * (points.mean(axis=1, keepdims=True) - points)
    seen = value(dict(zip("xyz", np.moveaxis(within, -1, 0), strict=False)))
    corners = points[:, : patch.dimension + 1]
    sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None] + 0 * seen
    rows = patch.rows[patch.elements].ravel()
    total, size = (layout.combined(np.bincount(rows, w.ravel(), layout.size) * 1.0) for w in (sizes * seen, sizes))
    mean = total[patch.index] / size[patch.index]
    return np.where(np.abs(mean - exact) > 1e-5, mean, exact)


def signal_guesses(case: Case) -> dict[str, float]:
    """Likely values of the outputs and controllers, for whatever looks at a load before there is a solution."""
    start = case.time.initial if case.time else None
    temperature = start.value if isinstance(start, Constant) else REFERENCE
    guesses = {name: temperature if each.is_temperature else 1.0 for name, each in case.outputs.items()}
    guesses |= {name: sum(each.bounds) / 2 if isinstance(each, Pid) else 1.0 for name, each in case.controllers.items()}
    for name, formula in case.formulas.items():
        guess = float(formula(guesses | {"t": 0.0}))
        guesses[name] = guess if np.isfinite(guess) and guess else 1.0
    return guesses


def node_start(case: Case, name: str) -> float:
    node = case.nodes[name]
    if node.temperature is not None:
        return float(node.temperature({"t": 0.0}))
    if node.initial is not None:
        return node.initial
    if case.time and isinstance(case.time.initial, EarlierRun):
        return earlier_node(case.time.initial.folder, name)
    return float(case.time.initial({})) if case.time and case.time.initial else 293.15
