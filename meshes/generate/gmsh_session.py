"""A gmsh session that leaves no trace, and the mesh that it made."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.coarsening import size_factor
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.runtime.errors import InputError

# Set in every session, so that the options of a user's own live session do not shape our meshes.
_OPTIONS: dict[str, float | str] = {
    "General.Terminal": 0,
    "General.Verbosity": 3,
    "General.AbortOnError": 2,
    "General.NumThreads": 1,
    "Geometry.OCCScaling": 1,
    "Geometry.OCCTargetUnit": "",
    "Geometry.Tolerance": 1e-8,
    "Geometry.ToleranceBoolean": 0,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.ElementOrder": 1,
    "Mesh.HighOrderOptimize": 0,
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumCirclePoints": 7,
    "Mesh.Optimize": 1,
    "Mesh.OptimizeNetgen": 0,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.ScalingFactor": 1,
    "Mesh.SecondOrderIncomplete": 0,
    "Mesh.SecondOrderLinear": 0,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}
# gmsh's element types, by dimension and degree.
_SIMPLICES = {0: {15: 1}, 1: {1: 2, 8: 3}, 2: {2: 3, 9: 6}, 3: {4: 4, 11: 10}}
# gmsh has one global state.
_lock = threading.RLock()
# Per open session, the options that it changed, with their earlier values.
_changed: list[dict[str, float | str]] = []


def set_options(options: Mapping[str, float | str]) -> None:
    """Set gmsh options until the session ends."""
    import gmsh

    for name, value in options.items():
        read = gmsh.option.getString if isinstance(value, str) else gmsh.option.getNumber
        _changed[-1].setdefault(name, read(name))
        (gmsh.option.setString if isinstance(value, str) else gmsh.option.setNumber)(name, value)


@contextlib.contextmanager
def gmsh_session() -> Iterator[Any]:
    """Yield the gmsh module, silent, with a new and empty model. Change options through `set_options`."""
    import gmsh

    with _lock, contextlib.ExitStack() as undo:
        if gmsh.isInitialized():
            undo.callback(_return_to, gmsh.model.getCurrent())
        else:
            undo.enter_context(_process_kept())
            gmsh.initialize([], readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        _changed.append({})
        undo.callback(_changed.pop)
        undo.callback(lambda: set_options(dict(reversed(_changed[-1].items()))))
        set_options(_OPTIONS | {"Mesh.MeshSizeFactor": size_factor()})
        undo.callback(_remove_new_models, gmsh.model.list())
        gmsh.model.add(f"simmerx {len(_changed)}")
        yield gmsh


def _return_to(model: str) -> None:
    import gmsh

    if gmsh.model.getCurrent() != model:
        gmsh.model.setCurrent(model)


def _remove_new_models(earlier: list[str]) -> None:
    import gmsh

    for model in gmsh.model.list()[len(earlier) :]:
        gmsh.model.setCurrent(model)
        gmsh.model.remove()


@contextlib.contextmanager
def _process_kept() -> Iterator[None]:
    """Starting gmsh lengthens the search paths, and starting or ending it may replace signal handlers."""
    paths = {name: os.environ.get(name) for name in ("PATH", "PYTHONPATH")}
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGPIPE)}
    try:
        yield
    finally:
        for name, value in paths.items():
            if value is None:
                os.unsetenv(name)
            else:
                os.putenv(name, value)
        for number, handler in handlers.items():
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(number, handler)


def extract_mesh(scale: float = 1.0) -> SerialMesh:
    """The mesh of gmsh's current model, times `scale`. Physical groups give the names, or else their numbers do.

    Every cell must be a simplex in exactly one group. Coordinates beyond the mesh's dimension are dropped.
    """
    import gmsh

    dimension = next((each for each in (3, 2, 1) if len(gmsh.model.mesh.getElementTypes(each))), 0)
    if not dimension:
        raise InputError("the geometry gave no cells", "Check its dimensions.", "geometry")
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    tags, points = tags[order], coordinates.reshape(-1, 3)[order, :dimension] * scale

    regions = _groups(dimension)
    for _, entity in gmsh.model.getEntities(dimension):
        owners = [name for name, entities in regions.items() if entity in entities]
        if len(owners) != 1 and len(gmsh.model.mesh.getElementTypes(dimension, entity)):
            where = f"the regions {' and '.join(owners)}" if owners else "no region"
            raise InputError(f"the cells of entity {entity} are in {where}", "Put each in exactly one.", "geometry")
    cells = {name: np.searchsorted(tags, _elements(dimension, entities)) for name, entities in regions.items()}
    cells = {name: nodes for name, nodes in cells.items() if len(nodes)}
    return SerialMesh(
        points=points,
        cells=np.vstack(list(cells.values())),
        cell_regions=np.repeat(np.arange(len(cells), dtype=np.int32), [len(nodes) for nodes in cells.values()]),
        region_names=tuple(cells),
        boundaries={
            name: np.searchsorted(tags, _elements(dimension - 1, entities)[:, :dimension])
            for name, entities in _groups(dimension - 1).items()
        },
    )


def _groups(dimension: int) -> dict[str, set[int]]:
    import gmsh

    groups: dict[str, set[int]] = {}
    for _, tag in gmsh.model.getPhysicalGroups(dimension):
        name = gmsh.model.getPhysicalName(dimension, tag).strip() or str(tag)
        groups.setdefault(name, set()).update(gmsh.model.getEntitiesForPhysicalGroup(dimension, tag).tolist())
    return groups


def _elements(dimension: int, entities: set[int]) -> NDArray[np.uint64]:
    import gmsh

    found = []
    for entity in sorted(entities):
        kinds, _, nodes = gmsh.model.mesh.getElements(dimension, entity)
        for kind, flat in zip(kinds, nodes, strict=True):
            if kind not in _SIMPLICES[dimension]:
                name = gmsh.model.mesh.getElementProperties(kind)[0]
                raise InputError(f"the mesh has cells of type {name}", "Use simplices of degree 1 or 2.", "geometry")
            found.append(flat.reshape(-1, _SIMPLICES[dimension][kind]))
    return np.vstack(found) if found else np.empty((0, dimension + 1), dtype=np.uint64)
