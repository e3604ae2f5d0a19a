"""Where a formula of one variable jumps, kinks or peaks, so that no step or table passes over it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.expression import COMPARISONS, Operation, Tree, branches, evaluate, names_in

_SAMPLES = 100_001
_STEEP = 3.0  # a rise so many times that of the interval beside it may be a jump


def _regime(branch: Tree) -> Tree | None:
    """A formula that is constant for as long as this branch is smooth."""
    if not isinstance(branch, Operation):
        return None
    if branch.name in ("floor", "ceil", "round", "step"):
        return branch
    if branch.name in ("abs", "sign"):
        return Operation("step", branch.arguments)
    if branch.name in COMPARISONS or branch.name in ("min", "max"):
        return Operation("Gt", branch.arguments)
    if branch.name == "mod":
        return Operation("floor", (Operation("Div", branch.arguments),))
    return None


def _sample(tree: Tree, variable: str, points: NDArray) -> NDArray:
    with np.errstate(all="ignore"):
        return np.nan_to_num(evaluate(tree, {variable: points}))


def _changes(regime: Tree, variable: str, grid: NDArray) -> NDArray:
    """Bisect every interval of the grid over which the regime changes."""
    values = _sample(regime, variable, grid)
    changed = np.flatnonzero(values[1:] != values[:-1])
    low, high, before = grid[changed], grid[changed + 1], values[changed]
    for _ in range(60 if changed.size else 0):
        middle = (low + high) / 2
        same = _sample(regime, variable, middle) == before
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return low


def _turns(values: NDArray, grid: NDArray) -> NDArray:
    slope = np.sign(np.diff(values))
    moving = np.flatnonzero(slope)
    adjacent = np.diff(moving) <= 2
    return grid[moving[1:][adjacent & (slope[moving[1:]] != slope[moving[:-1]])]]


def find_switches(tree: Tree, variable: str, low: float, high: float) -> tuple[NDArray, NDArray]:
    """The points at which the formula is not smooth, and those at which a part of it peaks.

    Inner switches and peaks join the grid on which outer ones are sought. That finds `abs(t - 900) < 0.001`
    and `t % 60 < 0.001`, however coarse the grid.
    """
    even = np.linspace(low, high, _SAMPLES)
    nudge = 1e-13 * max(abs(low), abs(high))
    grid, switches, peaks = even, [np.empty(0)], [np.empty(0)]
    for branch in branches(tree):
        if not isinstance(branch, Operation) or names_in(branch) != {variable}:
            continue
        if (regime := _regime(branch)) is not None:
            switches.append(found := _changes(regime, variable, grid))
            grid = np.union1d(grid, np.clip(np.concatenate([found - nudge, found + nudge]), low, high))
        elif branch.name not in ("Add", "Sub", "USub"):
            peaks.append(_turns(_sample(branch, variable, even), even))
    return np.unique(np.concatenate(switches)), np.unique(np.concatenate(peaks))


def sampled_switches(function: Callable[[NDArray], NDArray], low: float, high: float) -> tuple[NDArray, NDArray]:
    """The jumps and the peaks of a function that can only be called. A pulse shorter than the sampling is missed."""
    grid = np.linspace(low, high, _SAMPLES)
    values = np.nan_to_num(function(grid))
    rises = np.diff(values)
    around = np.pad(np.abs(rises), 1, mode="reflect")
    steep = np.flatnonzero(np.abs(rises) > _STEEP * np.minimum(around[:-2], around[2:]) + 1e-12 * np.abs(values).max())
    left, right, before, after = grid[steep], grid[steep + 1], values[steep], values[steep + 1]
    for _ in range(60 if steep.size else 0):
        middle = (left + right) / 2
        found = np.nan_to_num(function(middle))
        earlier = np.abs(found - before) > np.abs(after - found)
        left, before = np.where(earlier, (left, before), (middle, found))
        right, after = np.where(earlier, (middle, found), (right, after))
    return left[np.abs(after - before) > np.abs(rises[steep]) / 2], _turns(values, grid)


def find_centres(tree: Tree, variable: str, low: float, high: float) -> NDArray:
    """Where a sum in the formula is zero, as T − Tm is: the centre of any peak or ramp, however narrow."""
    grid = np.linspace(low, high, _SAMPLES)
    sums = (each for each in set(branches(tree)) if isinstance(each, Operation) and each.name in ("Add", "Sub"))
    found = [_changes(Operation("step", (each,)), variable, grid) for each in sums if names_in(each) == {variable}]
    return np.unique(np.concatenate([np.empty(0), *found]))
