"""A plane field as pixels: bands of colour, the mesh, and the outlines of regions."""

import io

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from simmerx.results.fields.gather import place_numbers
from simmerx.results.fields.linearise import EDGES, linear_parts
from simmerx.results.plots.axes import Axis
from simmerx.solvers.post.snapshot import Grid

BANDS = 32
# Cynthia Brewer's RdYlBu and YlGnBu (colorbrewer2.org), on all of which a dark mesh shows.
HEAT = "313695 4575b4 74add1 abd9e9 e0f3f8 ffffbf fee090 fdae61 f46d43 d73027 a50026"
SPEED = "ffffd9 edf8b1 c7e9b4 7fcdbb 41b6c4 1d91c0 225ea8"
# Each band has three shades: plain, under the mesh, and under the border between two regions.
_SHADES = (1.0, 0.76, 0.45)
_OUTLINE, _BACKGROUND = 3 * BANDS, 3 * BANDS + 1


def band_colours(scheme: str) -> NDArray:
    anchors = np.array([list(bytes.fromhex(colour)) for colour in scheme.split()])
    at = np.linspace(0, len(anchors) - 1, BANDS)
    return np.column_stack([np.interp(at, range(len(anchors)), each) for each in anchors.T]).round().astype(np.uint8)


def band_names(scheme: str) -> list[str]:
    return [f"#{bytes(colour).hex()}" for colour in band_colours(scheme)]


class Raster:
    """A 2D grid laid over pixels once, to show any values at its points."""

    def __init__(self, grid: Grid, x: Axis, y: Axis, size: tuple[int, int], mesh: bool = True) -> None:
        """The axes are in metres."""
        width, height = self.size = size
        spots = np.column_stack([x.share(grid.points[:, 0]) * width, (1 - y.share(grid.points[:, 1])) * height])
        triangles = linear_parts(grid.cells, 2)
        canvas = Image.new("I", size, -1)
        draw = ImageDraw.Draw(canvas)
        for index, corners in enumerate(spots[triangles].reshape(-1, 6).tolist()):
            draw.polygon(corners, fill=index)
        owners = np.asarray(canvas).ravel()
        self._covered = np.flatnonzero(owners >= 0)
        self._owners, self._triangles, self._spots = owners[self._covered], triangles, spots

        # The outline lies outside the body, so that a thin wall keeps its colour.
        inside = np.pad(owners.reshape(height, width) >= 0, 1)
        beside = inside[:-2, 1:-1] | inside[2:, 1:-1] | inside[1:-1, :-2] | inside[1:-1, 2:]
        self._blank = np.where(beside, _OUTLINE, _BACKGROUND).astype(np.uint8)

        edges, on_border = _edges(grid)
        # A mesh finer than this would only darken the picture.
        self.shows_mesh = mesh and len(self._covered) > 24 * len(grid.cells)
        canvas = Image.new("L", size)
        draw = ImageDraw.Draw(canvas)
        for shade, drawn in ((1, edges if self.shows_mesh else edges[:0]), (2, edges[on_border])):
            for line in spots[drawn].reshape(-1, 2 * edges.shape[1]).tolist():
                draw.line(line, fill=shade)
        self._shades = np.asarray(canvas).flat[self._covered]

    def values(self, at_points: NDArray) -> NDArray:
        """Per pixel, from the top left; NaN outside the body."""
        corners, known = self._spots[self._triangles], at_points[self._triangles]
        (ax, ay), (bx, by) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
        rise_a, rise_b, area = known[:, 1] - known[:, 0], known[:, 2] - known[:, 0], ax * by - ay * bx
        area[area == 0] = np.inf
        along, down = (rise_a * by - rise_b * ay) / area, (rise_b * ax - rise_a * bx) / area
        start = known[:, 0] + along * (0.5 - corners[:, 0, 0]) + down * (0.5 - corners[:, 0, 1])
        (row, column), owner = np.divmod(self._covered, self.size[0]), self._owners
        pixels = np.full(self.size[::-1], np.nan)
        found = start[owner] + along[owner] * column + down[owner] * row
        pixels.flat[self._covered] = np.clip(found, known.min(axis=1)[owner], known.max(axis=1)[owner])
        return pixels

    def image(self, at_points: NDArray, colours: Axis, scheme: str = HEAT) -> Image.Image:
        shares = self.values(colours.share(at_points)).flat[self._covered]
        bands = np.clip(np.nan_to_num(shares) * BANDS + 1e-6, 0, BANDS - 1).astype(np.uint8)
        indices = self._blank.copy()
        indices.flat[self._covered] = bands + BANDS * self._shades
        palette = np.vstack([*(band_colours(scheme) * shade for shade in _SHADES), [60, 70, 84], [255, 255, 255]])
        image = Image.fromarray(indices)
        image.putpalette(palette.astype(np.uint8).tobytes())
        return image


def _edges(grid: Grid) -> tuple[NDArray, NDArray]:
    """Each edge once, as its run of points, and whether it lies between two regions."""
    runs = [(a, 3 + index, b) if grid.cells.shape[1] == 6 else (a, b) for index, (a, b) in enumerate(EDGES[2])]
    edges, regions = grid.cells[:, runs].reshape(3 * len(grid.cells), -1), grid.cell_regions.repeat(3)
    ends = np.sort(place_numbers(grid.points)[edges[:, [0, -1]]], axis=1)
    _, first, which = np.unique(ends @ [len(grid.points), 1], return_index=True, return_inverse=True)
    return edges[first], np.bincount(which, regions != regions[first][which]) > 0


def png_bytes(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG", compress_level=4)
    return buffer.getvalue()
