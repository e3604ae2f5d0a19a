"""The thermoblock of an espresso machine: a metal block with a tubular heater and a winding water channel, in 3D."""

import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.generate.transfinite import name_groups
from simmerx.meshes.quality.untangle import untangle
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import GmshShape, limit_cells
from simmerx.model.parsing.field_types import Length
from simmerx.model.parsing.section import Section
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

_AROUND = 8  # cells around a tube: quadratic ones then have its area to 0.2 %
_LEAST_METAL = 0.1  # between two tubes, or a tube and a face, in diameters


class Tube(Section):
    """A round tube that runs to and fro along x, in `passes` that are evenly spread over the block's width.

    Args:
        diameter: In m.
        passes: How often it crosses the block.
        level: The height of its axis, in m.
    """

    diameter: Length
    passes: Annotated[int, Field(ge=1, le=50)]
    level: Length


class Thermoblock(GmshShape):
    """A block with one corner at the origin, and two tubes cast into it. Both start at x = 0.

    Args:
        length: Along x, in m.
        width: Along y, in m.
        height: Along z, in m.
        channel: The water's tube: a table of its `diameter`, its number of `passes` and the `level` of its axis.
        heater: The element's tube, likewise.
    """

    shape_name: ClassVar[str] = "thermoblock"

    length: Length
    width: Length
    height: Length
    channel: Tube
    heater: Tube

    @property
    def _tubes(self) -> dict[str, Tube]:
        return {"channel": self.channel, "heater": self.heater}

    def check(self) -> None:
        for key, tube in self._tubes.items():
            pitch, room = self.width / tube.passes, tube.diameter * (1 + 2 * _LEAST_METAL)
            if pitch < room:
                cause = f"{tube.passes} passes of {tube.diameter:g} m do not fit in a width of {self.width:g} m"
                raise InputError(cause, "Use fewer passes, or a wider block.", f"{key}.passes")
            if tube.passes > 1 and self.length < 2 * (pitch / 2 + tube.diameter) + room:
                raise InputError("its bends do not fit in the block's length", "Use more passes.", f"{key}.passes")
            if not room / 2 <= tube.level <= self.height - room / 2:
                cause = f"the tube breaks out of the block, which is {self.height:g} m high"
                raise InputError(cause, "Move it towards the middle.", f"{key}.level")
        if abs(self.channel.level - self.heater.level) < (0.5 + _LEAST_METAL) * (
            self.channel.diameter + self.heater.diameter
        ):
            raise InputError("the heater cuts the channel", "Move their levels apart.", "heater.level")

    @property
    def axis_count(self) -> int:
        return 3

    def region_names(self) -> tuple[str, ...]:
        return "block", "water", "heater"

    def boundary_names(self) -> tuple[str, ...]:
        return "outside", "inlet", "outlet", "wetted"

    def serial_mesh(self, case: "Case") -> SerialMesh:
        mesh = super().serial_mesh(case)
        facets, cells = mesh.facets()
        # On the inside of a bend, a few coarse cells curve inside out.
        untangle(mesh, facets[(cells[:, 1] < 0) | (np.diff(mesh.cell_regions[cells], axis=1)[:, 0] != 0)])
        return mesh

    def _pipe(self, occ: Any, tube: Tube) -> int:
        """Straight passes and half circles, which leave a diameter between their axis and the block's end."""
        pitch, curves = self.width / tube.passes, []
        turns = pitch / 2 + tube.diameter, self.length - pitch / 2 - tube.diameter
        start = occ.addPoint(0, pitch / 2, tube.level)
        for number in range(tube.passes):
            y, outwards = (number + 0.5) * pitch, number % 2 == 0
            x = self.length * outwards if number == tube.passes - 1 else turns[outwards]
            curves.append(occ.addLine(start, end := occ.addPoint(x, y, tube.level)))
            if number < tube.passes - 1:
                apex = occ.addPoint(x + pitch * (outwards - 0.5), y + pitch / 2, tube.level)
                start = occ.addPoint(x, y + pitch, tube.level)
                curves.append(occ.addCircleArc(end, apex, start, center=False))
        radius = tube.diameter / 2
        disc = occ.addDisk(0, pitch / 2, tube.level, radius, radius, zAxis=[1, 0, 0], xAxis=[0, 1, 0])
        ((_, solid),) = occ.addPipe([(2, disc)], occ.addWire(curves))
        occ.remove([(2, disc), *((1, each) for each in curves)], recursive=True)
        return solid

    def draw(self, gmsh: Any, case: "Case") -> None:
        model, occ, volume = gmsh.model, gmsh.model.occ, self.length * self.width * self.height
        size = case.mesh.size or min(self.length, self.width, self.height) / 3
        tubes = sum(
            15 * _AROUND**2 * each.passes * self.length / math.pi / each.diameter / 2 for each in self._tubes.values()
        )
        limit_cells(case, 5 * volume / size**3 + tubes, 3)
        box = occ.addBox(0, 0, 0, self.length, self.width, self.height)
        _, (whole, water, heater) = occ.fragment(
            [(3, box)], [(3, self._pipe(occ, each)) for each in self._tubes.values()]
        )
        occ.synchronize()
        bodies = {"block": [each for each in whole if each not in water + heater], "water": water, "heater": heater}
        name_groups(gmsh, 3, {name: [tag for _, tag in own] for name, own in bodies.items()})
        outer, wet = ({tag for _, tag in model.getBoundary(each, oriented=False)} for each in (whole, water))
        inlet, outlet = sorted(outer & wet, key=lambda tag: occ.getCenterOfMass(2, tag)[1::-1])
        if self.channel.passes == 1 and occ.getCenterOfMass(2, inlet)[0] > self.length / 2:
            inlet, outlet = outlet, inlet
        faces = {"outside": sorted(outer - wet), "inlet": [inlet], "outlet": [outlet], "wetted": sorted(wet - outer)}
        name_groups(gmsh, 2, faces)
        set_options(
            {"Mesh.MeshSizeMax": size, "Mesh.MeshSizeFromCurvature": _AROUND, "Mesh.MeshSizeExtendFromBoundary": 0}
        )
