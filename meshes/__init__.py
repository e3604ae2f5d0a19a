"""Geometry: gmsh scripts, mesh and CAD import, and the distributed mesh with its names."""

# Importing a shape registers it.
from simmerx.meshes.shapes import bathtub, blocks, from_file, kettle, pan, tank, washer  # noqa: F401
