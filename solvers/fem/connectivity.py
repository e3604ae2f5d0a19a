"""The connected parts of a distributed mesh."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.vector_layout import Layout


def connected_parts(layout: Layout, cells: NDArray) -> NDArray:
    """For each local entry, the least global number in its part. Each row of `cells` joins the entries in it."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = np.repeat(cells[:, 0], cells.shape[1] - 1), cells[:, 1:].ravel()
    graph = coo_array((np.ones(len(pairs[0]), bool), pairs), shape=(layout.size,) * 2)
    count, local = connected_components(graph, directed=False)
    labels = layout.numbers * 1.0
    while True:
        least = np.full(count, np.inf)
        np.minimum.at(least, local, labels)
        labels, before = -layout.combined(-least[local], "max"), labels
        if not layout.max(float(np.any(labels != before))):
            return labels.astype(np.int64)
