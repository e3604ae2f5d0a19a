"""What a solve costs, from its counts. A clock would make the choice of mesh differ from run to run."""

from simmerx.solvers.solution import Solution

# Seconds on one core, by dimension and for each unknown: to set a problem up, and to evaluate and correct its balance.
_SET_UP = (0.0, 5e-6, 1.2e-5, 2.5e-5)
_ITERATION = (2e-7, 1e-7, 2.5e-7, 4e-7)
_OVERHEAD = 1.5e-4  # s for each evaluation, however small
_ADVECTION = 4.0  # a transient flow is also retuned and bounded at each step, and finer cells take more steps
_MESH_WORK_GROWTH = 2.0  # at most, in one refinement
# A factorisation with pivoting takes this factor times the unknowns to this power.
_PIVOTING = ((0.0, 1.0), (1e-6, 1.0), (1.2e-7, 1.5), (3e-9, 2.0))


def nominal_seconds(solution: Solution, unknowns: float = 1.0, steps: float = 1.0) -> float:
    """Of a solve like this one, with so many times the unknowns and the steps."""
    assert solution.problem is not None
    space, counts = solution.problem.space, solution.statistics
    dimension, size = space.dimension if space else 0, unknowns * counts["unknowns"]
    seconds = _SET_UP[dimension] * size + steps * counts["iterations"] * (_OVERHEAD + _ITERATION[dimension] * size)
    if solution.time is not None and solution.problem.system.advective:
        seconds *= _ADVECTION
    if solution.problem.system.indefinite:
        factor, power = _PIVOTING[dimension]
        seconds += steps * counts["factorisations"] * factor * size**power
    if unknowns > 1:
        seconds += min(unknowns, _MESH_WORK_GROWTH) * solution.problem.seconds_per_mesh
    return seconds
