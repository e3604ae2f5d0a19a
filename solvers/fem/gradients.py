"""Gradients at Gauss points, on cells or along faces, for what DOLFINx's fixed matrices do not cover."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.solvers.fem.elements import gauss_points, shape_functions
from simmerx.solvers.fem.quadrature import Patch, Sampled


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
        return csr_array((entries, self.pattern()), shape=(len(self.rows),) * 2)

    def lumped_weights(self) -> NDArray:
        """A positive weight for each row: each element's measure, shared as the diagonal of its mass matrix is."""
        weights = self.weighted(1.0)
        diagonal = weights @ self.shapes**2
        diagonal *= weights.sum(axis=1, keepdims=True) / diagonal.sum(axis=1, keepdims=True)
        return np.bincount(self.elements.ravel(), diagonal.ravel(), len(self.rows)) * 1.0
