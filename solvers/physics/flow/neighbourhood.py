"""The unknowns around each unknown of a fluid, over all ranks."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.elements import reference_edges
from simmerx.solvers.fem.space import Space

_ALIKE = 0.25  # the least ratio of the curvatures around a smooth peak


class Neighbourhood:
    """Unknowns are neighbours if they share a cell. Beside the fluid's cells, it has the solids' that touch them.

    Vectors are local ones of the space. `fluid` and `covered` are masks of the unknowns. All ranks call each method.
    """

    def __init__(self, space: Space, cells: NDArray) -> None:
        self.layout, self._space, self._fluid_cells = space.layout, space, space.cell_unknowns[cells]
        self.fluid = self._marked(self._fluid_cells)
        elements = space.cell_unknowns[self.fluid[space.cell_unknowns].any(axis=1)]
        self.covered = self._marked(elements)
        self._elements = np.ascontiguousarray(elements.T)
        order = np.argsort(elements.ravel(), kind="stable")
        self._rows, self._starts = np.unique(elements.ravel()[order], return_index=True)
        self._cells = order // elements.shape[1]

    def _marked(self, elements: NDArray) -> NDArray:
        return self.layout.combined(np.bincount(elements.ravel(), minlength=self.layout.size) * 1.0) > 0

    def _from_cells(self, by_cell: NDArray, reduce: np.ufunc, into: NDArray) -> NDArray:
        if len(self._rows):
            into[self._rows] = reduce.reduceat(by_cell[self._cells], self._starts)
        return into

    def highest(self, values: NDArray) -> NDArray:
        """The greatest value among each unknown's neighbours and itself."""
        found = self._from_cells(values[self._elements].max(axis=0), np.maximum, values.copy())
        return self.layout.combined(found, "max")

    def total(self, values: NDArray) -> NDArray:
        """The sum over the cells around each unknown, of the values in each: a symmetric operator."""
        return self.layout.combined(self._from_cells(values[self._elements].sum(axis=0), np.add, 0 * values))

    def from_fluid_cells(self, by_cell: NDArray) -> NDArray:
        """The greatest of a positive value among the fluid's cells around each unknown."""
        found = np.zeros(self.layout.size)
        np.maximum.at(found, self._fluid_cells, by_cell[:, None])
        return self.layout.combined(found, "max")

    def concavity(self, values: NDArray) -> NDArray:
        """By how much the field bulges upwards in all cells within two rings, if they are alike; else zero."""
        dimension = self._space.dimension
        if self._space.order == 1:
            return 0 * values
        nodal = values[self._elements]
        bulges = (nodal[dimension + 1 :] - nodal[np.array(reference_edges(dimension))].mean(axis=1)).max(axis=0)
        lowest, most = (
            self.highest(self.layout.combined(self._from_cells(each, np.maximum, np.full(len(values), -np.inf)), "max"))
            for each in (-bulges, bulges)
        )
        return np.where(-lowest > _ALIKE * np.abs(most), -lowest, 0.0)
