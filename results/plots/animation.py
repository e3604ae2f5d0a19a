"""A transient's temperature as a GIF, on one scale of colours throughout."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from PIL import Image

from simmerx.results.plots.axes import Axis
from simmerx.results.plots.field import plane_axes, region_curves
from simmerx.results.plots.field_2d import PlaneView
from simmerx.results.plots.field_3d import draw_solid
from simmerx.results.plots.raster import HEAT, band_names
from simmerx.results.report.html import LINE_COLOURS
from simmerx.results.report.unit_format import Scale, length_scale, number, time_scale
from simmerx.results.storage.atomic import require_writable, write_atomically
from simmerx.results.storage.field_reader import StoredFields
from simmerx.runtime.errors import InputError, SimmerxError
from simmerx.solvers.post.snapshot import Grid, Snapshot

_MOST_FRAMES = 60
_SHORTEST_MS = 20  # browsers slow down anything faster
_LAST_MS = 800


def write_animation(fields: StoredFields, path: Path, scale: Scale, up: str | None, seconds: float) -> None:
    if path.suffix.lower() != ".gif":
        raise InputError("an animation is a GIF", "End the name in .gif.", file=str(path))
    if not 0 < seconds <= 600:
        raise InputError(f"{seconds} is out of range", "Give more than 0 and at most 600.", "seconds")
    require_writable(path.parent)
    times = np.array(fields.times)
    wanted = times if len(times) <= _MOST_FRAMES else np.linspace(times[0], times[-1], _MOST_FRAMES)
    chosen = np.unique([np.argmin(abs(times - time)) for time in wanted])

    def frames() -> Iterator[Snapshot]:
        return map(fields.frame, chosen)

    kelvin = Axis.around("", [(frame.temperature.min(), frame.temperature.max()) for frame in frames()])
    colours = Axis(scale.title("temperature"), scale(kelvin.low), scale(kelvin.high))
    figure = Figure(figsize=(7.2, 4.8), dpi=100, layout="constrained")
    canvas, axes, grid = FigureCanvasAgg(figure), figure.add_subplot(), fields.frame(0).grid
    if grid.dimension > 1:
        shades = ScalarMappable(Normalize(colours.low, colours.high), ListedColormap(band_names(HEAT)))
        figure.colorbar(shades, ax=axes, label=colours.title, shrink=0.8)
    if grid.dimension == 3:
        painted = _paint_solid(axes, grid, frames, kelvin, up)
    else:
        painted = (_paint_curves if grid.dimension == 1 else _paint_plane)(axes, frames(), scale, colours)

    clock, images = time_scale(times[-1]), []
    for time, _ in zip(times[chosen], painted, strict=True):
        axes.set_title(f"t = {number(clock(time), 4)} {clock.symbol}", loc="left")
        canvas.draw()
        figure.set_layout_engine("none")
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(image.quantize(method=Image.Quantize.FASTOCTREE))
    # Each frame shows for as long as it lasted, so that uneven steps do not distort the pace.
    delays = np.maximum(np.diff(times[chosen]) / np.ptp(times) * seconds * 1000, _SHORTEST_MS).round(-1)
    buffer = io.BytesIO()
    images[0].save(buffer, "GIF", save_all=True, append_images=images[1:], duration=[*delays, _LAST_MS], loop=0)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, buffer.getvalue())


def _paint_curves(axes: Any, frames: Iterator[Snapshot], scale: Scale, colours: Axis) -> Iterator[None]:
    for frame in frames:
        length, air = length_scale(np.ptp(frame.grid.points[:, 0])), 0.04 * (colours.high - colours.low)
        axes.clear()
        for index, curve in enumerate(region_curves(frame.grid, scale(frame.temperature), length)):
            axes.plot(curve.x, curve.y, color=LINE_COLOURS[index % len(LINE_COLOURS)])
        axes.set(xlabel=length.title("x"), ylabel=colours.title, ylim=(colours.low - air, colours.high + air))
        yield


def _paint_plane(axes: Any, frames: Iterator[Snapshot], scale: Scale, colours: Axis) -> Iterator[None]:
    view, points = None, np.empty(0)
    for frame in frames:
        if view is None or not np.array_equal(frame.grid.points, points):
            view, points = PlaneView.of(frame.grid, plane_axes(frame.grid), wide=True, mesh=False), frame.grid.points
        x, y = view.frame.x, view.frame.y
        image = view.raster.image(scale(frame.temperature), colours).convert("RGB")
        aspect = view.frame.height / (y.high - y.low) * (x.high - x.low) / view.frame.width
        axes.clear()
        axes.imshow(image, extent=(x.low, x.high, y.low, y.high), aspect=aspect)
        axes.set(xlabel=x.title, ylabel=y.title)
        yield


def _paint_solid(
    axes: Any, grid: Grid, frames: Callable[[], Iterator[Snapshot]], kelvin: Axis, up: str | None
) -> Iterator[None]:
    drawn = draw_solid(grid, frames(), (kelvin.low, kelvin.high), up, ["cut"])
    if drawn.failure:
        raise SimmerxError(f"the 3D view could not be drawn: {drawn.failure}", "Run simmerx doctor, or use ParaView.")
    for png in drawn.images["cut"]:
        axes.clear()
        axes.imshow(Image.open(io.BytesIO(png)))
        axes.set_axis_off()
        yield
