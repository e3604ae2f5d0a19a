"""A vacuum flask, axisymmetric. Its drink is a node, and its vacuum a void: neither is meshed."""

from typing import TYPE_CHECKING, Any, ClassVar

from simmerx.meshes.generate.gmsh_sizes import size_by_distance
from simmerx.meshes.generate.transfinite import name_groups
from simmerx.meshes.shapes.base import GmshShape, Sheet, limit_cells
from simmerx.model.parsing.field_types import Length
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

_LONG_CELLS = 6  # by default, a cell may be so many times as long as the wall is thick
_ROUNDING = 0.4  # of the width of the shoulder: the radius of the inner corners


class Flask(GmshShape):
    """A bottle with two walls that meet at its lip, and a stopper in its neck. The inside's floor is at y = 0.

    Args:
        radius: Of the inside, in m.
        height: Of the inside, up to the shoulder, in m.
        neck_radius: Of the inside, in m.
        neck_height: Above the shoulder, in m.
        wall: A table of the `thickness` of each wall, in m.
        gap: Between the walls, in m.
    """

    shape_name: ClassVar[str] = "flask"

    radius: Length
    height: Length
    neck_radius: Length
    neck_height: Length
    wall: Sheet
    gap: Length

    def check(self) -> None:
        walls = 2 * self.wall.thickness + self.gap
        if self.neck_radius >= self.radius:
            raise InputError("the neck is as wide as the body", "Make it narrower.", "neck_radius")
        if self.neck_height <= walls + self.wall.thickness:
            raise InputError("the neck does not rise above the outer wall", "Make it higher.", "neck_height")
        if self.height <= 2 * self._corner:
            raise InputError("the body is too low for its rounded corners", "Make it higher.", "height")

    @property
    def _corner(self) -> float:
        return _ROUNDING * (self.radius - self.neck_radius)

    @property
    def axis_count(self) -> int:
        return 2

    @property
    def revolved(self) -> bool:
        return True

    def region_names(self) -> tuple[str, ...]:
        return "inner_wall", "outer_wall", "stopper"

    def boundary_names(self) -> tuple[str, ...]:
        return "wetted", "under_stopper", "gap_inner", "gap_outer", "outside", "top"

    def draw(self, gmsh: Any, case: "Case") -> None:
        occ, wall, top = gmsh.model.occ, self.wall.thickness, self.height + self.neck_height
        size = case.mesh.size or min(_LONG_CELLS * wall, self.gap, self.radius / 10)
        limit_cells(case, 8 * (top + self.radius) / size + 2.3 * self.neck_radius * self.neck_height / size**2, 2)

        def bottle(offset: float, end: float = top) -> list[tuple[int, int]]:
            """All that lies within this distance of the inside, up to the `end` of the neck."""
            width, height = self.radius + offset, self.height + 2 * offset
            body = occ.addRectangle(-width, -offset, 0, 2 * width, height, roundedRadius=self._corner + offset)
            half, _ = occ.intersect([(2, body)], [(2, occ.addRectangle(0, -height, 0, 2 * width, 3 * height))])
            neck = occ.addRectangle(0, self.height / 2, 0, self.neck_radius + offset, end - self.height / 2)
            return occ.fuse(half, [(2, neck)])[0]

        # Each later part replaces what it overlaps.
        parts = {"outer_wall": bottle(2 * wall + self.gap), "gap": bottle(wall + self.gap, top - wall)}
        parts |= {"inner_wall": bottle(wall), "inside": bottle(0.0)}
        parts["stopper"] = [(2, occ.addRectangle(0, self.height, 0, self.neck_radius, self.neck_height))]
        _, pieces = occ.fragment([each[0] for each in parts.values()], [])
        occ.synchronize()
        owner = {piece: name for name, own in zip(parts, pieces, strict=True) for piece in own}
        faces = {name: [piece for piece in owner if owner[piece] == name] for name in parts}
        edges = {name: {tag for _, tag in gmsh.model.getBoundary(own, oriented=False)} for name, own in faces.items()}
        solid = edges["inner_wall"] ^ edges["outer_wall"] ^ edges["stopper"]
        middles = {tag: occ.getCenterOfMass(1, tag) for tag in solid - edges["gap"] - edges["inside"]}
        outer = {tag for tag, (x, _, _) in middles.items() if x > 1e-6 * self.radius}
        upper = {tag for tag in outer if middles[tag][1] > top - 1e-3 * wall}
        occ.remove(faces["gap"] + faces["inside"], recursive=True)
        occ.synchronize()
        name_groups(gmsh, 2, {name: [tag for _, tag in faces[name]] for name in self.region_names()})
        inside = {"wetted": edges["inside"] & edges["inner_wall"], "under_stopper": edges["inside"] & edges["stopper"]}
        vacuum = {f"gap_{side}": edges["gap"] & edges[f"{side}_wall"] for side in ("inner", "outer")}
        name_groups(gmsh, 1, inside | vacuum | {"outside": outer - upper, "top": upper})
        # A stopper conducts so poorly that heat at first reaches only its skin.
        size_by_distance(
            gmsh,
            size,
            {} if case.mesh.size else {tuple(edges["stopper"] & (edges["inside"] | edges["inner_wall"])): size / 5},
            0.7,
        )
