"""Solids from the loose surfaces that enclose them, which is all that most IGES files hold."""

import contextlib
import tempfile
from collections import Counter
from typing import Any

import numpy as np

from simmerx.meshes.readers.cad.meshing import Entity, bounds_of
from simmerx.runtime.errors import InputError

# The gaps to close in turn, as fractions of the model's size.
_GAPS = (0, 1e-6, 1e-4, 1e-3)
# Healing removes edges and faces below this fraction of a part's size, and may change its volume by the second.
_TINY, _HEALED_VOLUME = 1e-4, 1e-3


def close_surfaces(gmsh: Any, named: dict[Entity, str]) -> dict[Entity, str]:
    """Gives the names of the new faces. Surfaces that do not meet exactly are sewn first, and lose their names."""
    low, high = bounds_of(gmsh)
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(copy := f"{folder}/surfaces.brep")
        for gap in _GAPS:
            if gap:
                gmsh.clear()
                gmsh.model.occ.importShapes(copy, highestDimOnly=False)
                tolerance = gap * np.linalg.norm(high - low)
                gmsh.model.occ.healShapes([], tolerance, fixSmallEdges=False, fixSmallFaces=False, makeSolids=False)
                gmsh.model.occ.synchronize()
            if became := _enclose(gmsh):
                return {} if gap else {piece: name for face, name in named.items() for piece in became[face]}
        for gap in _GAPS:
            gmsh.clear()
            gmsh.model.occ.importShapes(copy, highestDimOnly=False)
            with contextlib.suppress(Exception):  # gmsh raises nothing narrower
                gmsh.model.occ.healShapes([], max(gap * np.linalg.norm(high - low), 1e-8))
                gmsh.model.occ.synchronize()
            if _is_watertight(gmsh):
                return {}
    raise InputError(
        "the file holds surfaces that enclose no solid, and are not flat in a coordinate plane",
        "Close the gaps in the CAD program and export solids as STEP; or, for sheets, give regions.*.thickness.",
    )


def healed(gmsh: Any, body: Entity) -> Entity | None:
    """Replace a body by one without degenerate and tiny edges and faces, if OpenCASCADE can make one."""
    occ, box = gmsh.model.occ, np.array(gmsh.model.getBoundingBox(*body))
    before, volume = set(occ.getEntities(body[0])), abs(occ.getMass(*body))
    with contextlib.suppress(Exception):  # gmsh raises nothing narrower
        occ.healShapes(occ.copy([body]), _TINY * np.linalg.norm(box[3:] - box[:3]), makeSolids=body[0] == 3)
    made = [each for each in occ.getEntities(body[0]) if each not in before]
    sound = len(made) == 1 and abs(abs(occ.getMass(*made[0])) / volume - 1) < _HEALED_VOLUME
    occ.remove([body] if sound else made, recursive=True)
    occ.synchronize()
    return made[0] if sound else None


def _is_watertight(gmsh: Any) -> bool:
    """OpenCASCADE makes a solid of any shell, so each edge must be seen to have two faces, or one face twice."""
    model = gmsh.model
    uses = Counter(abs(tag) for _, tag in model.getBoundary(model.getEntities(2), combined=False, oriented=True))
    closed = all(count % 2 == 0 or not model.occ.getMass(1, edge) for edge, count in uses.items())
    return closed and bool(model.getEntities(3)) and all(len(model.getAdjacencies(*f)[0]) for f in model.getEntities(2))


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
