"""Joining the ranks' parts of a field, and splitting its quadratic cells for drawing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.mpi import Comm
from simmerx.solvers.post.snapshot import Grid, Snapshot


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
    velocity = None
    if any(piece.velocity is not None for piece in pieces):
        velocity = np.concatenate([0 * p.heat_flux if p.velocity is None else p.velocity for p in pieces])
    temperature = np.concatenate([piece.temperature for piece in pieces])
    return Snapshot(grid, pieces[0].time, temperature, np.concatenate([piece.heat_flux for piece in pieces]), velocity)


def place_numbers(points: NDArray) -> NDArray:
    """One number per point, the same for those that regions or ranks hold twice."""
    # The odd shift keeps round coordinates away from the edges of the bins.
    bins = np.floor((points - points.min(axis=0)) / (1e-8 * (np.ptp(points, axis=0).max() or 1.0)) + 0.37)
    order = np.lexsort(bins.T)
    numbers = np.empty(len(points), int)
    numbers[order] = np.cumsum(np.append(False, np.diff(bins[order], axis=0).any(axis=1)))
    return numbers


def cutting_plane(grid: Grid, up: str | None) -> tuple[int, float]:
    """The axis and position of an upright plane along the middle of a solid's longer side."""
    vertical = vertical_axis(up)
    extent = np.ptp(grid.points, axis=0)
    first, second = (axis for axis in range(3) if axis != vertical)
    axis = first if extent[first] < 0.98 * extent[second] else second
    corners = grid.points[grid.cells[:, :4], axis]
    # Just off the middle, where a symmetric mesh has faces.
    position = corners.min() + 0.500001 * extent[axis]
    if not np.any((corners.min(axis=1) < position) & (corners.max(axis=1) > position)):
        centres = corners.mean(axis=1)
        position = centres[np.argmin(abs(centres - position))]
    return axis, float(position)


def vertical_axis(up: str | None) -> int:
    return "xyz".index(up[-1]) if up and up != "none" else 2
