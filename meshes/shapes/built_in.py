"""Every built-in shape. Importing one registers it."""

from simmerx.meshes.shapes import bathtub, blocks, flask, from_file, kettle, oven, pan, tank, thermoblock, washer  # noqa: F401
