"""One case's mesh, moved to fit another's dimensions."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.distribute import distribute
from simmerx.meshes.domain import Domain
from simmerx.meshes.morphing.replay import Choices, MisfitError, recording, replaying
from simmerx.meshes.quality.inverted_cells import orientations, tangled
from simmerx.meshes.selection.boxes import boxes_of
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import Shape, mesh_key
from simmerx.model.case import Case
from simmerx.runtime.mpi import Comm, together

# Beyond this growth of a cell, the mesh is too coarse there to be trusted.
_MOST_STRETCH = 10
# An optimiser asks for the same reference many times in a row.
_latest: dict[Hashable, tuple[SerialMesh, Choices]] = {}


def morphed_domain(case: Case, like: Case, comm: Comm) -> Domain | None:
    """The case's geometry, with the cells, numbering and partition of `like`'s mesh; None if they cannot fit it."""
    with together(comm):
        meshes = morphed_mesh(case, like) if comm.rank == 0 else None
    if not comm.bcast(meshes is not None):
        return None
    mesh, reference = meshes or (None, None)
    return distribute(mesh, comm, bool(case.geometry and case.geometry.revolved), boxes_of(case), split_like=reference)


def morphed_mesh(case: Case, like: Case) -> tuple[SerialMesh, SerialMesh] | None:
    """The moved mesh, and the reference that it came from."""
    shape, earlier = case.geometry, like.geometry
    if not (isinstance(shape, Shape) and isinstance(earlier, type(shape)) and shape.can_morph):
        return None
    if (case.mesh.refine, shape.mesh_inputs(case)) != (like.mesh.refine, earlier.mesh_inputs(like)):
        return None
    if case.mesh.size != like.mesh.size and not _size_follows_dimensions(case, like):
        return None
    if (known := _latest.get(key := mesh_key(like))) is None:
        with recording() as choices:
            known = earlier.layered_mesh(like), choices
        _latest.clear()
        _latest[key] = known
    reference, choices = known
    try:
        with replaying(choices):
            mesh = shape.layered_mesh(case)
    except MisfitError:
        return None
    return (mesh, reference) if _fits(mesh, reference) else None


def _size_follows_dimensions(case: Case, like: Case) -> bool:
    """Any other change of size asks for another mesh."""
    new, old = case.mesh.size, like.mesh.size
    return new is not None and old is not None and 0.8 < new / old < 1.25 and case.geometry != like.geometry


def _cell_sizes(mesh: SerialMesh) -> NDArray:
    """The size of each cell, relative to the whole mesh's."""
    corners = mesh.points[mesh.corners]
    return np.ptp(corners, axis=1).max(axis=1) / np.ptp(corners, axis=(0, 1)).max()


def _fits(mesh: SerialMesh, reference: SerialMesh) -> bool:
    return (
        (mesh.region_names, list(mesh.boundaries)) == (reference.region_names, list(reference.boundaries))
        and np.array_equal(mesh.cells, reference.cells)
        and np.array_equal(mesh.cell_regions, reference.cell_regions)
        and all(np.array_equal(facets, reference.boundaries[name]) for name, facets in mesh.boundaries.items())
        and np.array_equal(orientations(mesh), orientations(reference))
        and not (tangled(mesh) & ~tangled(reference)).any()
        and (_cell_sizes(mesh) < _MOST_STRETCH * _cell_sizes(reference)).all()
    )
