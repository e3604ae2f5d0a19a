"""Heaters: a power, spread over a region or a boundary, or put into a node."""

from simmerx.runtime.errors import InputError
from simmerx.solvers.physics.basic_laws import given
from simmerx.solvers.physics.loads import apply_law
from simmerx.solvers.problem import Problem


def add_heaters(problem: Problem) -> None:
    for name, heater in problem.case.heaters.items():
        key, body = f"heaters.{name}", problem.names.resolve(heater.on, "on")
        if (measure := problem.measure(body)) <= 0:
            raise InputError(f"'{heater.on}' has no area to heat", "Name a face that is not on the axis.", f"{key}.on")
        law, written = given(heater.power), {"power": heater.power}
        problem.heaters[name] = apply_law(problem, key, ("heater", name), body, law, written, scale=1 / measure)
