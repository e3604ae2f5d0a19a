"""Quasi-random samples of the inputs, in Saltelli's design, and the Sobol indices from their results."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.model.design.uncertainty import Distribution

# Independent scramblings of the sequence, whose scatter gives the sampling error.
BLOCKS = 8
_BITS = 30


def design(distributions: Sequence[Distribution], count: int, indices: bool, seed: int) -> NDArray:
    """(samples, matrices, inputs), in SI. `count` is a power of two, and a larger one includes the same samples.

    For Sobol indices the matrices are A, B, and then A with each input in turn taken from B. Otherwise A is alone.
    """
    from scipy.stats import qmc

    size = len(distributions)
    # The middles of the generator's cells, so that no sample is at infinity.
    engines = (qmc.Sobol(2 * size, bits=_BITS, rng=each) for each in np.random.default_rng(seed).spawn(BLOCKS))
    unit = np.vstack([engine.random(count // BLOCKS) for engine in engines]) + 0.5 ** (_BITS + 1)
    values = np.column_stack([_quantile(each, unit[:, k]) for k, each in enumerate([*distributions] * 2)])
    a, b = values[:, :size], values[:, size:]
    mixed = [b, *(np.where(np.arange(size) == k, b, a) for k in range(size))] if indices and size > 1 else []
    return np.stack([a, *mixed], axis=1)


def _quantile(distribution: Distribution, fractions: NDArray) -> NDArray:
    from scipy.stats import truncnorm

    low, high, mean, deviation = distribution
    if deviation is None:
        return low + fractions * (high - low)
    return truncnorm.ppf(fractions, (low - mean) / deviation, (high - mean) / deviation, mean, deviation)


def sobol_indices(results: NDArray, mean: float, variance: float) -> NDArray:
    """(first order and total, inputs), by the estimators of Saltelli (2010) and Jansen (1999).

    SciPy's `sobol_indices` uses the same, but cannot leave out the samples that failed.
    """
    centred = results[np.isfinite(results).all(axis=1)] - mean
    a, b, mixed = centred[:, :1], centred[:, 1:2], centred[:, 2:]
    return np.array([np.mean(b * (mixed - a), axis=0), np.mean((mixed - a) ** 2, axis=0) / 2]) / variance
