"""The unknowns from which a transient starts: given ones, the steady state, or the end of an earlier run."""

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.time import SteadyStart
from simmerx.runtime.errors import InputError
from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.algebra.steady import NoSteadyState, solve_steady
from simmerx.solvers.checks.expressions import check_initial
from simmerx.solvers.checks.failure_message import explain_failure
from simmerx.solvers.checks.well_posed import check_anchors
from simmerx.solvers.control.loops import Loops
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.equations.system import State
from simmerx.solvers.physics.initial import initial_unknowns
from simmerx.solvers.physics.network.inventory import inventories
from simmerx.solvers.post.outputs import Outputs
from simmerx.solvers.problem import Problem
from simmerx.solvers.stepping.events import Events


def starting_unknowns(problem: Problem, outputs: Outputs, newton: Newton) -> NDArray:
    """All ranks must call this."""
    assert problem.case.time is not None
    check_initial(problem)
    given = initial_unknowns(problem)
    if not isinstance(problem.case.time.initial, SteadyStart):
        return given
    T = steady_state(problem, outputs, newton).unknowns.copy()
    if isinstance(loops := problem.system.feedback, Loops):
        loops.leave_steady(T)
    own = _with_own_start(problem)
    T[own] = given[own]
    for inventory in inventories(problem).values():
        inventory.leave_steady(T)
    problem.system.update()
    newton.forget()
    return T


def steady_state(problem: Problem, outputs: Outputs, newton: Newton) -> State:
    """That of a transient's loads at t = 0, with each switch in a position that it would keep."""
    system = problem.system
    if isinstance(system.feedback, Loops):
        system.feedback.seek_steady()
    for inventory in inventories(problem).values():
        inventory.steady = True
    check_anchors(problem)
    events, fired = Events(system.stateful.values()), set[tuple[str, str]]()
    while True:
        try:
            state = solve_steady(newton, None)
        except NoSteadyState as failure:
            raise explain_failure(problem, failure.state, failure.runaway, failure.aim, steady=True) from None
        reading = Reading(state.unknowns, 0.0, state.rates, 0 * state.rates, state.gross, dict)
        reading.outputs = outputs.read(reading, 0.0)
        due = [(switch, trigger) for switch, trigger in events.pending(reading) if trigger.level > 0]
        if not due:
            return state
        for _, trigger in due:
            if (trigger.name, trigger.what) in fired:
                mend = "Give time.initial a temperature, and run until it cycles; or use a PID controller."
                raise InputError("it switches on and off, so there is no steady state", mend, trigger.key)
            fired.add((trigger.name, trigger.what))
        events.fire(due, 0.0)
        newton.forget()


def _with_own_start(problem: Problem) -> NDArray:
    """A mask of the unknowns of the bodies that have an `initial` of their own."""
    case, own = problem.case, np.zeros(problem.system.layout.size)
    for name in (name for name, region in case.regions.items() if region.initial is not None):
        own[problem.meshed.region(name).rows] = own[problem.region(name).rows] = 1.0
    own[[row for name, row in problem.node_rows.items() if case.nodes[name].initial is not None]] = 1.0
    return problem.system.layout.combined(own) > 0
