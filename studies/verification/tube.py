"""Graetz's pipe in 3D, on unstructured tetrahedra. Importing this registers its geometry."""

from simmerx.meshes.shapes.from_python import register_shape


def graetz_tube() -> None:
    """A tube of 6 by 120 mm, along y."""
    import gmsh

    gmsh.model.occ.addCylinder(0, 0, 0, 0, 0.12, 0, 0.003)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1], name="fluid")
    gmsh.model.addPhysicalGroup(2, [1], name="mantle")


register_shape(graetz_tube)

# What differs from the axisymmetric case.
CHANGES = {
    "geometry": {"shape": "graetz_tube", "up": "none"},
    "materials.liquid.specific_heat": 4180,
    "boundaries.ymin.inflow.rate": "1 mL/s",
    "boundaries.wall.faces": "mantle",
}
