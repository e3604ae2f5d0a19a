"""Unmeshed layers on a surface: copies of its unknowns at levels through the thickness, and their matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, kron

from simmerx.solvers.fem.dof_numbering import Numbering
from simmerx.solvers.fem.elements import reference_element, shape_functions
from simmerx.solvers.fem.gradients import GaussPoints
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.fem.vector_layout import Layout

# Quadratic elements through each layer, by dimension. Two follow a sudden load from a Fourier number of 0.02.
ELEMENTS = {1: 8, 2: 3, 3: 2}
_CREASE = 0.02  # normals that differ by less than about 16° are of one smooth face
_LEAST_AREA = 0.1  # of the face's: in a hollow corner, layers would cross


@dataclass(frozen=True, eq=False)
class Levels:
    """The unknowns of a surface that this rank holds, and for each, its copies from the surface outwards."""

    base: NDArray
    copies: NDArray


def with_levels(numbering: Numbering, rows: NDArray, count: int) -> tuple[Numbering, Levels]:
    """The numbering with so many copies of these unknowns added to the field's. All ranks must call this."""
    layout, size = numbering.layout, len(numbering.dofs)
    marked = np.zeros(layout.size)
    marked[rows] = 1.0
    owned = layout.owned(marked) > 0
    counts = layout.gather(int(owned.sum()))
    start = sum(counts[: layout.comm.rank if layout.comm else 0])
    base = np.flatnonzero(layout.local(owned * 1.0))
    first = count * layout.local(start + np.cumsum(owned) - 1.0)[base].astype(np.int64)
    whole = layout.joined(Layout(layout.comm, (first[:, None] + np.arange(count)).ravel(), count * int(owned.sum())))
    if not layout.serial:  # the nodes stay last
        order = np.r_[:size, layout.size : whole.size, size : layout.size]
        whole = Layout(layout.comm, whole.numbers[order], whole.owned_size)
    dofs = np.r_[numbering.dofs, np.repeat(numbering.dofs[base], count)]
    return replace(numbering, layout=whole, dofs=dofs), Levels(base, np.arange(size, len(dofs)).reshape(-1, count))


def mitres(layout: Layout, patch: Patch, inside: NDArray) -> NDArray:
    """For each unknown, the move that shifts all its faces outwards by one. `inside` is a point behind each face."""
    axes, nodes = patch.points.shape[1], patch.points[patch.elements]
    normals = nodes - inside[:, None]
    if patch.dimension:
        places = reference_element(patch.dimension, patch.order).points
        tangents = np.einsum("dqi,eia->eqda", shape_functions(patch.dimension, patch.order, places)[1:], nodes)
        across = np.cross(tangents[:, :, 0], tangents[:, :, 1]) if axes == 3 else tangents[:, :, 0, ::-1] * [1, -1]
        normals = across * np.sign((across * normals).sum(axis=(1, 2)))[:, None, None]
    normals = (normals / np.linalg.norm(normals, axis=2, keepdims=True)).reshape(-1, axes)
    rows = patch.rows[patch.elements].ravel()

    def summed(values: NDArray) -> NDArray:
        return np.column_stack([layout.combined(np.bincount(rows, each, layout.size) * 1.0) for each in values.T])

    products = summed((normals[:, :, None] * normals[:, None]).reshape(-1, axes * axes)).reshape(-1, axes, axes)
    moves, used = summed(normals), products.any(axis=(1, 2))
    moves[used] = (np.linalg.pinv(products[used], _CREASE, hermitian=True) @ moves[used, :, None])[..., 0]
    return moves


class Stack:
    """Layers of these thicknesses on a patch, with `unknowns` at each level for each of the space's unknowns `base`.

    With `moves`, from `mitres`, the layers' area grows or shrinks with the distance from a curved or creased face.
    """

    def __init__(
        self, patch: Patch, base: NDArray, unknowns: NDArray, thicknesses: Sequence[float], moves: NDArray | None
    ) -> None:
        self.base, self.unknowns, self._moves, self.thickness = base, unknowns, moves, sum(thicknesses)
        self._patch, self._depths = patch, np.r_[0.0, np.cumsum(thicknesses)]
        self._masses = [self._mass(patch, fraction * self.thickness) for fraction in (0.0, 0.5, 1.0)]
        self._outsides: dict[Patch, Patch] = {}
        self._spreading = csr_array((len(patch.rows),) * 2)
        if patch.dimension:
            points = GaussPoints(patch)
            self._spreading = points.matrix(points.stiffness_entries(points.gradients()))
        self.layers = [self._layer(index) for index in range(len(thicknesses))]

    def _mass(self, patch: Patch, depth: float) -> csr_array:
        """The mass matrix of a part of the surface, at this distance from it."""
        if not patch.dimension:
            return csr_array(np.diag(patch.weights))
        points, growth = GaussPoints(patch), np.ones((1, 1))
        if self._moves is not None and depth:
            nodes = (patch.points + depth * self._moves[patch.rows])[patch.elements]
            tangents, weights = points.tangents(), points.weighted(1.0)
            ratios = np.linalg.det(points.tangents(nodes) @ tangents.swapaxes(2, 3))
            ratios /= np.linalg.det(tangents @ tangents.swapaxes(2, 3))
            if patch.revolved:
                ratios *= (points.shapes @ nodes)[..., 0] / np.maximum(points.places[..., 0], 1e-300)
            growth = (weights * ratios).sum(axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + 1e-300)
        factors = np.broadcast_to(np.maximum(growth, _LEAST_AREA), points.places.shape[:2])
        return points.matrix(points.entries(factors.ravel()))

    def _layer(self, index: int) -> tuple[Patch, csr_array]:
        """One layer as a body, with its stiffness matrix."""
        per_layer = (self.unknowns.shape[1] - 1) // (len(self._depths) - 1)
        edges = np.linspace(self._depths[index], self._depths[index + 1], per_layer // 2 + 1)
        places, weights = np.polynomial.legendre.leggauss(4)
        values, slopes = _parabolas((places + 1) / 2)
        # Through the thickness, by the three depths between which the area is interpolated.
        masses, stiffnesses = np.zeros((2, 3, per_layer + 1, per_layer + 1))
        for element, (start, length) in enumerate(zip(edges, np.diff(edges), strict=False)):
            by_depth = _parabolas((start + length * (places + 1) / 2) / self.thickness)[0] * weights[:, None] / 2
            within = slice(2 * element, 2 * element + 3)
            masses[:, within, within] += length * np.einsum("qk,qi,qj->kij", by_depth, values, values)
            stiffnesses[:, within, within] += np.einsum("qk,qi,qj->kij", by_depth, slopes, slopes) / length
        mass = sum(map(kron, self._masses, masses))
        stiffness = sum(map(kron, self._masses, stiffnesses)) + kron(self._spreading, masses.sum(axis=0))
        levels = self.unknowns[
            self.base.searchsorted(self._patch.rows), index * per_layer : (index + 1) * per_layer + 1
        ]
        rows, first, inverse = np.unique(levels, return_index=True, return_inverse=True)
        to_rows = csr_array((np.ones(levels.size), (inverse.ravel(), np.arange(levels.size))), (len(rows), levels.size))
        mass, stiffness = (csr_array(to_rows @ each @ to_rows.T) for each in (mass, stiffness))
        points = self._patch.points[first // (per_layer + 1)]
        return _with_mass(
            replace(self._patch, rows=rows, elements=np.empty((0, 1), int), points=points), mass
        ), stiffness

    def outside(self, patch: Patch) -> Patch:
        """The outer face of the last layer, over a part of the surface. All ranks must call this."""
        if patch not in self._outsides:
            rows = self.unknowns[self.base.searchsorted(patch.rows), -1]
            self._outsides[patch] = _with_mass(replace(patch, rows=rows), self._mass(patch, self.thickness))
        return self._outsides[patch]


def _with_mass(patch: Patch, mass: csr_array) -> Patch:
    weights = mass @ np.ones(len(patch.rows))
    return replace(patch, weights=weights, make_mass=lambda: mass, measure=float(patch.over_ranks(weights.sum())))


def _parabolas(x: NDArray) -> tuple[NDArray, NDArray]:
    """The quadratic shape functions with nodes at 0, ½ and 1, and their slopes, as (points, 3)."""
    values = [(2 * x - 1) * (x - 1), 4 * x * (1 - x), x * (2 * x - 1)]
    return np.column_stack(values), np.column_stack([4 * x - 3, 4 - 8 * x, 4 * x - 1])
