"""Where a term acts, and how a density there becomes heat at the unknowns."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.model.sections.geometry import AXES
from simmerx.solvers.fem.elements import gauss_points, reference_edges, shape_functions


def entry_rows(matrix: csr_array) -> NDArray:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def sampling_degree(dimension: int, order: int) -> int:
    """That of the Gauss rule for what varies within the elements."""
    return 2 * order + 2 - (dimension == 3)


class Quadrature:
    """A way to integrate over a set of unknowns, `rows`. `index` picks them out of a local vector fastest.

    A density is given at the quadrature points, which lie at `position` and have `weights`.
    """

    rows: NDArray
    index: Any
    position: dict[str, NDArray]
    weights: Any

    @property
    def key(self) -> Hashable:
        """Equal for quadratures with the same sparsity pattern."""
        return self.index if isinstance(self.index, int) else self

    def at(self, values: Any) -> Any:
        """From the rows to the points."""
        return values

    def spread(self, density: Any) -> Any:
        """From the points to the rows."""
        return self.weights * density

    def total_slope(self, slope: Any) -> Any:
        """The derivative of the integral by each row, given that of the density at each point."""
        return self.weights * slope

    def pattern(self) -> tuple[NDArray, NDArray]:
        """The entries of the derivative of `spread`, as positions in `rows`."""
        diagonal = np.arange(len(self.rows))
        return diagonal, diagonal

    def entries(self, slope: Any) -> Any:
        return self.weights * slope


class Lump(Quadrature):
    """A node. Every rank knows its temperature, and one counts its heat."""

    def __init__(self, row: int, counted: bool) -> None:
        self.rows, self.index, self.position, self.weights = np.array([row]), row, {}, float(counted)


@dataclass(eq=False)
class Patch(Quadrature):
    """Cells or faces, on which a density is interpolated between its values at the unknowns.

    `elements` holds positions in `rows`. Without a `mass` matrix, the weights are lumped.
    """

    rows: NDArray
    elements: NDArray
    points: NDArray
    weights: NDArray
    make_mass: Callable[[], csr_array] | None
    measure: float  # over all ranks
    dimension: int
    order: int
    revolved: bool
    over_ranks: Callable[[float], float]  # a sum
    exposed: NDArray | None = None  # per element, the fraction that no tie covers, if any is covered

    def __post_init__(self) -> None:
        count = len(self.rows)
        self.index = slice(0, count) if count and self.rows[-1] == count - 1 else self.rows
        self.position = dict(zip(AXES, self.points.T, strict=False))

    @property
    def mass(self) -> csr_array | None:
        return self.make_mass() if self.make_mass else None

    def spread(self, density: Any) -> Any:
        return self.weights * density if np.ndim(density) == 0 or self.mass is None else self.mass @ density

    def pattern(self) -> tuple[NDArray, NDArray]:
        return super().pattern() if self.mass is None else (entry_rows(self.mass), self.mass.indices)

    def entries(self, slope: Any) -> Any:
        if self.mass is None:
            return self.weights * slope
        return self.mass.data * (slope if np.ndim(slope) == 0 else slope[self.mass.indices])

    def sizes(self) -> NDArray:
        """A positive measure of each row's part of the patch, which a quadratic element's weights are not."""
        return self.weights if self.mass is None else self.mass.diagonal()

    def peak_near(self, values: NDArray, top: NDArray) -> float:
        """The highest turning point on the quadratic edges around the rows in the mask."""
        if self.order == 1 or not self.dimension or not top.any():
            return -np.inf
        near = self.elements[top[self.elements].any(axis=1)]
        edges = np.array(reference_edges(self.dimension))
        first, last, middle = (values[part] for part in (*near.T[edges.T], near.T[self.dimension + 1 :]))
        slope, bend = (last - first) / 2, first + last - 2 * middle
        # Beside a plateau, a parabola only shows the elements' own overshoot.
        turns = (np.abs(slope) < -bend) & (np.minimum(np.abs(middle - first), np.abs(middle - last)) > 1e-9)
        return float(np.max(middle[turns] - slope[turns] ** 2 / (2 * bend[turns]), initial=-np.inf))

    @functools.cached_property
    def sampled(self) -> Quadrature:
        """All ranks must ask for it together."""
        return Sampled(self) if self.dimension else self


class Sampled(Quadrature):
    """Gauss points inside the elements, for a density that depends on position: a step along their edges is exact."""

    def __init__(self, patch: Patch) -> None:
        self.patch, self.rows, self.index, self._elements = patch, patch.rows, patch.index, patch.elements
        points, weights = gauss_points(patch.dimension, sampling_degree(patch.dimension, patch.order))
        table = shape_functions(patch.dimension, patch.order, points)
        corners = patch.points[patch.elements]
        places = table[0] @ corners
        tangents = np.einsum("dqi,eia->eqda", table[1:], corners)
        weights = weights * np.sqrt(np.abs(np.linalg.det(tangents @ tangents.swapaxes(2, 3))))
        if patch.revolved:
            weights = weights * places[..., 0]
        if patch.exposed is not None:
            weights = weights * patch.exposed[:, None]
        self._shapes = table[0]
        self.position = {axis: places[..., i].ravel() for i, axis in enumerate(AXES[: places.shape[-1]])}
        # For the cross-section or depth, and for the sliver that linear elements cut off a curved mesh.
        self.weights = weights.ravel() * (patch.measure / (patch.over_ranks(weights.sum()) or 1.0))

    def at(self, values: Any) -> Any:
        return (values[self._elements] @ self._shapes.T).ravel()

    def _weighted(self, density: Any) -> NDArray:
        return (self.weights * density).reshape(-1, len(self._shapes))

    def spread(self, density: Any) -> Any:
        shares = self._weighted(density) @ self._shapes
        return np.bincount(self._elements.ravel(), shares.ravel(), len(self.rows))

    def total_slope(self, slope: Any) -> Any:
        return self.spread(slope)

    def pattern(self) -> tuple[NDArray, NDArray]:
        count = self._elements.shape[1]
        return np.repeat(self._elements, count, axis=1).ravel(), np.tile(self._elements, count).ravel()

    def entries(self, slope: Any) -> Any:
        products = np.einsum("qi,qj->qij", self._shapes, self._shapes).reshape(len(self._shapes), -1)
        return (self._weighted(slope) @ products).ravel()
