"""Statistics with their sampling error, with a polynomial that is fitted to the solves as a control variate.

Its statistics can be had from as many samples as one likes. Only their difference from the model's is left to the real
solves, so a smooth model gets a far smaller sampling error, and any other loses nothing.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simmerx.studies.uncertainty.sampling import BLOCKS

_MOST_TERMS, _MOST_DEGREE = 300, 12
_SOLVES_PER_TERM = 6
_RIDGE = 1e-12  # relative, against terms that the samples cannot tell apart
_OVERSHOOT = 2.0  # of the range of the results: how far the polynomial may leave it, out in a distribution's tails
_STUDENT_95 = 2.365  # Student's t for 95 %, two-sided, with BLOCKS − 1 degrees of freedom

type Statistic = Callable[[NDArray], NDArray | float]


class Control(NamedTuple):
    """The polynomial at the solves' points, each block's from a fit to the other blocks, and at the many points."""

    at_solves: NDArray
    at_many: NDArray


class Surrogate:
    """For results at `points`, to be evaluated at `many`. Both are (samples, matrices, inputs)."""

    def __init__(self, points: NDArray, many: NDArray) -> None:
        size, most = points.shape[2], min(_MOST_TERMS, points[..., 0].size // _SOLVES_PER_TERM)
        self._counts = [n for degree in range(_MOST_DEGREE + 1) if (n := math.comb(size + degree, size)) <= most]
        factors = (itertools.combinations_with_replacement(range(size), degree) for degree in range(len(self._counts)))
        self._powers = np.array(
            [np.bincount(np.array(each, int), minlength=size) for each in itertools.chain(*factors)]
        )
        self._low, self._span, self._many = many.min(axis=(0, 1)), np.ptp(many, axis=(0, 1)), many
        self._blocks = self._terms(points.reshape(-1, size)).reshape(BLOCKS, -1, len(self._powers))
        grams = self._blocks.transpose(0, 2, 1) @ self._blocks
        self._others = grams.sum(axis=0) - grams + _RIDGE * points[..., 0].size * np.eye(len(self._powers))

    def _terms(self, points: NDArray) -> NDArray:
        """Products of Legendre polynomials, in the order of their degree: (points, terms)."""
        terms = np.ones((len(points), len(self._powers)))
        for scaled, powers in zip((2 * (points - self._low) / self._span - 1).T, self._powers.T, strict=True):
            terms[:, powers > 0] *= np.polynomial.legendre.legvander(scaled, powers.max())[:, powers[powers > 0]]
        return terms

    def control(self, results: NDArray) -> Control | None:
        """Of the degree that best predicts the blocks that it was not fitted to. None if a solve has failed."""
        if not np.isfinite(results).all():
            return None
        mean, room = results.mean(), _OVERSHOOT * np.ptp(results)
        values = (results - mean).reshape(BLOCKS, -1, 1)
        moments = self._blocks.transpose(0, 2, 1) @ values
        fits = [np.linalg.solve(self._others[:, :n, :n], (moments.sum(axis=0) - moments)[:, :n]) for n in self._counts]
        predictions = [self._blocks[..., : fit.shape[1]] @ fit for fit in fits]
        best = int(np.argmin([np.sum((each - values) ** 2) for each in predictions]))
        if best == 0:
            return None
        weights = fits[best].mean(axis=0)[:, 0]
        at_many = np.column_stack(
            [self._terms(each)[:, : len(weights)] @ weights for each in self._many.swapaxes(0, 1)]
        )
        limits = results.min() - room, results.max() + room
        return Control(
            np.clip(mean + predictions[best].reshape(results.shape), *limits), np.clip(mean + at_many, *limits)
        )


def with_error(statistic: Statistic, results: NDArray, control: Control | None = None) -> tuple[NDArray, NDArray]:
    """A statistic of (samples, matrices) results, and the half-width of its 95 % confidence interval."""

    def by_block(values: NDArray) -> NDArray:
        return np.array([statistic(block) for block in np.split(values, BLOCKS)])

    value, blocks = np.asarray(statistic(results)), by_block(results)
    if control is not None:
        value = value + statistic(control.at_many) - statistic(control.at_solves)
        blocks = blocks + by_block(control.at_many) - by_block(control.at_solves)
    return value, _STUDENT_95 * blocks.std(axis=0, ddof=1) / math.sqrt(BLOCKS)
