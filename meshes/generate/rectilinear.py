"""Structured simplices on a rectilinear grid with gaps."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.grading import Spacing
from simmerx.meshes.morphing.replay import choose
from simmerx.meshes.serial_mesh import SerialMesh


def grid_mesh(
    spacings: Sequence[Spacing], regions: NDArray, names: tuple[str, ...], mirrored: bool = False
) -> SerialMesh:
    """`regions` has an index per block of intervals, or -1 for a gap.

    With `mirrored`, the diagonals turn over at the middle of each axis, so that a symmetric case stays symmetric.
    """
    lines = [spacing.lines() for spacing in spacings]
    blocks = np.nonzero(regions >= 0)
    counts = [np.array(spacing.counts)[block] for spacing, block in zip(spacings, blocks, strict=True)]
    totals = np.prod(counts, axis=0)
    owner = np.repeat(np.arange(len(totals)), totals)
    rest = np.arange(len(owner)) - (np.cumsum(totals) - totals)[owner]

    shape = [len(each) for each in lines]
    origin, steps = np.zeros_like(owner), []
    for axis in reversed(range(len(lines))):
        rest, index = np.divmod(rest, counts[axis][owner])
        index += np.cumsum([0, *spacings[axis].counts])[blocks[axis]][owner]
        turned = _past_middle(lines[axis])[index] & mirrored
        stride = np.prod(shape[axis + 1 :], dtype=np.int64)
        origin += (index + turned) * stride
        steps.append(np.where(turned, -stride, stride))
    # Kuhn's simplices: one for each order in which to walk the axes from a box's corner to the opposite one.
    walks = [np.cumsum([origin, *order], axis=0) for order in itertools.permutations(steps)]
    corners = [origin + sum(some) for count in range(len(steps) + 1) for some in itertools.combinations(steps, count)]
    used = np.sort(np.concatenate(corners))
    used = used[np.r_[True, used[1:] > used[:-1]]]
    cells = np.searchsorted(used, walks).transpose(2, 0, 1)
    points = np.column_stack([each[at] for each, at in zip(lines, np.unravel_index(used, shape), strict=True)])
    cell_regions = np.repeat(regions[blocks][owner], len(walks)).astype(np.int32)
    return SerialMesh(points, cells.reshape(-1, len(lines) + 1), cell_regions, names)


def _past_middle(lines: NDArray) -> NDArray[np.bool_]:
    middle = lines[0] + (lines[-1] - lines[0]) * (0.5 + 1e-9)
    return choose(("diagonals", len(lines)), lambda: (lines[1:] + lines[:-1]) / 2 > middle)
