"""What a flow adds to a time step: test functions that suit it beforehand, and its bounds afterwards."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.equations.bounds import widened
from simmerx.solvers.equations.constraints import Reaction
from simmerx.solvers.equations.system import State, System
from simmerx.solvers.stepping.trbdf2 import Step


def retuned(newton: Newton, start: State, time: float) -> State:
    """The start of a step, once the flows' test functions are those for this time."""
    if not newton.system.advective or not sum(term.retune(time) for term in newton.system.inner):
        return start
    newton.forget()
    return _restated(newton.system, start, start.unknowns)


def bounded(system: System, start: State, step: Step) -> tuple[Step, float]:
    """The step with an end that keeps to the flows' bounds, and by how many kelvin that has changed it."""
    if not system.advective:
        return step, 0.0
    T = system.bounded(step.end.unknowns, step.end.time, (start.unknowns, start.time))
    if step.end.unknowns is T:
        return step, 0.0
    cut = system.layout.norm(T - step.end.unknowns)
    # Extremes over time also look at the stages, which must not show what has been cut.
    allowed, stages = widened(system.temperature_range(start.unknowns), system.temperature_range(T)), []
    for state, gained in step.stages:
        within = state.unknowns.copy()
        within[system.temperatures] = np.clip(within[system.temperatures], *allowed)
        stages.append((replace(state, unknowns=within), gained))
    end, shown = _restated(system, step.end, T), replace(step.shown, unknowns=T)
    return replace(step, end=end, shown=shown, stages=tuple(stages)), cut


def _restated(system: System, state: State, T: NDArray) -> State:
    """The state with the content and the rate of change that the terms give these unknowns."""
    layout, fresh = system.layout, system.state(T, state.time)
    shared = layout.local(fresh.residual) / layout.combined(np.ones(len(T)))
    change, stored = state.change.copy(), np.zeros(len(fresh.rates))
    change[system.temperatures] = np.where(system.held, change, shared)[system.temperatures]
    for index, account in enumerate(system.accounts):
        if isinstance(meter := account.meter, Reaction) and meter.constraint.on:
            stored[index] = np.sum(meter.weights * change[meter.rows])
    return replace(state, unknowns=T, content=fresh.content, change=change, rates=fresh.rates + layout.sum(stored))
