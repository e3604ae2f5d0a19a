"""One step in time: second order, L-stable, with an estimate of its error.

TR-BDF2 (Bank et al. 1985; Hosea and Shampine 1996) goes on from a known rate of change. After a jump there is none,
and Alexander's two-stage method (1977) takes the step. Both solve with one matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.equations.constraints import Reaction
from simmerx.solvers.equations.system import State, System

_GAMMA = 1 - 0.5**0.5
_WEIGHT = (1 - _GAMMA) / 2
_PIECES = 4
_RINGING = 1e-4  # of the range
_AWAY_FROM_FRONT = 30  # a melting front is allowed a large error, but the mean error must be this much smaller
_ROUGHLY = 0.05  # the accuracy of a linear solve that only serves an estimate


@dataclass(frozen=True, eq=False)
class Trend:
    """The temperatures' first derivative in time, and half their second, from which the next step guesses."""

    slope: NDArray
    bend: NDArray


@dataclass(frozen=True, eq=False)
class Step:
    end: State
    energies: NDArray  # what each account gained
    gross: float
    trend: Trend
    defect: NDArray  # partial: the error in content, before damping
    order: int  # of that estimate; 1 for a damped step, which has none
    shown: State  # the end, as outputs see it
    # States on the way, each with what the accounts had gained by then. If the step is `smooth`, they lie between its
    # ends, on one polynomial with them. If not, its start is no guide, and they go up to its end.
    stages: tuple[tuple[State, NDArray], ...]
    smooth: bool


def take_step(
    newton: Newton, start: State, previous: Trend | None, duration: float, end_time: float, span: float, past: NDArray
) -> Step:
    """`previous` is None after a jump. The loads at the end are those of `end_time`. `past` is the accounts' so far."""
    T, shift = start.unknowns, 1 / (_GAMMA * duration)

    def stage(guess: NDArray, time: float, base: NDArray, earlier: Sequence[tuple[float, State]] = ()) -> State:
        if (feedback := newton.system.feedback) is not None and feedback.uses_rates:
            feedback.energies = past + duration * sum(weight * each.rates for weight, each in earlier)
        return newton.solve(newton.system.limited(guess, T), time, shift, base, span)

    if previous is None:
        early = _GAMMA * duration
        middle = stage(T, start.time + early, start.content)
        weighted = [(1 - _GAMMA, middle)]
    else:
        early = 2 * _GAMMA * duration
        guess = T + early * (previous.slope + early * previous.bend)
        middle = stage(guess, start.time + early, start.content + start.change / shift, [(_GAMMA, start)])
        weighted = [(_WEIGHT, start), (_WEIGHT, middle)]
    first = (middle.unknowns - T) / early
    guess = middle.unknowns
    if previous is not None:
        guess = guess + (duration - early) * (first + duration * (first - previous.slope) / early)
    end = stage(
        guess, end_time, start.content + duration * sum(weight * each.change for weight, each in weighted), weighted
    )
    weighted.append((_GAMMA, end))
    second = (end.unknowns - middle.unknowns) / (duration - early)
    bend = (second - first) / duration if previous is not None else 0 * T
    if previous is None:
        defect = _GAMMA * (end.change - middle.change)
    else:
        defect = ((1 - 4 * _WEIGHT) * start.change + middle.change - 2 * _GAMMA * end.change) / 3
    energies = duration * sum((weight * each.rates for weight, each in weighted), np.zeros(len(end.rates)))
    gained = early * (middle.rates if previous is None else (start.rates + middle.rates) / 2)
    return Step(
        end,
        energies,
        duration * sum(weight * each.gross for weight, each in weighted),
        Trend(second + bend * (duration - early), bend),
        defect,
        2 if previous is None else 3,
        _without_impulse(newton.system, start, middle, end) if previous is None else end,
        ((middle, gained), (end, energies)) if previous is None else ((middle, gained),),
        previous is not None,
    )


def _without_impulse(system: System, start: State, middle: State, end: State) -> State:
    """A held face that jumps stores heat at once. The first stage overdoes that, and the second takes heat back out."""
    T, soon = start.unknowns, start.time + 1e-3 * (end.time - start.time)
    jump, whole = (system.layout.norm((system.imposed(T, time) - T)[system.temperatures]) for time in (soon, end.time))
    if jump <= max(0.1 * whole, 1e-4):
        return end
    held = np.array(
        [isinstance(account.meter, Reaction) and bool(account.meter.constraint.position) for account in system.accounts]
    )
    cancelled = ((1 - 2 * _GAMMA) * middle.rates + _GAMMA * end.rates) / (1 - _GAMMA)
    return replace(end, rates=np.where(held, cancelled, end.rates))


def damped_step(
    newton: Newton, start: State, previous: Trend | None, duration: float, end_time: float, span: float, past: NDArray
) -> Step:
    """A step soon after a jump. If it rings, it is made of an even number of pieces, whose overshoots cancel.

    Backward Euler would damp too, but at the cost of the slow bodies' accuracy.
    """
    step = take_step(newton, start, previous, duration, end_time, span, past)
    if not _rings(newton, start, step, span):
        return step
    energies, gross, piece = 0 * step.energies, 0.0, duration / _PIECES
    stages: list[tuple[State, NDArray]] = []
    for left in reversed(range(_PIECES)):
        step = take_step(
            newton, start, previous, piece, start.time + piece if left else end_time, span, past + energies
        )
        stages += [(step.stages[0][0], energies + step.stages[0][1]), (step.end, energies + step.energies)]
        start, previous, energies, gross = step.end, step.trend, energies + step.energies, gross + step.gross
    return replace(step, energies=energies, gross=gross, order=1, stages=tuple(stages), smooth=False)


def _rings(newton: Newton, start: State, step: Step, span: float) -> bool:
    """Whether some temperature has overshot, and is on its way back: a mode far faster than the step does so."""
    layout = newton.layout
    moved = step.end.unknowns - start.unknowns
    change = layout.owned(step.end.change).copy()
    change[newton.system.held_owned] = 0.0
    back = -np.sign(moved) * layout.local(newton.correction(change, _ROUGHLY))
    within = newton.system.temperatures
    return layout.extremes(back[within])[1] > max(_RINGING * max(span, layout.norm(moved[within])), 1e-9)


def step_error(newton: Newton, step: Step) -> float:
    """In kelvin. The step's own matrix damps the part that the stiff modes would forget."""
    defect = newton.layout.owned(step.defect / _GAMMA)
    defect[newton.system.held_owned] = 0.0
    error = newton.correction(defect, _ROUGHLY)
    if algebraic := [block for block in newton.system.blocks.values() if block.algebraic]:
        error = newton.layout.local(error)
        for block in algebraic:
            error[block.rows] = 0.0
    layout = newton.layout
    if newton.system.has_front(step.end.unknowns):
        return max(layout.norm(error), _AWAY_FROM_FRONT * layout.sum(np.abs(error).sum()) / layout.global_size)
    return layout.norm(error)
