"""Material properties as curves of temperature, with the exact integrals that are enthalpy and Kirchhoff potential."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.discontinuities import find_centres
from simmerx.model.quantities.values import Formula, Value
from simmerx.runtime.errors import InputError

# Integrals start here, near where they are used, so that small changes are not lost in rounding.
REFERENCE = 293.15
_HOTTEST = 10_000.0
_ACCURACY = 1e-8
_GRADED = np.geomspace(1e-8, 0.1, 281)  # K from a centre, so that a peak between the even points is found
_MOST_CENTRES = 20


class Curve:
    """Linear between points and held beyond them. `invalid` lists where its source is not a positive number."""

    def __init__(self, points: NDArray, values: NDArray, invalid: NDArray) -> None:
        self.constant = bool(np.all(values == values[0]))
        self.invalid = invalid
        widths = np.diff(points)
        areas = widths * (values[1:] + values[:-1]) / 2
        middle = min(int(np.searchsorted(points, REFERENCE)), len(points) - 1)
        integrals = np.concatenate([-np.cumsum(areas[:middle][::-1])[::-1], [0.0], np.cumsum(areas[middle:])])
        self._points = points
        # Piece i starts at point i - 1; piece 0 runs backwards from the first point.
        self._starts, self._values, self._integrals = (np.append(a[0], a) for a in (points, values, integrals))
        self._slopes = np.concatenate([[0.0], np.diff(values) / np.where(widths > 0, widths, np.inf), [0.0]])
        self._integrals -= self.integral(REFERENCE)

    def _piece(self, T: Any) -> Any:
        if np.size(T) > 200:
            low, high = self._points.searchsorted([T.min(), T.max()])
            if low == high:
                return low
        return self._points.searchsorted(T)

    def __call__(self, T: Any) -> Any:
        if self.constant:
            return self._values[0]
        piece = self._piece(T)
        return self._values[piece] + self._slopes[piece] * (T - self._starts[piece])

    def integral(self, T: Any) -> Any:
        if self.constant:
            return self._values[0] * (T - REFERENCE)
        piece = self._piece(T)
        rise = T - self._starts[piece]
        return self._integrals[piece] + rise * (self._values[piece] + rise * (self._slopes[piece] / 2))


@functools.lru_cache(maxsize=512)
def curve(*factors: Value) -> Curve:
    """The product of values that depend on temperature alone."""
    for factor in (each for each in factors if each.variables - {"T"}):
        raise InputError(
            f"the property {str(factor.plain())[:60]!r} depends on position, which only a still region's may",
            "Give a node, a link, a layer, a flow or a reduced model a material that depends on T alone.",
            "materials",
        )

    def product(T: NDArray) -> NDArray:
        with np.errstate(all="ignore"):
            values = functools.reduce(np.multiply, [factor({"T": T}) for factor in factors], np.ones_like(T))
        return np.where(np.abs(values) < 1e100, values, -1.0)

    breaks = [factor.breaks("T", 0.0, _HOTTEST) for factor in factors]
    jumps = np.concatenate([each.jumps for each in breaks])
    points = np.concatenate([[REFERENCE], jumps - 1e-7, jumps + 1e-7, *(each.kinks for each in breaks)])
    has_formula = any(not factor.stated() for factor in factors)
    if has_formula:
        points = np.concatenate([points, np.arange(0.0, 2000.0, 0.05), np.arange(2000.0, _HOTTEST, 1.0)])
    for tree in (each.tree for each in factors if isinstance(each, Formula)):
        centres = find_centres(tree, "T", 0.0, _HOTTEST)[:_MOST_CENTRES, None]
        points = np.concatenate([points, *centres, *(centres - _GRADED), *(centres + _GRADED)])
    points = np.unique(points)
    for _ in range(12):
        values, middles = product(points), (points[1:] + points[:-1]) / 2
        exact = product(middles)
        coarse = np.abs(exact - (values[1:] + values[:-1]) / 2) > _ACCURACY * np.abs(exact)
        coarse &= (np.diff(points) > 1e-6) & (exact > 0)
        if not coarse.any() or len(points) > 200_000:
            break
        points = np.sort(np.concatenate([points, middles[coarse]]))
    values = product(points)
    if not has_formula:
        return Curve(points, values, np.empty(0))
    valid = values > 0
    # An iterate may stray where the formula fails, and must find its way back.
    values[~valid] = 1e-6 * np.median(values[valid]) if valid.any() else 1.0
    return Curve(*_thinned(points, values), points[~valid])


def _thinned(points: NDArray, values: NDArray) -> tuple[NDArray, NDArray]:
    """Without the points that their neighbours imply."""
    for start in (1, 2) * 12:
        inner = np.arange(start, len(points) - 1, 2)
        share = (points[inner] - points[inner - 1]) / (points[inner + 1] - points[inner - 1])
        implied = values[inner - 1] + share * (values[inner + 1] - values[inner - 1])
        needless = inner[np.abs(implied - values[inner]) <= _ACCURACY * values[inner]]
        points, values = np.delete(points, needless), np.delete(values, needless)
    return points, values
