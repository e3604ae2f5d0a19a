"""Joining the ranks' parts of a field."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.results.fields.quantities import point_arrays, with_arrays
from simmerx.runtime.mpi import Comm
from simmerx.solvers.post.snapshot import Snapshot


def gathered(snapshot: Snapshot | None, comm: Comm) -> Snapshot | None:
    """The whole field on rank 0, and None on the others. Every rank must call this."""
    if snapshot is None or comm.size == 1:
        return snapshot
    pieces = comm.gather(snapshot)
    return joined(pieces) if pieces else None


def joined(pieces: Sequence[Snapshot]) -> Snapshot:
    pieces = [piece for piece in pieces if len(piece.grid.cells)] or pieces[:1]
    if len(pieces) == 1:
        return pieces[0]
    grids = [piece.grid for piece in pieces]
    starts = np.cumsum([0, *(len(grid.points) for grid in grids[:-1])])

    def renumbered(parts: list[NDArray]) -> NDArray:
        filled = [part + start for part, start in zip(parts, starts, strict=True) if len(part)]
        return np.concatenate(filled) if filled else parts[0]

    grid = replace(
        grids[0],
        points=np.concatenate([grid.points for grid in grids]),
        cells=renumbered([grid.cells for grid in grids]),
        cell_regions=np.concatenate([grid.cell_regions for grid in grids]),
        faces={name: renumbered([grid.faces[name] for grid in grids]) for name in grids[0].faces},
    )
    parts = [point_arrays(piece) for piece in pieces]
    shapes = {name: values.shape[1:] for part in parts for name, values in part.items()}
    arrays = {
        name: np.concatenate([part.get(name, np.zeros((len(part["temperature"]), *shape))) for part in parts])
        for name, shape in shapes.items()
    }
    return with_arrays(pieces[0], arrays, grid=grid)


def place_numbers(points: NDArray) -> NDArray:
    """One number per point, the same for those that regions or ranks hold twice."""
    # The odd shift keeps round coordinates away from the edges of the bins.
    bins = np.floor((points - points.min(axis=0)) / (1e-8 * (np.ptp(points, axis=0).max() or 1.0)) + 0.37)
    order = np.lexsort(bins.T)
    numbers = np.empty(len(points), int)
    numbers[order] = np.cumsum(np.append(False, np.diff(bins[order], axis=0).any(axis=1)))
    return numbers
