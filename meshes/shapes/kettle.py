"""The shell of a conical kettle, axisymmetric. Its water is a node, and is not meshed."""

import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np

from simmerx.meshes.generate.grading import SAME, breaks, nearest
from simmerx.meshes.generate.transfinite import draw_patches, name_groups, strips
from simmerx.meshes.selection.boxes import box_edges
from simmerx.meshes.shapes.base import GmshShape, Ring, Sheet, Volume, check_ring, first_match
from simmerx.model.parsing.field_types import Length, Measured
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case


class SecondWall(Sheet):
    gap: Length


class Kettle(GmshShape):
    """The conical shell of a kettle, axisymmetric. The dimensions are those of the inside, whose floor is at y = 0.

    Args:
        radius: At the floor, in m.
        height: In m.
        top_radius: In m; or else give `angle`.
        angle: Between floor and wall, in rad, or as in "82 deg".
        wall: A table of its `thickness`, in m, measured square to it.
        base: A table of its `thickness`, in m.
        lid: A table of its `thickness`, in m.
        second_wall: A table of the `gap` to it and its `thickness`, in m.
        ring: The inner and outer radius of the boundary `ring`, under the base, in m.
        fill: The water's level, in m; by default the kettle is full.
        volume: The water's, in m³, in place of `fill`.
        mesh_water: Whether the water is a region, `water`, whose top is the boundary `surface`.
    """

    shape_name: ClassVar[str] = "kettle"
    can_morph: ClassVar[bool] = True
    patched: ClassVar[bool] = True

    radius: Length
    height: Length
    top_radius: Length | None = None
    angle: Annotated[float, Measured("rad", above=0)] | None = None
    wall: Sheet
    base: Sheet | None = None
    lid: Sheet | None = None
    second_wall: SecondWall | None = None
    ring: Ring | None = None
    fill: Length | None = None
    volume: Volume | None = None
    mesh_water: bool | None = None

    def check(self) -> None:
        self.require_one("top_radius", "angle")
        if self.angle is not None and self.angle >= math.pi:
            raise InputError(f"{self.angle:g} rad is half a turn or more", 'Write it as "80 deg".', "angle")
        if self.radius_at(self.height) < 1e-4 * self.radius:
            cause = f"the cone closes at a height of {self.radius / -self._slope:.4g} m, before its top"
            raise InputError(
                cause, "Make the wall steeper, or the kettle lower or wider.", self.given("angle", "top_radius")[0]
            )
        if self.ring is not None:
            self.require("base", because="a ring")
            check_ring(self.ring, self.radius, "ring")
        if self.given("fill", "volume"):
            self.require_one("fill", "volume")
        if (self.fill or 0) > self.height * (1 + SAME) or (self.volume or 0) > self.capacity * (1 + SAME):
            cause = f"the kettle overflows: it is {self.height:g} m high, and holds {self.capacity * 1e3:.4g} L"
            raise InputError(cause, "Fill it less, or make it larger.", self.given("fill", "volume")[0])

    @property
    def _slope(self) -> float:
        """The radius gained per height."""
        return (self.top_radius - self.radius) / self.height if self.top_radius else -1 / math.tan(self.angle or 0)

    def radius_at(self, height: float) -> float:
        return self.radius + self._slope * height

    def volume_below(self, height: float) -> float:
        upper = self.radius_at(height)
        return math.pi * height * (self.radius**2 + self.radius * upper + upper**2) / 3

    @property
    def capacity(self) -> float:
        return self.volume_below(self.height)

    @property
    def water_level(self) -> float:
        """The water's level in m: to the top, unless `fill` or `volume` says otherwise."""
        level = self.fill or self.height
        if self.volume:
            upper = math.cbrt(self.radius**3 + 3 * self._slope * self.volume / math.pi)
            level = 3 * self.volume / (math.pi * (self.radius**2 + self.radius * upper + upper**2))
        return level if level < self.height * (1 - 1e-6) else self.height

    @property
    def water_volume(self) -> float:
        return self.volume_below(self.water_level)

    @property
    def water_surface(self) -> float:
        return math.pi * self.radius_at(self.water_level) ** 2

    @property
    def axis_count(self) -> int:
        return 2

    @property
    def revolved(self) -> bool:
        return True

    def region_names(self) -> tuple[str, ...]:
        present: dict[str, Any] = {"base": self.base, "lid": self.lid}
        present |= dict.fromkeys(("gap", "second_wall"), self.second_wall)
        present["water"] = self.mesh_water
        return ("wall", *(name for name, part in present.items() if part))

    def boundary_names(self) -> tuple[str, ...]:
        dry = (self.lid and not self.mesh_water) or self.water_level < self.height
        present = {"dry": dry, "ring": self.ring, "inner_base": self.base, "inner_lid": self.lid}
        names = ("wetted", "dry", "ring", "underside", "outer_wall", "top", "inner_base", "inner_wall", "inner_lid")
        return tuple(name for name in names if present.get(name, True)) + ("surface",) * bool(self.mesh_water)

    def draw(self, gmsh: Any, case: "Case") -> None:
        shells = {"wall": self.wall.thickness}
        if self.second_wall:
            shells |= {"gap": self.second_wall.gap, "second_wall": self.second_wall.thickness}
        radii = breaks([0, self.radius, *(self.ring or ())], box_edges(case, "x"))
        offsets = np.cumsum(list(shells.values())) * math.hypot(1, self._slope)
        below, above = (part.thickness if part else 0 for part in (self.base, self.lid))
        heights = breaks([-below, 0, self.water_level, self.height, self.height + above], box_edges(case, "y"))
        inside = np.array([self.radius_at(y) for y in heights.clip(0, self.height)])
        x = np.vstack([np.outer(radii / self.radius, inside), inside + offsets[:, None]])

        names, wall = self.region_names(), len(radii) - 1
        floor, water, top = (nearest(heights, y) for y in (0, self.water_level, self.height))
        regions = np.full((len(x) - 1, len(heights) - 1), -1)
        regions[wall:] = [[names.index(name)] for name in shells]
        for name, rows in (("base", slice(floor)), ("lid", slice(top, None))):
            if name in names:
                regions[:, rows] = names.index(name)
        if self.mesh_water:
            regions[:wall, floor:water] = names.index("water")

        size, graded = case.mesh.size or max(self.radius, self.height) / 40, not case.mesh.size
        corners = np.stack(np.broadcast_arrays(x, heights), axis=2)
        widths = np.diff(x, axis=0).max(axis=1)
        lengths = np.hypot(np.diff(heights), np.diff(inside))
        curves = draw_patches(
            gmsh, case, corners, regions, names, strips(widths, size, graded), strips(lengths, size, graded)
        )

        shore = (curves.regions == len(names) - bool(self.mesh_water)).sum(axis=1) == 1
        tags, column, row = (each[curves.exterior | shore] for each in (curves.tags, curves.column, curves.row))
        first, last = (nearest(radii, r) for r in self.ring or (0, 0))
        within = (column > 0) & (column <= wall) & (floor <= row) & (row <= top)
        rules = {
            "axis": column == 0,
            "wetted": within & (row < water),
            "surface": within & (row == water) & (column < wall) & bool(self.mesh_water),
            "dry": within,
            "ring": (row == 0) & (first < column) & (column < last),
            "underside": row == 0,
            "top": row == len(heights) - 1,
            "outer_wall": True,
        }
        parts = {"inner_base": row == floor, "inner_wall": column == wall, "inner_lid": row == top}
        found = first_match(tags, rules, rules) | {name: tags[within & part] for name, part in parts.items()}
        name_groups(gmsh, 1, {name: found[name] for name in self.boundary_names()})
