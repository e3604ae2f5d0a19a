"""A plane field between axes, beside its colour bar."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from simmerx.results.plots.axes import Axis, Frame
from simmerx.results.plots.raster import BANDS, HEAT, Raster, band_names, png_bytes
from simmerx.results.report.html import CHARACTER_WIDTH, drawing, label, png_address, tag, upright_label
from simmerx.results.report.unit_format import length_scale
from simmerx.solvers.post.snapshot import Grid

COLOUR_BAR_ROOM = 112
_PIXELS_PER_POINT = 1.6
_THINNEST = 56
_ARROW_SPACING = 24


def colour_bar(colours: Axis, scheme: str, left: float, top: float, height: float) -> list[Markup]:
    step = height / BANDS
    parts = [
        tag("rect", x=left, y=top + height - (band + 1) * step, width=16, height=step + 0.4, fill=colour)
        for band, colour in enumerate(band_names(scheme))
    ]
    ticks = colours.ticks(height / 30)
    for share, text in ticks:
        y = top + height * (1 - share)
        parts += [tag("path", d=f"M{left + 16:.1f} {y:.1f}h4", class_="axis"), label(text, left + 23, y, "start")]
    beyond = left + 36 + CHARACTER_WIDTH * max((len(text) for _, text in ticks), default=0)
    return [*parts, upright_label(colours.title, beyond, top + height / 2)]


@dataclass(frozen=True)
class PlaneView:
    """`stretched` names the axis that is not to scale, because the body is too thin to see."""

    frame: Frame
    raster: Raster
    stretched: str

    @classmethod
    def of(cls, grid: Grid, names: tuple[str, str], wide: bool, mesh: bool = True) -> "PlaneView":
        low, high = grid.points[:, :2].min(axis=0), grid.points[:, :2].max(axis=0)
        room = np.array([770, 520] if wide else [264, 300])
        true_size = (high - low) * (room / (high - low)).min()
        thin = true_size < _THINNEST * room[0] / 770
        size = np.where(thin, 140, true_size)
        # A little air parts the body from the axes.
        air = 6 * (high - low) / size
        low, high, size = low - air, high + air, size + 12
        scale = length_scale(float((high - low).max()))
        x, y = (Axis(scale.title(names[k]), scale(low[k]), scale(high[k])) for k in (0, 1))
        pixels = round(size[0] * _PIXELS_PER_POINT), round(size[1] * _PIXELS_PER_POINT)
        raster = Raster(grid, Axis("", low[0], high[0]), Axis("", low[1], high[1]), pixels, mesh)
        frame = Frame(x, y, Frame.margin(y, size[1]), float(size[0]), float(size[1]))
        return cls(frame, raster, names[int(thin.argmax())] if thin.any() else "")

    def picture(self, values: NDArray, colours: Axis, scheme: str = HEAT, arrows: NDArray | None = None) -> Markup:
        frame = self.frame
        address = png_address(png_bytes(self.raster.image(values, colours, scheme)))
        box = {"x": frame.left, "y": frame.top, "width": frame.width, "height": frame.height}
        bar_height = max(min(frame.height, 340), 140)
        parts = [tag("image", href=address, preserveAspectRatio="none", **box), *frame.parts(grid=False)]
        parts += colour_bar(colours, scheme, frame.right + 26, frame.top, bar_height)
        if arrows is not None:
            parts.append(self._arrows(arrows))
        height = max(frame.bottom + 48, frame.top + bar_height + 10)
        return drawing(frame.right + 16 + COLOUR_BAR_ROOM, height, parts, colours.title)

    def _arrows(self, vectors: NDArray) -> Markup:
        """Lengths go by the root of the speed, so that slow parts still show their direction."""
        frame = self.frame
        spacing = min(_ARROW_SPACING, min(frame.width, frame.height) / 4)
        stride = round(spacing * _PIXELS_PER_POINT)
        picked = np.s_[stride // 2 :: stride, stride // 2 :: stride]
        along = self.raster.values(vectors[:, 0])[picked] * frame.width / (frame.x.high - frame.x.low)
        upward = self.raster.values(vectors[:, 1])[picked] * frame.height / (frame.y.high - frame.y.low)
        flow = np.nan_to_num(along - 1j * upward)
        steps = []
        for row, column in np.argwhere(abs(flow) > 1e-4 * abs(flow).max()):
            direction = flow[row, column] / abs(flow[row, column])
            length = spacing * (0.25 + 0.6 * np.sqrt(abs(flow[row, column]) / abs(flow).max()))
            centre = complex(frame.left, frame.top) + complex(column + 0.5, row + 0.5) * stride / _PIXELS_PER_POINT
            tip = centre + direction * length / 2
            for tail in (length, 3.5 + 2j, 3.5 - 2j):
                start = tip - direction * tail
                steps.append(f"M{start.real:.1f} {start.imag:.1f}L{tip.real:.1f} {tip.imag:.1f}")
        return tag("path", d="".join(steps), class_="arrow")
