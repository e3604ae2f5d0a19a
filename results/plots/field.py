"""The pictures that show a field: curves in 1D, colours in 2D, and in 3D the skin, a cut and its section."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.results.fields.linearise import linear_parts
from simmerx.results.plots.axes import Axis
from simmerx.results.plots.charts import Series
from simmerx.results.plots.field_2d import COLOUR_BAR_ROOM, PlaneView, colour_bar
from simmerx.results.plots.field_3d import VIEW_SIZE, draw_solid
from simmerx.results.plots.raster import HEAT, SPEED
from simmerx.results.report.html import drawing, png_address, tag
from simmerx.results.report.unit_format import Scale, length_scale, number
from simmerx.solvers.post.snapshot import Grid, Snapshot

if TYPE_CHECKING:
    from simmerx.results.report.page import Page


@dataclass(frozen=True)
class FieldStyle:
    scale: Scale
    caption: str
    limits: tuple[float, float] | None
    up: str | None
    wide: bool
    brief: bool

    def colours(self, snapshot: Snapshot) -> Axis:
        # The range is found in kelvin, where round-off about 0 °C is seen for what it is.
        kelvin = Axis.around("", self.limits or snapshot.temperature)
        return Axis(self.scale.title("temperature"), self.scale(kelvin.low), self.scale(kelvin.high))

    def captioned(self, snapshot: Snapshot, what: str = "") -> str:
        low, high = (number(round(self.scale(pick(snapshot.temperature)), 8), 5) for pick in (np.min, np.max))
        return f"{self.caption or 'Temperature'}{what}: {low} to {high} {self.scale.symbol}."


def add_field(page: "Page", snapshot: Snapshot, style: FieldStyle) -> None:
    if snapshot.grid.dimension == 1:
        _add_curves(page, snapshot, style)
    elif snapshot.grid.dimension == 2:
        _add_plane(page, snapshot, style, plane_axes(snapshot.grid))
    else:
        _add_solid(page, snapshot, style)


def plane_axes(grid: Grid) -> tuple[str, str]:
    return ("radius x", "y") if grid.axisymmetric else ("x", "y")


def region_curves(grid: Grid, values: NDArray, length: Scale) -> list[Series]:
    """A 1D field, region by region. A region in several parts has gaps."""
    curves = []
    for index, name in enumerate(grid.region_names):
        segments = linear_parts(grid.cells[grid.cell_regions == index], 1)
        x = grid.points[:, 0]
        segments = np.take_along_axis(segments, x[segments].argsort(axis=1), axis=1)
        segments = segments[x[segments[:, 0]].argsort()]
        gaps = 2 + 2 * np.flatnonzero(x[segments[1:, 0]] - x[segments[:-1, 1]] > 1e-9 * np.ptp(x))
        along, shown = (np.insert(each[segments].ravel(), gaps, np.nan) for each in (length(x), values))
        curves.append(Series(name, along, shown))
    return curves


def _add_curves(page: "Page", snapshot: Snapshot, style: FieldStyle) -> None:
    grid = snapshot.grid
    length = length_scale(np.ptp(grid.points[:, 0]))
    shown = style.scale(snapshot.temperature).round(9)
    curves = region_curves(grid, shown, length)
    if len(grid.cells) <= 60:
        corners = np.unique(grid.cells[:, :2])
        curves.append(Series("ends of cells", length(grid.points[corners, 0]), shown[corners], "points", "#1d253070"))
    page.chart(curves, length.title("x"), style.scale.title("temperature"), style.captioned(snapshot), wide=style.wide)
    if not style.brief and snapshot.velocity is not None:
        curves = region_curves(grid, snapshot.velocity[:, 0], length)
        page.chart(curves, length.title("x"), "velocity (m/s)", "Velocity.")


def _add_plane(page: "Page", snapshot: Snapshot, style: FieldStyle, axes: tuple[str, str], cut: str = "") -> None:
    view = PlaneView.of(snapshot.grid, axes, style.wide, mesh=not cut)
    notes = f" Not to scale: {view.stretched} is stretched." if view.stretched else ""
    hidden = "" if cut or view.raster.shows_mesh or style.brief else " The cells are too small to draw."
    picture = view.picture(style.scale(snapshot.temperature), style.colours(snapshot))
    wide = view.frame.right + 16 + COLOUR_BAR_ROOM > 470
    page.picture(picture, style.captioned(snapshot, cut) + notes + hidden, wide)
    if not style.brief and snapshot.velocity is not None and snapshot.velocity.any():
        speed = np.linalg.norm(snapshot.velocity, axis=1)
        unit = Scale("m/s") if speed.max() >= 0.1 else Scale("mm/s", 1e-3)
        # A jet's peak would leave all the rest in one colour.
        peak, most = unit(speed.max()), unit(np.quantile(speed[speed > 0], 0.9))
        colours = Axis(unit.title("speed"), 0.0, min(peak, 2 * most))
        picture = view.picture(unit(speed), colours, SPEED, snapshot.velocity)
        page.picture(picture, f"Velocity{cut}: up to {number(peak, 3)} {unit.symbol}.{notes}", wide)


def _add_solid(page: "Page", snapshot: Snapshot, style: FieldStyle) -> None:
    grid, colours, kelvin = (
        snapshot.grid,
        style.colours(snapshot),
        Axis.around("", style.limits or snapshot.temperature),
    )
    views = ["cut"] if style.brief else ["skin", "cut"]
    drawn = draw_solid(grid, [snapshot], (kelvin.low, kelvin.high), style.up, views)
    extent = np.ptp(grid.points, axis=0)
    length = length_scale(extent.max())
    normal, position = drawn.plane
    plane = f"{'xyz'[normal]} = {number(round(length(position), 3), 4)} {length.symbol}"
    if drawn.failure:
        page.problems.append(
            f"The 3D view could not be drawn ({drawn.failure}). Open fields.pvd in ParaView, or run simmerx doctor."
        )
        page.warnings(page.problems[-1:])
    else:
        width = 420 if style.wide or not style.brief else 350
        height = width * VIEW_SIZE[1] / VIEW_SIZE[0]
        parts = [
            tag("image", href=png_address(drawn.images[view][0]), x=index * width, width=width, height=height)
            for index, view in enumerate(views)
        ]
        parts += colour_bar(colours, HEAT, width * len(views) + 6, 24, height - 48)
        size = " × ".join(number(length(side), 4) for side in extent)
        shown = "Cut" if style.brief else "The skin with its mesh, and the body cut"
        caption = f"{style.captioned(snapshot)} {shown} at {plane}. It measures {size} {length.symbol}."
        total = width * len(views) + COLOUR_BAR_ROOM
        page.picture(drawing(total, height, parts, caption), caption, total > 470)
    if drawn.section is not None and (drawn.failure or not style.brief):
        first, second = ("xyz"[axis] for axis in drawn.section_axes)
        same_colours = replace(style, limits=(kelvin.low, kelvin.high))
        _add_plane(page, drawn.section, same_colours, (first, second), f" in the plane {plane}")
