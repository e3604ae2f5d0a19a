"""Gradients at Gauss points, on cells or along faces, for what DOLFINx's fixed matrices do not cover."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.solvers.fem.elements import gauss_points, shape_functions
from simmerx.solvers.fem.quadrature import Patch, Sampled, entry_rows

# The linear simplices between the nodes of a quadratic one, in Basix's order.
LINEAR_PARTS: dict[int, list[tuple[int, ...]]] = {
    1: [(0, 2), (2, 1)],
    2: [(0, 5, 4), (1, 3, 5), (2, 4, 3), (3, 4, 5)],
    3: [(0, 9, 8, 7), (1, 9, 6, 5), (2, 8, 6, 4), (3, 7, 5, 4)],
}
# What is left of a tetrahedron is cut along one of three diagonals, each with the ring of nodes around it.
_DIAGONALS = np.array([(4, 9), (5, 8), (6, 7)])
_RINGS = np.array([(5, 6, 8, 7), (4, 6, 9, 7), (4, 5, 9, 8)])


def linearised(patch: Patch) -> Patch:
    """The same unknowns, as linear elements. Only `GaussPoints` can give its weights."""
    if patch.order == 1:
        return patch
    parts = patch.elements[:, LINEAR_PARTS[patch.dimension]]
    if patch.dimension == 3:
        ends = patch.points[patch.elements[:, _DIAGONALS]]
        # The shortest; the odd factors break ties alike on any ranks.
        best = (np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2) * [1, 1 + 1e-9, 1 + 2e-9]).argmin(axis=1)
        axis, ring = (np.take_along_axis(patch.elements, each[best], 1) for each in (_DIAGONALS, _RINGS))
        around = np.stack([*np.broadcast_arrays(axis[:, :1], axis[:, 1:], ring), np.roll(ring, 1, axis=1)], axis=2)
        parts = np.concatenate([parts, around], axis=1)
    return replace(patch, elements=parts.reshape(-1, patch.dimension + 1), order=1)


class GaussPoints(Sampled):
    """A patch's Gauss points, element by element. All ranks must make it together."""

    def __init__(self, patch: Patch) -> None:
        super().__init__(patch)
        self.elements, self.shapes, self.weighted = patch.elements, self._shapes, self._weighted
        self._corners = patch.points[patch.elements]
        points, _ = gauss_points(patch.dimension, 2 * patch.order + 2 - (patch.dimension == 3))
        self._slopes = shape_functions(patch.dimension, patch.order, points)[1:]
        self.places = self.shapes @ self._corners  # (elements, points, axes)

    def tangents(self, nodes: NDArray | None = None) -> NDArray:
        """(elements, points, reference axes, axes); for the elements' own nodes, or for others in their place."""
        return np.einsum("dqi,eia->eqda", self._slopes, self._corners if nodes is None else nodes)

    def gradients(self, direction: NDArray | None = None) -> NDArray:
        """Of the shape functions, as (elements, points, axes, functions); or along a direction, as one axis."""
        tangents = self.tangents()
        dual = np.linalg.solve(tangents @ tangents.swapaxes(2, 3), tangents).swapaxes(2, 3)
        return (dual if direction is None else direction[:, :, None] @ dual) @ self._slopes.swapaxes(0, 1)

    def stiffness_entries(self, gradients: NDArray, coefficient: Any = 1.0) -> NDArray:
        """In the order of `pattern`."""
        count, functions = len(gradients), gradients.shape[-1]
        rows = gradients.shape[1] * gradients.shape[2]
        weighted = (self.weighted(coefficient)[..., None, None] * gradients).reshape(count, rows, functions)
        return (weighted.swapaxes(1, 2) @ gradients.reshape(count, rows, functions)).ravel()

    def matrix(self, entries: NDArray) -> csr_array:
        """Over the patch's rows."""
        return without_rounding(csr_array((entries, self.pattern()), shape=(len(self.rows),) * 2))

    def lumped_weights(self) -> NDArray:
        """A positive weight for each row: each element's measure, shared as the diagonal of its mass matrix is."""
        weights = self.weighted(1.0)
        diagonal = weights @ self.shapes**2
        diagonal *= weights.sum(axis=1, keepdims=True) / diagonal.sum(axis=1, keepdims=True)
        return np.bincount(self.elements.ravel(), diagonal.ravel(), len(self.rows)) * 1.0


def without_rounding(matrix: csr_array) -> csr_array:
    """Drop in place the entries that right angles make zero but for rounding: half, on a grid of tetrahedra."""
    diagonal = np.sqrt(np.abs(matrix.diagonal()))
    matrix.data[np.abs(matrix.data) < 1e-13 * diagonal[entry_rows(matrix)] * diagonal[matrix.indices]] = 0
    matrix.eliminate_zeros()
    return matrix
