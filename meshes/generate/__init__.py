"""Tools with which the shapes make their meshes."""
