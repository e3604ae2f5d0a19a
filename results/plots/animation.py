"""A transient's temperature as a GIF, on one scale of colours throughout."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simmerx.results.plots.charts import set_axis
from simmerx.results.plots.colour_scale import ColourScale
from simmerx.results.plots.field import plane_views, region_curves
from simmerx.results.plots.field_3d import SolidView
from simmerx.results.plots.figure import new_figure, png_bytes, styled
from simmerx.results.report.html import LINE_COLOURS
from simmerx.results.report.unit_format import Scale, length_scale, number, time_scale
from simmerx.results.scene.build import scene_of
from simmerx.results.scene.cutting import choose_planes, up_vector
from simmerx.results.scene.scene import Scene
from simmerx.results.storage.atomic import require_writable, write_atomically
from simmerx.results.storage.field_reader import StoredFields
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FRAMES = 60
_MOST_CELLS = 100_000  # every frame is held in memory
_WIDTH = 720
_SHORTEST_MS = 20  # browsers slow down anything faster
_LAST_MS = 800


def write_animation(fields: StoredFields, path: Path, unit: Scale, up: str | None, seconds: float) -> None:
    from PIL import Image

    if path.suffix.lower() != ".gif":
        raise InputError("an animation is a GIF", "End the name in .gif.", file=str(path))
    if not 0 < seconds <= 600:
        raise InputError(f"{seconds} is out of range", "Give more than 0 and at most 600.", "seconds")
    require_writable(path.parent)
    chosen = fields.evenly_spaced(_MOST_FRAMES)
    times, scenes = np.array(fields.times)[chosen], [scene_of(fields.frame(index), _MOST_CELLS) for index in chosen]
    draw, clock, images = (
        _painter(scenes[-1], ColourScale.fitted("temperature", unit, scenes), up),
        time_scale(times[-1]),
        [],
    )
    for time, scene in zip(times, scenes, strict=True):
        with styled():
            figure = draw(scene)
            figure.suptitle(f"t = {number(clock(time), 4)} {clock.symbol}", x=0.02, ha="left")
            frame = Image.open(io.BytesIO(png_bytes(figure, 1.0))).convert("RGB")
        images.append(frame.quantize(method=Image.Quantize.FASTOCTREE))
    # Each frame shows for as long as it lasted, so that uneven steps do not distort the pace.
    delays = np.maximum(np.diff(times) / np.ptp(times) * seconds * 1000, _SHORTEST_MS).round(-1)
    buffer = io.BytesIO()
    images[0].save(buffer, "GIF", save_all=True, append_images=images[1:], duration=[*delays, _LAST_MS], loop=0)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, buffer.getvalue())


def _painter(last: Scene, colours: ColourScale, up: str | None) -> Callable[[Scene], "Figure"]:
    if last.dimension == 1:
        return lambda scene: _curves(scene, colours)
    if last.dimension == 2 and not last.is_sheet:
        return lambda scene: plane_views(scene, [], up_vector(up))[0][0].figure(colours, _WIDTH)
    plane = None if last.is_sheet else choose_planes(last, up_vector(up))[0]
    return lambda scene: SolidView(scene, up_vector(up), plane).figure(colours, _WIDTH)


def _curves(scene: Scene, colours: ColourScale) -> "Figure":
    figure, length = new_figure(_WIDTH, 440), length_scale(float(np.ptp(scene.points[:, 0])))
    axes = figure.add_subplot()
    axes.set_prop_cycle(color=LINE_COLOURS)
    for curve in region_curves(scene, colours.unit(scene.arrays["temperature"]), length):
        axes.plot(curve.x, curve.y)
    set_axis(axes, "x", length.title("x"))
    set_axis(axes, "y", colours.title)
    low, high = colours.unit(colours.knots[0]), colours.unit(colours.knots[-1])
    axes.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    return figure
