"""A sweep as a picture: curves over one key, heat maps over two, and each key's effect beyond that."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from simmerx.results.report.html import LINE_COLOURS, shortened
from simmerx.results.report.unit_format import number, symbol
from simmerx.studies.sweep.grid import Column
from simmerx.studies.sweep.result import Sweep

MOST_OUTPUTS = 12
_WIDTH = 10.0
_MOST_LABELS = 60


def sweep_figure(result: Sweep) -> Figure:
    varied = [axis for axis, count in enumerate(result.shape) if count > 1] or [0]
    columns = [result.columns[axis] for axis in varied]
    fields = {}
    # Noise is never drawn. If nothing else is left, the constant outputs are, as the level lines that they are.
    changing = {name: values for name, values in result.outputs.items() if name not in result.constant}
    level = {name: np.where(np.isfinite(values), np.nanmax(values), np.nan) for name, values in result.outputs.items()}
    for name, values in list((changing or level).items())[:MOST_OUTPUTS]:
        shown = np.where(np.isfinite(values), result.scale(name)(values), np.nan)
        fields[result.scale(name).title(name)] = shown.reshape([len(column.cells) for column in columns])
    names = max((min(len(column.cells), _MOST_LABELS) for column in columns if not column.numeric), default=0)
    if len(columns) == 1:
        panels = _panels(len(fields), 2, max(3.0, 0.9 + 0.15 * names))
        for axes, (title, values) in zip(panels, fields.items(), strict=True):
            _curves(axes, columns[0], {"": values}, title)
    elif len(columns) == 2:
        panels = _two_keys(columns, fields, names)
    else:
        panels = _panels(len(fields) * len(columns), min(len(columns), 4), max(2.6, 0.9 + 0.15 * names))
        jobs = ((title, values, axis) for title, values in fields.items() for axis in range(len(columns)))
        for axes, (title, values, axis) in zip(panels, jobs, strict=True):
            _effect(axes, columns[axis], np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1), title)
        keys = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*keys, loc="outside upper center", ncols=3, frameon=False, title="over the other keys")
    return panels[0].figure


def _panels(count: int, across: int, height: float) -> list[Any]:
    across = min(across, count)
    down = math.ceil(count / across)
    figure = Figure((_WIDTH, height * down), layout="constrained")
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]


def _two_keys(columns: Sequence[Column], fields: dict[str, NDArray], names: int) -> list[Any]:
    # Curves run along numbers, and along the key with more values.
    along = max((0, 1), key=lambda axis: (columns[axis].numeric, len(columns[axis].cells)))
    along = along if len(columns[1 - along].cells) <= len(LINE_COLOURS) else 1 - along
    few = len(columns[1 - along].cells) <= len(LINE_COLOURS)
    height = max(3.4, 1.6 + 0.13 * names)
    panels = _panels(len(fields) * (1 + few), 2 if few or names < 20 else 1, height)
    for place, (title, values) in enumerate(fields.items()):
        if few:
            curves = dict(zip(_labels(columns[1 - along]), np.moveaxis(values, along, 1), strict=False))
            _curves(panels[2 * place], columns[along], curves, title)
            legend = _plain(_title(columns[1 - along]))
            panels[2 * place].legend(frameon=False, fontsize=8, title=legend, title_fontsize=8)
        down = max((0, 1), key=lambda axis: 0 if columns[axis].numeric else len(columns[axis].cells))
        heat_map(panels[place * (1 + few) + few], columns[down], columns[1 - down], np.moveaxis(values, down, 0), title)
    return panels


def heat_map(axes: Any, down: Column, across: Column, values: NDArray, title: str, **colouring: Any) -> None:
    """One cell for each point; those that failed are grey."""
    rows, places = _sorted(down), _sorted(across)
    axes.set_facecolor("#c9ced6")
    image = axes.imshow(
        values[np.ix_(rows, places)],
        aspect="auto",
        interpolation="nearest",
        origin="lower" if down.numeric else "upper",
        **{"cmap": "viridis"} | colouring,
    )
    bar = axes.figure.colorbar(image, ax=axes, label=_plain(title), aspect=30, pad=0.02)
    if "norm" not in colouring:
        bar.formatter.set_useOffset(False)
    for axis, column, order in ((axes.yaxis, down, rows), (axes.xaxis, across, places)):
        every = math.ceil(len(order) / (9 if column.numeric else _MOST_LABELS))
        labels = _labels(column, 4)
        axis.set_ticks(range(0, len(order), every), [labels[place] for place in order[::every]])
        axis.set_tick_params(labelsize=7.5 if len(order[::every]) > 12 else 9)
        axis.set_label_text(_plain(_title(column)))
    if not across.numeric:
        axes.tick_params(axis="x", labelrotation=90)


def _curves(axes: Any, column: Column, curves: dict[str, NDArray], title: str) -> None:
    """Names go down the side, where they can be read."""
    order = _sorted(column) if column.numeric else np.argsort(next(iter(curves.values())), kind="stable")
    for (name, values), colour in zip(curves.items(), LINE_COLOURS, strict=False):
        if column.numeric:
            style = "o-" if len(order) <= 40 else "-"
            axes.plot(np.take(column.cells, order), values[order], style, color=colour, markersize=4, label=f" {name}")
        else:
            axes.plot(values[order], range(len(order)), "o", color=colour, markersize=5, label=f" {name}")
    axes.ticklabel_format(useOffset=False)
    axes.grid(color="#e7eaef")
    axes.spines[["top", "right"]].set_visible(False)
    if not column.numeric:
        every, labels = math.ceil(len(order) / _MOST_LABELS), _labels(column)
        axes.set_yticks(range(0, len(order), every), [labels[place] for place in order[::every]], fontsize=8)
        axes.set(xlabel=_plain(title), ylabel=_plain(_title(column)), ylim=(-0.6, len(order) - 0.4))
        return
    axes.set(xlabel=_plain(_title(column)), ylabel=_plain(title))
    cells = np.sort(column.cells)
    if len(cells) > 2 and cells[0] > 0 and cells[-1] > 20 * cells[0] and np.median(cells) < cells[-1] / 4:
        axes.set_xscale("log")


def _effect(axes: Any, column: Column, values: NDArray, title: str) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a value at which every point failed
        median, low, high = np.nanpercentile(values, [50, 0, 100], axis=1)
    _curves(axes, column, {"median": median, "least": low, "greatest": high}, title)


def _sorted(column: Column) -> NDArray:
    return np.argsort(column.cells) if column.numeric else np.arange(len(column.cells))


def _labels(column: Column, digits: int = 6) -> list[str]:
    """They stay apart, however alike the values are."""
    labels = [_plain(shortened(cell, 28)) if isinstance(cell, str) else number(cell, digits) for cell in column.cells]
    if len(set(labels)) == len(labels):
        return labels
    if column.numeric and digits < 14:
        return _labels(column, digits + 2)
    return [f"{place}: {label}" for place, label in enumerate(labels, 1)]


def _title(column: Column) -> str:
    unit = symbol(column.unit).replace("deg", "°")
    return f"{column.key} ({unit})" if unit else column.key


def _plain(text: str) -> str:
    """matplotlib reads what lies between dollar signs as a formula."""
    return text.replace("$", r"\$")
