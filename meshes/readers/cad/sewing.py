"""Solids from the loose surfaces that enclose them, which is all that most IGES files hold."""

import tempfile
from collections import Counter
from typing import Any

import numpy as np

from simmerx.meshes.readers.cad.meshing import bounds_of
from simmerx.runtime.errors import InputError

type Entity = tuple[int, int]


def close_surfaces(gmsh: Any, named: dict[Entity, str]) -> dict[Entity, str]:
    """Gives the names of the new faces. Surfaces that do not meet exactly are sewn first, and lose their names."""
    low, high = bounds_of(gmsh)
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(copy := f"{folder}/surfaces.brep")
        for gap in (0, 1e-6, 1e-4, 1e-3):
            if gap:
                gmsh.clear()
                gmsh.model.occ.importShapes(copy, highestDimOnly=False)
                tolerance = gap * np.linalg.norm(high - low)
                gmsh.model.occ.healShapes([], tolerance, fixSmallEdges=False, fixSmallFaces=False, makeSolids=False)
                gmsh.model.occ.synchronize()
            if became := _enclose(gmsh):
                return {} if gap else {piece: name for face, name in named.items() for piece in became[face]}
    raise InputError(
        "the file holds surfaces that enclose no solid, and are not flat in a coordinate plane",
        "Close the gaps or thicken the surfaces in the CAD program, and export solids as STEP.",
    )


def _enclose(gmsh: Any) -> dict[Entity, list[Entity]] | None:
    """What each surface became; None if some bound no solid.

    The surfaces cut up a box around them. Crossing one surface leads into or out of a solid; crossing two that
    coincide leads from one solid to the next. So cavities stay empty, and bodies that touch stay distinct.
    """
    model, (low, high) = gmsh.model, bounds_of(gmsh)
    surfaces, margin = model.getEntities(2), np.linalg.norm(high - low)
    around = (3, model.occ.addBox(*(low - margin), *(high - low + 2 * margin)))
    try:
        became = model.occ.fragment([around], surfaces, removeTool=False)[1][1:]
    except Exception:  # gmsh raises nothing narrower
        return None
    model.occ.synchronize()
    layers = Counter(tag for pieces in became for _, tag in pieces)
    rooms = {tag: model.getAdjacencies(3, tag)[1].tolist() for _, tag in model.getEntities(3)}
    solid = {room: False for room, walls in rooms.items() if not all(wall in layers for wall in walls)}
    for room in (queue := list(solid)):
        for wall in rooms[room]:
            for beyond in set(model.getAdjacencies(2, wall)[0].tolist()) - solid.keys():
                solid[beyond] = solid[room] != (layers[wall] % 2 == 1)
                queue.append(beyond)
    bounding = {wall for room in rooms if solid.get(room) for wall in rooms[room]}
    if not bounding or not bounding >= layers.keys():
        return None
    model.occ.remove([(3, room) for room in rooms if not solid.get(room)])
    model.occ.remove([face for face in model.occ.getEntities(2) if face[1] not in bounding], recursive=True)
    model.occ.synchronize()
    return dict(zip(surfaces, became, strict=True))
