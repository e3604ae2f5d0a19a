"""The reference Lagrange elements, from Basix."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray


def shape_functions(dimension: int, order: int, points: NDArray) -> NDArray:
    """Values and reference derivatives: (1 + dimension, points, functions)."""
    return reference_element(dimension, order).tabulate(1, points)[..., 0]


def gauss_points(dimension: int, degree: int) -> tuple[NDArray, NDArray]:
    import basix

    points, weights = basix.make_quadrature(reference_element(dimension, 1).cell_type, degree)
    return np.asarray(points), np.asarray(weights)


def reference_edges(dimension: int) -> list[list[int]]:
    import basix

    return basix.topology(reference_element(dimension, 1).cell_type)[1]


@functools.cache
def reference_element(dimension: int, order: int) -> Any:
    import basix

    cell = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)[dimension - 1]
    return basix.create_element(basix.ElementFamily.P, cell, order, basix.LagrangeVariant.equispaced)
