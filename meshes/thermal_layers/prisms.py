"""Inserting layers of thin cells between a body and its walls.

The body's own cells draw back from the walls, and columns of prisms fill the gap. Each prism is split into simplices
that follow the curved wall exactly.
"""

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.meshes.quality.inverted_cells import distorted, orientations, tangled
from simmerx.meshes.serial_mesh import GMSH_EDGES, SerialMesh, as_keys
from simmerx.meshes.thermal_layers.border import Border

_SMOOTHINGS = 30  # sweeps, by which the inner vertices follow the walls'
_ATTEMPTS, _THINNER = 12, 0.6  # where cells are crushed, the layers there are made thinner so often, by this factor
_STIFFNESS = 0.1  # how firmly a vertex's direction keeps to the mean of the normals around it


def with_prisms(mesh: SerialMesh, border: Border, depths: NDArray, fractions: NDArray) -> SerialMesh | None:
    """The mesh with layers along the border's walls; None if they do not fit.

    `depths` is the thickness of all layers at each point. `fractions` of it, from 0 to 1, are the layers' faces.
    """
    directions, sliding = _directions(mesh, border)
    smoothing, depths = _smoothing(mesh, border), depths.copy()
    on_wall = np.zeros(len(mesh.points), bool)
    on_wall[border.walls] = True
    before = mesh.points[mesh.cells[border.cells]]
    for _ in range(_ATTEMPTS):
        moves = np.where(on_wall[:, None], directions * depths[:, None], 0.0)
        for _ in range(_SMOOTHINGS):
            moves = np.where(on_wall[:, None], moves, np.einsum("pij,pj->pi", sliding, smoothing @ moves))
        layered, sources = _built(mesh, border, on_wall, moves, fractions)
        bad = np.zeros(len(mesh.points))
        crushed = distorted(before, layered.points[layered.cells[border.cells]], GMSH_EDGES[mesh.dimension])
        bad[mesh.corners[border.cells[crushed]]] = 1.0
        bad[sources[_inverted(layered, len(mesh.cells), border, sources)]] = 1.0
        if not bad.any():
            return layered
        depths[smoothing @ bad + bad > 0] *= _THINNER
    return None


def _inverted(layered: SerialMesh, start: int, border: Border, sources: NDArray) -> NDArray:
    """Which new cells are flat, tangled, or on the wrong side of their wall."""
    new = replace(layered, cells=layered.cells[start:])
    dimension, facet = layered.dimension, layered.points[sources]
    normals = np.tile(border.normals, (len(sources) // len(border.walls), 1))
    expected = np.linalg.det(np.concatenate([facet[:, 1:] - facet[:, :1], normals[:, None]], axis=1))
    # The simplices of one prism, as `_stack` lists them, turn alternate ways.
    split = np.arange(len(sources)) // len(border.walls) % dimension
    with np.errstate(all="ignore"):
        return (orientations(new) * expected * (-1) ** (split + dimension - 1) <= 0) | tangled(new)


def _sums(vertices: NDArray, by_facet: NDArray, count: int) -> NDArray:
    total = np.zeros((count, *by_facet.shape[1:]))
    np.add.at(total, vertices, by_facet[:, None])
    return total


def _directions(mesh: SerialMesh, border: Border) -> tuple[NDArray, NDArray]:
    """For each point: its move that leaves the walls around it a unit behind; and its projection on the planes."""
    count, eye = len(mesh.points), np.eye(mesh.dimension)
    planes = _sums(border.planes, border.plane_normals[:, :, None] * border.plane_normals[:, None], count)
    sliding, on_plane = np.tile(eye, (count, 1, 1)), np.unique(border.planes)
    sizes, axes = np.linalg.eigh(planes[on_plane])
    sliding[on_plane] = (axes * (sizes < 0.02 * sizes[:, -1:])[:, None]) @ axes.swapaxes(1, 2)
    on_wall, normals = np.unique(border.walls), border.normals
    around = _sums(border.walls, np.ones(len(normals)), count)[on_wall, None]
    mean = _sums(border.walls, normals, count)[on_wall] / around
    spread = _sums(border.walls, normals[:, :, None] * normals[:, None], count)[on_wall] / around[..., None]
    wanted = mean + _STIFFNESS * mean / np.maximum((mean**2).sum(axis=1, keepdims=True), 0.25)
    free = sliding[on_wall]
    directions = np.zeros(mesh.points.shape)
    directions[on_wall] = np.linalg.solve(free @ spread @ free + _STIFFNESS * eye, free @ wanted[..., None])[..., 0]
    sliding[border.pinned] = 0.0
    return directions, sliding


def _smoothing(mesh: SerialMesh, border: Border) -> csr_array:
    """The mean over each vertex's neighbours in the body, in which near ones count most."""
    first, second = mesh.corners[border.cells][:, GMSH_EDGES[mesh.dimension]].reshape(-1, 2).T
    weights = 1 / ((mesh.points[first] - mesh.points[second]) ** 2).sum(axis=1)
    rows, columns, weights = np.r_[first, second], np.r_[second, first], np.r_[weights, weights]
    return csr_array((weights / np.bincount(rows, weights)[rows], (rows, columns)), shape=(len(mesh.points),) * 2)


def _stack(facets: NDArray, levels: NDArray) -> NDArray:
    """The simplices of the prisms on these facets. Sorted vertices make neighbours agree on their diagonals."""
    facets = np.sort(facets, axis=1)
    return np.concatenate(
        [
            np.hstack([lower[facets[:, : split + 1]], upper[facets[:, split:]]])
            for lower, upper in itertools.pairwise(levels)
            for split in range(facets.shape[1])
        ]
    )


def _built(
    mesh: SerialMesh, border: Border, on_wall: NDArray, moves: NDArray, fractions: NDArray
) -> tuple[SerialMesh, NDArray]:
    """The layered mesh, and the wall's facet under each new cell."""
    count, layers, wall_points = len(mesh.points), len(fractions) - 1, np.flatnonzero(on_wall)
    levels = np.tile(np.arange(count), (layers + 1, 1))
    levels[1:, wall_points] = count + np.arange(layers * len(wall_points)).reshape(layers, -1)
    # Each vertex lies a fraction of a move away from a vertex of the old mesh.
    origin = np.r_[np.arange(count), np.tile(wall_points, layers)]
    reach = np.r_[1.0 * ~on_wall, np.repeat(fractions[1:], len(wall_points))]
    points = mesh.points[origin] + reach[:, None] * moves[origin]
    corners = np.vstack([levels[-1][mesh.corners[border.cells]], _stack(border.walls, levels)])
    if mesh.degree == 2:
        corners, points = _with_middles(mesh, corners, points, origin, reach, moves)
    cells, copies = mesh.cells.copy(), layers * mesh.dimension
    cells[border.cells] = corners[: len(border.cells)]
    layered = replace(
        mesh,
        points=points,
        cells=np.vstack([cells, corners[len(border.cells) :]]),
        cell_regions=np.r_[mesh.cell_regions, np.tile(mesh.cell_regions[border.wall_cells], copies)],
        boundaries={name: _renamed(facets, border, levels) for name, facets in mesh.boundaries.items()},
    )
    return layered, np.tile(np.sort(border.walls, axis=1), (copies, 1))


def _with_middles(
    mesh: SerialMesh, corners: NDArray, points: NDArray, origin: NDArray, reach: NDArray, moves: NDArray
) -> tuple[NDArray, NDArray]:
    """The cells with a node on each edge. That of an edge which was there before keeps its number."""
    edges, count = GMSH_EDGES[mesh.dimension], len(points)

    def keys(ends: NDArray) -> NDArray:
        return ends.min(axis=-1) * count + ends.max(axis=-1)

    known, first = np.unique(keys(mesh.corners[:, edges]), return_index=True)
    middles = mesh.cells[:, mesh.dimension + 1 :].ravel()[first]
    wanted, places = np.unique(keys(corners[:, edges]), return_inverse=True)
    ends = np.column_stack(np.divmod(wanted, count))
    old = origin[ends]
    under = np.where(old[:, 0] == old[:, 1], old[:, 0], middles[np.searchsorted(known, keys(old)) % len(known)])
    kept = (ends == old).all(axis=1)
    numbers = np.where(kept, under, count + np.cumsum(~kept) - 1)
    points = np.vstack([points, np.empty((np.count_nonzero(~kept), mesh.dimension))])
    points[numbers] = mesh.points[under] + reach[ends].mean(axis=1, keepdims=True) * moves[old].mean(axis=1)
    return np.hstack([corners, numbers[places].reshape(len(corners), -1)]), points


def _renamed(facets: NDArray, border: Border, levels: NDArray) -> NDArray:
    """A boundary's facets. Those that end on a wall draw back with the body, and gain the sides of the prisms."""
    facets = facets.reshape(-1, border.walls.shape[1])
    moved = np.isin(as_keys(facets), as_keys(border.planes))
    rims = Border.ridges(facets[moved])
    rims = rims[np.isin(as_keys(rims), as_keys(Border.ridges(border.walls)))]
    return np.vstack([facets[~moved], levels[-1][facets[moved]], _stack(rims, levels)])
