"""The linear elements within the quadratic ones: the first coarse level of multigrid."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simmerx.solvers.fem.elements import reference_edges
from simmerx.solvers.fem.vector_layout import Layout

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space


def interpolation(space: "Space", layout: Layout) -> Any:
    """The PETSc matrix from the values at vertices, nodes and other blocks to those of all unknowns."""
    from simmerx.runtime.backend import PETSc

    cells = space.cell_unknowns
    ends = np.repeat(np.arange(layout.size)[:, None], 2, axis=1)
    for middle, edge in enumerate(reference_edges(space.dimension), space.dimension + 1):
        ends[cells[:, middle]] = cells[:, edge]
    on_edge = ends[:, 0] != ends[:, 1]
    coarse = layout.owned(on_edge * 1.0) == 0
    counts = layout.gather(int(coarse.sum()))
    numbers = layout.local(sum(counts[: space.comm.rank]) + np.cumsum(coarse) - 1.0).astype(PETSc.IntType)
    # The ranks' entries add up, and beside a contact not every rank that has an unknown has its cells.
    known = on_edge | (layout.local(coarse * 1.0) > 0)
    shares = 0.5 / layout.combined(known * 1.0)[known]
    matrix = PETSc.Mat().create(space.comm)
    matrix.setSizes([(layout.owned_size, layout.global_size), (counts[space.comm.rank], sum(counts))])
    matrix.setType("aij")
    matrix.setPreallocationCOO(np.repeat(layout.numbers[known], 2).astype(PETSc.IntType), numbers[ends[known]].ravel())
    matrix.setValuesCOO(np.repeat(shares, 2))
    return matrix
