"""Line charts and histograms. Values come in the units that the titles name."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray

from simmerx.results.plots.figure import HALF, new_figure, svg
from simmerx.results.report.html import LINE_COLOURS, legend, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 2400
_MOST_FULL_MARKS = 20  # more would hide the curves, and shrink to a rug
_MARK_COLOURS = ("#d98c00", "#7a8594", "#1b8a5a", "#7b4fa8", "#2166ac")
_BAND_COLOUR = "#dcebdd"
_ROUND_OFF = 1e-9  # a relative range that is not magnified into a trend
_LARGEST = 1e150  # matplotlib's transforms overflow beyond it
_LOOKS: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"dashes": (3, 2)},
    "points": {"linestyle": "", "marker": "o"},
    "both": {"marker": "o"},
}


@dataclass(frozen=True, eq=False)
class Series:
    """One curve. A NaN breaks the line. `colour` is a CSS colour, or an index so that two series can share one."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "both"] = "line"
    colour: int | str | None = None


@dataclass(frozen=True, eq=False)
class Band:
    """A shaded range behind the curves, such as that between a thermostat's limits."""

    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike


def line_chart(
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    marks: Mapping[str, Sequence[float]] | None = None,
    bands: Sequence[Band] = (),
    log_x: bool = False,
    log_y: bool = False,
    wide: bool = False,
) -> Markup:
    """`marks` names sets of vertical lines, such as events. Two charts fit side by side unless they are `wide`."""
    looks = [_look(index, each) for index, each in enumerate(series)]
    marked = list(zip((marks or {}).items(), itertools.cycle(_MARK_COLOURS)))

    def draw(width: int) -> "Figure":
        figure = new_figure(width, 350 if width > HALF else 290)
        axes = figure.add_subplot()
        for band in bands:
            axes.fill_between(band.x, band.low, band.high, color=_BAND_COLOUR, linewidth=0)
        for each, (style, colour) in zip(series, looks, strict=True):
            x, y = (
                np.where(abs(v) < _LARGEST, v, np.nan) for v in (np.asarray(each.x, float), np.asarray(each.y, float))
            )
            kept = thinned(y)
            look = _LOOKS["points" if len(x) == 1 else style]
            axes.plot(x[kept], y[kept], color=colour, linewidth=2, markersize=6, markeredgewidth=0, **look)
        axes.margins(x=0.03 if any(style in ("points", "both") for style, _ in looks) else 0.0)
        set_axis(axes, "x", shortened(x_title, 64), log_x, width / 90)
        set_axis(axes, "y", shortened(y_title, 40), log_y, 6)
        for (_, positions), colour in marked:
            _mark(axes, np.asarray(positions, float), colour, width)
        return figure

    keys = [(each.name, *look) for each, look in zip(series, looks, strict=True) if each.name]
    keys += [(band.name, "band", _BAND_COLOUR) for band in bands]
    keys += [(name, "mark", colour) for (name, _), colour in marked]
    return svg(draw, f"{y_title} against {x_title}", wide) + legend(keys)


def histogram(values: NDArray, title: str, limits: Sequence[float] = ()) -> Markup:
    """The distribution of samples, with a vertical line at each limit."""

    def draw(width: int) -> "Figure":
        figure = new_figure(width, 260)
        axes = figure.add_subplot()
        bins, percent = min(40, round(2.5 * len(values) ** (1 / 3))), np.full(len(values), 100 / len(values))
        axes.hist(values, bins, weights=percent, color="#6f9fd0", edgecolor="white", linewidth=0.6)
        for limit in limits:
            axes.axvline(limit, color=LINE_COLOURS[0], linewidth=2, dashes=(3, 2))
        set_axis(axes, "x", shortened(title, 64), False, width / 90)
        set_axis(axes, "y", "samples (%)", False, 5)
        return figure

    return svg(draw, f"Distribution of {title}") + legend([("limit", "dashed", LINE_COLOURS[0])] * bool(limits))


def set_axis(axes: Any, which: Literal["x", "y"], title: str, log: bool = False, most_ticks: float = 6) -> None:
    """Title, scale, ticks and grid of one axis, once the data is in."""
    from matplotlib import ticker

    axis = getattr(axes, f"{which}axis")
    axis.set_label_text(title)
    axis.grid(True)
    low, high = axis.get_data_interval()
    if log and high > 0:
        axes.set(**{f"{which}scale": "log"})
        low, high = axis.get_view_interval()
        if high > 10 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=8))
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(ticker.NullFormatter())
            return
        axis.set_minor_locator(ticker.NullLocator())
        axis.set_major_formatter(ticker.ScalarFormatter())
    elif 0 <= high - low <= _ROUND_OFF * max(abs(low), abs(high)):
        room = min(abs(low) / 10, max(1.0, abs(low) / 1000)) or 1.0
        axes.set(**{f"{which}lim": (low - room, high + room)})
    axis.set_major_locator(ticker.MaxNLocator(max(2, round(most_ticks)), steps=[1, 2, 5, 10]))


def thinned(values: NDArray) -> NDArray:
    """The indices of few enough points to draw, among which is every peak."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), _MOST_POINTS // 2).astype(int)
    peaks = [a + pick(values[a:b]) for a, b in itertools.pairwise(edges) for pick in (np.argmin, np.argmax)]
    return np.unique([0, *peaks, len(values) - 1])


def _look(index: int, series: Series) -> tuple[str, str]:
    """Style and colour. Once the colours run out, lines are dashed."""
    choice = index if series.colour is None else series.colour
    is_repeat = series.style == "line" and series.colour is None and index >= len(LINE_COLOURS)
    colour = choice if isinstance(choice, str) else LINE_COLOURS[choice % len(LINE_COLOURS)]
    return "dashed" if is_repeat else series.style, colour


def _mark(axes: Any, positions: NDArray, colour: str, width: int) -> None:
    low, high = axes.set_xlim(axes.get_xlim())
    inside = positions[(low <= positions) & (positions <= high)]
    inside = inside[np.unique(np.round((inside - low) / (high - low) * width), return_index=True)[1]]
    bottom, dashes = (0.0, (0, (3, 2))) if len(inside) <= _MOST_FULL_MARKS else (0.97, "solid")
    look = {"color": colour, "linewidth": 1, "linestyle": dashes, "zorder": 1.8}
    heights = np.tile([bottom, 1, np.nan], len(inside))
    axes.plot(inside.repeat(3), heights, transform=axes.get_xaxis_transform(), scaley=False, **look)
