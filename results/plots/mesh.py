"""A labelled picture of a mesh's regions and boundaries. It is painted facet by facet, and so needs no OpenGL."""

import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import ndimage

from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.results.report.html import shortened
from simmerx.results.report.unit_format import length_scale

_PIXELS = 640
_LABELS_PER_SIDE = 18
_GREY = (0.88, 0.88, 0.88)
_INK = "#1d2530"
_COLOURS = np.array([*colormaps["tab10"](np.r_[0:7, 8, 9]), *colormaps["tab20"](np.r_[1:15:2, 17, 19])])[:, :3]


@dataclass(frozen=True)
class _Label:
    text: str
    # As fractions of the panel's width and height.
    anchor: tuple[float, float]
    colour: Any
    prominence: float = 1.0


def _colours(indices: NDArray | int) -> NDArray:
    """-1 is grey."""
    indices = np.asarray(indices)
    return np.where(indices[..., None] < 0, _GREY, _COLOURS[indices % len(_COLOURS)])


def tints() -> list[str]:
    """The colours of the regions and boundaries, for CSS, as pale as in the picture."""
    return [to_hex(0.25 + 0.75 * colour) for colour in _COLOURS]


def mesh_picture(mesh: SerialMesh, title: str, up: str | None = None) -> bytes:
    """A PNG. Where boundaries overlap, the smaller lies on top."""
    solid = mesh.dimension == 3
    figure = Figure(figsize=(16, 11) if solid else (11, 5 * mesh.dimension + 1), dpi=100)
    figure.suptitle(title, parse_math=False)
    draw = _draw_solid if solid else _draw_plane
    shown = draw(figure, mesh, up)
    hidden = [name for name in dict.fromkeys([*mesh.region_names, *mesh.boundaries]) if name not in shown]
    if hidden:
        listed = ", ".join(shortened(name, 16) for name in hidden[:8]) + (" ..." if len(hidden) > 8 else "")
        figure.text(0.5, 0.008, f"Hidden or too small to label: {listed}", ha="center", parse_math=False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def spread(wanted: NDArray, gap: float) -> NDArray:
    """Heights between 0 and 1, near these rising ones but at least a gap apart."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(wanted))
    return isotonic_regression(wanted - steps).x.clip(0, 1 - steps[-1]) + steps


def _annotate(axes: Any, labels: list[_Label], left: float, gap: float) -> set[str]:
    """Labels stand in a column on either side. Gives those for which there was room."""
    room = min(_LABELS_PER_SIDE, int(1 / gap))
    labels = sorted(sorted(labels, key=lambda label: -label.prominence)[: 2 * room], key=lambda label: label.anchor)
    split = int(np.clip(sum(label.anchor[0] < 0.5 for label in labels), len(labels) - room, room))
    for column, x, align in ((labels[:split], left, "right"), (labels[split:], 1.04, "left")):
        column.sort(key=lambda label: label.anchor[1])
        # A little low, so that no line runs along a level edge.
        heights = spread(np.array([label.anchor[1] - 1.5 * gap for label in column]), gap) if column else ()
        for label, y in zip(column, heights, strict=True):
            line = {"transform": axes.transAxes, "clip_on": False, "color": _INK, "linewidth": 0.7, "zorder": 5}
            axes.plot([label.anchor[0], x], [label.anchor[1], y], marker="o", markevery=[0], markersize=3, **line)
            box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": label.colour, "linewidth": 2}
            words = {"ha": align, "va": "center", "fontsize": 9, "bbox": box, "parse_math": False, "zorder": 6}
            axes.text(x, y, shortened(label.text, 18), transform=axes.transAxes, **words)
    return {label.text for label in labels}


def _by_size(mesh: SerialMesh) -> list[tuple[int, str, NDArray]]:
    numbered = [(index, name, facets) for index, (name, facets) in enumerate(mesh.boundaries.items())]
    return sorted(numbered, key=lambda each: -len(each[2]))


def _draw_plane(figure: Figure, mesh: SerialMesh, up: str | None) -> set[str]:
    scale = length_scale(float(np.ptp(mesh.points, axis=0).max()))
    points = np.pad(scale(mesh.points), ((0, 0), (0, 2 - mesh.dimension)))
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    to_scale = span.min() > span.max() / 30
    width, height = 11 * 0.58, figure.get_figheight() * 0.35
    seen = np.array([width, height]) * (span / [width, height]).max() if to_scale else np.where(span > 0, span, 1)
    low, seen = low + span / 2 - 0.53 * seen, 1.06 * seen
    shown: set[str] = set()

    def label(name: str, members: NDArray, index: int) -> _Label:
        centres = points[members].mean(axis=1)
        # Small cells crowd at corners, where a label would be ambiguous.
        sizes = np.linalg.norm(points[members].std(axis=1), axis=1)
        large = centres[sizes >= 0.7 * sizes.max()]
        nearest = large[np.linalg.norm((large - np.median(large, axis=0)) / seen, axis=1).argmin()]
        return _Label(name, tuple((nearest - low) / seen), _colours(index), len(members))

    for heading, bottom in (("Regions", 0.56), ("Boundaries", 0.1)):
        axes = figure.add_axes((0.24, bottom, 0.58, 0.35), title=heading, xlabel=scale.title("x"))
        axes.set(xlim=(low[0], low[0] + seen[0]), ylim=(low[1], low[1] + seen[1]))
        fill = _colours(mesh.cell_regions if heading == "Regions" else np.full(len(mesh.cells), -1))
        if mesh.dimension == 1:
            axes.set_yticks([])
            axes.add_collection(LineCollection(list(points[mesh.corners]), colors=fill, linewidths=14))
        else:
            axes.set_title(scale.title("y") + ("" if to_scale else ", not to scale"), loc="left", fontsize=10)
            outlines = points[mesh.cells[:, [0, 3, 1, 4, 2, 5]] if mesh.degree == 2 else mesh.cells]
            edges = fill * (0.65 if len(fill) < 30_000 else 1)
            axes.add_collection(PolyCollection(list(outlines), facecolors=fill, edgecolors=edges, linewidths=0.3))
        if heading == "Regions":
            labels = [
                label(name, mesh.corners[mesh.cell_regions == at], at) for at, name in enumerate(mesh.region_names)
            ]
        else:
            labels = [label(name, facets, index) for index, name, facets in _by_size(mesh)]
            for index, _, facets in _by_size(mesh):
                if mesh.dimension == 1:
                    axes.scatter(points[facets, 0], points[facets, 1], s=120, color=_colours(index), zorder=3)
                else:
                    axes.add_collection(LineCollection(list(points[facets]), colors=_colours(index), linewidths=3))
        shown |= _annotate(axes, labels, -0.11, 0.25 / height)
    return shown


def _draw_solid(figure: Figure, mesh: SerialMesh, up: str | None) -> set[str]:
    upward = np.eye(3)["xyz".index(up[-1]) if up else 2] * (-1 if up and up[0] == "-" else 1)
    right = np.eye(3)[1 if upward[0] else 0]
    front = np.cross(right, upward)
    above, below = front + 0.6 * right + 0.65 * upward, -front - 0.6 * right - 0.65 * upward
    depths = mesh.points[mesh.corners].mean(axis=1) @ front
    behind = depths <= (depths.min() + depths.max()) / 2
    half = replace(mesh, cells=mesh.cells[behind], cell_regions=mesh.cell_regions[behind])
    whole = _skin(mesh)

    faces = np.full(len(whole[0]), -1)
    keys = np.sort(whole[0], axis=1).view("V24").ravel()
    for index, _, facets in _by_size(mesh):
        faces[np.isin(keys, np.sort(facets, axis=1).astype(np.int64).view("V24").ravel())] = index
    panels = (
        ("Regions", whole, above, mesh.region_names),
        ("Regions, with the front half cut away", _skin(half), front + 0.25 * right + 0.3 * upward, mesh.region_names),
        ("Boundaries, from above and in front", (whole[0], faces), above, tuple(mesh.boundaries)),
        ("Boundaries, from below and behind", (whole[0], faces), below, tuple(mesh.boundaries)),
    )
    shown: set[str] = set()
    for at, (heading, (triangles, groups), eye, names) in enumerate(panels):
        axes = figure.add_axes((0.11 + at % 2 / 2, 0.51 - at // 2 * 0.47, 0.28, 0.28 * 16 / 11), title=heading)
        across = np.cross(upward, eye)
        basis = np.array([each / np.linalg.norm(each) for each in (across, np.cross(eye, across), eye)])
        image, seen = _paint(mesh.points @ basis.T, triangles, groups)
        axes.imshow(image, extent=(0, 1, 0, 1), aspect="auto")
        axes.set(xlim=(0, 1), ylim=(0, 1))
        axes.axis("off")
        for name, (x, y, _) in zip("xyz", basis.T, strict=True):
            axes.plot([0.06, 0.06 + 0.055 * x], [0.93, 0.93 + 0.055 * y], color=_INK, linewidth=1)
            axes.text(0.06 + 0.08 * x, 0.93 + 0.08 * y, name, ha="center", va="center", fontsize=9)
        shown |= _annotate(axes, _visible(seen, names), -0.04, 0.055)
    return shown


def _skin(mesh: SerialMesh) -> tuple[NDArray, NDArray]:
    """The outer triangles, anticlockwise from outside, and their regions."""
    facets, sides = mesh.facets()
    facets, cells = facets[sides[:, 1] < 0], sides[sides[:, 1] < 0, 0]
    corners = mesh.points[facets]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    inward = np.einsum("fa,fa->f", normals, mesh.points[mesh.corners[cells]].mean(axis=1) - corners[:, 0]) > 0
    return np.where(inward[:, None], facets[:, ::-1], facets), mesh.cell_regions[cells]


def _paint(points: NDArray, triangles: NDArray, groups: NDArray) -> tuple[NDArray, NDArray]:
    """The image seen from +z, and each pixel's group."""
    low, high = points[triangles].min(axis=(0, 1)), points[triangles].max(axis=(0, 1))
    corners = ((points - (low + high) / 2) / (high - low)[:2].max() * 0.9 + 0.5)[triangles] * _PIXELS
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.flatnonzero(normals[:, 2] > 0)
    canvas = Image.new("I", (_PIXELS, _PIXELS), -1)
    draw = ImageDraw.Draw(canvas)
    for index in facing[np.argsort(corners[facing, :, 2].mean(axis=1))].tolist():
        draw.polygon(corners[index, :, :2].ravel().tolist(), fill=index)
    owners = np.asarray(canvas)[::-1]
    light = normals @ [-0.25, 0.45, 0.86] / np.linalg.norm(normals, axis=1)
    image = np.vstack([(0.25 + 0.75 * _colours(groups)) * (0.62 + 0.38 * light.clip(0))[:, None], np.ones(3)])[owners]
    seen = np.r_[groups, -2][owners]

    def borders(values: NDArray) -> NDArray:
        return (values != np.roll(values, 1, axis=0)) | (values != np.roll(values, 1, axis=1))

    if (owners >= 0).sum() > 20 * len(facing):  # a finer mesh would only darken the picture
        image[borders(owners)] *= 0.78
    image[borders(seen)] = 0.12
    return image.clip(0, 1), seen


def _visible(seen: NDArray, names: tuple[str, ...]) -> list[_Label]:
    """A label for each group in view, pointing deep into it."""
    labels = []
    for index, window in enumerate(ndimage.find_objects((seen + 1).clip(0))):
        if window is not None and (mask := seen[window] == index).sum() > 12:
            depth = ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]
            row, column = np.add(np.unravel_index(depth.argmax(), depth.shape), [each.start for each in window])
            labels.append(_Label(names[index], (column / _PIXELS, 1 - row / _PIXELS), _colours(index), mask.sum()))
    return labels
