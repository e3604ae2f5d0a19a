"""The true curves and surfaces that a mesh stands for, as projections onto them."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

# Projects nearby points onto a curve or a surface.
type Projection = Callable[[NDArray], NDArray]


class Projections(Protocol):
    """The projections onto a geometry's curved entities, as plain data of which every rank gets a copy."""

    def opened(self) -> contextlib.AbstractContextManager[Sequence[Projection]]: ...


@dataclass(frozen=True, eq=False)
class Curved:
    """For each curved entity, the vertices of the facets or the edges that lie on it."""

    projections: Projections
    simplices: tuple[NDArray[np.int64], ...]


@dataclass(frozen=True)
class AnalyticSurfaces:
    each: tuple[Projection, ...]

    def opened(self) -> contextlib.AbstractContextManager[Sequence[Projection]]:
        return contextlib.nullcontext(self.each)


@dataclass(frozen=True)
class OffsetBox:
    """The surface at a constant distance from a box, which may be flat or endless: a sphere, a cylinder, a capsule."""

    radius: float
    # Half the box's length on each axis.
    reach: tuple[float, ...]
    centre: tuple[float, ...] | float = 0.0

    def __call__(self, points: NDArray) -> NDArray:
        local = points - self.centre
        away = local - np.clip(local, np.negative(self.reach), self.reach)
        return points + away * (self.radius / np.maximum(np.linalg.norm(away, axis=1, keepdims=True), 1e-100) - 1)


@dataclass(frozen=True)
class Ellipse:
    half_axes: tuple[float, float]

    def __call__(self, points: NDArray) -> NDArray:
        """Newton's steps along the normal, from nearby."""
        for _ in range(6):
            slopes = points / np.square(self.half_axes)
            excess = (slopes * points).sum(axis=1, keepdims=True) - 1
            points = points - slopes * excess / np.maximum(2 * (slopes**2).sum(axis=1, keepdims=True), 1e-100)
        return points


def unit_normals(corners: NDArray) -> NDArray:
    """Unit normals of facets in 2D or 3D, of either sign."""
    edges = corners[:, 1:] - corners[:, :1]
    normals = np.cross(edges[:, 0], edges[:, 1]) if edges.shape[1] == 2 else edges[:, 0, ::-1] * [1, -1]
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def classify_facets(points: NDArray, candidates: Sequence[tuple[Projection, NDArray]]) -> Curved:
    """Each curved entity with those of its candidate facets that follow it, unlike those of a flat end."""
    found = []
    for project, facets in candidates:
        corners = points[facets]
        centres = corners.mean(axis=1)
        lengths = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1, keepdims=True)
        step = 0.01 * lengths * unit_normals(corners)
        # A step across the curved entity is undone by it, and a step along it is not.
        left = np.linalg.norm(project(centres + step) - project(centres - step), axis=1) / (0.02 * lengths[:, 0])
        found.append(facets[left < 0.7])
    return Curved(AnalyticSurfaces(tuple(project for project, _ in candidates)), tuple(found))
