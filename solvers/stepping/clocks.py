"""Samples and pulses: loads that change at known times, without a fresh start of the stepper."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.equations.stateful import Clock, Reading, Stateful
from simmerx.solvers.equations.system import State
from simmerx.solvers.stepping.consistent_state import consistent

_BALANCED = 1e-9  # of the gross flow of heat: what a junction may lack


class Clocks(Stateful):
    """The clocks among some stateful objects."""

    saved = ("last", "changed")

    def __init__(self, objects: Iterable[Stateful]) -> None:
        self.all = [each for each in objects if isinstance(each, Clock)]
        self.last, self.changed = 0.0, -math.inf  # when one last acted, and when that last changed a load

    @property
    def due(self) -> float:
        return min((each.due for each in self.all), default=math.inf)

    def tick(self, reading: Reading) -> bool:
        """Let those act that are due. Gives whether a load has changed."""
        due = [each for each in self.all if each.due <= reading.time]
        self.last = reading.time if due else self.last
        changes = [each.tick(reading) for each in due]
        self.changed = reading.time if any(changes) else self.changed
        return any(changes)


def with_new_loads(newton: Newton, state: State, time: float) -> State:
    """The same contents, with the rates of change that the loads at this time give them.

    TR-BDF2 can go on from that with its step and its factors. No Dirichlet value of a field may have changed.
    """
    system, layout = newton.system, newton.layout
    T = state.unknowns if system.feedback is None else system.feedback.settled(state.unknowns, time)
    with np.errstate(all="ignore"):
        # With this base the change is as before, and the residual is what the new loads add to it.
        found = system.state(T, time, 1.0, state.content - state.change)
        added = layout.local(found.residual)
        instant = [block.indices for block in system.blocks.values() if block.instant]
        following = np.concatenate([np.array(system.massless_rows, int), *instant])
        if system.feedback is not None:
            following = following[~np.isin(following, system.feedback.rows)]
        if layout.norm(added[following]) > _BALANCED * found.gross:
            found = system.state(consistent(newton, T, time), time, 1.0, state.content - state.change)
            added = layout.local(found.residual)
    if system.feedback is not None:
        # An integral's rate at a limit depends on the base, and its last one is the better guide.
        added[system.feedback.rows] = 0.0
    sharing = 1.0 if layout.serial else layout.combined(np.ones(layout.size))
    return replace(found, time=state.time, content=state.content, change=state.change + added / sharing)
