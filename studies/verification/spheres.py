"""The geometry of the nested spheres, which no built-in shape gives."""

from typing import Any

from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.meshes.shapes.from_python import from_gmsh

_SHELLS = {"core": (0.4, 0.5), "jacket": (0.9, 1.0)}


def nested_spheres(revolved: bool) -> dict[str, Any]:
    """The case's geometry: a half section to revolve, or in 3D an eighth between its planes of symmetry."""
    dimension = 2 if revolved else 3
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ

        def ball(radius: float) -> list[tuple[int, int]]:
            whole = occ.addDisk(0, 0, 0, radius, radius) if revolved else occ.addSphere(0, 0, 0, radius)
            part = occ.addRectangle(0, -2, 0, 2, 4) if revolved else occ.addBox(0, 0, 0, 2, 2, 2)
            return occ.intersect([(dimension, whole)], [(dimension, part)])[0]

        shells = {name: occ.cut(ball(outer), ball(inner))[0] for name, (inner, outer) in _SHELLS.items()}
        occ.synchronize()
        for name, shell in shells.items():
            gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in shell], name=name)
            faces = gmsh.model.getBoundary(shell, oriented=False)
            curved = [face for face in faces if gmsh.model.getType(*face) not in ("Line", "Plane")]
            for radius in _SHELLS[name]:
                tags = [face[1] for face in curved if abs(gmsh.model.getBoundingBox(*face)[3] - radius) < 0.05]
                gmsh.model.addPhysicalGroup(dimension - 1, tags, name=f"r_{100 * radius:.0f}")
        set_options({"Mesh.MeshSizeMax": 0.05 if revolved else 0.08})
        values = {"geometry": from_gmsh(unit="m", axisymmetric=revolved)}
    return values if revolved else values | {"enclosures.gap.symmetry": [{axis: 0} for axis in "xyz"]}
