"""What a tank is fitted with: ports, heating elements and a coil. Each is a ring about the tank's axis."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from simmerx.model.parsing.field_types import Coordinate, Length
from simmerx.model.parsing.section import Section
from simmerx.model.sections.geometry import Span
from simmerx.runtime.errors import InputError

_PIPE_RADIUS = 0.01  # m, of a side port
_WIDEST_ELEMENT, _COIL_RADIUS = 0.6, 0.75  # of the tank's radius: by default, an element lies within the coil


class Ring(NamedTuple):
    """A ring of rectangular section, in m."""

    inner: float
    outer: float
    bottom: float
    top: float

    def meets(self, other: "Ring") -> bool:
        apart = self.outer < other.inner or other.outer < self.inner
        return not (apart or self.top < other.bottom or other.top < self.bottom)


class Port(Section):
    """An opening at one `end` of the tank, or in its side at a `height` (m).

    At an end, a `radius` (m) makes it a bore on the axis through all the layers; without one it is the water's whole
    section, under them. In the side it is a band of the water's face, as high as a pipe of that radius.
    """

    end: Literal["top", "bottom"] | None = None
    radius: Length | None = None
    height: Coordinate | None = None

    def check(self) -> None:
        self.require_one("end", "height")

    def band(self, tank_radius: float, tank_height: float) -> Ring:
        assert self.height is not None
        half = self.radius or _PIPE_RADIUS
        return Ring(tank_radius, tank_radius, max(self.height - half, 0.0), min(self.height + half, tank_height))


class Element(Section):
    """A tubular heating element, which is modelled as a ring with the same surface.

    Args:
        height: That of its underside, in m; or its lowest and highest, if it stands upright.
        length: That of the heated tube, in m.
        diameter: That of the tube, in m.
    """

    height: Span
    length: Length = 0.8
    diameter: Length = 0.0085

    def check(self) -> None:
        if self.height[0] > self.height[1]:
            raise InputError("the range runs backwards", "Put the lower end first.", "height")

    def ring(self, tank_radius: float) -> Ring:
        (bottom, top), side = self.height, math.pi * self.diameter / 4
        width, rise = (self.diameter / 2, top - bottom) if top - bottom > side else (side, side)
        swept = side * self.length / math.pi  # the ring's radius times half the perimeter of its section
        radius = min(max(swept / (width + rise), width), _WIDEST_ELEMENT * tank_radius)
        # A long element is folded, and so stands higher.
        rise = max(rise, swept / radius - width)
        return Ring(radius - width / 2, radius + width / 2, bottom, bottom + rise)


class Coil(Section):
    """A coiled tube. Each turn is a hole in the water, with the tube's surface.

    Args:
        height: Its lowest and highest, in m.
        turns: Their number.
        diameter: That of the tube, in m.
        radius: That of the turns, in m; by default three quarters of the tank's.
    """

    height: Span
    turns: Annotated[int, Field(ge=1, le=200)]
    diameter: Length = 0.025
    radius: Length | None = None

    def check(self) -> None:
        if self.turns > 1 and self.height[1] - self.height[0] < self.turns * self.diameter:
            cause = f"{self.turns} turns of {self.diameter:g} m do not fit into it"
            raise InputError(cause, "Give the lowest and the highest point, or fewer turns.", "height")

    def rings(self, tank_radius: float) -> list[Ring]:
        radius, side = self.radius or _COIL_RADIUS * tank_radius, math.pi * self.diameter / 4
        bottoms = np.linspace(self.height[0], self.height[1] - side, self.turns).tolist()
        return [Ring(radius - side / 2, radius + side / 2, bottom, bottom + side) for bottom in bottoms]
