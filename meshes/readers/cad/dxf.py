"""A section drawn in DXF, through ezdxf. The outlines on each layer enclose a part of that name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.meshes.arrays import Floats
from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.readers.cad.meshing import Entity
from simmerx.meshes.readers.cad.parts import FaceNames
from simmerx.meshes.readers.cad.units import MILLIMETRE
from simmerx.meshes.readers.raw_mesh import damaged
from simmerx.runtime.errors import InputError

_OUTLINES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "LWPOLYLINE", "POLYLINE", "SPLINE")
# Centre lines, hidden edges and phantom lines bound nothing.
_SOLID_LINES = ("CONTINUOUS", "SOLID", "BYBLOCK", "")
# Metres per unit, by the header's $INSUNITS.
_UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 0.01, 6: 1.0, 9: 2.54e-5, 13: 1e-6, 14: 0.1}
# Ends of lines meet if they are within this fraction of the drawing's size: files round their numbers.
_MEETING = 1e-5


def draw_section(gmsh: Any, path: Path, warnings: list[str]) -> tuple[set[float], Callable[[], FaceNames]]:
    """The units that the file states, and a function that draws it in gmsh's empty model, in mm if it states any."""
    import ezdxf.recover

    try:
        document, _ = ezdxf.recover.readfile(path)
    except ezdxf.DXFError as error:
        raise damaged(error) from None
    unit = _UNITS.get(document.header.get("$INSUNITS", 0))
    layers = _curves_by_layer(document, unit / MILLIMETRE if unit else 1.0)
    if not layers:
        raise InputError("the drawing holds no lines, arcs or splines", "Export the section's outlines as DXF.")
    extent = float(np.ptp(np.vstack([points for curves in layers.values() for points in curves]), axis=0).max())

    def draw() -> FaceNames:
        set_options({"Geometry.ToleranceBoolean": _MEETING * extent})
        names = {face: (layer, "") for layer, curves in layers.items() for face in _enclosed(gmsh, curves)}
        if not names:  # one outline, spread over several layers
            names = dict.fromkeys(_enclosed(gmsh, [each for curves in layers.values() for each in curves]), ("", ""))
        elif unused := sorted(layers.keys() - {layer for layer, _ in names.values()}):
            warnings.append(f"the lines on these layers enclose nothing, and are left out: {', '.join(unused)}")
        if not names:
            raise InputError("the drawing's lines enclose no area", "Close the gaps in its outlines.")
        return {face: ("" if layer == "0" else layer, "") for face, (layer, _) in names.items()}

    return {unit} if unit else set(), draw


def _curves_by_layer(document: Any, factor: float) -> dict[str, list[Floats]]:
    """The control points of lines and Bézier curves."""
    from ezdxf.disassemble import recursive_decompose
    from ezdxf.path import make_path

    layers: dict[str, list[Floats]] = {}
    for entity in recursive_decompose(document.modelspace().query(" ".join([*_OUTLINES, "INSERT"]))):
        name = entity.dxf.layer
        layer = document.layers.get(name) if name in document.layers else None
        style = entity.dxf.linetype.upper()
        style = (layer.dxf.linetype.upper() if layer else "") if style == "BYLAYER" else style
        if entity.dxftype() not in _OUTLINES or style not in _SOLID_LINES:
            continue
        if layer and (layer.is_off() or layer.is_frozen()):
            continue
        outline = make_path(entity, segments=8)  # eight cubics follow a circle to 4e-6 of its radius
        start = outline.start
        for command in outline.commands():
            controls = [getattr(command, key) for key in ("ctrl", "ctrl1", "ctrl2") if hasattr(command, key)]
            points = factor * np.array([(point.x, point.y) for point in (start, *controls, command.end)])
            if not np.allclose(points, points[0], rtol=1e-9, atol=0):
                layers.setdefault(name, []).append(points)
            start = command.end
    return layers


def _enclosed(gmsh: Any, curves: list[Floats]) -> list[Entity]:
    """The curves cut up a rectangle around them. Each crossing from its rim leads into or out of the material."""
    model, occ = gmsh.model, gmsh.model.occ
    low, high = np.vstack(curves).min(axis=0), np.vstack(curves).max(axis=0)
    margin = (high - low).max()
    around = (2, occ.addRectangle(*(low - margin), 0, *(high - low + 2 * margin)))
    tags = [[occ.addPoint(x, y, 0) for x, y in points] for points in curves]
    edges = [(1, occ.addLine(*each) if len(each) == 2 else occ.addBezier(each)) for each in tags]
    occ.remove([(0, tag) for each in tags for tag in each[1:-1]])
    became = occ.fragment([around], edges)[1]
    occ.synchronize()
    drawn = {tag for pieces in became[1:] for _, tag in pieces}
    sides = {tag: model.getAdjacencies(2, tag)[1].tolist() for _, tag in became[0]}
    solid = {face: False for face, own in sides.items() if not drawn.issuperset(own)}
    for face in (queue := list(solid)):
        for edge in sides[face]:
            for beyond in set(model.getAdjacencies(1, edge)[0].tolist()) - solid.keys():
                solid[beyond] = not solid[face]
                queue.append(beyond)
    occ.remove([(2, face) for face in sides if not solid.get(face)], recursive=True)
    occ.synchronize()
    return [(2, face) for face in sides if solid.get(face)]
