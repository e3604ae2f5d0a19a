"""A layered pan on a ring of heat: axisymmetric, or in 3D with z up."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from simmerx.meshes.generate.disc import disc_mesh, points_around
from simmerx.meshes.generate.extrude import extrude
from simmerx.meshes.generate.grading import SAME, Spacing, breaks, count_boxes, finest_within
from simmerx.meshes.generate.rectilinear import grid_mesh
from simmerx.meshes.morphing.replay import choose
from simmerx.meshes.refinement.analytic_surfaces import AnalyticSurfaces, Curved, OffsetBox
from simmerx.meshes.selection.boxes import box_edges
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import Ring, Shape, check_ring, first_match, limit_cells
from simmerx.model.parsing.field_types import Length, Name, as_list
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

# The default mesh: the unknowns of its section by dimension, and in 3D its cells around.
_UNKNOWNS = {2: 3400, 3: 1250}
_AROUND = 16


class Layer(Section):
    region: Name
    thickness: Length


class Disc(Layer):
    radius: Length


class Wall(Section):
    """A pan's side wall. It stands on the top layer, and is part of that region unless it names another."""

    height: Length
    thickness: Length
    region: Name | None = None


class Pan(Shape):
    """A pan of several layers, on a ring of heat.

    Args:
        radius: That of the cooking surface, in m.
        layers: From the burner up, each a table of a `region` and a `thickness`, in m.
        wall: A table of its `height` and `thickness`, in m, and perhaps a `region` of its own.
        base: Discs under the layers, from the burner up: each a `region`, a `radius` and a `thickness`, in m.
        ring: The inner and outer radius of the boundary `ring`, on the lowest face, in m.
        dimension: 2 for an axisymmetric model, or 3.
    """

    shape_name: ClassVar[str] = "pan"
    can_morph: ClassVar[bool] = True

    radius: Length
    layers: tuple[Layer, ...]
    wall: Wall | None = None
    base: Annotated[tuple[Disc, ...], BeforeValidator(as_list, json_schema_input_type=Any)] = ()
    ring: Ring | None = None
    dimension: Literal[2, 3] = 2

    def check(self) -> None:
        if not self.layers:
            raise InputError("the list is empty", 'Add one, such as { region = "pan", thickness = "3 mm" }.', "layers")
        for disc in self.base:
            if disc.radius > self.outer_radius * (1 + SAME):
                cause = f"the disc's radius, {disc.radius:g} m, is beyond the pan's, {self.outer_radius:g} m"
                raise InputError(cause, "Make the disc smaller.", "base")
        check_ring(self.ring, self._slabs[0][1], "ring")

    @property
    def outer_radius(self) -> float:
        return self.radius + (self.wall.thickness if self.wall else 0)

    @property
    def surface_height(self) -> float:
        """The height of the cooking surface above the burner, in m."""
        return self._slabs[-1][3]

    @property
    def _slabs(self) -> list[tuple[str, float, float, float]]:
        """The region, radius, bottom and top of each disc and layer."""
        parts = [*self.base, *self.layers]
        levels = np.cumsum([0, *(part.thickness for part in parts)]).tolist()
        radii = [disc.radius for disc in self.base] + [self.outer_radius] * len(self.layers)
        return list(zip((part.region for part in parts), radii, levels, levels[1:], strict=False))

    @property
    def axis_count(self) -> int:
        return self.dimension

    @property
    def revolved(self) -> bool:
        return self.dimension == 2

    def region_names(self) -> tuple[str, ...]:
        own = [self.wall.region] if self.wall and self.wall.region else []
        return tuple(dict.fromkeys([*(part.region for part in (*self.base, *self.layers)), *own]))

    def boundary_names(self) -> tuple[str, ...]:
        smallest = min(radius for _, radius, _, _ in self._slabs)
        all_ring = self.ring and self.ring[0] == 0 and min(self.ring[1], smallest) >= self.outer_radius * (1 - SAME)
        present = {"ring": self.ring, "underside": not all_ring, "inner_wall": self.wall, "rim": self.wall}
        names = ("ring", "underside", "cooking_surface", "inner_wall", "rim", "outer_wall")
        return tuple(name for name in names if present.get(name, True))

    def serial_mesh(self, case: "Case") -> SerialMesh:
        radii, heights, regions = self._section(case)
        radial, vertical = (spacing.kept() for spacing in self._spacings(radii, heights, regions >= 0, case))
        boxes = count_boxes([radial, vertical], regions >= 0)
        if self.dimension == 2:
            limit_cells(case, 2 * boxes, 2)
            mesh = grid_mesh([radial, vertical], regions, self.region_names())
        else:
            size, least = case.mesh.size or math.inf, 8 if case.mesh.size else _AROUND
            around = np.maximum(least, np.pi * (radii[1:] + radii[:-1]) / size)
            limit_cells(case, 6 * count_boxes([radial, vertical], (regions >= 0) * around[:, None]), 3)
            size = min(size, 2 * math.pi * self.outer_radius / _AROUND)
            counts = choose("around", lambda: points_around(radial.lines(), size, least))
            plan = disc_mesh(radial.lines(), counts, degree=2)
            filling = regions[np.ix_(radial.intervals(), vertical.intervals())]
            mesh = extrude(plan, vertical.lines(), filling, self.region_names())
            mesh = replace(mesh, curved=_cylinders(mesh, radii[1:]))
        return replace(mesh, boundaries=self._boundaries(mesh))

    def _section(self, case: "Case") -> tuple[NDArray, NDArray, NDArray]:
        """The radii and heights at which anything changes, and the region between them."""
        parts = [(region, 0.0, radius, bottom, top) for region, radius, bottom, top in self._slabs]
        if wall := self.wall:
            floor = self.surface_height
            parts.append((wall.region or parts[-1][0], self.radius, self.outer_radius, floor, floor + wall.height))
        radii = breaks(
            [*(r for part in parts for r in part[1:3]), *(self.ring or ())],
            box_edges(case, "x") if self.revolved else (),
        )
        heights = breaks((z for part in parts for z in part[3:]), box_edges(case, "y" if self.revolved else "z"))
        r, z = (radii[1:, None] + radii[:-1, None]) / 2, (heights[1:] + heights[:-1]) / 2
        regions = np.full((len(r), len(z)), -1)
        for region, inner, outer, bottom, top in parts:
            if not (inside := (inner < r) & (r < outer) & (bottom < z) & (z < top)).any():
                raise InputError(f"'{region}' is too thin beside the rest", "Model it as a contact.", "geometry")
            regions[inside] = self.region_names().index(region)
        return radii, heights, regions

    def _spacings(self, radii: NDArray, heights: NDArray, filled: NDArray, case: "Case") -> list[Spacing]:
        if case.mesh.size:
            return [Spacing.uniform(each, case.mesh.size) for each in (radii, heights)]
        # The gradient is singular at the ring's edges, at the inner corner, and where a disc ends.
        scale = min(self.surface_height, self.radius / 10)
        edges = {r: scale / 200 for r in self.ring or () if 0 < r < self.outer_radius}
        fine_r, fine_z = edges, {0.0: scale / 200 if edges else scale / 4, self.surface_height: scale / 4}
        for _, radius, _, top in self._slabs[: len(self.base)]:
            fine_r, fine_z = {radius: scale / 20} | fine_r, {top: scale / 20} | fine_z
        if self.wall:
            corner = min(self.layers[-1].thickness, self.wall.thickness, scale) / 12
            fine_r, fine_z = {self.radius: corner} | fine_r, fine_z | {self.surface_height: corner}

        def graded(fineness: float) -> list[Spacing]:
            return [
                Spacing.graded(
                    each,
                    max(self.outer_radius, heights[-1]) / fineness,
                    {at: size * (12 / fineness) ** 2 for at, size in fine.items()},
                    min(10 / fineness, 1.5),
                )
                for each, fine in ((radii, fine_r), (heights, fine_z))
            ]

        return finest_within(_UNKNOWNS[self.dimension], graded, lambda made: 4.4 * count_boxes(made, filled), start=20)

    def _boundaries(self, mesh: SerialMesh) -> dict[str, NDArray]:
        facets, _ = mesh.exterior()
        r, z = np.linalg.norm(mesh.points[facets, :-1], axis=2), mesh.points[facets, -1]
        slack, floor = 2 * SAME * self.outer_radius, self.surface_height
        level, height, middle = np.ptp(z, axis=1) == 0, z.mean(axis=1), r.mean(axis=1)
        inner, outer = self.ring or (0, 0)
        rules = {
            "axis": r.max(axis=1) == 0,
            "ring": level & (height == 0) & (inner < middle) & (middle < outer),
            "cooking_surface": level & (np.abs(height - floor) < SAME * floor),
            "rim": level & (height > floor),
            "outer_wall": r.min(axis=1) > self.outer_radius - slack,
            "inner_wall": height > floor,
            "underside": True,
        }
        return first_match(facets, rules, self.boundary_names())


def _cylinders(mesh: SerialMesh, radii: NDArray) -> Curved:
    """Those inside the pan count too, as they carry the edges of the ring and of the discs."""
    r = np.linalg.norm(mesh.points[:, :2], axis=1)
    sides = [mesh.sides_among(np.abs(r - radius) < 1e-12 * radius)[1] for radius in radii]
    upright = tuple(each[np.ptp(mesh.points[each, 2], axis=1) > 0] for each in sides)
    return Curved(AnalyticSurfaces(tuple(OffsetBox(radius, (0, 0, math.inf)) for radius in radii)), upright)
