"""Meshing solids that we did not draw: sizes from their volume, their walls and their curvature."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simmerx.meshes.arrays import Floats
from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.readers.gmsh_model import read_model
from simmerx.meshes.readers.raw_mesh import RawMesh, concatenated
from simmerx.model.sections.limits import Limits
from simmerx.runtime.errors import InputError
from simmerx.runtime.progress import report_progress

type Entity = tuple[int, int]

# The volume of one of gmsh's cells of size 1, by dimension.
_CELL_VOLUMES = {1: 1.0, 2: 0.433, 3: 0.2}
# A default mesh aims at so many cells in a thick body, or so many facets on a thin one.
_CELLS, _FACETS = 4000, 4000
_MOST_FACETS = 14_000
# Edges around a circle, by dimension: the first that keeps to the most facets.
_PER_CIRCLE = {2: (32,), 3: (12, 8)}
# A factor on all sizes, and gmsh's algorithm. Walls whose two sides cross once they are faceted need smaller facets.
_ATTEMPTS = ((1, 6), (0.7, 1), (0.45, 6))
# A part whose mesh misses its volume by more than this fraction gets a warning.
_VOLUME_ERROR = 0.01
# In 2D with a laminar flow: the pressure on an obstacle is 2 % off with 16, and 0.3 % with 32.
_PER_CIRCLE_IF_LAMINAR = 64
# Set before a user draws, who may then choose otherwise.
CURVES = {"Mesh.MeshSizeFromCurvature": 16}


@dataclass(frozen=True)
class MeshRequest:
    size: float | None
    limits: Limits
    laminar: bool = False
    sheets: bool = False  # whether faces that bound no solid are bodies too


class Failure(NamedTuple):
    """Why a body got no cells, and where in the model."""

    reason: str
    place: Floats | None


def bounds_of(gmsh: Any) -> tuple[Floats, Floats]:
    box = np.array(gmsh.model.getBoundingBox(-1, -1))
    # OpenCASCADE pads every box by its tolerance.
    return box[:3] + 1e-7, np.maximum(box[3:] - 1e-7, box[:3] + 1e-7)


def cell_size(request: MeshRequest, scale: float, dimension: int, volume: float, area: float) -> float:
    """The size that was asked for, or else the default for a model of this volume and area; all in the model's unit."""
    if request.size:
        size = request.size / scale
    else:
        thick = (volume / _CELL_VOLUMES[dimension] / _CELLS) ** (1 / dimension)
        size = max(thick, (area / _CELL_VOLUMES[dimension - 1] / _FACETS) ** (1 / (dimension - 1)))
    _limit(request, size, {dimension: volume, dimension - 1: area})
    return size


def mesh_solids(
    gmsh: Any, request: MeshRequest, scale: float, clusters: list[list[Entity]], singly: bool = False
) -> tuple[RawMesh, dict[Entity, Failure]]:
    """Mesh the current OpenCASCADE model, which has `scale` metres per unit. Also gives the bodies that failed.

    The bodies of a cluster share faces. A cluster that fails is tried again without the others, which `singly` does
    from the start.
    """
    model, dimension = gmsh.model, gmsh.model.getDimension()
    volume, area = (sum(abs(model.occ.getMass(*e)) for e in model.getEntities(d)) for d in (dimension, dimension - 1))
    size = cell_size(request, scale, dimension, volume, area)
    most_facets = max(_MOST_FACETS, 3 * area / _CELL_VOLUMES[2] / size**2)
    choices = (_PER_CIRCLE_IF_LAMINAR,) if request.laminar and dimension == 2 else _PER_CIRCLE[dimension]
    meshes, failures = [RawMesh(np.empty((0, 3)), [])], dict[Entity, Failure]()
    volumes: dict[str, float] = {}
    # After an error gmsh goes on to the next face, and curves the cells, only if it may not raise.
    set_options({"Mesh.MeshOnlyVisible": 1, "General.AbortOnError": 0})
    for shrink, algorithm in _ATTEMPTS:
        failures = {}
        for batch in [[cluster] for cluster in clusters] if singly else [clusters] * bool(clusters):
            set_options({"Mesh.Algorithm": algorithm})
            failures |= _generate(gmsh, batch, size, shrink, most_facets, choices)
            if sound := [body for cluster in batch if not failures.keys() & cluster for body in cluster]:
                report_progress("Curving the cells", 0.9)
                model.mesh.setOrder(2)
                meshes.append(read_model(gmsh, closure(gmsh, sound)))
                volumes |= _wrong_volumes(gmsh, set(sound))
        clusters = [cluster for cluster in clusters if failures.keys() & cluster]
    set_options({"General.AbortOnError": 2})
    if volumes:
        worst = max(volumes, key=lambda name: abs(volumes[name] - 1))
        others = f", and {len(volumes) - 1} more parts are over {_VOLUME_ERROR:.0%} off" * (len(volumes) > 1)
        meshes[0].warnings.append(
            f"the mesh of '{worst}' has {volumes[worst]:.1%} of its volume{others}. Set a smaller mesh.size."
        )
    return concatenated(meshes), failures


def _generate(
    gmsh: Any, clusters: list[list[Entity]], size: float, shrink: float, most_facets: float, choices: tuple[int, ...]
) -> dict[Entity, Failure]:
    """Mesh these clusters alone, and give the bodies that failed. `choices` are numbers of edges around a circle."""
    bodies = [body for cluster in clusters for body in cluster]
    model, dimension = gmsh.model, gmsh.model.getDimension()
    model.setVisibility(model.getEntities(), 0)
    model.setVisibility(bodies, 1, recursive=True)
    names = {model.getPhysicalName(dimension, tag) for b in bodies for tag in model.getPhysicalGroupsForEntity(*b)}
    what = f"'{min(names)}'" if len(names) == 1 else f"{len(names)} parts"
    curved = sum(at == 2 and model.getType(at, tag) != "Plane" for at, tag in closure(gmsh, bodies))
    report_progress(f"Meshing the faces of {what}", 0.4)
    for per_circle in choices[-1:] if 2 * choices[0] * curved > most_facets else choices:
        _mesh_surfaces(gmsh, bodies, size, per_circle, shrink)
        if len(model.mesh.getElementsByType(2)[0]) < most_facets:
            break
    report_progress(f"Filling {what} with cells", 0.7)
    failures: dict[Entity, Failure] = {}
    pending = sorted(clusters, key=min)
    while pending:
        model.mesh.generate(dimension)
        # gmsh stops at the first cluster that fails. That one is hidden, and the rest are filled where they are empty.
        found = [{body: failure for body in cluster if (failure := _failure(gmsh, body))} for cluster in pending]
        pending = [cluster for cluster, own in zip(pending, found, strict=True) if own]
        if pending:
            failures |= next(filter(None, found))
            model.setVisibility(pending.pop(0), 0, recursive=True)
            set_options({"Mesh.MeshOnlyEmpty": 1})
    set_options({"Mesh.MeshOnlyEmpty": 0})
    return failures


def _failure(gmsh: Any, body: Entity) -> Failure | None:
    model = gmsh.model
    for side in [(body[0] - 1, tag) for tag in model.getAdjacencies(*body)[1].tolist() if body[0] == 3]:
        if not len(model.mesh.getElementTypes(*side)):
            return Failure("a face got no facets", np.array(model.occ.getCenterOfMass(*side)))
    if len(model.mesh.getElementTypes(*body)):
        return None
    with contextlib.suppress(Exception):  # gmsh raises nothing narrower
        own = closure(gmsh, [body])
        for place, _, *entity in map(model.mesh.getNode, model.mesh.getLastNodeError()):
            if tuple(entity) in own:
                return Failure("its facets cross each other", place)
    return Failure("its faces do not enclose a volume", np.array(model.occ.getCenterOfMass(*body)))


def closure(gmsh: Any, bodies: list[Entity]) -> list[Entity]:
    """The bodies with their faces, edges and vertices, in gmsh's order."""
    found, level = set(), set(bodies)
    while level:
        found |= level
        level = {(at - 1, tag) for at, own in level if at for tag in gmsh.model.getAdjacencies(at, own)[1].tolist()}
    return sorted(found)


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
    unchanged = all(gmsh.option.getNumber(name) == value for name, value in CURVES.items())
    if request.laminar and dimension == 2 and unchanged and not request.size:
        set_options(dict.fromkeys(CURVES, _PER_CIRCLE_IF_LAMINAR))
    try:
        model.mesh.generate(dimension)
        model.mesh.setOrder(2)
    except Exception as error:  # gmsh raises nothing narrower
        raise InputError(
            f"gmsh could not mesh it: {error}", "Check the dimensions, or set a smaller mesh.size."
        ) from None
    if not all(len(model.mesh.getElementTypes(*body)) for body in bodies):
        raise InputError("gmsh left a body without cells", "Check the dimensions, or set a smaller mesh.size.")


def _limit(request: MeshRequest, size: float, measures: dict[int, float]) -> None:
    estimate = max(measure / _CELL_VOLUMES[each] / max(size, 1e-90) ** each for each, measure in measures.items())
    request.limits.enforce("cells", estimate, "mesh.size", "Choose a larger size")


def _mesh_surfaces(gmsh: Any, bodies: list[Entity], size: float, per_circle: int, shrink: float) -> None:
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
    for body in bodies:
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
    fractions = np.array([(u, v) for u in (0.2, 0.5, 0.8) for v in (0.2, 0.5, 0.8)])
    most, least, _, _ = gmsh.model.getPrincipalCurvatures(face, (low + fractions * (high - low)).ravel())
    curvature = float(np.median(np.maximum(np.abs(most), np.abs(least))))
    return 1 / curvature if curvature > 0 else math.inf


def _wrong_volumes(gmsh: Any, bodies: set[Entity]) -> dict[str, float]:
    """For each part among these bodies whose mesh misses its volume, the ratio of the two."""
    model, dimension = gmsh.model, gmsh.model.getDimension()
    ratios = {}
    for _, group in model.getPhysicalGroups(dimension):
        exact = meshed = 0.0
        for body in model.getEntitiesForPhysicalGroup(dimension, group):
            if (dimension, body) not in bodies:
                continue
            exact += abs(model.occ.getMass(dimension, body))
            for code in model.mesh.getElementTypes(dimension, body):
                places, weights = model.mesh.getIntegrationPoints(code, "Gauss3")
                meshed += abs(
                    (model.mesh.getJacobians(code, places, body)[1].reshape(-1, len(weights)) @ weights).sum()
                )
        if abs(meshed - exact) > _VOLUME_ERROR * exact:
            ratios[model.getPhysicalName(dimension, group)] = meshed / exact
    return ratios
