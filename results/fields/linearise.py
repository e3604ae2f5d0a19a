"""Quadratic simplices as linear ones, for drawing."""

from collections.abc import Sequence

from numpy.typing import NDArray

# By dimension, the corners between which VTK puts the further points of a quadratic simplex.
EDGES = {1: [(0, 1)], 2: [(0, 1), (1, 2), (2, 0)], 3: [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]}
_LINEAR_PARTS: dict[tuple[int, int], Sequence[tuple[int, ...]]] = {
    (1, 3): [(0, 2), (2, 1)],
    (2, 6): [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)],
    (3, 10): [
        *[(0, 4, 6, 7), (4, 1, 5, 8), (6, 5, 2, 9), (7, 8, 9, 3)],
        *[(6, 8, 4, 5), (6, 8, 5, 9), (6, 8, 9, 7), (6, 8, 7, 4)],
    ],
}


def linear_parts(simplices: NDArray, dimension: int) -> NDArray:
    """Linear simplices through all the points of linear or quadratic ones, each one's parts in a run."""
    parts = _LINEAR_PARTS.get((dimension, simplices.shape[1]))
    return simplices if parts is None else simplices[:, parts].reshape(-1, dimension + 1)
