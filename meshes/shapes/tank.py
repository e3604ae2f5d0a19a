"""An upright storage tank with its water, axisymmetric."""

import itertools
import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.grading import SAME, breaks, cells_along, nearest
from simmerx.meshes.generate.transfinite import Strip, draw_patches, name_groups, strips
from simmerx.meshes.selection.boxes import box_edges
from simmerx.meshes.shapes.base import GmshShape, Sheet
from simmerx.meshes.shapes.tank_fittings import Coil, Element, Port, Ring
from simmerx.model.parsing.field_types import Length, Measured, Name
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

Thickness = Annotated[float, Measured("m", least=0)]
_LAYERS = ("wall", "insulation", "casing")
_OWN_NAMES = ("water", *_LAYERS, "side", "top", "bottom", "inlet", "outlet", "coil", "wetted")
# Stratified water has levels of its own, so these cells only serve the walls: so many over the height, and the radius.
_STRATIFIED_ROWS, _STRATIFIED_COLUMNS = 24, 4
_FLOW_COLUMNS, _FLOW_ROWS = 2, 64


class Insulation(Section):
    side: Thickness
    top: Thickness
    bottom: Thickness

    def check(self) -> None:
        if not (self.side or self.top or self.bottom):
            raise InputError("has no thickness anywhere", "Give it some, or remove it.")


class Tank(GmshShape):
    """An upright storage tank with its water, axisymmetric. The water's bottom is at y = 0.

    Args:
        radius: The water's, in m.
        height: The water's, in m.
        wall: A table of its `thickness`, in m.
        insulation: A table of its thickness at the `side`, `top` and `bottom`, in m.
        casing: A table of its `thickness`, in m.
        inlet: A table of the `end` ("top" or "bottom") or the `height` at which it is, and its `radius`, in m.
        outlet: As `inlet`.
        ports: Further openings by name, each as `inlet`, and each a boundary.
        elements: Heating elements by name, each a region: a table of its `height`, `length` and `diameter`, in m.
        coil: A coiled tube, which is the boundary `coil`: its `height` range, `turns`, `diameter` and `radius`, in m.
    """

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
    ports: dict[Name, Port] | None = None
    elements: dict[Name, Element] | None = None
    coil: Coil | None = None

    def check(self) -> None:
        for section, names in (("ports", self.ports or {}), ("elements", self.elements or {})):
            for name in (name for name in names if name in _OWN_NAMES):
                raise InputError("the tank has a part of this name already", "Choose another.", f"{section}.{name}")
        ends: dict[str, str] = {}
        for name, port in self._ports.items():
            if (port.radius or 0) > self.radius * (1 + SAME):
                remedy = "Make it smaller, or leave it out to use the whole section."
                raise InputError(f"is beyond the tank's radius, {self.radius:g} m", remedy, f"{self._key(name)}.radius")
            if port.end and (other := ends.setdefault(port.end, name)) != name:
                remedy = "Put them at opposite ends, or give one a height in the side."
                raise InputError(f"the {other} is at the {port.end} too", remedy, f"{self._key(name)}.end")
            if port.height is not None and not 0 <= port.height <= self.height:
                remedy = f"Give a height from 0 to {self.height:g} m."
                raise InputError("is not beside the water", remedy, f"{self._key(name)}.height")
        for name, ring in self._rings:
            if not (0 < ring.inner < ring.outer < self.radius and 0 < ring.bottom < ring.top < self.height):
                remedy = f"The water has a radius of {self.radius:g} m, and stands from 0 to {self.height:g} m."
                raise InputError("does not lie within the water", remedy, self._key(name))
        for (first, one), (second, another) in itertools.combinations([*self._rings, *self._bands.items()], 2):
            if one.meets(another):
                raise InputError(f"runs into the {first}", "Move one of the two.", self._key(second))

    def _key(self, name: str) -> str:
        return name if name in _OWN_NAMES else f"{'ports' if name in (self.ports or {}) else 'elements'}.{name}"

    @property
    def _ports(self) -> dict[str, Port]:
        return {name: getattr(self, name) for name in self.given("inlet", "outlet")} | dict(self.ports or {})

    @property
    def port_heights(self) -> dict[str, float]:
        """The height of each port, in m."""
        ends = {"top": self.height, "bottom": 0.0}
        return {name: ends[port.end] if port.end else port.height or 0.0 for name, port in self._ports.items()}

    @property
    def _bands(self) -> dict[str, Ring]:
        return {name: port.band(self.radius, self.height) for name, port in self._ports.items() if not port.end}

    @property
    def _rings(self) -> list[tuple[str, Ring]]:
        turns = self.coil.rings(self.radius) if self.coil else []
        elements = [(name, element.ring(self.radius)) for name, element in (self.elements or {}).items()]
        return [*elements, *(("coil", ring) for ring in turns)]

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
        return ("water", *self.given(*_LAYERS), *(self.elements or ()))

    def boundary_names(self) -> tuple[str, ...]:
        outer = self._outlines()[-1]
        bare = {"bottom": outer[1] == 0, "top": outer[2] == self.height}
        wide = [p.end for p in self._ports.values() if (p.radius or self.radius) >= outer[0] * (1 - SAME)]
        ends = [end for end in ("top", "bottom") if not (bare[end] and end in wide)]
        return ("side", *ends, *self._ports, *self.given("coil"), "wetted")

    def mesh_inputs(self, case: "Case") -> Hashable:
        return super().mesh_inputs(case), _is_stratified(case)

    def _outlines(self) -> NDArray:
        """The outer radius, bottom and top of each region, from the water outwards."""
        steps = [(self.radius, 0.0, self.height)]
        for layer in (getattr(self, name) for name in self.given(*_LAYERS)):
            even = isinstance(layer, Sheet)
            side, bottom, top = (layer.thickness,) * 3 if even else (layer.side, layer.bottom, layer.top)
            steps.append((side, -bottom, top))
        return np.cumsum(steps, axis=0)

    def draw(self, gmsh: Any, case: "Case") -> None:
        outlines, bands = self._outlines(), self._bands
        ports = {name: port for name, port in self._ports.items() if port.end}
        fittings = np.array([*bands.values(), *(ring for _, ring in self._rings)]).reshape(-1, 4)
        bores = [port.radius for port in ports.values() if port.radius]
        radii = breaks([0, *outlines[:, 0], *bores, *fittings[:, :2].ravel()], box_edges(case, "x"))
        heights = breaks([*outlines[:, 1:].ravel(), *fittings[:, 2:].ravel()], box_edges(case, "y"))
        regions = np.full((len(radii) - 1, len(heights) - 1), -1)
        for index, (radius, bottom, top) in reversed(list(enumerate(outlines))):
            regions[: nearest(radii, radius), nearest(heights, bottom) : nearest(heights, top)] = index
        ends = {"bottom": nearest(heights, 0), "top": nearest(heights, self.height)}
        for port in ports.values():
            beyond = slice(ends["top"], None) if port.end == "top" else slice(ends["bottom"])
            regions[: nearest(radii, port.radius or 0), beyond] = -1

        def grid_lines(ring: Ring) -> tuple[int, ...]:
            return (*(nearest(radii, each) for each in ring[:2]), *(nearest(heights, each) for each in ring[2:]))

        def on(ring: Ring) -> NDArray:
            left, right, low, high = grid_lines(ring)
            return (left <= curves.column) & (curves.column <= right) & (low <= curves.row) & (curves.row <= high)

        for name, ring in self._rings:
            left, right, low, high = grid_lines(ring)
            regions[left:right, low:high] = -1 if name == "coil" else self.region_names().index(name)

        corners = np.stack(np.meshgrid(radii, heights, indexing="ij"), axis=2)
        curves = draw_patches(gmsh, case, corners, regions, self.region_names(), *self._strips(radii, heights, case))
        found = {
            name: (curves.row == ends[str(port.end)]) & (curves.column < nearest(radii, port.radius or self.radius))
            for name, port in ports.items()
        }
        found |= {name: on(band) for name, band in bands.items()}
        free = ~np.any([curves.column == 0, *found.values(), *(on(ring) for _, ring in self._rings)], axis=0)
        found |= {
            "coil": np.any([on(ring) for name, ring in self._rings if name == "coil"], axis=0),
            "side": free & (curves.column == len(radii) - 1),
            "top": free & (curves.row == len(heights) - 1),
            "bottom": free & (curves.row == 0),
            "wetted": free & ((curves.regions == 0).sum(axis=1) == 1),
        }
        name_groups(gmsh, 1, {name: curves.tags[found[name]] for name in self.boundary_names()})

    def _strips(self, radii: NDArray, heights: NDArray, case: "Case") -> tuple[list[Strip], list[Strip]]:
        widths, lengths = np.diff(radii), np.diff(heights)
        if size := case.mesh.size:
            return strips(widths, size, False), strips(lengths, size, False)
        if _is_stratified(case):
            return (
                _stratified_strips(radii, (0.0, self.radius), self.radius / _STRATIFIED_COLUMNS),
                _stratified_strips(heights, (0.0, self.height), self.height / _STRATIFIED_ROWS),
            )
        if not case.upwinded:
            size = math.sqrt(self.radius * self.height) / 16
            return strips(widths, size, True), strips(lengths, size, True)
        # A thermocline is thin and level, and passes every height: so the water's rows are many and even.
        columns = _flow_strips(radii, self.radius, self.height / _FLOW_ROWS)
        # A bore's jet spreads in both directions.
        size = self.radius / _FLOW_COLUMNS / (3 if any(port.radius for port in self._ports.values()) else 1)
        within = np.count_nonzero(radii < self.radius * (1 - SAME))
        columns[:within] = strips(widths[:within], size, True)
        return columns, _flow_strips(heights, self.height, self.height / _FLOW_ROWS)


def _flow_strips(lines: NDArray, water: float, size: float) -> list[Strip]:
    """Insulation is graded, for the sudden heat of a passing front."""
    found = _stratified_strips(lines, (0.0, water), size)
    outside = [not 0 < (low + high) / 2 < water for low, high in itertools.pairwise(lines)]
    return [Strip(5, 0.03) if out and each.count > 1 else each for each, out in zip(found, outside, strict=True)]


def _is_stratified(case: "Case") -> bool:
    return "water" in case.regions and case.regions["water"].flow == "stratified"


def _stratified_strips(lines: NDArray, water: tuple[float, float], size: float) -> list[Strip]:
    """Even cells along the water. Beyond it, one cell crosses a sheet, and three a layer of insulation."""
    return [
        Strip(cells_along(high - low, size) if water[0] < (low + high) / 2 < water[1] or high - low < size / 4 else 3)
        for low, high in itertools.pairwise(lines)
    ]
