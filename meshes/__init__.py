"""Geometry: gmsh scripts, mesh and CAD import, and the distributed mesh with its names."""
