"""Colours for values, on a scale that one hot spot cannot flatten."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simmerx.results.fields.quantities import quantity_of
from simmerx.results.report.unit_format import Scale, number
from simmerx.results.scene.scene import Scene

_TAIL = 0.03  # the fraction of the body, at either end of the range, that may be a hot or a cold spot
_LONG_TAIL = 1.0  # a tail is compressed if it spans more than this times the rest
_TAIL_COLOURS = 0.25  # the fraction of the colours that a compressed tail keeps
_LEAST_BULK = 0.01  # of the range, so that a body at rest does not show its round-off
_ROUND_OFF = 1e-8  # a relative range below which the field counts as uniform
_MOST_SAMPLES = 5_000  # cells


@dataclass(frozen=True)
class ColourScale:
    """Piecewise linear: the SI values `knots` get the colours at `fractions` of the map. They show in `unit`."""

    quantity: str
    unit: Scale
    knots: tuple[float, ...]
    fractions: tuple[float, ...] = (0.0, 1.0)

    @classmethod
    def between(cls, quantity: str, unit: Scale, low: float, high: float) -> Self:
        if high - low <= _ROUND_OFF * max(abs(low), abs(high)):
            room = 0.5 if quantity == "temperature" else abs(low) / 10 or 1.0
            low, high = low - room, high + room
        return cls(quantity, unit, (float(low), float(high)))

    @classmethod
    def fitted(cls, quantity: str, unit: Scale, scenes: Sequence[Scene]) -> Self:
        """One scale for all the scenes. A small spot far from the rest keeps only the end of the colours."""
        fields = [scene.magnitude(quantity) for scene in scenes]
        meshed = [field[scene.source >= 0] for scene, field in zip(scenes, fields, strict=True)]
        low, high = min(map(np.nanmin, meshed)), max(map(np.nanmax, meshed))
        is_magnitude = scenes[0].arrays[quantity].ndim > 1
        low = 0.0 if is_magnitude else low
        linear = cls.between(quantity, unit, low, high)
        if linear.knots != (low, high) or quantity == "melted":
            return linear
        start, end = _bulk(scenes, fields, ignore_zero=is_magnitude)
        start = low if is_magnitude else start
        room = max(_LEAST_BULK * (high - low) - (end - start), 0.0)
        start, end = max(start - room, low), min(end + room, high)
        knots = [(low, 0.0), (high, 1.0)]
        knots += [(start, _TAIL_COLOURS)] * bool(start - low > _LONG_TAIL * (end - start))
        knots += [(end, 1 - _TAIL_COLOURS)] * bool(high - end > _LONG_TAIL * (end - start))
        values, fractions = np.array(sorted(knots)).T.tolist()
        return cls(quantity, unit, tuple(values), tuple(fractions))

    @property
    def title(self) -> str:
        return self.unit.title(quantity_of(self.quantity).label)

    @property
    def note(self) -> str:
        """What a reader must know of an uneven scale."""
        inner = zip(self.knots[1:-1], self.fractions[1:-1], strict=True)
        ends = [f"{'below' if at < 0.5 else 'above'} {number(self.unit(knot), 4)}" for knot, at in inner]
        return f" The colours are compressed {' and '.join(ends)} {self.unit.symbol}." if ends else ""

    def fraction(self, values: ArrayLike) -> NDArray:
        """Where SI values lie along the colour map, from 0 to 1."""
        return np.interp(np.asarray(values, float), self.knots, self.fractions)

    def colour_map(self) -> Any:
        from matplotlib import colormaps, colors

        shown = quantity_of(self.quantity)
        return colors.ListedColormap(colormaps[shown.colours](np.linspace(*shown.span, 256)))

    def ticks(self, most: int = 7) -> list[tuple[float, str]]:
        """Round values, each as its fraction of the colour map and its text."""
        from matplotlib.ticker import MaxNLocator

        found: list[tuple[float, str]] = []
        for (low, start), (high, end) in itertools.pairwise(zip(self.knots, self.fractions, strict=True)):
            locator = MaxNLocator(max(2, round(most * (end - start))), steps=[1, 2, 2.5, 5, 10])
            slack = 1e-6 * (high - low)
            for shown in locator.tick_values(self.unit(low), self.unit(high)):
                value = shown * self.unit.factor + self.unit.offset
                at = float(self.fraction(value))
                if low - slack <= value <= high + slack and (not found or at - found[-1][0] > 0.7 / most):
                    found.append((at, number(shown, 10)))
        return found

    def add_bar(self, axes: Any, below: bool = False, most_ticks: int = 7, **layout: Any) -> None:
        """A colour bar beside or `below` matplotlib's axes."""
        from matplotlib.cm import ScalarMappable

        shades, side = ScalarMappable(cmap=self.colour_map()), "bottom" if below else "right"
        bar = axes.figure.colorbar(shades, ax=axes, label=self.title, location=side, **layout)
        ticks = self.ticks(most_ticks)
        bar.set_ticks([at for at, _ in ticks], labels=[text for _, text in ticks])
        bar.outline.set_visible(False)


def _bulk(scenes: Sequence[Scene], fields: Sequence[NDArray], ignore_zero: bool) -> tuple[float, float]:
    """The range that holds all but the tails. Each region counts by the root of its size, so thin parts count too."""
    values, weights = [], []
    for scene, field in zip(scenes, fields, strict=True):
        chosen = np.flatnonzero(scene.is_meshed)
        sample = scene.of_cells(chosen[:: max(1, len(chosen) * len(scenes) // _MOST_SAMPLES) | 1])
        sizes = sample.cell_sizes()
        by_part = np.sqrt(np.bincount(sample.cell_parts, sizes))[sample.cell_parts]
        values.append(field[sample.cells].ravel())
        weights.append(np.repeat(sizes / np.where(by_part > 0, by_part, 1), sample.cells.shape[1]))
    value, weight = np.concatenate(values), np.concatenate(weights)
    weight = weight * (value != 0) if ignore_zero and value.any() else weight
    start, end = np.nanquantile(value, [_TAIL, 1 - _TAIL], weights=weight, method="inverted_cdf")
    return float(start), float(end)
