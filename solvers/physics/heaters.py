"""Heaters: a power, spread over a region or a boundary, or put into a node."""

from dataclasses import replace

import numpy as np

from simmerx.model.quantities.values import Value
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.physics.basic_laws import given
from simmerx.solvers.physics.loads import apply_law
from simmerx.solvers.problem import Problem


def add_heaters(problem: Problem) -> None:
    for name, heater in problem.case.heaters.items():
        key, body = f"heaters.{name}", problem.names.resolve(heater.on, "on")
        if (measure := problem.measure(body)) <= 0:
            raise InputError(f"'{heater.on}' has no area to heat", "Name a face that is not on the axis.", f"{key}.on")
        law, written = given(heater.power), {"power": heater.power}
        if (profile := heater.profile) is not None and profile.variables:
            measure, written["profile"] = _integral(problem, body, profile, f"{key}.profile"), profile
            law = replace(law, heat=lambda at, _, power=heater.power, shape=profile: power(at) * shape(at))  # type: ignore[misc]
        problem.heaters[name] = apply_law(problem, key, ("heater", name), body, law, written, scale=1 / measure)


def _integral(problem: Problem, body: Body, profile: Value, key: str) -> float:
    """By the quadrature that spreads the heat, so that the total is the power on any mesh."""
    layout, total = problem.system.layout, 0.0
    for patch, factor in problem.places(body):
        if not isinstance(patch, Patch):
            raise InputError("a node has no position", "Remove the profile.", key)
        points = patch.sampled
        check_formula(layout, key, profile, points.position)
        total += factor * layout.sum(np.sum(points.weights * profile(points.position)))
    if not total > 0:
        raise InputError(
            f"is zero all over '{body[1]}'", "Its positions are in metres. If it is narrow, refine the mesh.", key
        )
    return total
