"""A still picture of a solid or a revolved body, cut open. It is painted from the back, and needs no OpenGL."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simmerx.results.plots.colour_scale import ColourScale
from simmerx.results.plots.field_2d import (
    LIQUID_COLOUR,
    LIQUID_OPACITY,
    draw_liquids,
    draw_outlines,
    label_liquids,
    thin_parts,
)
from simmerx.results.plots.figure import FAINT, new_figure
from simmerx.results.scene.cutting import Plane, clipped, eye_for, section, section_axes
from simmerx.results.scene.scene import Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OPEN_ANGLE = 110.0  # degrees that are cut out of a revolved body
_TURN_STEPS = 40
_LIGHT = np.array([-0.35, 0.55, 0.76])  # in the viewer's axes: from above and from the left
_AMBIENT = 0.58
_LIQUID = -1.0  # in place of a fraction of the colour map
_LEVEL = 0.99  # the cosine of the greatest slope of a liquid's free surface
# Triangles are halved until no edge is longer than this fraction of the picture, so that they sort well by depth, or
# spans more than this fraction of the colours, which are blended between corners and not looked up.
_LONGEST_EDGE, _WIDEST_SHADE = 0.04, 0.07
_MOST_HALVINGS, _MOST_TRIANGLES = 12, 150_000


@dataclass(frozen=True, eq=False)
class SolidView:
    """A scene seen from `eye`, a direction. A solid is cut at `plane`, and a revolved body has a wedge cut out."""

    scene: Scene
    up: NDArray
    plane: Plane | None = None

    @property
    def eye(self) -> NDArray:
        if self.scene.axisymmetric:
            # The wedge opens from the angle 0, along x, towards z.
            angle = np.radians(0.62 * OPEN_ANGLE)
            return np.array([np.cos(angle), 0.0, np.sin(angle)]) + 0.48 * self.up
        return eye_for(self.plane or Plane(int(np.argmin(np.add(abs(self.up), [0.1, 0, 0.2]))), 0.0), self.up)

    def figure(self, colours: ColourScale, width: int) -> "Figure":
        basis, values = view_basis(self.eye, self.up), colours.fraction(self.scene.magnitude(colours.quantity))
        values[self.scene.source < 0] = _LIQUID
        skin, cuts = self._revolved(values) if self.scene.axisymmetric else self._solid(values)
        skin[..., :3] = skin[..., :3] @ basis.T
        seen = np.vstack([skin[..., :2].reshape(-1, 2), *(points @ basis[:2].T for _, points in cuts)])
        low, extent = seen.min(axis=0), np.ptp(seen, axis=0)
        pixels = float((np.array([width - 110, 0.75 * min(width, 640)]) / extent).min())
        figure = new_figure(width, max(extent[1] * pixels, 200) + 30)
        axes = figure.add_subplot(aspect="equal")
        axes.set_axis_off()
        is_liquid, normals = skin[:, 0, 3] == _LIQUID, _normals(skin)
        paint(axes, skin[~is_liquid], colours.colour_map(), extent.max())
        if is_liquid.any():
            # The same again with the free surface opaque, laid over the first: then the surface alone is translucent.
            is_level = normals @ basis @ self.up > _LEVEL * np.linalg.norm(normals, axis=1)
            again = paint(axes, skin[~is_liquid | is_level], colours.colour_map(), extent.max())
            again.set_agg_filter(lambda pixels, dpi: (pixels * [1, 1, 1, LIQUID_OPACITY], 0, 0))
        for index, (cut, points) in enumerate(cuts):
            flat, shades = points @ basis.T, colours.fraction(cut.magnitude(colours.quantity))
            draw_liquids(axes, cut, flat[:, :2], zorder=1.1)
            corners = np.column_stack([flat, shades])[cut.cells[cut.is_meshed]]
            paint(axes, corners, colours.colour_map(), extent.max(), is_cut=True).set_zorder(1.2)
            draw_outlines(axes, cut, flat[:, :2], shades, colours, thin_parts(cut, flat[:, :2] * pixels), zorder=2)
            if index == 0 and colours.quantity == "temperature":
                label_liquids(axes, cut, flat[:, :2], colours)
        low, high = low - 0.02 * extent.max(), low + extent + 0.02 * extent.max()
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        if not self.scene.axisymmetric:
            draw_triad(axes, basis)
        colours.add_bar(axes, shrink=0.8, aspect=22, pad=0.02)
        return figure

    def _solid(self, values: NDArray) -> tuple[NDArray, list[tuple[Scene, NDArray]]]:
        """The skin as (triangles, 3, x y z value), and each cut face as a plane scene and its points in space."""
        scene, plane, corners = self.scene, self.plane, np.column_stack([self.scene.points, values])
        if scene.is_sheet:
            return corners[np.vstack([scene.cells, scene.cells[:, ::-1]])], []
        skin = corners[scene.surface.facets[~scene.surface.is_inner]]
        if plane is None or (cut := section(scene, plane, axes := section_axes(plane, self.up))) is None:
            return skin, []
        points = np.full_like(cut.points, plane.position)
        points[:, axes] = cut.points[:, :2]
        return clipped(skin, (skin[..., plane.axis] - plane.position) * self.eye[plane.axis]), [(cut, points)]

    def _revolved(self, values: NDArray) -> tuple[NDArray, list[tuple[Scene, NDArray]]]:
        scene = self.scene
        radius, height = scene.points[:, 0], scene.points[:, 1]
        angles = np.radians(np.linspace(OPEN_ANGLE, 360, _TURN_STEPS + 1))
        rings = np.stack(
            np.broadcast_arrays(np.outer(np.cos(angles), radius), height, np.outer(np.sin(angles), radius), values), -1
        )
        edges = scene.surface.facets[~scene.surface.is_inner]
        start, end = edges[radius[edges].max(axis=1) > 0].T
        a, b, c, d = rings[:-1, start], rings[:-1, end], rings[1:, end], rings[1:, start]
        skin = np.concatenate([np.stack(each, axis=2).reshape(-1, 3, 4) for each in ((a, b, c), (a, c, d))])
        return skin, [(scene, rings[-1, :, :3]), (scene, rings[0, :, :3])]


def view_basis(eye: NDArray, up: NDArray) -> NDArray:
    """The rows point to the viewer's right, upwards, and at the viewer."""
    across = np.cross(up, eye)
    return np.array([each / np.linalg.norm(each) for each in (across, np.cross(eye, across), eye)])


def brightness(normals: NDArray) -> NDArray:
    """Of faces with these normals in the viewer's axes."""
    lit = normals @ _LIGHT / np.maximum(np.linalg.norm(normals, axis=1), np.finfo(float).tiny)
    return _AMBIENT + (1 - _AMBIENT) * lit.clip(0)


def paint(axes: Any, triangles: NDArray, colour_map: Any, size: float, is_cut: bool = False) -> Any:
    """Draw (triangles, 3, x y z value) in the viewer's axes. Cut faces are unshaded, to keep their colours true."""
    from matplotlib.artist import Artist
    from matplotlib.collections import TriMesh
    from matplotlib.colors import to_rgb
    from matplotlib.tri import Triangulation

    normals = _normals(triangles)
    light = np.ones(len(normals)) if is_cut else brightness(normals)
    triangles = np.concatenate([triangles, light[:, None, None].repeat(3, axis=1)], axis=2)
    triangles = _halved(triangles if is_cut else triangles[normals[:, 2] > 0], size)
    if not len(triangles):
        return Artist()
    x, y, _, values, light = triangles[np.argsort(triangles[..., 2].sum(axis=1))].reshape(-1, 5).T
    shades = np.where(values[:, None] == _LIQUID, to_rgb(LIQUID_COLOUR), colour_map(values)[:, :3] * light[:, None])
    mesh = TriMesh(Triangulation(x, y, np.arange(len(x)).reshape(-1, 3)), facecolors=shades)
    mesh.set_in_layout(False)  # or the layout would make a path of every triangle
    return axes.add_collection(mesh, autolim=False)


def _normals(triangles: NDArray) -> NDArray:
    return np.cross(triangles[:, 1, :3] - triangles[:, 0, :3], triangles[:, 2, :3] - triangles[:, 0, :3])


def _halved(triangles: NDArray, size: float) -> NDArray:
    done: list[NDArray] = []
    for _ in range(_MOST_HALVINGS):
        edges = np.roll(triangles, -1, axis=1) - triangles
        lengths = np.linalg.norm(edges[..., :3], axis=2) / (_LONGEST_EDGE * size)
        excess = np.maximum(lengths, np.minimum(abs(edges[..., 3]) / _WIDEST_SHADE, 10 * lengths))
        is_large = excess.max(axis=1, initial=0) > 1
        if not is_large.any() or len(triangles) + sum(map(len, done)) > _MOST_TRIANGLES:
            break
        done.append(triangles[~is_large])
        order = (excess[is_large].argmax(axis=1)[:, None] + [0, 1, 2]) % 3
        a, b, c = np.take_along_axis(triangles[is_large], order[..., None], axis=1).transpose(1, 0, 2)
        triangles = np.concatenate([np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)])
    return np.concatenate([*done, triangles])


def draw_triad(axes: Any, basis: NDArray) -> None:
    """The directions of x, y and z, in the lower left corner."""
    for name, direction in zip("xyz", basis[:2].T, strict=True):
        line = {"arrowstyle": "-", "color": FAINT, "shrinkA": 0, "shrinkB": 0}
        words = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 10, "color": FAINT}
        axes.annotate(name, (0.03, 0.04), 26 * direction, "axes fraction", arrowprops=line, **words)
