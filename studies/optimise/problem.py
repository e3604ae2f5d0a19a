"""An [optimise] section as functions on the unit box: one to minimise, and margins that must not be negative."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from simmerx.studies.design.space import Box, slopes
from simmerx.studies.design.trials import Trial, Trials, magnitude

# The ratio by which a dimension may change before its mesh is made anew.
_FAR = 1.6
ON_BOUND = 1e-9


@dataclass(frozen=True)
class Limit:
    output: str
    relation: str  # equals, at_least or at_most
    value: float

    @property
    def sign(self) -> float:
        return -1.0 if self.relation == "at_most" else 1.0


@dataclass(frozen=True, eq=False)
class Local:
    """The problem around a point. Index 0 of `values` and `slopes` is the objective, and the rest are the margins."""

    point: NDArray
    values: NDArray
    slopes: NDArray
    sizes: NDArray  # what noise and leeway are fractions of
    breaches: NDArray  # per limit, in leeways
    active: NDArray
    multipliers: NDArray  # per margin
    bound_multipliers: NDArray
    residual: float  # the length of the part of the objective's slope that no limit or bound blocks
    steepness: float  # the size of the objective's first or second derivatives
    curvatures: NDArray  # of the Lagrangian, along each axis
    is_degenerate: bool  # the multipliers are not unique

    @property
    def is_feasible(self) -> bool:
        return bool(np.all(self.breaches <= 1))


class Problem:
    """`anchor` is the point whose mesh is morphed to all others. `on_step` hears of each point that is accepted."""

    def __init__(self, trials: Trials, box: Box, objective: str, sign: float, limits: Sequence[Limit]) -> None:
        self.trials, self.box, self.objective, self.sign = trials, box, objective, sign
        self.limits = list(limits)
        self.precision = trials.precision()
        self.anchor: NDArray = box.given
        self.on_step: Callable[[NDArray], Any] = lambda point: None
        self._geometric = np.isin(box.names, trials.geometric)

    def with_limits(self, limits: Sequence[Limit]) -> Self:
        other = copy.copy(self)
        other.limits, other.on_step = list(limits), lambda point: None
        return other

    @property
    def equalities(self) -> NDArray:
        return np.array([limit.relation == "equals" for limit in self.limits], bool)

    def trial(self, point: NDArray, near: bool = False) -> Trial:
        return self.trials.at(self.box.named(point), self.box.named(self.anchor), near)

    def fresh(self, point: NDArray) -> Trial:
        """On the point's own mesh."""
        return self.trials.at(self.box.named(point))

    def values(self, point: NDArray, near: bool = False) -> NDArray | None:
        if (trial := self.trial(point, near)).failure:
            return None
        margins = (limit.sign * (trial.outputs[limit.output] - limit.value) for limit in self.limits)
        return np.array([self.sign * trial.outputs[self.objective], *margins])

    def derivatives(self, point: NDArray) -> tuple[NDArray, NDArray]:
        self.trial(point)
        steps = self.box.steps(point, self.precision.step)
        return slopes(lambda moved: self.values(moved, near=True), point, steps)

    def has_strayed(self, point: NDArray) -> bool:
        """Whether the anchor's mesh no longer serves here."""
        if not self._geometric.any() or not getattr(self.trials.case.geometry, "can_morph", False):
            return False
        here, there = (np.abs(self.box.values(each))[self._geometric] for each in (point, self.anchor))
        floor = 0.02 * self.box.rates(point)[self._geometric]
        is_far = np.any(np.maximum(here, there) > _FAR * np.minimum(here, there) + floor)
        return bool(is_far) or self.trial(point).cells != self.trial(self.anchor).cells

    def examine(self, point: NDArray) -> Local:
        """The first-order conditions for an optimum, with the multipliers that meet them best."""
        from scipy.optimize import nnls

        first, second = self.derivatives(point)
        values, outputs, case = self.values(point), self.trial(point).outputs, self.trials.case
        assert values is not None
        lengths = np.linalg.norm(first, axis=1)
        own = [magnitude(case, self.objective, outputs[self.objective])]
        own += [magnitude(case, limit.output, limit.value) for limit in self.limits]
        # A limit of zero has no size of its own.
        sizes = np.where(np.array(own) > 0, np.maximum(own, 1e-4 * lengths), lengths)
        steepness = max(lengths[0], 0.1 * float(np.abs(second[0]).max()))
        sizes[0] = max(own[0], 1e-4 * steepness)
        sizes[sizes == 0] = 1.0
        margins = values[1:] / (self.precision.leeway * sizes[1:])
        active = self.equalities | (margins <= 5)
        units = np.where(lengths > 0, lengths, 1.0)
        normals = first[1:] / units[1:, None]
        faces = np.diag((point <= ON_BOUND) * 1.0 - (point >= 1 - ON_BOUND))
        # An equality pushes either way.
        pushes = np.vstack([normals * active[:, None], -normals * self.equalities[:, None], faces])
        weights, residual = nnls(pushes.T, first[0] / units[0], maxiter=50 * len(pushes))
        forward, backward, bounds = np.split(weights * units[0], [len(normals), 2 * len(normals)])
        multipliers = (forward - backward) / units[1:]
        held = np.vstack([normals[active], faces[faces.any(axis=1)]])
        return Local(
            point,
            values,
            first,
            sizes,
            breaches=np.where(self.equalities, np.abs(margins), -margins),
            active=active,
            multipliers=multipliers,
            bound_multipliers=bounds * np.diag(faces),
            residual=residual * units[0],
            steepness=steepness,
            curvatures=second[0] - multipliers @ second[1:],
            is_degenerate=bool(len(held) and np.linalg.matrix_rank(held, 1e-4) < len(held)),
        )
