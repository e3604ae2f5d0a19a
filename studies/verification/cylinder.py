"""The geometry of Schäfer and Turek's benchmark, which no built-in shape gives. Importing this registers it."""

from simmerx.meshes.shapes.from_python import register_shape


def cylinder_in_channel() -> None:
    """A channel of 2.2 by 0.41 m, with a disc of diameter 0.1 m a little below its middle line."""
    import gmsh

    occ = gmsh.model.occ
    fluid, _ = occ.cut([(2, occ.addRectangle(0, 0, 0, 2.2, 0.41))], [(2, occ.addDisk(0.2, 0.2, 0, 0.05, 0.05))])
    occ.synchronize()
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in fluid], name="fluid")


register_shape(cylinder_in_channel)
