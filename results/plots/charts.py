"""Line and bar charts as inline SVG. Values come in the units that the titles name."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray

from simmerx.results.plots.axes import Axis, Frame
from simmerx.results.report.html import LINE_COLOURS, drawing, tag
from simmerx.results.report.unit_format import number

_MOST_POINTS = 2400
_MARK_COLOURS = ("#d98c00", "#7a8594", "#1b8a5a", "#7b4fa8", "#2166ac")


@dataclass(frozen=True, eq=False)
class Series:
    """A NaN breaks the line. `colour` is a CSS colour, or an index so that two series can share one."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "both"] = "line"
    colour: int | str | None = None


def line_chart(
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    marks: Mapping[str, Sequence[float]] | None = None,
    log_x: bool = False,
    log_y: bool = False,
    wide: bool = False,
) -> Markup:
    """`marks` names sets of vertical lines, such as events. Two charts fit side by side unless they are `wide`."""
    width, height = (960, 300) if wide else (468, 230)
    data = [(np.asarray(each.x, float), np.asarray(each.y, float)) for each in series]
    margin = 0.03 if any(each.style in ("points", "both") for each in series) else 0.0
    x_axis = Axis.around(x_title, np.concatenate([[], *(x for x, _ in data)]), margin, log_x)
    y_axis = Axis.around(y_title, np.concatenate([[], *(y for _, y in data)]), 0.05, log_y)
    left = Frame.margin(y_axis, height)
    frame = Frame(x_axis, y_axis, left, width - left - 26, height)
    parts, keys = frame.parts(), []
    for index, (each, (x, y)) in enumerate(zip(series, data, strict=True)):
        choice = index if each.colour is None else each.colour
        colour = choice if isinstance(choice, str) else LINE_COLOURS[choice % len(LINE_COLOURS)]
        style = "dashed" if each.style == "line" and each.colour is None and index >= len(LINE_COLOURS) else each.style
        parts += _curve(*frame.place(x, y), style, colour)
        if each.name:
            keys.append(_key(each.name, style, colour))
    for (name, positions), colour in zip((marks or {}).items(), itertools.cycle(_MARK_COLOURS)):
        shares = x_axis.share(np.asarray(positions, float))
        columns = np.unique(np.round(left + frame.width * shares[(shares >= 0) & (shares <= 1)]))
        # Many marks would hide the curves, and shrink to a rug.
        path = "".join(f"M{x:.0f} {frame.top}v{height if len(columns) <= 20 else 8}" for x in columns)
        parts.insert(2, tag("path", d=path, stroke=colour, class_="mark"))
        keys.append(_key(name, "mark", colour))
    chart = drawing(width, frame.bottom + 48, parts, f"{y_title} against {x_title}")
    return chart + tag("div", *keys, class_="legend") if keys else chart


def _curve(x: NDArray, y: NDArray, style: str, colour: str) -> list[Markup]:
    parts = []
    if style != "points":
        kept = _outline(y)
        steps, pen = [], "M"
        for across, down in zip(x[kept].tolist(), y[kept].tolist(), strict=True):
            drawn = abs(across + down) < np.inf
            steps.append(f"{pen}{across:.1f} {down:.1f}" if drawn else "")
            pen = "L" if drawn else "M"
        parts.append(tag("path", d="".join(steps), stroke=colour, class_=f"curve {style}"))
    if style in ("points", "both") or len(x) == 1:
        dots = np.unique(np.column_stack([x, y])[np.isfinite(x) & np.isfinite(y)].round(1), axis=0)
        parts.append(tag("path", d="".join(f"M{a} {b}h0" for a, b in dots), stroke=colour, class_="dots"))
    return parts


def _outline(values: NDArray) -> NDArray:
    """The indices of few enough points to draw, among which is every peak."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), _MOST_POINTS // 2).astype(int)
    peaks = [a + pick(values[a:b]) for a, b in itertools.pairwise(edges) for pick in (np.argmin, np.argmax)]
    return np.unique([0, *peaks, len(values) - 1])


def _key(name: str, style: str, colour: str) -> Markup:
    path, kind = {"points": ("M11 6h0", "dots"), "mark": ("M11 0v12", "mark")}.get(style, ("M1 6h20", f"curve {style}"))
    return tag("span", tag("svg", tag("path", d=path, stroke=colour, class_=kind), width=22, height=12), name)


def bar_chart(bars: Iterable[tuple[str, float] | tuple[str, float, str]], unit: str = "", colour: int = 1) -> Markup:
    """One bar per (name, value) or (name, value, text in place of the value). Negative values point left."""
    listed = [(bar[0], float(bar[1]), bar[2] if len(bar) == 3 else f"{number(bar[1], 4)} {unit}") for bar in bars]
    values = [0.0, *(value for _, value, _ in listed if np.isfinite(value))]
    low, span = min(values), (max(values) - min(values)) or 1.0
    cells = []
    for name, value, text in listed:
        length = value if np.isfinite(value) else 0.0
        style = f"margin-left:{(min(length, 0) - low) / span:.2%};width:{abs(length) / span:.2%}"
        bar = tag("i", style=f"{style};background:{LINE_COLOURS[colour % len(LINE_COLOURS)]}")
        cells += [tag("span", name), tag("div", bar), tag("span", text, class_="number")]
    return tag("div", *cells, class_="bars")
