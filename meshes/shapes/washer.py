"""A washing machine's horizontal tub and its drum, partly filled. The axis is y, and z is up.

The water is a node, and is not meshed.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.extrude import extrude
from simmerx.meshes.generate.gmsh_sizes import size_by_distance
from simmerx.meshes.generate.grading import Spacing, cells_along
from simmerx.meshes.generate.offset_wall import offset_wall
from simmerx.meshes.generate.transfinite import name_groups
from simmerx.meshes.morphing.replay import choose
from simmerx.meshes.refinement.analytic_surfaces import OffsetBox, classify_facets
from simmerx.meshes.serial_mesh import SerialMesh, Sheets
from simmerx.meshes.shapes.base import GmshShape, Sheet, Volume, limit_cells
from simmerx.model.parsing.field_types import Length
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case


class Cylinder(Sheet):
    """A cylindrical shell, by its thickness and the radius and length of its inside."""

    radius: Length
    length: Length


class Washer(GmshShape):
    """A washing machine's tub and drum, in 3D. Both lie along y, about the origin; the drum is open towards +y.

    Args:
        tub: A table of its inner `radius` and `length`, and its `thickness`, in m.
        drum: As `tub`.
        fill: The water's level above the tub's lowest point, in m.
        volume: The water's, in m³, in place of `fill`.
        sheets: Whether the walls are sheets, with one temperature through their thickness and far fewer unknowns.
    """

    shape_name: ClassVar[str] = "washer"
    can_morph: ClassVar[bool] = True

    tub: Cylinder
    drum: Cylinder | None = None
    fill: Length | None = None
    volume: Volume | None = None
    sheets: bool = False

    def check(self) -> None:
        self.require_one("fill", "volume")
        tub, drum = self.tub, self.drum
        if not 0.002 < self.water_level / tub.radius < 1.998:
            cause = (
                f"the tub must be partly filled; it is {2 * tub.radius:g} m high, and holds {self.capacity * 1e3:.4g} L"
            )
            raise InputError(cause, "Give a value between empty and full.", self.given("fill", "volume")[0])
        if drum and (drum.radius + drum.thickness >= tub.radius or drum.length + 2 * drum.thickness >= tub.length):
            key = "drum.radius" if drum.radius + drum.thickness >= tub.radius else "drum.length"
            cause = f"the drum does not fit in the tub, of radius {tub.radius:g} m and length {tub.length:g} m"
            raise InputError(cause, "Make the drum smaller, allowing for its thickness.", key)

    def volume_below(self, level: float) -> float:
        """The volume of the tub's inside below a level, taking nothing off for the drum or the load."""
        angle = 2 * math.acos(1 - level / self.tub.radius)
        return self.tub.radius**2 * (angle - math.sin(angle)) / 2 * self.tub.length

    @property
    def capacity(self) -> float:
        return self.volume_below(2 * self.tub.radius)

    @property
    def water_level(self) -> float:
        """The water's level in m, above the lowest point of the tub's inside."""
        if self.volume is None:
            return self.fill or 0
        low, high = 0.0, 2 * self.tub.radius
        for _ in range(52):
            middle = (low + high) / 2
            low, high = (middle, high) if self.volume_below(middle) < self.volume else (low, middle)
        return low

    @property
    def water_volume(self) -> float:
        return self.volume_below(self.water_level)

    @property
    def water_surface(self) -> float:
        return 2 * math.sqrt(self.water_level * (2 * self.tub.radius - self.water_level)) * self.tub.length

    @property
    def axis_count(self) -> int:
        return 3

    def region_names(self) -> tuple[str, ...]:
        return tuple(self.given("tub", "drum"))

    def boundary_names(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(name for part in self.region_names() for pair in self._faces(part).values() for name in pair)
        )

    def _cut(self, part: str) -> float:
        """The height at which the water meets the part, per its radius; -1 or 1 if it passes below or above."""
        cylinder = getattr(self, part)
        height = self.water_level - self.tub.radius
        fraction = height / (cylinder.radius + (cylinder.thickness / 2 if part == "drum" else 0))
        return fraction if abs(fraction) < 0.999 else math.copysign(1, fraction)

    def _faces(self, part: str) -> dict[str, tuple[str, str]]:
        """For each of the part's sections, the names of its inner and outer faces."""
        lower, upper = (
            (("wetted", "lower"), ("dry", "upper")) if part == "tub" else (("drum_wetted",) * 2, ("drum_dry",) * 2)
        )
        cut = self._cut(part)
        return {f"{part} lower": upper if cut == -1 else lower, f"{part} upper": lower if cut == 1 else upper}

    def _size(self, case: "Case") -> float:
        return min(case.mesh.size or math.inf, self.tub.radius / (6 if case.upwinded else 3.5))

    def draw(self, gmsh: Any, case: "Case") -> None:
        """The cross-sections of the tub's inside and of the drum's, each cut at the water line."""
        geo, size = gmsh.model.geo, self._size(case)
        surface = sum(2 * math.pi * part.radius * (part.radius + part.length) for part in (self.tub, self.drum) if part)
        limit_cells(case, 7 * surface / size**2 * self._layers("tub", case), 3)
        sections, lines = {}, {}
        for part in self.region_names():
            radius, cut = getattr(self, part).radius, self._cut(part)
            y = radius * cut if abs(cut) < 1 else 0
            x = math.sqrt(radius**2 - y**2)
            centre, left, right, bottom, top = (
                geo.addPoint(*at, 0) for at in ((0, 0), (-x, y), (x, y), (0, -radius), (0, radius))
            )
            lines[part] = geo.addLine(left, right)
            for name, pole in zip(self._faces(part), (bottom, top), strict=True):
                arcs = [geo.addCircleArc(right, centre, pole), geo.addCircleArc(pole, centre, left)]
                sections[name] = [geo.addPlaneSurface([geo.addCurveLoop([lines[part], *arcs])])]
        geo.synchronize()
        name_groups(gmsh, 2, sections)
        # A plastic tub's temperature falls within a few thicknesses of the water line.
        size_by_distance(gmsh, size, {} if case.mesh.size else {(lines["tub"],): size / 7}, growth=0.9)

    @property
    def curved(self) -> bool:
        return True

    def _layers(self, part: str, case: "Case") -> int:
        if self.sheets:
            return 1
        thickness = getattr(self, part).thickness
        return cells_along(thickness, case.mesh.size) if case.mesh.size else 2 if part == "tub" else 1

    def serial_mesh(self, case: "Case") -> SerialMesh:
        sections = super().serial_mesh(case)
        points: list[NDArray] = []
        cells, round_faces, lines = [], [], []
        boundaries: dict[str, list[NDArray]] = {name: [] for name in self.boundary_names()}
        for part in self.region_names():
            start = sum(map(len, points))
            wall, skins = self._wall(part, sections, case)
            points.append(wall.points[:, [0, 2, 1]])
            cells.append(wall.cells + start)
            lines.append(points[-1][np.stack([np.unique(facets) for facets in skins.values()], axis=1)])
            round_faces += [(OffsetBox(radius, (0, math.inf, 0)), facets + start) for radius, facets in skins.items()]
            for name, facets in wall.boundaries.items():
                boundaries[name].append(facets + start)
        regions = np.repeat(np.arange(len(cells), dtype=np.int32), [len(each) for each in cells])
        joined = {name: np.vstack(parts) for name, parts in boundaries.items()}
        mesh = SerialMesh(np.vstack(points), np.vstack(cells), regions, self.region_names(), joined)
        if self.sheets:  # refinement must not move one face of a sheet alone
            return replace(mesh, sheets=Sheets(self.region_names(), np.vstack(lines)))
        return replace(mesh, curved=classify_facets(mesh.points, round_faces))

    def _wall(self, part: str, sections: SerialMesh, case: "Case") -> tuple[SerialMesh, dict[float, NDArray]]:
        """Sweep the part's section along z, and grow the wall on that solid. Also gives its two sides, by radius."""
        cylinder, faces, size = getattr(self, part), self._faces(part), self._size(case)
        ends = np.array([-0.5, 0.5]) * cylinder.length
        fine = dict.fromkeys(ends, size / 4 if part == "tub" and not case.mesh.size else size)
        heights = Spacing.graded(ends, size, fine, growth=1).kept().lines()
        halves = np.array([[list(faces).index(name) if name in faces else -1] for name in sections.region_names])
        inside = extrude(sections, heights, halves.repeat(len(heights) - 1, axis=1), tuple(faces))
        facets, half = inside.exterior()
        front = (inside.points[facets, 2] == ends[1]).all(axis=1) & (part == "drum")
        wall = offset_wall(
            inside, facets[~front], cylinder.thickness, choose("layers", lambda: self._layers(part, case))
        )
        named: dict[str, list[NDArray]] = {}
        for index, (inner, outer) in enumerate(faces.values()):
            named.setdefault(inner, []).append(own := facets[~front & (half == index)])
            named.setdefault(outer, []).append(own + wall.outwards)
        boundaries = {name: np.vstack(parts) for name, parts in named.items()}
        skins = {cylinder.radius: facets[~front], cylinder.radius + cylinder.thickness: facets[~front] + wall.outwards}
        return replace(inside, points=wall.points, cells=wall.cells, boundaries=boundaries), skins
