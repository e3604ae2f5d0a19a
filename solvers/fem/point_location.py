"""The temperature at a point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.backend import dolfinx
from simmerx.solvers.fem.elements import shape_functions
from simmerx.solvers.fem.space import Space

_CANDIDATES = 40


@dataclass(frozen=True)
class Probe:
    """Weights on the unknowns of the nearest cell, on the one rank that is to use them."""

    rows: NDArray
    weights: NDArray
    distance: float
    cell_size: float
    regions: frozenset[int]  # all that reach as near
    # That cell and the point's reference coordinates in it, as arrays of one row; or of none, on the other ranks.
    cells: NDArray
    places: NDArray


def locate(space: Space, point: tuple[float, ...], regions: tuple[str, ...] = ()) -> Probe:
    """In the cells of these regions, or of any."""
    return space.keep(("probe", point, regions), lambda: _locate(space, np.array(point), regions))


def _locate(space: Space, point: NDArray, within: tuple[str, ...]) -> Probe:
    geometry, dimension = space.domain.mesh.geometry, space.dimension
    nodes, cell_nodes = geometry.x[:, :dimension], geometry.dofmaps[0]
    gaps, offsets = np.zeros(len(cell_nodes)), np.zeros(len(cell_nodes))
    for axis in range(dimension):
        along = (nodes[:, axis] - point[axis])[cell_nodes.T]
        gaps += np.maximum(np.maximum(along.min(axis=0), -along.max(axis=0)), 0) ** 2
        offsets += along.mean(axis=0) ** 2
    if within:
        gaps[~np.isin(space.domain.cell_regions, [space.domain.region_names.index(name) for name in within])] = np.inf
    near = np.flatnonzero(gaps == 0)
    if len(gaps):
        count = min(_CANDIDATES, len(gaps))
        near = np.union1d(near, np.argpartition(gaps + 1e-6 * offsets, count - 1)[:count])
    near = near[np.isfinite(gaps[near])]
    tiny = 1e-9 * space.extent
    hits = [(*_nearest_in(nodes[cell_nodes[cell]], point, geometry.cmaps[0].degree), cell) for cell in near]
    distance = -float(space.layout.max(-min((hit[0] for hit in hits), default=np.inf)))
    hits = [hit for hit in hits if hit[0] <= distance + tiny]
    hits.sort(key=lambda hit: space.domain.cell_regions[hit[2]])
    regions = space.layout.gather([int(space.domain.cell_regions[hit[2]]) for hit in hits])
    _, rank = min((found[0], rank) for rank, found in enumerate(regions) if found)
    rows, weights, size = np.empty(0, int), np.empty(0), 0.0
    cells, places = np.empty(0, int), np.empty((0, dimension))
    if rank == space.comm.rank:
        _, reference, cell = hits[0]
        cells, places = np.array([cell]), reference[None]
        rows, weights = space.cell_unknowns[cell], shape_functions(dimension, space.order, reference[None])[0, 0]
        size = float(np.linalg.norm(np.ptp(nodes[cell_nodes[cell]], axis=0)))
    return Probe(rows, weights, distance, float(space.layout.max(size)), frozenset().union(*regions), cells, places)


def _nearest_in(nodes: NDArray, point: NDArray, degree: int) -> tuple[float, NDArray]:
    """The distance from a cell, and the reference coordinates of its nearest point."""
    dimension = len(point)
    corners = nodes[: dimension + 1]

    def mapped(reference: NDArray) -> Any:
        return shape_functions(dimension, degree, reference[None])[:, 0] @ nodes

    def inside(reference: NDArray) -> NDArray:
        shares = np.maximum(np.append(1 - reference.sum(), reference), 0)
        return shares[1:] / shares.sum()

    edges = (corners[1:] - corners[0]).T
    padding = (0, 3 - dimension)
    to_hull = dolfinx.geometry.compute_distance_gjk(np.pad(corners, ((0, 0), padding)), np.pad(point, padding)[None])
    reference = np.linalg.solve(edges, point + to_hull[:dimension] - corners[0])
    tried = [inside(reference)]
    for _ in range(6 if degree > 1 else 0):
        place, *tangents = mapped(reference)
        reference = np.clip(reference + np.linalg.lstsq(np.transpose(tangents), point - place)[0], -1, 2)
    tried.append(inside(reference))
    return min(((float(np.linalg.norm(mapped(each)[0] - point)), each) for each in tried), key=lambda hit: hit[0])
