"""A plane field between axes: bands of colour, the outlines of its parts, and streamlines."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simmerx.results.plots.charts import set_axis
from simmerx.results.plots.colour_scale import ColourScale
from simmerx.results.plots.figure import HALF, INK, new_figure
from simmerx.results.report.html import shortened
from simmerx.results.report.unit_format import length_scale, number
from simmerx.results.scene.scene import Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIQUID_COLOUR, LIQUID_OPACITY = "#7cd0ff", 0.74  # a blue that no scale of temperature has
_BANDS = 32
_THINNEST_WALL = 3.5  # pixels; a thinner part is drawn this wide
_MOST_SLENDER = 14.0  # length over breadth, beyond which a body is stretched to be seen
_STRETCHED_BREADTH = 140  # pixels
_TALLEST = 440  # pixels
_IN_PLANE = 0.5  # of the speed must lie in a section, or its streamlines would mislead
_STREAM_SPACING = 14  # pixels
_STREAM_GRID = 120  # points a side, for the streamlines


@dataclass(frozen=True, eq=False)
class PlaneView:
    """A plane scene, and the names of its two axes."""

    scene: Scene
    names: tuple[str, str]

    @property
    def stretched(self) -> str:
        """The name of the axis that is not to scale, if the body is too slender to see."""
        extent = np.ptp(self.scene.points[:, :2], axis=0)
        return self.names[int(extent.argmin())] if extent.max() > _MOST_SLENDER * extent.min() else ""

    @property
    def is_flat(self) -> bool:
        """Whether it gains from the whole width of the page."""
        width, height = np.ptp(self.scene.points[:, :2], axis=0)
        return bool(width > 1.4 * height)

    def size(self, width: int) -> NDArray:
        """Of the body, in pixels, in a figure of this width."""
        extent = np.ptp(self.scene.points[:, :2], axis=0)
        size = extent * (np.array([width - (90 if self._has_bar_below(width) else 180), _TALLEST]) / extent).min()
        return np.where(extent == extent.min(), _STRETCHED_BREADTH, size) if self.stretched else size

    def _has_bar_below(self, width: int) -> bool:
        return self.is_flat and width <= HALF

    def thin_parts(self, width: int) -> NDArray:
        return thin_parts(
            self.scene, self.scene.points[:, :2] * self.size(width) / np.ptp(self.scene.points[:, :2], axis=0)
        )

    def figure(self, colours: ColourScale, width: int) -> "Figure":
        scene, below, (across, tall) = self.scene, self._has_bar_below(width), self.size(width)
        figure = new_figure(min(width, max(across + 180, 300)), tall + 130 if below else max(tall, 150) + 64)
        axes: Any = figure.add_subplot(box_aspect=(tall + 12) / (across + 12))
        length = length_scale(float(np.ptp(scene.points, axis=0).max()))
        points, values = length(scene.points[:, :2]), colours.fraction(scene.magnitude(colours.quantity))
        levels = np.linspace(-1e-9, 1 + 1e-9, _BANDS + 1)
        draw_liquids(axes, scene, points, zorder=-4)
        cells = scene.cells[scene.is_meshed]
        axes.tricontourf(
            points[:, 0],
            points[:, 1],
            cells,
            np.nan_to_num(values),
            levels=levels,
            cmap=colours.colour_map(),
            zorder=-3,
        )
        draw_outlines(axes, scene, points, values, colours, self.thin_parts(width), zorder=-2)
        if colours.quantity == "velocity":
            _draw_streamlines(axes, scene, points, np.array([across, tall]) / np.ptp(points, axis=0))
        if colours.quantity == "temperature":
            label_liquids(axes, scene, points, colours)
        axes.set_rasterization_zorder(0)
        air = 6 * np.ptp(points, axis=0) / [across, tall]
        (left, bottom), (right, top) = points.min(axis=0) - air, points.max(axis=0) + air
        axes.set(xlim=(left, right), ylim=(bottom, top))
        set_axis(axes, "x", length.title(self.names[0]), most_ticks=across / 60)
        set_axis(axes, "y", length.title(self.names[1]), most_ticks=tall / 45)
        axes.grid(False)
        colours.add_bar(
            axes, below, 6 if below or tall < 220 else 8, aspect=28 if below else max(tall, 150) / 14, pad=0.03
        )
        return figure


def thin_parts(scene: Scene, pixels: NDArray) -> NDArray:
    """Per part, whether its mean thickness on the page, twice its area over its perimeter, is too small to read."""
    count, surface = len(scene.part_names), scene.surface
    (ax, ay), (bx, by) = (pixels[scene.cells[:, 1:]] - pixels[scene.cells[:, :1]]).transpose(1, 2, 0)
    lengths = np.linalg.norm(np.diff(pixels[surface.facets], axis=1)[:, 0], axis=1)
    twice_area = np.bincount(scene.cell_parts, abs(ax * by - ay * bx), count)
    return twice_area < (_THINNEST_WALL - 1) * np.bincount(surface.parts, lengths, count)


def draw_outlines(
    axes: Any, scene: Scene, points: NDArray, values: NDArray, colours: ColourScale, is_thin: NDArray, zorder: float
) -> None:
    """A fine line round each part. A thin part's line is wide instead, and in the colours of its `values`."""
    from matplotlib.collections import LineCollection

    surface = scene.surface
    drawn = ~(scene.axisymmetric & (scene.points[surface.facets, 0] <= 0).all(axis=1))
    drawn &= scene.source[surface.facets[:, 0]] >= 0
    fine, wide = (surface.facets[drawn & (is_thin[surface.parts] == thin)] for thin in (False, True))
    for facets, width in ((fine, 0.6), (wide, _THINNEST_WALL)):
        path = np.concatenate([points[facets], np.full((len(facets), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*path.T, color=INK, linewidth=width, solid_capstyle="round", zorder=zorder)
    shades = colours.colour_map()(values[wide].mean(axis=1))
    look: dict[str, Any] = {"linewidths": _THINNEST_WALL - 1, "capstyle": "round", "zorder": zorder + 0.1}
    axes.add_collection(LineCollection(list(points[wide]), colors=shades, in_layout=False, **look), autolim=False)


def draw_liquids(axes: Any, scene: Scene, points: NDArray, zorder: float) -> None:
    from matplotlib.patches import PathPatch

    if len(cells := scene.cells[~scene.is_meshed]):
        look: dict[str, Any] = {"facecolor": LIQUID_COLOUR, "alpha": LIQUID_OPACITY, "linewidth": 0, "zorder": zorder}
        axes.add_artist(PathPatch(_area(points, cells), **look))


def _area(points: NDArray, cells: NDArray) -> Any:
    """Triangles as one path, which is filled without seams."""
    from matplotlib.path import Path

    is_clockwise = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    return Path.make_compound_path_from_polys(points[np.where(is_clockwise[:, None], cells[:, ::-1], cells)])


def label_liquids(axes: Any, scene: Scene, points: NDArray, colours: ColourScale) -> None:
    for index, name in enumerate(scene.liquids):
        if (own := scene.source == -1 - index).any():
            shown = f"{number(round(colours.unit(scene.arrays['temperature'][own][0]), 1))} {colours.unit.symbol}"
            box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
            middle = (points[own].min(axis=0) + points[own].max(axis=0)) / 2
            axes.text(*middle, f"{shortened(name, 20)}: {shown}", ha="center", va="center", fontsize=11, bbox=box)


def _draw_streamlines(axes: Any, scene: Scene, points: NDArray, pixels: NDArray) -> None:
    """Of the velocity in the plane, within the cells that flow. `pixels` are per unit length, along each axis."""
    from scipy.interpolate import LinearNDInterpolator

    velocity = scene.arrays["velocity"][:, :2]
    cells = scene.cells[(velocity[scene.cells] != 0).any(axis=(1, 2))]
    if len(cells) < 2 or np.linalg.norm(velocity) < _IN_PLANE * np.linalg.norm(scene.arrays["velocity"]):
        return
    used = np.unique(cells)
    used = used[:: 1 + len(used) // _STREAM_GRID**2]
    low, high = points[cells].min(axis=(0, 1)), points[cells].max(axis=(0, 1))
    x, y = (np.linspace(low[k], high[k], _STREAM_GRID) for k in (0, 1))
    u, v = LinearNDInterpolator(points[used], velocity[used], rescale=True)(*np.meshgrid(x, y)).transpose(2, 0, 1)
    earlier = set(axes.get_children())
    density = np.maximum((high - low) * pixels / _STREAM_SPACING, 5) / 30  # matplotlib's unit is 30 lines a side
    axes.streamplot(x, y, u, v, density=tuple(density), color=INK, linewidth=0.7, arrowsize=0.9, zorder=-1)
    fluid = _area(points, cells)
    for artist in set(axes.get_children()) - earlier:
        artist.set_clip_path(fluid, axes.transData)
