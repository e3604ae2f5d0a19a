"""Shape functions on straight or curved cells, as arrays, for matrices whose coefficients are known point by point."""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.solvers.fem.elements import reference_element, shape_functions
from simmerx.solvers.fem.space import Space


class MappedCells:
    """Some cells of a space's mesh, at the same reference `points` in each.

    Attributes:
        positions: The points in space, as (cells, points, axes).
        inverse: The gradient of each reference coordinate, as (cells, points, coordinates, axes).
        sizes: The map's determinant, times the extent of the dimensions that the mesh leaves out.
    """

    def __init__(self, space: Space, cells: NDArray, points: NDArray) -> None:
        geometry, self.dimension, self.points = space.domain.mesh.geometry, space.dimension, points
        self._degree, self._revolved = geometry.cmaps[0].degree, space.domain.axisymmetric
        self._nodes = geometry.x[:, : self.dimension][geometry.dofmaps[0][cells]]
        table = shape_functions(self.dimension, self._degree, points)
        self.positions = table[0] @ self._nodes
        slopes = table[1:, : None if self._degree > 1 else 1].transpose(1, 2, 0)
        inverse, determinants = _inverted(self._nodes.swapaxes(1, 2)[:, None] @ slopes)
        self.inverse = np.broadcast_to(inverse, (*self.positions.shape, self.dimension))
        widths = 2 * np.pi * self.positions[..., 0] if self._revolved else np.full(len(points), space.thickness)
        self.sizes = np.abs(determinants) * widths

    def shapes(self, order: int) -> NDArray:
        """(points, functions)."""
        return shape_functions(self.dimension, order, self.points)[0]

    def along(self, vectors: NDArray, order: int) -> NDArray:
        """Each function's derivative along one vector, or one per cell and point: (cells, points, functions)."""
        reference = np.einsum("cqra,cqa->qcr", self.inverse, np.broadcast_to(vectors, self.positions.shape))
        return (reference @ shape_functions(self.dimension, order, self.points)[1:].swapaxes(0, 1)).swapaxes(0, 1)

    def gradient(self, values: NDArray, order: int) -> NDArray:
        """Of a field with these values in each cell: (cells, points, axes)."""
        slopes = shape_functions(self.dimension, order, self.points)[1:]
        return np.einsum("rcq,cqra->cqa", (values - values[:, :1]) @ slopes.swapaxes(1, 2), self.inverse)

    def laplacians(self, factors: NDArray, order: int) -> NDArray:
        """The divergence of each function's gradient, with a factor on each axis: (cells, points, functions)."""
        metric = ((self.inverse * factors) @ self.inverse.swapaxes(2, 3)).reshape(*self.sizes.shape, self.dimension**2)
        # On a curved cell, the reference coordinates themselves are not linear in space.
        drift = -(metric @ _second_derivatives(self.dimension, self._degree)) @ self._nodes
        if self._revolved:
            drift[..., 0] += factors[0] / self.positions[..., 0]
        return metric @ _second_derivatives(self.dimension, order) + self.along(drift, order)

    def corner_gradients(self) -> NDArray:
        """Those of the barycentric coordinates: (cells, points, corners, axes)."""
        return np.concatenate([-self.inverse.sum(axis=2, keepdims=True), self.inverse], axis=2)


def _inverted(maps: NDArray) -> tuple[NDArray, NDArray]:
    """The inverses and the determinants, by cofactors: LAPACK is slow on so many small matrices."""
    if maps.shape[-1] == 3:
        columns = np.moveaxis(maps, -1, 0)
        cofactors = np.stack([np.cross(columns[row - 2], columns[row - 1]) for row in range(3)], axis=-2)
    elif maps.shape[-1] == 2:
        cofactors = maps[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]]
    else:
        cofactors = np.ones_like(maps)
    determinants = (cofactors[..., 0, :] * maps[..., 0]).sum(axis=-1)
    return cofactors / determinants[..., None, None], determinants


def _second_derivatives(dimension: int, order: int) -> NDArray:
    """The reference ones, which are constant up to order 2: (pairs of coordinates, functions)."""
    import basix

    table = reference_element(dimension, order).tabulate(2, np.zeros((1, dimension)))[:, 0, :, 0]
    pairs = itertools.product(range(dimension), repeat=2)
    return table[[basix.index(*np.bincount(pair, minlength=dimension).tolist()) for pair in pairs]]


def products(tests: NDArray, weights: NDArray, trials: NDArray) -> NDArray:
    """Each cell's matrix, from two sets of functions at its points and the points' weights."""
    return (tests * weights[..., None]).swapaxes(-1, -2) @ trials


class Sparsity:
    """Where the entries of cells' matrices go in a sparse one. Each cell has a row of `rows` and one of `columns`."""

    def __init__(self, rows: NDArray, columns: NDArray, shape: tuple[int, int]) -> None:
        pairs = np.repeat(rows, columns.shape[1], axis=1).ravel(), np.tile(columns, rows.shape[1]).ravel()
        union = csr_array((np.ones(len(pairs[0]), bool), pairs), shape=shape)
        self.numbered = csr_array((np.arange(union.nnz, dtype=np.int32), union.indices, union.indptr), shape=shape)
        self._places = self.places(*pairs).reshape(len(rows), rows.shape[1], columns.shape[1])

    def places(self, rows: NDArray, columns: NDArray) -> NDArray:
        """The positions of these entries among those that are stored."""
        return self.numbered[rows, columns] if len(rows) else np.empty(0, np.int32)

    def matrix(self, by_cell: NDArray) -> csr_array:
        """The sum of the cells' matrices, with an entry wherever two functions share a cell."""
        return self.filled(np.bincount(self._places.ravel(), by_cell.ravel(), self.numbered.nnz) * 1.0)

    def filled(self, entries: NDArray) -> csr_array:
        return csr_array((entries, self.numbered.indices, self.numbered.indptr), shape=self.numbered.shape)
