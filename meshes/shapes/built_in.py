"""Every built-in shape. Importing one registers it."""

from simmerx.meshes.shapes import bathtub, blocks, from_file, kettle, pan, tank, washer  # noqa: F401
