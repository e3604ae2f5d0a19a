"""What one series of residuals says about the error of a fit.

A fit hides the slow part of the noise, so no single estimate of the correlation can be trusted. The residuals are
instead set against a family of models, each white noise plus a drift with exponential memory. Each model is weighted
by its restricted likelihood (Patterson and Thompson's REML), and the interval is that of the whole mixture.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MOST_BLOCKS = 120
_LEAST_FOR_DRIFT = 5  # degrees of freedom
_DRIFT_FRACTIONS = (0.1, 0.3, 0.6, 0.9, 0.99, 0.9999)  # of the variance
_MEMORIES = 8


@dataclass(frozen=True, eq=False)
class Verdict:
    half_widths: NDArray  # this series' part of each parameter's interval
    drift: float  # the probability that the residuals are correlated


def unexplained(residuals: NDArray, slopes: NDArray) -> tuple[float, int]:
    """The scatter that this series would have if it were fitted alone, and its degrees of freedom."""
    basis = _basis(slopes)
    rest, freedom = residuals - basis @ (basis.T @ residuals), len(residuals) - basis.shape[1]
    return (float(np.sqrt(rest @ rest / freedom)) if freedom else 0.0), freedom


def _basis(slopes: NDArray) -> NDArray:
    lengths = np.linalg.norm(slopes, axis=0)
    left, values, _ = np.linalg.svd(slopes / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return left[:, values > 1e-5]


def judge(residuals: NDArray, slopes: NDArray, gains: NDArray, at: NDArray | None, confidence: float) -> Verdict:
    """`gains` (parameters, readings) turn errors of the readings into errors of the fit. `at` orders the readings."""
    from scipy.special import stdtr, stdtrit

    scatter, freedom = unexplained(residuals, slopes)
    lengths = np.linalg.norm(gains, axis=1)
    if freedom == 0:
        return Verdict(np.where(lengths > 0, np.inf, 0.0), 0.0)
    white = stdtrit(freedom, (1 + confidence) / 2) * scatter * lengths
    if at is None or freedom < _LEAST_FOR_DRIFT or scatter == 0 or np.ptp(at) == 0:
        return Verdict(white, 0.0)
    weights, deviations, freedom = _mixture(residuals, slopes, gains, at)
    low, high = np.zeros(len(gains)), stdtrit(freedom, (1 + confidence) / 2) * deviations.max(axis=0)
    for _ in range(50):
        middle = (low + high) / 2
        covers = weights @ (2 * stdtr(freedom, middle / np.maximum(deviations, 1e-300)) - 1) >= confidence
        low, high = np.where(covers, low, middle), np.where(covers, middle, high)
    return Verdict(np.maximum(high, white), float(1 - weights[0]))


def _mixture(residuals: NDArray, slopes: NDArray, gains: NDArray, at: NDArray) -> tuple[NDArray, NDArray, int]:
    """Each model's weight, the standard errors under each, and their degrees of freedom. The first is white noise."""
    # A long log is judged by the means of blocks of it.
    edges = np.unique(np.linspace(0, len(at), _MOST_BLOCKS + 1).astype(int))
    counts = np.diff(edges)
    residuals, slopes, at = ((np.add.reduceat(each, edges[:-1]).T / counts).T for each in (residuals, slopes, at))
    gains = np.add.reduceat(gains, edges[:-1], axis=1)
    basis = _basis(slopes)
    freedom = len(at) - basis.shape[1]
    contrasts = np.linalg.svd(basis)[0][:, basis.shape[1] :] if basis.size else np.eye(len(at))
    white = np.diag(counts.mean() / counts)
    models = [white]
    for memory in np.geomspace(np.ptp(at) / len(at), np.ptp(at), _MEMORIES):
        drift = np.exp(-np.abs(at[:, None] - at) / memory)
        models += [fraction * drift + (1 - fraction) * white for fraction in _DRIFT_FRACTIONS]
    likelihoods, deviations = [], []
    for model in models:
        root = np.linalg.cholesky(contrasts.T @ model @ contrasts)
        variance = max(np.sum(np.linalg.solve(root, contrasts.T @ residuals) ** 2) / freedom, 1e-300)
        likelihoods.append(-np.log(np.diag(root)).sum() - freedom / 2 * np.log(variance))
        deviations.append(np.sqrt(variance * np.sum((gains @ model) * gains, axis=1)))
    weights = np.exp(np.array(likelihoods) - max(likelihoods))
    weights[0] *= len(models) - 1  # beforehand, white noise is as likely as all the others together
    return weights / weights.sum(), np.array(deviations), freedom
