"""An oven in 3D: its lagging, a glazed door, the rods of its element, and a load. The air is not meshed."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.generate.transfinite import name_groups
from simmerx.meshes.shapes.base import GmshShape, Sheet, limit_cells
from simmerx.model.parsing.field_types import Length
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

_ROD_LENGTH = 0.8  # of the cavity's width
_CELLS_ACROSS, _CELLS_ROUND_ROD = 6, 6


class Cavity(Section):
    width: Length
    depth: Length
    height: Length


class Door(Sheet):
    gap: Length


class Rods(Section):
    count: Annotated[int, Field(ge=1, le=20, strict=True)] = 2
    diameter: Length
    level: Length


class Load(Section):
    width: Length
    depth: Length
    thickness: Length
    level: Length


class Oven(GmshShape):
    """The half of an oven at x ≥ 0. The cavity's floor is at z = 0, and y runs from its back to the door.

    Args:
        cavity: A table of its whole `width`, its `depth` and its `height`, in m.
        lagging: A table of its `thickness`, in m.
        door: A table of the `thickness` of each of its two panes and the `gap` between them, in m.
        element: A table of the `count` of its rods, their `diameter`, and the `level` of their axes, in m.
        load: A table of the `width`, `depth` and `thickness` of a slab, and the `level` of its underside, in m.
    """

    shape_name: ClassVar[str] = "oven"

    cavity: Cavity
    lagging: Sheet
    door: Door
    element: Rods
    load: Load

    def check(self) -> None:
        rods, load = self.element, self.load
        width, depth, height = self.cavity.width, self.cavity.depth, self.cavity.height
        low, high = rods.level - rods.diameter / 2, rods.level + rods.diameter / 2
        if low <= 0 or high >= height or rods.diameter * rods.count >= depth:
            raise InputError("the rods do not fit into the cavity", "Move them, or make them thinner.", "element")
        if load.width >= width or load.depth >= depth or load.level + load.thickness >= height:
            raise InputError("the load does not fit into the cavity", "Lower it, or make it smaller.", "load")
        if load.level <= high and low <= load.level + load.thickness:
            raise InputError("the load lies at the level of the element", "Move one of them.", "load.level")

    @property
    def axis_count(self) -> int:
        return 3

    def region_names(self) -> tuple[str, ...]:
        return "lagging", "inner_pane", "outer_pane", "element", "load"

    def boundary_names(self) -> tuple[str, ...]:
        inside = "liner", "window", "rods", "load_faces"
        return *inside, "gap_inner", "gap_outer", "gap_frame", "door", "casing", "middle"

    def draw(self, gmsh: Any, case: "Case") -> None:
        width, depth, height = self.cavity.width, self.cavity.depth, self.cavity.height
        occ, half, wall, pane = gmsh.model.occ, width / 2, self.lagging.thickness, self.door.thickness
        size = case.mesh.size or max(width, depth, height) / _CELLS_ACROSS
        limit_cells(case, 30 * (width * depth + height * (width + depth)) / size**2, 3)
        front, rods, load = depth + 2 * pane + self.door.gap, self.element, self.load

        def across(start: float, length: float) -> list[int]:
            return [occ.addBox(0, start, 0, half, length, height)]

        # Each later part replaces what it overlaps.
        parts = {"lagging": [occ.addBox(0, -wall, -wall, half + wall, front + wall, height + 2 * wall)]}
        parts |= {"cavity": across(0, depth), "inner_pane": across(depth, pane)}
        parts |= {"gap": across(depth + pane, self.door.gap), "outer_pane": across(front - pane, pane)}
        places = [depth * (number + 0.5) / rods.count for number in range(rods.count)]
        parts["element"] = [
            occ.addCylinder(0, y, rods.level, _ROD_LENGTH * half, 0, 0, rods.diameter / 2) for y in places
        ]
        corner = 0, (depth - load.depth) / 2, load.level
        parts["load"] = [occ.addBox(*corner, load.width / 2, load.depth, load.thickness)]
        drawn = [(name, (3, tag)) for name, tags in parts.items() for tag in tags]
        _, pieces = occ.fragment([solid for _, solid in drawn], [])
        occ.synchronize()
        owner = {piece: name for (name, _), own in zip(drawn, pieces, strict=True) for piece in own}
        solids = {name: [piece for piece in owner if owner[piece] == name] for name in parts}
        faces = {name: {tag for _, tag in gmsh.model.getBoundary(own, oriented=False)} for name, own in solids.items()}
        occ.remove(solids["cavity"] + solids["gap"], recursive=True)
        occ.synchronize()
        bare = {tag for _, tag in gmsh.model.getBoundary(gmsh.model.getEntities(3), oriented=False)}
        middle = {tag for tag in bare if occ.getCenterOfMass(2, tag)[0] < 1e-6 * half}
        outside, cavity, gap = bare - middle - faces["cavity"] - faces["gap"], faces["cavity"], faces["gap"]
        sides = [(cavity, "lagging"), (cavity, "inner_pane"), (cavity, "element"), (cavity, "load")]
        sides += [
            (gap, "inner_pane"),
            (gap, "outer_pane"),
            (gap, "lagging"),
            (outside, "outer_pane"),
            (outside, "lagging"),
        ]
        groups = [*(void & faces[name] for void, name in sides), middle]
        name_groups(gmsh, 3, {name: [tag for _, tag in solids[name]] for name in self.region_names()})
        name_groups(gmsh, 2, dict(zip(self.boundary_names(), groups, strict=True)))
        sizes = {"Mesh.MeshSizeMax": size, "Mesh.MeshSizeFromCurvature": _CELLS_ROUND_ROD}
        set_options(sizes | {"Mesh.MeshSizeFromPoints": 0, "Mesh.MeshSizeExtendFromBoundary": 0})
