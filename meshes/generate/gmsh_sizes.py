"""Cell sizes in gmsh."""

from collections.abc import Mapping
from typing import Any

from simmerx.meshes.generate.gmsh_session import set_options


def size_by_distance(gmsh: Any, size: float, fine: Mapping[tuple[int, ...], float], growth: float) -> None:
    """Cells have the `fine` sizes on those curves, and grow by `growth` times the distance, up to `size`."""
    field, limits = gmsh.model.mesh.field, []
    for curves, smallest in fine.items():
        distance = field.add("Distance")
        field.setNumbers(distance, "CurvesList", curves)
        field.setNumber(distance, "Sampling", 200)
        limits.append(limit := field.add("Threshold"))
        for key, value in (
            ("InField", distance),
            ("SizeMin", min(smallest, size)),
            ("SizeMax", size),
            ("DistMin", 0),
            ("DistMax", max(size - smallest, 1e-3 * size) / growth),
        ):
            field.setNumber(limit, key, value)
    if limits:
        field.setNumbers(least := field.add("Min"), "FieldsList", limits)
        field.setAsBackgroundMesh(least)
    set_options({"Mesh.MeshSizeMax": size, "Mesh.MeshSizeFromPoints": 0, "Mesh.MeshSizeExtendFromBoundary": 0})
