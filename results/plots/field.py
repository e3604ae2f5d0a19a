"""The still pictures of a field: curves in 1D, colours in 2D, and a body cut open if it is solid or revolved."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.results.fields.quantities import quantity_of
from simmerx.results.plots.charts import Series, line_chart
from simmerx.results.plots.colour_scale import ColourScale
from simmerx.results.plots.field_2d import PlaneView
from simmerx.results.plots.field_3d import SolidView
from simmerx.results.plots.figure import HALF, WIDE, Picture, image, png_bytes, styled, svg
from simmerx.results.report.noise import noise_of, varies
from simmerx.results.report.unit_format import Scale, length_scale, number
from simmerx.results.scene.build import scene_of
from simmerx.results.scene.cutting import Plane, choose_planes, section, section_axes, up_vector
from simmerx.results.scene.scene import Scene
from simmerx.solvers.post.snapshot import Snapshot

_GAP = 1e-9  # of a 1D body's length: the least that parts two pieces of a region


def field_pictures(
    snapshot: Snapshot,
    unit: Scale,
    caption: str = "",
    limits: tuple[float, float] | None = None,
    up: str | None = None,
    wide: bool = True,
    brief: bool = False,
) -> list[Picture]:
    """The pictures of a bare snapshot. The arguments are those of `Page.field`."""
    scene = scene_of(snapshot)
    if scene.dimension == 1:
        return [
            curve_picture(scene, name, unit, caption, wide) for name in shown_quantities(scene)[: 1 if brief else None]
        ]
    colours = ColourScale.between("temperature", unit, *limits) if limits else colours_for("temperature", unit, [scene])
    upward = up_vector(up, snapshot.grid.dimension + scene.is_sheet)
    planes = choose_planes(scene, upward) if scene.dimension == 3 else []
    pictures = []
    if planes or scene.is_sheet:
        pictures.append(solid_picture(SolidView(scene, upward, planes[0] if planes else None), colours, caption))
    if not (brief and pictures):
        for view, where in plane_views(scene, planes[:1], upward):
            pictures.append(plane_picture(view, colours, caption, where, wide))
            pictures += [] if brief else other_pictures(view, where)
    return pictures


def shown_quantities(scene: Scene) -> list[str]:
    """The temperature, and whatever else the scene has that is worth a picture."""
    others = [name for name in scene.arrays if name not in ("temperature", "heat_flux")]
    if scene.dimension == 1:  # an even curve says nothing, where an even plane still shows its streamlines
        others = [name for name in others if varies(scene.magnitude(name), noise_of(scene.arrays[name], ""))]
    return ["temperature", *(name for name in others if scene.arrays[name].any())]


def unit_for(quantity: str, temperature: Scale, scenes: Sequence[Scene]) -> Scale:
    """With a prefix that keeps the numbers short."""
    if quantity == "temperature":
        return temperature
    symbol, largest = quantity_of(quantity).unit, max(np.nanmax(abs(scene.magnitude(quantity))) for scene in scenes)
    prefix, factor = ("k", 1e3) if largest >= 1e4 else ("m", 1e-3) if largest < 0.1 else ("", 1.0)
    return Scale(prefix + symbol, factor) if symbol else Scale("")


def colours_for(quantity: str, temperature: Scale, scenes: Sequence[Scene]) -> ColourScale:
    return ColourScale.fitted(quantity, unit_for(quantity, temperature, scenes), scenes)


def plane_views(scene: Scene, planes: Sequence[Plane], up: NDArray) -> list[tuple[PlaneView, str]]:
    """A plane scene itself, or a solid's sections, each with the words that say where it lies."""
    if scene.dimension == 2:
        return [] if scene.is_sheet else [(PlaneView(scene, ("radius x" if scene.axisymmetric else "x", "y")), "")]
    views = []
    for plane in planes:
        first, second = section_axes(plane, up)
        if (cut := section(scene, plane, (first, second))) is not None:
            views.append((PlaneView(cut, ("xyz"[first], "xyz"[second])), f" in the plane {plane_text(scene, plane)}"))
    return views


def plane_text(scene: Scene, plane: Plane) -> str:
    length = length_scale(float(np.ptp(scene.points, axis=0).max()))
    return f"{'xyz'[plane.axis]} = {number(round(length(plane.position), 2 + (length.factor == 1)), 4)} {length.symbol}"


def range_text(scene: Scene, quantity: str, unit: Scale, caption: str = "", where: str = "") -> str:
    values = scene.magnitude(quantity)[scene.source >= 0]
    low, high = (round(unit(pick(values)), 8) for pick in (np.nanmin, np.nanmax)) if len(values) else (0, 0)
    digits = 5 if quantity == "temperature" else 3
    span = f"{number(low, digits)} to {number(high, digits)} {unit.symbol}".strip()
    return f"{caption or quantity_of(quantity).label.capitalize()}{where}: {span}."


def solid_picture(view: SolidView, colours: ColourScale, caption: str = "", width: int = HALF) -> Picture:
    scene = view.scene
    where = f" Cut at {plane_text(scene, view.plane)}." if view.plane else ""
    text = range_text(scene, colours.quantity, colours.unit, caption) + where + colours.note
    with styled():
        png = png_bytes(view.figure(colours, width))
    return Picture(image(png, text, width), text, width > HALF)


def plane_picture(
    view: PlaneView, colours: ColourScale, caption: str = "", where: str = "", wide: bool = True
) -> Picture:
    wide = wide and view.is_flat
    text = range_text(view.scene, colours.quantity, colours.unit, caption, where) + colours.note
    text += f" Not to scale: {view.stretched} is stretched." * bool(view.stretched)
    text += " Thin walls are drawn thicker." * bool(view.thin_parts(WIDE if wide else HALF).any())
    return Picture(svg(lambda width: view.figure(colours, width), colours.title, wide), text, wide)


def other_pictures(view: PlaneView, where: str) -> list[Picture]:
    """Of all but the temperature: the velocity with its streamlines, the pressure, and what has melted."""
    return [
        plane_picture(view, colours_for(name, Scale(""), [view.scene]), "Velocity" * (name == "velocity"), where, False)
        for name in shown_quantities(view.scene)[1:]
    ]


def curve_picture(scene: Scene, quantity: str, temperature: Scale, caption: str = "", wide: bool = True) -> Picture:
    unit, length = unit_for(quantity, temperature, [scene]), length_scale(float(np.ptp(scene.points[:, 0])))
    is_temperature, values = quantity == "temperature", scene.arrays[quantity]
    curves = region_curves(scene, unit(values if values.ndim == 1 else values[:, 0]).round(9), length)
    label = "velocity" if quantity == "velocity" else quantity_of(quantity).label
    text = range_text(scene, quantity, unit, caption if is_temperature else label.capitalize())
    wide = wide and is_temperature
    return Picture(line_chart(curves, length.title("x"), unit.title(label), wide=wide), text, wide)


def region_curves(scene: Scene, values: NDArray, length: Scale) -> list[Series]:
    """A 1D field, region by region. A region in several pieces has gaps."""
    curves, x = [], scene.points[:, 0]
    for index, name in enumerate(scene.part_names):
        segments = scene.cells[scene.cell_parts == index]
        segments = np.take_along_axis(segments, x[segments].argsort(axis=1), axis=1)
        segments = segments[x[segments[:, 0]].argsort()]
        gaps = 2 + 2 * np.flatnonzero(x[segments[1:, 0]] - x[segments[:-1, 1]] > _GAP * np.ptp(x))
        along, shown = (np.insert(each[segments].ravel(), gaps, np.nan) for each in (length(x), values))
        curves.append(Series(name, along, shown))
    return curves


def joined_curve(scene: Scene, unit: Scale, length: Scale, name: str, colour: int | str | None = None) -> Series:
    """A 1D temperature as one series, so that several can be overlaid."""
    curves = region_curves(scene, unit(scene.arrays["temperature"]).round(9), length)
    x, y = (np.concatenate([np.append(getattr(each, axis), np.nan) for each in curves]) for axis in "xy")
    return Series(name, x, y, colour=colour)
