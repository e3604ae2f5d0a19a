"""Sheets: thin cells whose degrees of freedom share one unknown along each line through the thickness.

A shared unknown is held several times in the local vector, as one that ranks share is, so nothing else need know.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from simmerx.solvers.fem.dof_numbering import Numbering
from simmerx.solvers.fem.elements import reference_edges
from simmerx.solvers.fem.vector_layout import Layout

_PARALLEL = 0.95  # the cosine between an edge and a line through the sheet, from which the edge is one too
_NEAREST = 6  # lines to compare with: at a junction, several sheets' lines lie at one place
_SAME_PLACE = 1e-3  # of the thickness


def with_sheets(numbering: Numbering, cells: NDArray, thin: NDArray, points: NDArray, lines: NDArray) -> Numbering:
    """`thin` is a mask of the sheets' cells. A sheet is also joined to whatever has a node on its middle surface."""
    layout, pairs = numbering.layout, _across(cells[thin], points, lines)
    parts = layout.gather((layout.numbers[pairs], points[pairs]))
    joined, places = (np.concatenate(each) for each in zip(*parts, strict=True))
    numbers, first, labels = _components(joined)
    places = places.reshape(-1, 3)[first]
    middles = np.column_stack([np.bincount(labels, each) / np.bincount(labels) for each in places.T])
    tree, near = KDTree(middles), _SAME_PLACE * np.linalg.norm(np.diff(lines, axis=1), axis=2).min()
    some = numbers[np.unique(labels, return_index=True)[1]]
    used = np.unique(cells)
    distances, found = tree.query(points[used], distance_upper_bound=near)
    meeting = np.column_stack([layout.numbers[used[distances < near]], some[found[distances < near]]])
    numbers, _, labels = _components(
        np.vstack([joined, some[tree.query_pairs(near, output_type="ndarray")], *layout.gather(meeting)])
    )
    least = numbers[np.unique(labels, return_index=True)[1]][labels]
    dropped, merged = numbers[numbers != least], layout.numbers.copy()
    shared = np.isin(merged, numbers)
    merged[shared] = least[numbers.searchsorted(merged[shared])]
    assert layout.comm is not None
    start = sum(layout.gather(layout.owned_size)[: layout.comm.rank])
    owned = layout.owned_size - int(np.diff(dropped.searchsorted([start, start + layout.owned_size]))[0])
    return replace(numbering, layout=Layout(layout.comm, merged - dropped.searchsorted(merged), owned))


def _components(pairs: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The numbers in these pairs, rising; where each first stands; and a label for each set that the pairs join."""
    numbers, first, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    graph = coo_array((np.ones(len(pairs), bool), inverse.reshape(-1, 2).T), shape=(len(numbers),) * 2)
    return numbers, first, connected_components(graph, directed=False)[1]


def _across(cells: NDArray, points: NDArray, lines: NDArray) -> NDArray:
    """Pairs of this rank's unknowns that lie on one line through a sheet."""
    edges, directions = reference_edges(3), lines[:, 1] - lines[:, 0]
    lengths, tree = np.linalg.norm(directions, axis=1), KDTree(lines.mean(axis=1))
    pairs = [np.empty((0, 2), int)]

    def middle(first: int, second: int) -> int:
        return 4 + edges.index(sorted((first, second)))

    for first, second in edges:
        along = points[cells[:, second]] - points[cells[:, first]]
        sizes = np.linalg.norm(along, axis=1)
        short = np.flatnonzero(sizes < 1.1 * lengths.max())
        near = tree.query(points[cells[short, first]] + along[short] / 2, _NEAREST)[1]
        parallel = (
            np.abs(np.einsum("ea,ena->en", along[short], directions[near]))
            > _PARALLEL * sizes[short, None] * lengths[near]
        )
        chosen = cells[short[(parallel & (sizes[short, None] < 1.1 * lengths[near])).any(axis=1)]]
        columns = [(first, second)]
        if cells.shape[1] > 4:
            others = (other for other in range(4) if other not in (first, second))
            columns += [
                (first, middle(first, second)),
                *((middle(first, each), middle(second, each)) for each in others),
            ]
        pairs += [chosen[:, each] for each in columns]
    return np.concatenate(pairs)
