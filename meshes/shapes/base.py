"""The base classes of the geometries that can mesh themselves."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.contact.assembly import ContactRules
from simmerx.meshes.distribute import distribute
from simmerx.meshes.domain import Domain
from simmerx.meshes.generate.gmsh_session import extract_mesh, gmsh_session, set_options
from simmerx.meshes.morphing.node_motion import find_anchors, layout, warped_points
from simmerx.meshes.morphing.replay import choose, is_recording, is_replaying
from simmerx.meshes.selection.boxes import boxes_of
from simmerx.meshes.selection.common_names import naming_key
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.thermal_layers.scales import flow_scales
from simmerx.model.parsing.field_types import Coordinate, Length, Measured
from simmerx.model.parsing.section import Section
from simmerx.model.patterns import is_pattern
from simmerx.model.sections.geometry import Geometry
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, together

if TYPE_CHECKING:
    from simmerx.model.case import Case

# An inner and an outer radius.
Ring = tuple[Coordinate, Coordinate]
Volume = Annotated[float, Measured("m^3", above=0)]
# Keys that change the physics alone.
_NOT_MESHED = ("cross_section", "perimeter", "depth", "up", "gravity")


class Sheet(Section):
    thickness: Length


class Shape(Geometry):
    """A geometry that can mesh itself. `build_domain` adds the `where` boxes and `[mesh] refine` afterwards."""

    # Whether all of `serial_mesh`'s discrete choices go through `replay.choose`.
    can_morph: ClassVar[bool] = False
    # Whether every outer face has a name of the shape's own. If not, it gets the names that any body has.
    names_its_faces: ClassVar[bool] = True

    def serial_mesh(self, case: "Case") -> SerialMesh:
        """The whole mesh, made on rank 0 alone. Call `limit_cells` with an estimate before any long work."""
        raise NotImplementedError

    def layered_mesh(self, case: "Case") -> SerialMesh:
        """`serial_mesh`, with the thin cells that a moving fluid needs along its walls."""
        from simmerx.meshes.thermal_layers.sizing import with_thermal_layers  # loads SciPy

        return with_thermal_layers(self.serial_mesh(case), case)

    def domain(self, case: "Case", comm: Comm) -> Domain:
        """The distributed mesh, made on every rank. Override it to read or make a mesh in parallel."""
        with together(comm):
            mesh = self.layered_mesh(case) if comm.rank == 0 else None
        return distribute(mesh, comm, self.revolved, boxes_of(case))

    def contact_rules(self, case: "Case") -> ContactRules | None:
        """Which parts that share no nodes are to be tied. None, to save the search, where all parts are fused."""
        sides = [name for contact in case.contacts.values() for name in contact.between]
        return ContactRules(False) if any(map(is_pattern, sides)) else None

    def mesh_inputs(self, case: "Case") -> Hashable:
        """What shapes the mesh, beside the geometry's keys, [mesh] and the `where` boxes. It must be cheap."""
        return case.order, case.upwinded


def mesh_key(case: "Case", layers: bool = True) -> Hashable:
    """Equal for two cases that get the same mesh; without `layers`, the same but for a flow's thermal layers."""
    if not isinstance(shape := case.geometry, Shape):
        return None
    case = case.unexpanded
    keys = tuple(getattr(shape, name) for name in type(shape).model_fields if name not in _NOT_MESHED)
    boxes = tuple((name, boundary.where) for name, boundary in case.boundaries.items() if boundary.where)
    return (
        type(shape),
        keys,
        shape.mesh_inputs(case),
        case.mesh.size,
        case.mesh.refine,
        boxes,
        naming_key(case),
        tuple((name, region.thickness) for name, region in case.regions.items() if region.thickness),
        shape.contact_rules(case),
        layers and flow_scales(case),
    )


def check_ring(ring: Ring | None, radius: float, key: str) -> None:
    if ring is not None and not 0 <= ring[0] < ring[1] <= radius * (1 + 1e-9):
        cause = f"the ring, from {ring[0]:g} to {ring[1]:g} m, does not lie on a face of radius {radius:g} m"
        raise InputError(cause, "Give its inner radius, then its outer one, both within the face.", key)


def first_match(facets: NDArray, rules: Mapping[str, Any], names: Iterable[str]) -> dict[str, NDArray]:
    """For each of the names, the facets whose first true rule has that name."""
    matches = np.argmax(np.broadcast_arrays(*rules.values(), True), axis=0)
    return {name: facets[matches == list(rules).index(name)] for name in names}


def limit_cells(case: "Case", estimate: float, dimension: int) -> None:
    """Refuse a mesh of so many cells before `[mesh] refine`, if it would pass the case's limit."""
    refined = estimate * 2.0 ** min(dimension * case.mesh.refine, 500)
    if estimate <= case.limits.cells:
        case.limits.enforce("cells", refined, "mesh.refine", "Refine fewer times")
    case.limits.enforce("cells", refined, "mesh.size", "Choose a larger size")


class GmshShape(Shape):
    """A shape that is drawn in gmsh."""

    # Whether `draw` itself fixes every cell, as `transfinite.draw_patches` does.
    patched: ClassVar[bool] = False

    @property
    def curved(self) -> bool:
        """Whether any face is curved. The cells are then of degree 2."""
        return not self.patched

    def draw(self, gmsh: Any, case: "Case") -> None:
        """Build the model in metres, and add a named physical group for every region and boundary."""
        raise NotImplementedError

    def serial_mesh(self, case: "Case") -> SerialMesh:
        with gmsh_session() as gmsh:
            if case.mesh.size:
                set_options({"Mesh.MeshSizeMax": case.mesh.size})
            try:
                self.draw(gmsh, case)
                if self.patched or not (is_recording() or is_replaying()):
                    return self._generate(gmsh, case)
                mesh, anchors = choose(
                    (layout(gmsh), self.curved), lambda: (self._generate(gmsh, case), find_anchors(gmsh))
                )
                return replace(mesh, points=warped_points(gmsh, mesh, anchors)) if is_replaying() else mesh
            except Exception as error:
                if type(error) is not Exception:  # gmsh raises nothing narrower
                    raise
                remedy = "Check the dimensions, or set a smaller mesh.size."
                raise InputError(f"gmsh could not mesh this shape: {error}", remedy, "geometry") from error

    def _generate(self, gmsh: Any, case: "Case") -> SerialMesh:
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        if self.curved:
            gmsh.model.mesh.setOrder(2)
        return extract_mesh()
