"""The monitors that follow every run, and warn of what is unphysical or beyond the data."""

from simmerx.solvers.checks.maximum_principle import Overshoot
from simmerx.solvers.checks.stratification import Inversion
from simmerx.solvers.checks.validity_ranges import MaterialRanges
from simmerx.solvers.problem import Problem


def add_monitors(problem: Problem) -> None:
    stateful = problem.system.stateful
    stateful["material_ranges"] = met = MaterialRanges(problem)
    if problem.space is not None:
        stateful["bounds"] = problem.bounds
        stateful["overshoot"] = Overshoot(problem, met)
        stateful["inversion"] = Inversion(problem)
