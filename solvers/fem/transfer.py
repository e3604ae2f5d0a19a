"""Interpolation from one mesh of simplices to any points."""

import itertools

import numpy as np
from numpy.typing import NDArray

# The corners at the ends of each edge of VTK's quadratic simplices, by the count of their points.
_EDGES = {3: [(0, 1)], 6: [(0, 1), (1, 2), (2, 0)], 10: [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]}
_CANDIDATES = (4, 32, 256)  # cells with the nearest middles: more for a point that is in none of the first
_CHUNK = 500_000  # pairs of a point and a cell
_CURVED_ITERATIONS = 8
_REACH = 0.1  # of a cell: how far its values are extrapolated, as to a wall that its flat faces cut short


def interpolate(
    points: NDArray, cells: NDArray, dimension: int, values: NDArray, targets: NDArray
) -> tuple[NDArray, NDArray]:
    """The values at the targets, and each target's distance from the mesh. One outside has the nearest value.

    `cells` are linear or quadratic simplices of this `dimension`, in VTK's order. `values` has a row for each point.
    """
    corners = points[cells[:, : dimension + 1]]
    inverses = np.linalg.pinv(corners[:, 1:] - corners[:, :1])
    found = _nearest_cells(corners, inverses, targets)
    nodes, inverses = points[cells[found]], inverses[found]
    shares = np.full((len(targets), dimension + 1), 1 / (dimension + 1))

    def miss(shares: NDArray) -> NDArray:
        return targets - np.einsum("pn,pnx->px", _weights(shares, cells.shape[1]), nodes)

    for _ in range(_CURVED_ITERATIONS if cells.shape[1] > dimension + 1 else 1):
        step = np.einsum("px,pxk->pk", miss(shares), inverses)
        shares = _within(shares + np.column_stack([-step.sum(axis=1), step]), 1.0)
    far = shares.min(axis=1) < -_REACH
    shares[far] = _nearest_within(corners[found[far]], targets[far])
    weights = _weights(shares, cells.shape[1])
    return np.einsum("pn,pn...->p...", weights, values[cells[found]]), np.linalg.norm(
        miss(_within(shares, 0.0)), axis=1
    )


def _within(shares: NDArray, reach: float) -> NDArray:
    shares = np.maximum(shares, -reach)
    return shares / shares.sum(axis=-1, keepdims=True)


def _nearest_within(corners: NDArray, targets: NDArray) -> NDArray:
    """The barycentric coordinates of each cell's nearest point to a target outside: on a corner, an edge or a face."""
    count = corners.shape[1]
    best, least = np.zeros((len(targets), count)), np.full(len(targets), np.inf)
    for first, *others in (each for size in range(count) for each in itertools.combinations(range(count), size + 1)):
        shares = np.zeros_like(best)
        inverses = np.linalg.pinv(corners[:, others] - corners[:, [first]])
        shares[:, others] = np.einsum("px,pxk->pk", targets - corners[:, first], inverses)
        shares[:, first] = 1 - shares.sum(axis=1)
        gaps = np.linalg.norm(np.einsum("pn,pnx->px", shares, corners) - targets, axis=1)
        better = (shares.min(axis=1) >= 0) & (gaps < least)
        best[better], least[better] = shares[better], gaps[better]
    return best


def _weights(shares: NDArray, count: int) -> NDArray:
    if count == shares.shape[1]:
        return shares
    first, second = np.transpose(_EDGES[count])
    return np.hstack([shares * (2 * shares - 1), 4 * shares[:, first] * shares[:, second]])


def _nearest_cells(corners: NDArray, inverses: NDArray, targets: NDArray) -> NDArray:
    from scipy.spatial import KDTree

    tree, tiny = KDTree(corners.mean(axis=1)), 1e-9 * np.ptp(corners)
    found, left = np.zeros(len(targets), int), np.arange(len(targets))
    for count in (min(each, len(corners)) for each in _CANDIDATES):
        outside = []
        for part in np.array_split(left, len(left) * count // _CHUNK + 1):
            near = np.reshape(tree.query(targets[part], count)[1], (len(part), count))
            along = np.einsum("pcx,pcxk->pck", targets[part, None] - corners[near, 0], inverses[near])
            shares = _within(np.concatenate([1 - along.sum(axis=2, keepdims=True), along], axis=2), 0.0)
            gaps = np.linalg.norm(np.einsum("pcn,pcnx->pcx", shares, corners[near]) - targets[part, None], axis=2)
            found[part] = near[np.arange(len(part)), gaps.argmin(axis=1)]
            outside.append(part[gaps.min(axis=1) > tiny])
        left = np.concatenate(outside)
    return found
