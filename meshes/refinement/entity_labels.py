"""Mesh classification: the curve, surface or plane, if any, on which each vertex, edge and face of a cell lies."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.refinement.analytic_surfaces import Projections, unit_normals
from simmerx.meshes.serial_mesh import SerialMesh, as_keys

# The labels of what is free to move, of what must stay, and of the first curved entity. The planes follow those.
FREE, FIXED, FIRST_ENTITY = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Classification:
    """A label for each sub-entity of each cell. Its column is the bit mask of its vertices."""

    labels: NDArray
    projections: Projections
    entity_count: int
    # Per label, the normal if it is a plane's, or else zeros.
    normals: NDArray
    # The axis and position of each plane along which a `where` box has cut the mesh.
    cuts: tuple[tuple[int, float], ...]


def classify(mesh: SerialMesh) -> Classification:
    assert mesh.curved is not None
    dimension, on_entities = mesh.dimension, mesh.curved.simplices
    flat, patches, normals = _flat_patches(mesh)
    first_plane = FIRST_ENTITY + len(on_entities)
    normals = np.vstack([np.zeros((first_plane, dimension)), normals])
    labels = np.zeros((len(mesh.cells), 2 ** (dimension + 1)), dtype=np.min_scalar_type(len(normals)))
    # A part that lies on several things follows a curve before a surface, and that before a plane.
    groups = [(each, np.full(len(each), FIRST_ENTITY + at)) for at, each in enumerate(on_entities)]
    groups = [*sorted(groups, key=lambda group: group[0].shape[1]), (flat, first_plane + patches)]
    for size in range(1, dimension + 1):
        parts = [(_parts(each, size), owners) for each, owners in groups if each.shape[1] >= size]
        rows = np.vstack([each.reshape(-1, size) for each, _ in parts])
        owners = np.concatenate([np.repeat(owners, each.shape[1]) for each, owners in parts])
        keys, first, numbers = np.unique(as_keys(rows), return_index=True, return_inverse=True)
        found = owners[first]
        found[numbers[(owners != found[numbers]) & (found[numbers] >= first_plane)]] = FIXED
        on_skin = np.isin(mesh.corners, rows)
        for part in itertools.combinations(range(dimension + 1), size):
            cells = np.flatnonzero(on_skin[:, part].all(axis=1))
            wanted = as_keys(mesh.corners[cells][:, part])
            at = np.searchsorted(keys, wanted) % len(keys)
            labels[cells, sum(1 << vertex for vertex in part)] = np.where(keys[at] == wanted, found[at], FREE)
    return Classification(labels, mesh.curved.projections, len(on_entities), normals, mesh.cuts)


def _parts(simplices: NDArray, size: int) -> NDArray:
    return simplices[:, list(itertools.combinations(range(simplices.shape[1]), size))]


def _flat_patches(mesh: SerialMesh) -> tuple[NDArray, NDArray, NDArray]:
    """The outer, named and dividing facets that are on no curved entity; the patch of each; and each patch's normal."""
    assert mesh.curved is not None
    facets, cells = mesh.facets()
    regions = np.sort(np.where(cells < 0, -1, mesh.cell_regions[cells]), axis=1)
    skin = regions[:, 0] != regions[:, 1]
    named = [as_keys(each) for each in mesh.boundaries.values()]
    keys = as_keys(facets)
    skin |= np.isin(keys, np.concatenate([keys[:0], *named]))
    curved = [as_keys(each) for each in mesh.curved.simplices if each.shape[1] == mesh.dimension]
    skin[skin] = ~np.isin(keys[skin], np.concatenate([keys[:0], *curved]))
    normals = unit_normals(mesh.points[facets[skin]])
    normals *= np.where(normals @ np.sqrt([2, 3, 7])[: mesh.dimension] < 0, -1, 1)[:, None]
    traits = np.column_stack([regions[skin], np.rint(1e4 * normals), *(np.isin(keys[skin], each) for each in named)])
    _, first, patches = np.unique(traits.astype(np.int32), axis=0, return_index=True, return_inverse=True)
    return facets[skin], patches, normals[first]
