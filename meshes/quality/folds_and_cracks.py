"""Faults of a mesh that would give a wrong answer with no error: folded cells, and cracks."""

import itertools

import numpy as np

from simmerx.meshes.arrays import REMESH, Floats, Indices, position
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.runtime.errors import InputError


def refuse_folds(mesh: SerialMesh, facets: Indices, sides: Indices) -> None:
    """A facet has at most two cells, and they lie on its two sides. The cells must be right side out.

    So the two give the facet opposite orientations, which the order of their vertices tells.
    """
    inner = sides[:, 1] >= 0
    facets, corners = np.ascontiguousarray(facets[inner].T), np.ascontiguousarray(mesh.corners.T)
    odd = np.logical_xor.reduce([first > second for first, second in itertools.combinations(corners, 2)])
    sums, own = corners.sum(axis=0), facets.sum(axis=0)
    signs = [odd[cells] ^ np.logical_xor.reduce(facets < sums[cells] - own) for cells in sides[inner].T]
    uncounted = np.bincount(sides[sides >= 0], minlength=len(mesh.cells)) != mesh.dimension + 1
    folded = np.union1d(sides[inner][signs[0] == signs[1], 0], np.flatnonzero(uncounted))
    if len(folded):
        first = position(mesh.points[mesh.corners[folded[0]]].mean(axis=0))
        raise InputError(f"{len(folded)} of the cells overlap their neighbours, the first at {first}", REMESH)


def connected_parts(cell_count: int, sides: Indices) -> Indices:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = sides[sides[:, 1] >= 0]
    graph = coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(cell_count, cell_count))
    return connected_components(graph, directed=False)[1]


def cracks(outer: Floats, regions: np.ndarray, parts: Indices, names: tuple[str, ...], remedy: str) -> list[str]:
    """A warning for each pair of regions whose outer facets, (facets, vertices, axes), lie on each other."""
    first, second = _facing_pairs(outer, parts)
    pairs, examples = np.unique(np.sort(regions[np.column_stack([first, second])]), axis=0, return_index=True)
    warnings = []
    for (one, other), example in zip(pairs[:10], examples, strict=False):
        who, where = crack_subject(names[one], names[other]), position(outer[second[example]].mean(axis=0))
        warnings.append(f"{who} near {where} but share no nodes there, so no heat crosses between them. {remedy}")
    return warnings


def crack_subject(first: str, second: str) -> str:
    """How the warning of a crack between these regions begins."""
    return f"two parts of region '{first}' touch" if first == second else f"regions '{first}' and '{second}' touch"


def _facing_pairs(outer: Floats, parts: Indices) -> tuple[Indices, Indices]:
    """Pairs in which the centre of the second facet lies on the first."""
    from scipy.spatial import KDTree

    centres = outer.mean(axis=1)
    radii = np.linalg.norm(outer - centres[:, None], axis=2).max(axis=1)
    near = KDTree(centres).query_ball_point(centres, radii + 1e-9 * np.ptp(centres, axis=0).max())
    first = np.repeat(np.arange(len(outer)), [len(each) for each in near])
    second = np.fromiter(itertools.chain.from_iterable(near), dtype=np.int64)
    first, second = first[first != second], second[first != second]
    if outer.shape[1] == 1:
        return first, second
    spans = outer[:, 1:] - outer[:, :1]
    offsets = centres[second] - outer[first, 0]
    along = np.einsum("pa,pas->ps", offsets, np.linalg.pinv(spans)[first])
    gaps = np.linalg.norm(offsets - np.einsum("ps,psa->pa", along, spans[first]), axis=1)
    # Parts that were meshed apart miss each other a little on a curved face.
    allowed = np.where(parts[first] == parts[second], 1e-6, 1e-2) * np.minimum(radii[first], radii[second])
    on = (along.min(axis=1) > -1e-9) & (along.sum(axis=1) < 1 + 1e-9) & (gaps < allowed)
    return first[on], second[on]
