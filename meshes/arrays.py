"""Arrays of nodes and coordinates, and their wording in messages."""

import numpy as np
from numpy.typing import NDArray

type Indices = NDArray[np.int64]
type Floats = NDArray[np.float64]


REMESH = "Repair the mesh in the program that made it."


def number_rows(rows: Indices) -> tuple[Indices, Indices]:
    """The first row of each set of nodes, and each row's number among those."""
    order, starts = sort_rows(np.sort(rows, axis=1))
    numbers = np.empty(len(rows), dtype=np.int64)
    numbers[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
    return np.minimum.reduceat(order, starts), numbers


def position(point: Floats) -> str:
    return f"({', '.join(f'{value + 0.0:.4g}' for value in point.round(12))}) m"


def sort_rows(rows: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The lexical order of rows of indices, and where in it each run of equal rows starts.

    Columns are packed into as few integers as hold them, which sort several times faster.
    """
    bits = max(int(rows.max(initial=0)).bit_length(), 1)
    words = []
    for start in range(0, rows.shape[1], 63 // bits):
        words.append(word := np.zeros(len(rows), dtype=np.int64))
        for column in rows.T[start : start + 63 // bits]:
            word <<= bits
            word |= column
    order = np.argsort(words[0]) if len(words) == 1 else np.lexsort(words[::-1])
    new = np.ones(len(rows), dtype=bool)
    new[1:] = np.any([np.diff(word[order]) != 0 for word in words], axis=0)
    return order, np.flatnonzero(new)
