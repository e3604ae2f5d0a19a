"""An upright storage tank with its water, axisymmetric."""

import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.grading import SAME, breaks, nearest
from simmerx.meshes.generate.transfinite import Strip, draw_patches, name_groups, strips
from simmerx.meshes.selection.boxes import box_edges
from simmerx.meshes.shapes.base import GmshShape, Sheet
from simmerx.model.parsing.field_types import Length, Measured
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

Thickness = Annotated[float, Measured("m", least=0)]


class Insulation(Section):
    side: Thickness
    top: Thickness
    bottom: Thickness

    def check(self) -> None:
        if not (self.side or self.top or self.bottom):
            raise InputError("has no thickness anywhere", "Give it some, or remove it.")


class Port(Section):
    """With a radius, a bore on the axis through all the layers. Without, the water's whole section, under them."""

    end: Literal["top", "bottom"]
    radius: Length | None = None


class Tank(GmshShape):
    """`radius` and `height` are the water's, whose bottom is at y = 0."""

    shape_name: ClassVar[str] = "tank"
    can_morph: ClassVar[bool] = True
    patched: ClassVar[bool] = True

    radius: Length
    height: Length
    wall: Sheet | None = None
    insulation: Insulation | None = None
    casing: Sheet | None = None
    inlet: Port | None = None
    outlet: Port | None = None

    def check(self) -> None:
        for name, port in self._ports.items():
            if (port.radius or 0) > self.radius * (1 + SAME):
                mend = "Make it smaller, or leave it out to use the whole section."
                raise InputError(f"is beyond the tank's radius, {self.radius:g} m", mend, f"{name}.radius")
        if self.inlet and self.outlet and self.inlet.end == self.outlet.end:
            raise InputError(f"the inlet is at the {self.inlet.end} too", "Put them at opposite ends.", "outlet.end")

    @property
    def _ports(self) -> dict[str, Port]:
        return {name: getattr(self, name) for name in self.given("inlet", "outlet")}

    @property
    def water_volume(self) -> float:
        return math.pi * self.radius**2 * self.height

    @property
    def axis_count(self) -> int:
        return 2

    @property
    def revolved(self) -> bool:
        return True

    def region_names(self) -> tuple[str, ...]:
        return ("water", *self.given("wall", "insulation", "casing"))

    def boundary_names(self) -> tuple[str, ...]:
        outer = self._outlines()[-1]
        bare = {"bottom": outer[1] == 0, "top": outer[2] == self.height}
        open_ends = [
            p.end for p in self._ports.values() if bare[p.end] and (p.radius or self.radius) >= outer[0] * (1 - SAME)
        ]
        return ("side", *(end for end in ("top", "bottom") if end not in open_ends), *self._ports, "wetted")

    def _outlines(self) -> NDArray:
        """The outer radius, bottom and top of each region, from the water outwards."""
        steps = [(self.radius, 0.0, self.height)]
        for layer in (getattr(self, name) for name in self.region_names()[1:]):
            even = isinstance(layer, Sheet)
            side, bottom, top = (layer.thickness,) * 3 if even else (layer.side, layer.bottom, layer.top)
            steps.append((side, -bottom, top))
        return np.cumsum(steps, axis=0)

    def draw(self, gmsh: Any, case: "Case") -> None:
        outlines, ports = self._outlines(), self._ports
        radii = breaks([0, *outlines[:, 0], *(p.radius for p in ports.values() if p.radius)], box_edges(case, "x"))
        heights = breaks(outlines[:, 1:].ravel(), box_edges(case, "y"))
        regions = np.full((len(radii) - 1, len(heights) - 1), -1)
        for index, (radius, bottom, top) in reversed(list(enumerate(outlines))):
            regions[: nearest(radii, radius), nearest(heights, bottom) : nearest(heights, top)] = index
        ends = {"bottom": nearest(heights, 0), "top": nearest(heights, self.height)}
        for port in ports.values():
            beyond = slice(ends["top"], None) if port.end == "top" else slice(ends["bottom"])
            regions[: nearest(radii, port.radius or 0), beyond] = -1

        corners = np.stack(np.meshgrid(radii, heights, indexing="ij"), axis=2)
        curves = draw_patches(gmsh, case, corners, regions, self.region_names(), *self._strips(radii, heights, case))
        found = {
            name: (curves.row == ends[port.end]) & (curves.column < nearest(radii, port.radius or self.radius))
            for name, port in ports.items()
        }
        free = ~np.any([curves.column == 0, *found.values()], axis=0)
        found |= {
            "side": curves.column == len(radii) - 1,
            "top": free & (curves.row == len(heights) - 1),
            "bottom": free & (curves.row == 0),
            "wetted": free & ((curves.regions == 0).sum(axis=1) == 1),
        }
        name_groups(gmsh, 1, {name: curves.tags[found[name]] for name in self.boundary_names()})

    def _strips(self, radii: NDArray, heights: NDArray, case: "Case") -> tuple[list[Strip], list[Strip]]:
        widths, lengths = np.diff(radii), np.diff(heights)
        if size := case.mesh.size:
            return strips(widths, size, False), strips(lengths, size, False)
        if not case.has_flow:
            size = math.sqrt(self.radius * self.height) / 16
            return strips(widths, size, True), strips(lengths, size, True)
        # A thermocline is thin and level, and passes every height: so the water's rows are many and even.
        columns, rows = strips(widths, self.radius / 12, True, least=4), strips(lengths, self.radius / 12, True)
        for index, (length, middle) in enumerate(zip(lengths, heights[:-1] + lengths / 2, strict=True)):
            if 0 < middle < self.height:
                rows[index] = strips(np.array([length]), self.height / 240, False)[0]
        return columns, rows
