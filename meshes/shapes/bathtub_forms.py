"""The forms of a bath's water: three plans and five solids, centred on x = y = 0, with the floor at z = 0."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from simmerx.meshes.refinement.analytic_surfaces import Ellipse, OffsetBox, Projection

Form = Literal[
    "rectangle", "ellipse", "rounded_rectangle", "cuboid", "round_ended", "prismoid", "half_cylinder", "capsule"
]
PLANS = ("rectangle", "ellipse", "rounded_rectangle")
ROUND_BOTTOMED = ("half_cylinder", "capsule")
_QUADRANTS = ((1, 1), (-1, 1), (-1, -1), (1, -1))


@dataclass(frozen=True)
class Basin:
    """`length`, `width` and `corner` (a radius) describe the water's surface. A plan has a `fill` of 0."""

    form: Form
    length: float
    width: float
    corner: float
    fill: float
    floor_length: float
    floor_width: float

    @property
    def surface(self) -> float:
        if self.form == "ellipse":
            return math.pi * self.length * self.width / 4
        return self.length * self.width - (4 - math.pi) * self.corner**2

    @property
    def volume(self) -> float:
        if self.form == "prismoid":
            middle = (self.length + self.floor_length) * (self.width + self.floor_width)
            return self.fill * (self.surface + middle + self.floor_length * self.floor_width) / 6
        if self.form in ROUND_BOTTOMED:
            return math.pi * self.fill**2 * ((self.length - 2 * self.corner) / 2 + 2 * self.corner / 3)
        return self.surface * self.fill

    def clearance(self, x: float, y: float) -> float:
        """The distance from a point of the surface to the nearest edge; negative outside."""
        if self.form == "ellipse":
            angles = np.linspace(0, 2 * np.pi, 2000)
            cos, sin = np.cos(angles), np.sin(angles)
            return float((np.hypot(self.length * cos, self.width * sin) / 2 - x * cos - y * sin).min())
        along, across = abs(x) - self.length / 2 + self.corner, abs(y) - self.width / 2 + self.corner
        return self.corner - math.hypot(max(along, 0), max(across, 0)) - min(max(along, across), 0)

    def clearance_within(self, x: float, y: float, z: float) -> float:
        """The distance from a point in a solid to its nearest face; negative outside."""
        sides = self.clearance(x, y)
        if self.form in ROUND_BOTTOMED:
            beyond = max(abs(x) - self.length / 2 + self.corner, 0) if self.corner else 0
            sides = min(sides, self.fill - math.hypot(beyond, y, self.fill - z))
        elif self.form == "prismoid":
            spans = ((x, self.floor_length, self.length), (y, self.floor_width, self.width))
            slopes = [(at, low / 2, (high - low) / (2 * self.fill)) for at, low, high in spans]
            sides = min((half + slope * z - abs(at)) / math.hypot(1, slope) for at, half, slope in slopes)
        return min(sides, z, self.fill - z)

    def round_side(self, outwards: float = 0) -> Projection | None:
        """The curved part of the side, or of a wall's outside so far from it."""
        straight = (self.length / 2 - self.corner, self.width / 2 - self.corner, math.inf)
        if self.form == "ellipse":
            return Ellipse((self.length / 2, self.width / 2))
        if self.form in ROUND_BOTTOMED:
            return OffsetBox(self.fill + outwards, (straight[0] if self.corner else math.inf, 0, 0), (0, 0, self.fill))
        return OffsetBox(self.corner + outwards, straight[: 2 if self.form in PLANS else 3]) if self.corner else None

    def draw(self, occ: Any) -> list[tuple[int, int]]:
        if self.form == "ellipse":
            major, minor = sorted((self.length / 2, self.width / 2), reverse=True)
            along = [1, 0, 0] if self.length >= self.width else [0, 1, 0]
            return [(2, occ.addDisk(0, 0, 0, major, minor, zAxis=[0, 0, 1], xAxis=along))]
        if self.form == "prismoid":
            return [(3, self._draw_prismoid(occ))]
        if self.form in ROUND_BOTTOMED:
            return swept_outline(occ, self.length, self.fill, self.corner, (0, 0, self.fill), -math.pi)
        plan = [(2, occ.addPlaneSurface([outline(occ, self.length, self.width, self.corner)]))]
        return plan if self.form in PLANS else [each for each in occ.extrude(plan, 0, 0, self.fill) if each[0] == 3]

    def _draw_prismoid(self, occ: Any) -> int:
        """Face by face, since a loft's faces are splines, which are slow to mesh."""
        floor, top = (
            [occ.addPoint(sx * length / 2, sy * width / 2, z) for sx, sy in _QUADRANTS]
            for length, width, z in ((self.floor_length, self.floor_width, 0), (self.length, self.width, self.fill))
        )
        line = functools.cache(occ.addLine)
        faces = [floor, top, *([floor[i - 1], floor[i], top[i], top[i - 1]] for i in range(4))]
        loops = [occ.addCurveLoop([line(*sorted((face[i - 1], face[i]))) for i in range(4)]) for face in faces]
        return occ.addVolume([occ.addSurfaceLoop([occ.addPlaneSurface([loop]) for loop in loops])])


def outline(occ: Any, length: float, width: float, corner: float, at: tuple[float, ...] = (0, 0, 0)) -> int:
    """The wire of a rectangle with rounded corners, which may use up its straight sides."""
    stations = []
    for quarter, (sx, sy) in enumerate(_QUADRANTS):
        centre = complex(at[0] + sx * (length / 2 - corner), at[1] + sy * (width / 2 - corner))
        stations += [(centre + corner * 1j**quarter, None), (centre + corner * 1j ** (quarter + 1), centre)]
    return _wire(occ, stations, at[2])


def _wire(occ: Any, stations: list[tuple[complex, Any]], z: float) -> int:
    """A closed wire through points x + iy, each reached by an arc about its centre, or else by a line."""
    kept = [
        each
        for each, before in zip(stations, stations[-1:] + stations, strict=False)
        if abs(each[0] - before[0]) > 1e-6
    ]
    points = [occ.addPoint(at.real, at.imag, z) for at, _ in kept]
    curves = []
    for start, end, (_, centre) in zip(points[-1:] + points, points, kept, strict=False):
        if centre is None:
            curves.append(occ.addLine(start, end))
        else:
            curves.append(occ.addCircleArc(start, middle := occ.addPoint(centre.real, centre.imag, z), end))
            occ.remove([(0, middle)])
    return occ.addCurveLoop(curves)


def polygon(occ: Any, x: float, y: float, z: float, radius: float, sides: int) -> int:
    """The face of a regular polygon with the area of that circle."""
    step = 2 * math.pi / sides
    corners = complex(x, y) + radius * math.sqrt(step / math.sin(step)) * np.exp(1j * step * np.arange(sides))
    return occ.addPlaneSurface([_wire(occ, [(corner, None) for corner in corners], z)])


def swept_outline(
    occ: Any, length: float, radius: float, corner: float, at: tuple[float, ...], angle: float
) -> list[tuple[int, int]]:
    """A cylinder along x, with flat ends or (if `corner` is its radius) round ones, turned from +y by the angle."""
    right, left = (complex(at[0] + side * (length / 2 - corner), at[1]) for side in (1, -1))
    stations = [(right + corner, None), (right + 1j * radius, right if corner else None)]
    stations += [(left + 1j * radius, None), (left - corner, left if corner else None)]
    half = [(2, occ.addPlaneSurface([_wire(occ, stations, at[2])]))]
    solid = [each for each in occ.revolve(half, *at, 1, 0, 0, angle) if each[0] == 3]
    occ.remove(half, recursive=True)
    return solid
