"""Whether a steady case is sure to have only one balance."""

from simmerx.model.sections.geometry import AXES
from simmerx.solvers.equations.terms import Term
from simmerx.solvers.problem import Problem

# The ends of the keys of laws that are not linear, but always take more heat from a hotter body.
_MONOTONE = (".radiation", ".conduction")


def has_one_balance(problem: Problem) -> bool:
    """If not, the balance that is found depends on the start, and must be sought from the same one every time."""
    system = problem.system
    loads = (value for key, value in problem.case.varying.items() if not key.startswith("materials."))
    laws = ((each.key, each.meter) for each in system.accounts if isinstance(each.meter, Term))
    return (
        all(value.variables <= set(AXES) for value in loads)
        and all(term.linear or key.endswith(_MONOTONE) for key, term in laws)
        and not any(term.homotopy for term in system.flows)
        and not system.active_sets
    )
