"""A bath's water, as a plan in 2D or a solid in 3D, with its tap, overflow, bather and wall."""

import itertools
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.generate.gmsh_sizes import size_by_distance
from simmerx.meshes.generate.grading import cells_along
from simmerx.meshes.generate.offset_wall import offset_wall
from simmerx.meshes.generate.transfinite import name_groups
from simmerx.meshes.morphing.replay import choose
from simmerx.meshes.refinement.analytic_surfaces import OffsetBox, Projection, classify_facets
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import GmshShape, Sheet, limit_cells
from simmerx.meshes.shapes.bathtub_forms import PLANS, ROUND_BOTTOMED, Basin, Form, outline, polygon, swept_outline
from simmerx.model.parsing.field_types import Coordinate, Length
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

# The keys that each form needs beyond length and width; it takes no others of these.
_KEYS = {
    "rounded_rectangle": ("corner_radius",),
    "cuboid": ("fill",),
    "round_ended": ("fill",),
    "prismoid": ("fill", "floor_length", "floor_width"),
}
# The default size is that of a square or a cube that fits so many times in the water: by dimension, and flow.
_BOXES = {(2, False): 1500, (2, True): 3000, (3, False): 1300, (3, True): 1500}


class Opening(Section):
    """A disc on the water's surface; in a plan, a hole."""

    at: tuple[Coordinate, Coordinate]
    radius: Length


class Bather(Section):
    """A hollow in the water: a cylinder along x with round ends, about the water's middle unless `at` is given."""

    length: Length
    radius: Length
    at: tuple[Coordinate, ...] | None = None

    def check(self) -> None:
        if self.length < 2 * self.radius:
            raise InputError("is less than the two round ends", "Give at least twice the radius.", "length")


class Bathtub(GmshShape):
    """The water of a bath, as a 2D plan or in 3D. The middle of the floor is the origin.

    Args:
        form: "rectangle", "ellipse" or "rounded_rectangle" for a plan; "cuboid", "round_ended", "prismoid",
            "half_cylinder" or "capsule" in 3D.
        length: That of the surface, along x, in m.
        width: That of the surface, in m.
        corner_radius: Of a rounded rectangle, in m.
        fill: The water's depth in 3D, in m. Over a round bottom it is half the width.
        floor_length: Of a prismoid, in m.
        floor_width: Of a prismoid, in m.
        wall: In 3D, a table of its `thickness`, in m.
        tap: A table of its position `at`, as x and y, and its `radius`, in m.
        overflow: As `tap`.
        bather: A table of the `length` and `radius` of a hollow in the water, and perhaps its position `at`, in m.
    """

    shape_name: ClassVar[str] = "bathtub"
    can_morph: ClassVar[bool] = True

    form: Form
    length: Length
    width: Length
    corner_radius: Length | None = None
    fill: Length | None = None
    floor_length: Length | None = None
    floor_width: Length | None = None
    wall: Sheet | None = None
    tap: Opening | None = None
    overflow: Opening | None = None
    bather: Bather | None = None

    def check(self) -> None:
        needed = _KEYS.get(self.form, ())
        if self.axis_count == 3 and self.depth is not None:
            remedy = (
                "Give the water's depth as fill." if "fill" in needed else "Remove it: the depth is half the width."
            )
            raise InputError("is for the 2D plans", remedy, "depth")
        self.require(*needed, because=f"a {self.form}")
        others = [key for key in ("corner_radius", "fill", "floor_length", "floor_width") if key not in needed]
        self.forbid(*others, *(["wall"] if self.form in PLANS else []), because=f"on a {self.form}")
        if 2 * self.basin.corner > min(self.length, self.width) * (1 + 1e-9):
            if self.corner_radius:
                raise InputError("is over half the shorter side", "Make it smaller.", "corner_radius")
            raise InputError("is less than the width", "Give the overall length, round ends included.", "length")
        self._check_fittings()

    def _check_fittings(self) -> None:
        basin, margin = self.basin, 1e-3 * self.width
        extent = (
            f"x from {-self.length / 2:g} to {self.length / 2:g} m, y from {-self.width / 2:g} to {self.width / 2:g} m"
        )
        for name, opening in self._openings.items():
            if basin.clearance(*opening.at) < 1.05 * opening.radius + margin:
                cause = f"the {name} is outside the tub, or touches its edge"
                raise InputError(cause, f"Move it inwards. The surface spans {extent}.", f"{name}.at")
        # Each hollow is all within a radius of a segment along x: its middle, half its length, and that radius.
        hollows = {name: (*each.at, 0.0, 1.05 * each.radius) for name, each in self._openings.items()}
        if bather := self.bather:
            if len(at := self._bather_at) != self.axis_count:
                raise InputError(f"has {len(at)} entries, not {self.axis_count}", "Give one per axis.", "bather.at")
            reach = bather.length / 2 - bather.radius
            clearance = basin.clearance if self.form in PLANS else basin.clearance_within
            if min(clearance(at[0] + step, *at[1:]) for step in (-reach, reach)) < bather.radius + margin:
                remedy = f"Move the bather, or make them smaller. The surface spans {extent}"
                remedy += f", at z = {basin.fill:g} m." if basin.fill else "."
                raise InputError("the bather must lie wholly within the water", remedy, "bather")
            if self.form in PLANS:
                hollows["bather"] = (at[0], at[1], reach, bather.radius)
        for (first, a), (second, b) in itertools.combinations(hollows.items(), 2):
            if math.hypot(max(abs(a[0] - b[0]) - a[2] - b[2], 0), a[1] - b[1]) < a[3] + b[3] + margin:
                raise InputError(f"the {second} touches the {first}", "Move them apart.", second)

    @property
    def basin(self) -> Basin:
        corner = self.width / 2 if self.form in ("round_ended", "capsule") else self.corner_radius or 0
        fill = self.width / 2 if self.form in ROUND_BOTTOMED else self.fill or 0
        return Basin(self.form, self.length, self.width, corner, fill, self.floor_length or 0, self.floor_width or 0)

    @property
    def _openings(self) -> dict[str, Opening]:
        return {name: getattr(self, name) for name in self.given("tap", "overflow")}

    @property
    def _bather_at(self) -> tuple[float, ...]:
        given = self.bather.at if self.bather else None
        return (0, 0, self.basin.fill / 2)[: self.axis_count] if given is None else given

    @property
    def axis_count(self) -> int:
        return 2 if self.form in PLANS else 3

    @property
    def curved(self) -> bool:
        holes = self._openings and self.form in PLANS
        return bool(holes or self.bather or self.form not in ("rectangle", "cuboid", "prismoid"))

    def region_names(self) -> tuple[str, ...]:
        return ("water", *self.given("wall"))

    def boundary_names(self) -> tuple[str, ...]:
        return (*self._water_faces, *(("wetted", "rim") if self.wall else ()))

    @property
    def _water_faces(self) -> tuple[str, ...]:
        flat = () if self.form in PLANS else ("surface",) if self.form in ROUND_BOTTOMED else ("surface", "floor")
        return (*flat, "side", *self.given("tap", "overflow", "bather"))

    def draw(self, gmsh: Any, case: "Case") -> None:
        occ, basin, dimension = gmsh.model.occ, self.basin, self.axis_count
        measure = basin.volume or basin.surface
        size = case.mesh.size or (measure / _BOXES[dimension, case.upwinded]) ** (1 / dimension)
        limit_cells(case, measure / size**dimension * {2: 2.3, 3: 4.7}[dimension], dimension)

        around = 16  # cells per full circle
        if self.bather:
            skin = around ** (dimension - 1) * self.bather.length / self.bather.radius
            case.limits.enforce("cells", 4 * skin, "geometry.bather.radius", "Make the bather less slender")

        water = basin.draw(occ)
        if bather := self.bather:
            if dimension == 2:
                wire = outline(occ, bather.length, 2 * bather.radius, bather.radius, (*self._bather_at, 0))
                body = [(2, occ.addPlaneSurface([wire]))]
            else:
                body = swept_outline(occ, bather.length, bather.radius, bather.radius, self._bather_at, 2 * math.pi)
            water, _ = occ.cut(water, body)
        for opening in self._openings.values():
            if dimension == 2:
                water, _ = occ.cut(water, [(2, occ.addDisk(*opening.at, 0, opening.radius, opening.radius))])
            else:
                # A polygon has its true area on few cells, even straight ones.
                parts, _ = occ.fragment(water, [(2, polygon(occ, *opening.at, basin.fill, opening.radius, 12))])
                water = [part for part in parts if part[0] == 3]
        occ.synchronize()

        faces: dict[str, list[int]] = {name: [] for name in self._water_faces}
        for _, tag in gmsh.model.getBoundary(water, oriented=False):
            faces[self._face_name(gmsh, tag)].append(tag)
        name_groups(gmsh, dimension, {"water": [tag for _, tag in water]})
        name_groups(gmsh, dimension - 1, faces)

        fine = {}
        for name, opening in self._openings.items():
            if dimension == 2:
                fine[tuple(faces[name])] = 2 * math.pi * opening.radius / max(around, 32)
            else:
                fine[tuple(gmsh.model.getAdjacencies(2, faces[name][0])[1])] = 0.55 * opening.radius
        if self.corner_radius:
            arcs = tuple(tag for tag in faces["side"] if gmsh.model.getType(1, tag) != "Line")
            fine[arcs] = 2 * math.pi * self.corner_radius / around
        size_by_distance(gmsh, size, fine, growth=0.25 if dimension == 2 else 0.5)
        set_options({"Mesh.MeshSizeFromCurvature": around})

    def _face_name(self, gmsh: Any, tag: int) -> str:
        """Tell the faces apart by their middles and their extents."""
        basin, dimension = self.basin, self.axis_count - 1
        centre = gmsh.model.occ.getCenterOfMass(dimension, tag)
        low, high = np.reshape(gmsh.model.occ.getBoundingBox(dimension, tag), (2, 3))
        slack = 1e-5 * self.width

        def within(middle: tuple[float, ...], *reach: float) -> bool:
            spans = zip(low, high, middle, reach, strict=False)
            return all(at - half - slack < least and most < at + half + slack for least, most, at, half in spans)

        on_top = abs(centre[2] - basin.fill) < slack
        for name, opening in self._openings.items():
            if on_top and within(opening.at, 1.05 * opening.radius, 1.05 * opening.radius):
                return name
        if (bather := self.bather) and within(self._bather_at, bather.length / 2, bather.radius, bather.radius):
            return "bather"
        return "side" if dimension == 1 else "surface" if on_top else "floor" if centre[2] < slack else "side"

    def serial_mesh(self, case: "Case") -> SerialMesh:
        mesh = super().serial_mesh(case)
        projections: dict[str, Projection | None] = {"side": self.basin.round_side()}
        if self.wall:
            mesh = self._walled(mesh, self.wall.thickness, case)
            projections = {"wetted": projections["side"], "side": self.basin.round_side(self.wall.thickness)}
        if bather := self.bather:
            reach = (bather.length / 2 - bather.radius, 0, 0)[: self.axis_count]
            projections["bather"] = OffsetBox(bather.radius, reach, self._bather_at)
        if self.form in PLANS:
            projections |= {name: OffsetBox(each.radius, (0, 0), each.at) for name, each in self._openings.items()}
        faces = [(project, mesh.boundaries[name]) for name, project in projections.items() if project]
        return replace(mesh, curved=classify_facets(mesh.points, faces))

    def _walled(self, water: SerialMesh, thickness: float, case: "Case") -> SerialMesh:
        layers = choose(
            "layers", lambda: cells_along(thickness, case.mesh.size or thickness / (2 if case.order == 1 else 1))
        )
        outside = [name for name in ("floor", "side") if name in water.boundaries]
        wetted = np.vstack([water.boundaries[name] for name in outside])
        limit_cells(case, len(water.cells) + 3 * layers * len(wetted), 3)
        wall = offset_wall(water, wetted, thickness, layers, flush=water.boundaries["surface"])
        regions = np.repeat(np.arange(2, dtype=np.int32), [len(water.cells), len(wall.cells)])
        mesh = SerialMesh(wall.points, np.vstack([water.cells, wall.cells]), regions, self.region_names())
        facets, behind = mesh.exterior()
        rim = facets[(behind == 1) & (facets.min(axis=1) < wall.outwards)]
        moved = {name: water.boundaries[name] + wall.outwards for name in outside}
        return replace(mesh, boundaries=water.boundaries | moved | {"wetted": wetted, "rim": rim})
