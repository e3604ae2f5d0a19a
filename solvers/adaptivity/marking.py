"""Where a mesh is too coarse: where the solution changes unevenly when every cell is split."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.elements import reference_element, shape_functions
from simmerx.solvers.fem.point_location import locate
from simmerx.solvers.fem.space import Space
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.local_properties import conducted
from simmerx.solvers.post.fields import cell_gradients
from simmerx.solvers.solution import Solution

_CHUNK = 20_000


def cells_to_refine(
    coarse: Solution, fine: Solution, durations: Sequence[float], share: float, outputs: Sequence[str]
) -> NDArray:
    """The coarse cells that hold this share of the error (Dörfler's marking), in either of two measures.

    The error's energy finds what spoils heat flows, and its swing in kelvin what spoils temperatures in insulators.
    `durations` weight the solutions' samples. The cells from which any of the `outputs` is read are added.
    """
    assert coarse.problem is not None and fine.problem is not None
    space, parents = fine.problem.meshed, fine.problem.meshed.domain.parent_cells
    assert parents is not None
    count = len(coarse.problem.meshed.cell_unknowns)
    energy, swing = np.zeros(count), np.zeros(count)
    spans = np.diff(space.points[space.cell_unknowns[:, : space.dimension + 1]], axis=1)
    volumes = np.abs(np.linalg.det(spans))
    if space.domain.axisymmetric:
        volumes *= space.points[space.cell_unknowns, 0].mean(axis=1)
    inherited = _prolonged(coarse.problem.meshed, space, parents, coarse.samples)
    for T, before, duration in zip(fine.samples, inherited, durations, strict=True):
        change = T[: len(before)] - before
        np.add.at(swing, parents, duration * np.ptp(change[space.cell_unknowns], axis=1) ** 2)
        for name in fine.case.regions:
            patch, cells = space.region(name), space.cells(name)
            gradients, corner = cell_gradients(space, name, change[patch.index]), space.cell_unknowns[cells, :1]
            flux = conducted(fine.case, name, T[corner], space.points[corner], gradients)
            np.add.at(energy, parents[cells], duration * volumes[cells] * (flux * gradients).sum(axis=2).mean(axis=1))
    marked = _bulk(space.layout, energy, share) | _bulk(space.layout, swing, share)
    marked[parents[_read_at(fine, outputs)[space.cell_unknowns].any(axis=1)]] = True
    return np.flatnonzero(marked)


def _read_at(solution: Solution, outputs: Sequence[str]) -> NDArray:
    """A mask of the unknowns at probes and at extremes."""
    assert solution.problem is not None
    problem, T = solution.problem, solution.samples[-1]
    layout, read = problem.system.layout, np.zeros(len(T))
    for output in (solution.case.outputs[name] for name in outputs):
        if output.at is not None:
            probe = locate(problem.meshed, output.at)
            read[probe.rows[probe.weights > 0.2]] = 1.0
        elif output.kind in ("min", "max", "spread"):
            for quadrature, _ in problem.places(problem.names.resolve(output.subject, output.kind)):
                low, high = layout.extremes(T[quadrature.rows])
                for extreme in {"min": [low], "max": [high], "spread": [low, high]}[output.kind]:
                    at = quadrature.rows[T[quadrature.rows] == extreme]
                    # An extreme along a whole face is a held temperature, and exact.
                    read[at] = float(layout.sum(len(at)) < 10)
    return layout.combined(read, "max") > 0


def _bulk(layout: Layout, errors: NDArray, share: float) -> NDArray:
    """A mask of the largest errors, which add up to the share. Whole classes of size keep it the same on any ranks."""
    largest = layout.norm(errors)
    if not largest > 0:
        return np.zeros(len(errors), bool)
    classes = np.minimum(-4 * np.log2(errors / largest + 1e-100) + 0.37, 199).astype(int)
    totals = np.cumsum(layout.sum(np.bincount(classes, errors, 200) * 1.0))
    return classes <= totals.searchsorted(share * totals[-1])


def _prolonged(coarse: Space, fine: Space, parents: NDArray, fields: Sequence[NDArray]) -> list[NDArray]:
    """The coarse fields at the fine unknowns."""
    dimension = coarse.dimension
    halves = reference_element(dimension, 2).points
    places = shape_functions(dimension, 1, reference_element(dimension, fine.order).points)[0]
    geometry = coarse.domain.mesh.geometry
    to_halves = shape_functions(dimension, geometry.cmaps[0].degree, halves)[0]
    results = [np.zeros(fine.layout.size) for _ in fields]
    for start in range(0, len(parents), _CHUNK):
        above, unknowns = parents[start : start + _CHUNK], fine.cell_unknowns[start : start + _CHUNK]
        # A child's corners are its parent's, or the middles of its parent's edges.
        known = to_halves @ geometry.x[geometry.dofmaps[0][above], :dimension]
        gaps = fine.points[unknowns[:, : dimension + 1], None] - known[:, None]
        points = places @ halves[(gaps**2).sum(axis=3).argmin(axis=2)]
        shapes = shape_functions(dimension, coarse.order, points.reshape(-1, dimension))[0]
        for result, field in zip(results, fields, strict=True):
            values = field[coarse.cell_unknowns[above]]
            result[unknowns] = (shapes.reshape(*unknowns.shape, -1) @ values[..., None])[..., 0]
    return results
