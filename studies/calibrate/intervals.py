"""How far the data leave each parameter free, and which of them they cannot tell apart."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.studies.calibrate.fit import Fit, Group
from simmerx.studies.calibrate.noise import judge, unexplained

# A parameter is entangled if the others' freedom widens its interval so many times, and leaves it wide.
_ENTANGLED = 5.0
# Beyond this fraction of its value, an interval is no longer trusted to follow from slopes.
_WIDE = 0.15


@dataclass(frozen=True, eq=False)
class Intervals:
    """On the unit box. An interval that reaches 0 or 1 is limited by the bound, and not by the data."""

    low: NDArray
    high: NDArray
    correlations: NDArray
    entangled: list[list[int]]
    drifting: list[Group]  # their residuals are correlated
    too_noisy: list[Group]  # their residuals exceed the stated noise
    dissenting: list[Group]  # they ask for other values than the rest
    unjudged: list[Group]  # they have no readings to spare


def find_intervals(fit: Fit, point: NDArray, confidence: float) -> Intervals:
    residuals = fit.residuals(point)
    assert residuals is not None
    residuals, slopes = residuals / fit.scales, fit.slopes(point) / fit.scales[:, None]
    gains, blind = _invert(slopes, fit.slope_errors(point, slopes))
    parts, found = _parts(fit, residuals, slopes, gains, confidence)
    half = _combined(fit.groups, parts, residuals)

    pulls = np.array([gains[:, group.rows] @ residuals[group.rows] for group in fit.groups])
    inside = (point > 1e-4) & (point < 1 - 1e-4)
    pulls -= np.array([np.sum(gains[:, g.rows].T * slopes[g.rows], axis=0) for g in fit.groups]) * pulls.sum(axis=0)
    dissenting = [
        g for g, pull, part in zip(fit.groups, pulls, parts, strict=True) if np.any(abs(pull) > 1.8 * part + 1e-9)
    ]
    if dissenting:  # a jackknife over the columns
        half = np.hypot(half, 2 * np.sqrt(np.sum(pulls**2, axis=0) * len(pulls) / max(len(pulls) - 1, 1)))
    if inside.all():  # the step that the fit has left untaken
        half = half + np.abs(gains @ residuals)

    # Along a blind direction only the bounds hold the parameters.
    loose = np.linalg.norm(blind / np.abs(blind).max(axis=0, initial=0), axis=1)
    reach = np.where(loose > 0.05, np.inf, np.hypot(half, loose))
    low, high = np.clip(point - reach, 0, 1), np.clip(point + reach, 0, 1)
    covariance = gains @ gains.T
    is_wide = reach > fit.box.steps(point, _WIDE)
    for axis in np.flatnonzero(is_wide & np.isfinite(reach) & (np.diag(covariance) > 0)).tolist():
        way = covariance[axis] / covariance[axis, axis]
        rise = reach[axis] ** 2 / covariance[axis, axis]
        for ends in (low, high):
            if ends[axis] != point[axis]:
                ends[axis] = _profiled(fit, point, axis, ends[axis], way, rise)

    covariance += 100 * blind @ blind.T
    deviations = np.sqrt(np.diag(covariance))
    correlations = covariance / np.maximum(np.outer(deviations, deviations), 1e-300)
    lengths = np.linalg.norm(slopes, axis=0)
    is_entangled = is_wide & (deviations * lengths > _ENTANGLED) & (lengths > 3 * fit.slope_errors(point, slopes))
    return Intervals(low, high, correlations, _clusters(correlations, is_entangled), dissenting=dissenting, **found)


def _invert(slopes: NDArray, errors: NDArray) -> tuple[NDArray, NDArray]:
    """The fit's gains, and the directions in which the readings move by no more than the slopes' numerical error."""
    padding = np.zeros((max(len(errors) - len(slopes), 0), len(errors)))
    left, values, right = np.linalg.svd(np.vstack([slopes / errors, padding]), full_matrices=False)
    seen = values > 1
    gains = (right[seen].T / values[seen]) @ left[: len(slopes), seen].T / errors[:, None]
    blind = right[~seen].T / errors[:, None]
    return gains, np.linalg.qr(blind)[0] if blind.size else blind


def _parts(
    fit: Fit, residuals: NDArray, slopes: NDArray, gains: NDArray, confidence: float
) -> tuple[NDArray, dict[str, list[Group]]]:
    """Each group's part of the half-widths, and the groups that are amiss."""
    from scipy.special import chdtrc, ndtri

    parts = []
    found: dict[str, list[Group]] = {"drifting": [], "too_noisy": [], "unjudged": []}
    for group in fit.groups:
        rows, scale = group.rows, fit.scales[group.rows[0]]
        verdict = judge(residuals[rows], slopes[rows], gains[:, rows], group.at, confidence)
        scatter, freedom = unexplained(residuals[rows], slopes[rows])
        per_noise = ndtri((1 + confidence) / 2) * np.linalg.norm(gains[:, rows], axis=1) / scale
        part = verdict.half_widths
        is_drifting = verdict.drift > 0.99 and scatter * scale > 30 * group.floor
        found["drifting"] += [group] * bool(is_drifting)
        if group.noise is None:
            found["unjudged"] += [group] * (freedom == 0)
        else:
            is_too_noisy = freedom > 0 and chdtrc(freedom, freedom * (scatter * scale / group.noise) ** 2) < 0.005
            found["too_noisy"] += [group] * bool(is_too_noisy and scatter * scale > 1.2 * group.noise)
            # A few readings say less about the noise than the user has.
            part = np.maximum(part if is_too_noisy or freedom >= 10 else 0.0, per_noise * group.noise)
        # The solver's own error does not average out.
        parts.append(np.maximum(part, 3 * group.floor / scale * np.abs(gains[:, rows]).sum(axis=1)))
    return np.array(parts), found


def _combined(groups: list[Group], parts: NDArray, residuals: NDArray) -> NDArray:
    """Columns of one log that err together, as on one cold junction, do not average each other out."""
    total = np.sum(parts**2, axis=0)
    for (one, first), (other, second) in itertools.combinations(zip(groups, parts, strict=True), 2):
        if one.at is None or other.at is None or one.members[0].log != other.members[0].log:
            continue
        _, here, there = np.intersect1d(one.members[0].lines, other.members[0].lines, return_indices=True)
        a, b = residuals[one.rows][here], residuals[other.rows][there]
        likeness = abs(a @ b) / max(float(np.linalg.norm(a) * np.linalg.norm(b)), 1e-300)
        if likeness**2 * len(a) > 4:
            total += 2 * likeness * first * second
    return np.sqrt(total)


def _profiled(fit: Fit, point: NDArray, axis: int, end: float, way: NDArray, rise: float) -> float:
    """Move an interval's end to where the cost, with the other parameters fitted anew, has risen by so much."""
    least, reached, near, far = fit.cost(point), point, 0.0, np.inf
    side, distance = np.sign(end - point[axis]), abs(end - point[axis])
    room = 1 - point[axis] if side > 0 else point[axis]
    for _ in range(12):
        guess = np.clip(reached + way * (point[axis] + side * distance - reached[axis]), 0, 1)
        guess[axis] = end = float(side > 0) if distance >= room else point[axis] + side * distance
        found, converged = guess, True
        if fit.cost(guess) > least + 0.8 * rise:
            found, converged = fit.descend(guess, 12, held=axis, enough=least + 0.8 * rise)
        ratio = np.sqrt(max(fit.cost(found) - least, 1e-6 * rise) / rise)
        if ratio < 0.97:
            if distance >= room:
                return end
            near, reached = distance, found
        elif ratio < 1.1 or not converged:  # an unfinished fit must not narrow the interval
            return end
        else:
            far = distance
        distance = min(distance * np.clip(1.03 / ratio, 0.5, 2.0), room)
        distance = distance if near < distance < far else (near + far) / 2
    return float(np.clip(point[axis] + side * far, 0, 1))


def _clusters(correlations: NDArray, chosen: NDArray) -> list[list[int]]:
    """Each chosen parameter with those that it leans on."""
    from scipy.sparse.csgraph import connected_components

    strength = np.abs(correlations)
    linked = ((strength > 0.3) & np.outer(chosen, chosen)) | ((strength > 0.9) & chosen[:, None])
    _, labels = connected_components(linked, directed=False)
    clusters = (np.flatnonzero(labels == label).tolist() for label in np.unique(labels[chosen]))
    return [cluster for cluster in clusters if len(cluster) > 1]
