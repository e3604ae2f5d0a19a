"""Meshing solids that we did not draw: sizes from their volume, their walls and their curvature."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.readers.raw_mesh import Floats
from simmerx.model.sections.limits import Limits
from simmerx.runtime.errors import InputError

# The volume of one of gmsh's cells of size 1, by dimension.
_CELL_VOLUMES = {1: 1.0, 2: 0.433, 3: 0.2}
# A default mesh aims at so many cells in a thick body, or so many facets on a thin one.
_CELLS, _FACETS = 4000, 4000
_MOST_FACETS = 14_000
# Set before a user draws, who may then choose otherwise.
CURVES = {"Mesh.MeshSizeFromCurvature": 16}


@dataclass(frozen=True)
class MeshRequest:
    size: float | None
    curved: bool
    limits: Limits


def bounds_of(gmsh: Any) -> tuple[Floats, Floats]:
    box = np.array(gmsh.model.getBoundingBox(-1, -1))
    # OpenCASCADE pads every box by its tolerance.
    return box[:3] + 1e-7, np.maximum(box[3:] - 1e-7, box[:3] + 1e-7)


def mesh_solids(gmsh: Any, request: MeshRequest, scale: float) -> list[str]:
    """Mesh the current OpenCASCADE model, which has `scale` metres per unit. Gives any warnings."""
    model, dimension = gmsh.model, gmsh.model.getDimension()
    volume, area = (sum(abs(model.occ.getMass(*e)) for e in model.getEntities(d)) for d in (dimension, dimension - 1))
    if request.size:
        size = request.size / scale
    else:
        thick = (volume / _CELL_VOLUMES[dimension] / _CELLS) ** (1 / dimension)
        size = max(thick, (area / _CELL_VOLUMES[dimension - 1] / _FACETS) ** (1 / (dimension - 1)))
    _limit(request, size, {dimension: volume, dimension - 1: area})
    most_facets = max(_MOST_FACETS, 3 * area / _CELL_VOLUMES[2] / size**2)

    failure = ""
    # Walls whose two sides cross when they are cut into flat facets need smaller ones.
    for shrink, algorithm in ((1, 6), (0.7, 1), (0.45, 6)):
        try:
            set_options({"Mesh.Algorithm": algorithm})
            for per_circle in (12, 8) if dimension == 3 else (32,):
                _mesh_surfaces(gmsh, size, per_circle, shrink)
                if len(model.mesh.getElementsByType(2)[0]) < most_facets:
                    break
            model.mesh.generate(dimension)
            if all(len(model.mesh.getElementTypes(*each)) for each in model.getEntities(dimension)):
                break
            failure = "a body got no cells"
        except Exception as error:  # gmsh raises nothing narrower
            failure = str(error)
    else:
        mend = "Set a smaller mesh.size; or remove slivers and tiny features in the CAD program, and export it as STEP."
        raise InputError(f"gmsh could not mesh it: {failure}", mend)
    model.mesh.setOrder(2 if request.curved else 1)
    return _volume_warnings(gmsh)


def mesh_drawing(gmsh: Any, request: MeshRequest, scale: float) -> None:
    """Mesh what a user's script or function drew, at the sizes that it set, unless it meshed that itself."""
    model, dimension = gmsh.model, gmsh.model.getDimension()
    if len(model.mesh.getElementTypes(dimension)):
        if request.size:
            raise InputError("the geometry makes its own mesh", "Remove mesh.size; mesh.refine works.", "mesh.size")
        return
    low, high = bounds_of(gmsh)
    size = gmsh.option.getNumber("Mesh.MeshSizeMax")
    if request.size or size > 1e20:
        size = (
            request.size / scale if request.size else float(np.linalg.norm(high - low)) / (14 if dimension == 3 else 40)
        )
    bodies = model.getEntities(dimension)
    if set(bodies) <= set(model.occ.getEntities(dimension)):
        volume = sum(abs(model.occ.getMass(*body)) for body in bodies)
    else:  # only OpenCASCADE knows volumes
        volume = np.sort(high - low)[-dimension:].prod()
    _limit(request, size, {dimension: volume})
    set_options({"Mesh.MeshSizeMax": size})
    try:
        model.mesh.generate(dimension)
        model.mesh.setOrder(2 if request.curved else 1)
    except Exception as error:  # gmsh raises nothing narrower
        raise InputError(
            f"gmsh could not mesh it: {error}", "Check the dimensions, or set a smaller mesh.size."
        ) from None
    if not all(len(model.mesh.getElementTypes(*body)) for body in bodies):
        raise InputError("gmsh left a body without cells", "Check the dimensions, or set a smaller mesh.size.")


def _limit(request: MeshRequest, size: float, measures: dict[int, float]) -> None:
    estimate = max(measure / _CELL_VOLUMES[each] / max(size, 1e-90) ** each for each, measure in measures.items())
    request.limits.enforce("cells", estimate, "mesh.size", "Choose a larger size")


def _mesh_surfaces(gmsh: Any, size: float, per_circle: int, shrink: float) -> None:
    model, fields = gmsh.model, gmsh.model.mesh.field
    dimension = model.getDimension()
    model.mesh.clear()
    for field in fields.list():
        fields.remove(field)
    set_options(
        {
            "Mesh.MeshSizeMax": size * shrink,
            "Mesh.MeshSizeMin": size * shrink / 50,
            "Mesh.MeshSizeFromCurvature": per_circle / shrink,
            "Mesh.MeshSizeExtendFromBoundary": 0,
        }
    )
    limits: dict[int, float] = {}
    for body in model.getEntities(dimension):
        sides = model.getBoundary([body], oriented=False)
        box = np.array(model.getBoundingBox(*body))
        wall = 2 * abs(model.occ.getMass(*body)) / sum(model.occ.getMass(*side) for side in sides)
        for _, side in sides:
            # A facet of size h stands h²/8R off its face, which must stay well within the wall.
            radius = _radius(gmsh, side) if dimension == 3 else math.inf
            limit = min(math.sqrt(4.5 * radius * wall), float(np.linalg.norm(box[3:] - box[:3])) / 3)
            limits[side] = min(limit, limits.get(side, math.inf))
    # Faces are binned, since gmsh asks every field at every point.
    bins: dict[int, list[int]] = {}
    for side, limit in limits.items():
        if limit < size:
            bins.setdefault(math.ceil(4 * math.log2(size / limit)), []).append(side)
    for step, sides in bins.items():
        field = fields.add("Constant")
        fields.setNumbers(field, "SurfacesList" if dimension == 3 else "CurvesList", sides)
        fields.setNumber(field, "VIn", shrink * size / 2 ** (step / 4))
    # Cells grow away from small features; by gmsh's default a few small holes would refine the whole body.
    growth = fields.add("Extend")
    fields.setNumbers(growth, "CurvesList", [tag for _, tag in model.getEntities(1)])
    fields.setNumbers(growth, "SurfacesList", [tag for _, tag in model.getEntities(2)] if dimension == 3 else [])
    fields.setNumber(growth, "SizeMax", shrink * size)
    fields.setNumber(growth, "DistMax", shrink * size * (1.1 if dimension == 3 else 3))
    each = fields.list().tolist()
    fields.setNumbers(least := fields.add("Min"), "FieldsList", each)
    fields.setAsBackgroundMesh(least)
    model.mesh.generate(2)


def _radius(gmsh: Any, face: int) -> float:
    """The face's typical radius of curvature."""
    low, high = gmsh.model.getParametrizationBounds(2, face)
    shares = np.array([(u, v) for u in (0.2, 0.5, 0.8) for v in (0.2, 0.5, 0.8)])
    most, least, _, _ = gmsh.model.getPrincipalCurvatures(face, (low + shares * (high - low)).ravel())
    curvature = float(np.median(np.maximum(np.abs(most), np.abs(least))))
    return 1 / curvature if curvature > 0 else math.inf


def _volume_warnings(gmsh: Any) -> list[str]:
    model, dimension = gmsh.model, gmsh.model.getDimension()
    warnings = []
    for _, group in model.getPhysicalGroups(dimension):
        exact = meshed = 0.0
        for body in model.getEntitiesForPhysicalGroup(dimension, group):
            exact += abs(model.occ.getMass(dimension, body))
            for code in model.mesh.getElementTypes(dimension, body):
                places, weights = model.mesh.getIntegrationPoints(code, "Gauss3")
                meshed += abs(
                    (model.mesh.getJacobians(code, places, body)[1].reshape(-1, len(weights)) @ weights).sum()
                )
        if abs(meshed - exact) > 0.01 * exact:
            name = model.getPhysicalName(dimension, group)
            warnings.append(f"the mesh of '{name}' has {meshed / exact:.1%} of its volume. Set a smaller mesh.size.")
    return warnings
