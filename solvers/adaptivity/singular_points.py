"""The error that singular points leave. It may fall so slowly that one split of the mesh shows only a tenth of it.

The mesh about such a point looks the same at every scale. So splitting only its cells, again and again, changes each
output by a geometric series, whose rest can be summed.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement, pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.adaptivity.roughness import roughness
from simmerx.solvers.adaptivity.scales import temperature_scale
from simmerx.solvers.solution import Solution

if TYPE_CHECKING:
    from simmerx.meshes.domain import Domain
    from simmerx.solvers.fem.space import Space

_ZOOMS = 3  # the fewest that give the series' ratio twice
# By element order: a vertex is singular if a split leaves more than this of the roughness about it.
# A smooth field leaves a quarter, or with linear elements a half; a re-entrant corner leaves 0.63.
_SINGULAR = {1: 0.6, 2: 0.5}
_MATTERS = {1: 0.2, 2: 0.03}  # of the roughest cell: smoother ones are left out
_FAINT = 1e-5  # of the range of temperatures: a field that is no rougher has no singular point worth the name
_GRADES = {1: 5, 2: 5, 3: 2}  # halvings towards a point, by dimension
_SLOWEST = 0.93  # a series with a higher ratio is not summed


def _space(solution: Solution) -> "Space":
    assert solution.problem is not None
    return solution.problem.meshed


def _corners(space: "Space") -> NDArray:
    return space.cell_unknowns[:, : space.dimension + 1]


def _at_vertices(space: "Space", values: NDArray) -> NDArray:
    """The largest of these values of the cells' corners at each unknown, over all ranks."""
    largest = np.zeros(space.layout.size)
    np.maximum.at(largest, _corners(space), values)
    return space.layout.combined(largest, "max")


def _ends(coarse: "Space", fine: "Space") -> NDArray:
    """For each corner of each fine cell, the two coarse vertices that it lies between. An old vertex is both."""
    pairs = np.array(list(combinations_with_replacement(range(coarse.dimension + 1), 2)))
    ends = _corners(coarse)[fine.domain.parent_cells][:, pairs]
    middles, found = coarse.points[ends].mean(axis=2), []
    for corner in _corners(fine).T:
        nearest = ((middles - fine.points[corner][:, None]) ** 2).sum(axis=2).argmin(axis=1)
        found.append(ends[np.arange(len(ends)), nearest])
    return np.stack(found, axis=1)


def _singular_vertices(coarse: Solution, split: Solution) -> NDArray:
    """A mask of the coarse unknowns about which the field stays rough when every cell is split."""
    space, fine = _space(coarse), _space(split)
    before = _at_vertices(space, roughness(space, coarse.samples[-1])[:, None])
    ends, rough, after = _ends(space, fine), roughness(fine, split.samples[-1]), np.zeros(space.layout.size)
    np.maximum.at(after, ends[..., 0], rough[:, None] * (ends[..., 0] == ends[..., 1]))
    after = space.layout.combined(after, "max")
    least = max(_MATTERS[space.order] * space.layout.norm(after), _FAINT * temperature_scale(split))
    return after > np.maximum(_SINGULAR[space.order] * before, least)


def graded_to_singular_points(coarse: Solution, split: Solution) -> "Domain | None":
    """The coarse mesh with ever smaller cells towards its singular vertices, or None if it has none."""
    from scipy.spatial import KDTree

    from simmerx.meshes.refinement.refine import refine

    space = _space(coarse)
    points = np.concatenate(space.layout.gather(space.points[_singular_vertices(coarse, split)[: space.field_size]]))
    if not len(points):
        return None
    domain, tree = space.domain, KDTree(points)
    for _ in range(_GRADES[space.dimension]):
        geometry = domain.mesh.geometry
        corners = geometry.x[geometry.dofmaps[0][:, : space.dimension + 1], : space.dimension]
        domain = refine(domain, np.flatnonzero((tree.query(corners)[0] < 1e-9 * space.extent).any(axis=1)))
    return domain


def changes_at_singular_points(
    coarse: Solution, split: Solution, solve: Callable[["Domain"], Solution | None]
) -> dict[str, list[float]]:
    """Each output's changes as the singular cells of `coarse` are split again and again. Empty if it has none.

    `split` has every cell of `coarse` split. `solve` gives None for a mesh that is too costly.
    """
    from simmerx.meshes.refinement.refine import refine

    found, singular = [coarse], _singular_vertices(coarse, split)
    if not _space(coarse).any(singular):
        return {}
    for _ in range(_ZOOMS):
        space = _space(found[-1])
        if (closer := solve(refine(space.domain, np.flatnonzero(singular[_corners(space)].any(axis=1))))) is None:
            return {name: [math.inf] * _ZOOMS for name in coarse.outputs}
        ends = _ends(space, _space(closer))
        # In 3D a whole edge may be singular.
        inherited = singular[ends].all(axis=2) & ((ends[..., 0] == ends[..., 1]) | (space.dimension == 3))
        singular = _at_vertices(_space(closer), inherited * 1.0) > 0
        found.append(closer)
    return {name: [b.outputs[name] - a.outputs[name] for a, b in pairwise(found)] for name in coarse.outputs}


def left_after_a_split(changes: list[float], negligible: float) -> float:
    """The sum of the series but for its first term. Infinite if it is not seen to converge."""
    first, second, third = map(abs, changes)
    if max(second, third) <= negligible:
        return second + third
    if not (math.isfinite(first + second + third) and third < _SLOWEST * max(first, second)):
        return math.inf
    steady = first > second > third
    # Changes that are not yet a steady series are given the slowest ratio of a corner in one material.
    ratio = max(third / second, math.sqrt(third / first)) if steady else max(0.71, third / max(first, second))
    return second + third / (1 - ratio) if ratio < _SLOWEST else math.inf
