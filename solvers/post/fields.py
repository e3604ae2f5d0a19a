"""The field as points, cells and values, for pictures and files."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from simmerx.solvers.fem.elements import reference_element, shape_functions
from simmerx.solvers.fem.space import Space
from simmerx.solvers.physics.local_properties import conducted
from simmerx.solvers.post.snapshot import Grid, Snapshot
from simmerx.solvers.problem import FieldValues, Problem

# From the order of Basix's quadratic simplices to VTK's, by dimension.
_VTK_ORDER = {0: [0], 1: [0, 1, 2], 2: [0, 1, 2, 5, 3, 4], 3: [0, 1, 2, 3, 9, 6, 8, 7, 5, 4]}
_CHUNK = 50_000


def take_snapshot(problem: Problem, T: NDArray, time: float | None) -> Snapshot:
    space, case = problem.meshed, problem.case
    temperatures, fluxes = [], []
    for name in space.domain.region_names:
        patch, region = space.region(name), case.regions[name]
        values = T[patch.index]
        gradients = _averaged(space, name, cell_gradients(space, name, values))
        mixing = region.mixing({"t": time or 0.0}) if region.mixing else 0.0
        temperatures.append(values)
        fluxes.append(-conducted(case, name, values, patch.points, gradients) - mixing * gradients)
    further = {name: _over_regions(space, parts, T, time or 0.0) for name, parts in problem.fields.items()}
    grid = space.keep("grid", lambda: _grid(space))
    return Snapshot(grid, time, np.concatenate(temperatures), _in_3d(fluxes), further.pop("velocity", None), further)


def _over_regions(space: Space, parts: Mapping[str, FieldValues], T: NDArray, time: float) -> NDArray:
    found = {name: values(T, time) for name, values in parts.items()}
    found = {name: _averaged(space, name, values) if values.ndim == 3 else values for name, values in found.items()}
    shape = next(iter(found.values())).shape[1:]
    whole = [found.get(name, np.zeros((len(space.region(name).rows), *shape))) for name in space.domain.region_names]
    return _in_3d(whole) if shape else np.concatenate(whole)


def _in_3d(parts: list[NDArray]) -> NDArray:
    return np.pad(np.concatenate(parts), ((0, 0), (0, 3 - parts[0].shape[1])))


def _grid(space: Space) -> Grid:
    domain, names = space.domain, space.domain.region_names
    patches = [space.region(name) for name in names]
    starts = np.cumsum([0] + [len(patch.rows) for patch in patches])
    cells = np.empty(space.cell_unknowns.shape, np.int32)
    for name, patch, start in zip(names, patches, starts, strict=False):
        cells[space.cells(name)] = patch.elements + start

    def in_vtk_order(elements: NDArray, dimension: int) -> NDArray:
        return elements if space.order == 1 else elements[:, _VTK_ORDER[dimension]]

    faces = {}
    for name, facets in domain.boundaries.items():
        sides = space.faces.sides(facets)
        faces[name] = in_vtk_order(cells[sides[:, :1], space.face_dofs[sides[:, 1]]], space.dimension - 1)
    return Grid(
        _in_3d([patch.points for patch in patches]),
        in_vtk_order(cells, space.dimension),
        domain.cell_regions,
        names,
        faces,
        space.dimension,
        space.order,
        domain.axisymmetric,
    )


def cell_gradients(space: Space, region: str, values: NDArray) -> NDArray:
    """In each cell, at each of its points (or once, if linear): (cells, points, axes)."""
    patch, dimension = space.region(region), space.dimension
    places = reference_element(dimension, space.order).points[: None if space.order == 2 else 1]
    slopes = shape_functions(dimension, space.order, places)[1:].transpose(1, 0, 2)
    curved = space.domain.mesh.geometry.cmaps[0].degree > 1

    def inverse_maps(elements: NDArray) -> NDArray:
        maps = slopes[: None if curved else 1] @ patch.points[elements][:, None]
        try:
            inverse = np.linalg.inv(maps)
        except np.linalg.LinAlgError:
            inverse = np.linalg.pinv(maps)
        return inverse.transpose(2, 3, 0, 1).copy()

    # NumPy is several times faster with the short axes first.
    gradients = np.empty((dimension, len(patch.elements), len(places)))
    for start in range(0, len(patch.elements), _CHUNK):
        elements = patch.elements[start : start + _CHUNK]
        inverse = space.keep(("inverse maps", region, start), lambda: inverse_maps(elements))  # noqa: B023
        reference = values.take(elements) @ slopes.transpose(1, 2, 0)
        np.einsum("ij...,j...->i...", inverse, reference, out=gradients[:, start : start + _CHUNK])
    return np.moveaxis(gradients, 0, -1)


def _averaged(space: Space, region: str, vectors: NDArray) -> NDArray:
    """From (cells, points, axes) to the mean at each of the region's rows, over all ranks."""
    patch, layout = space.region(region), space.layout

    count, points, axes = vectors.shape

    def combined(values: NDArray) -> NDArray:
        partial = np.zeros(layout.size)
        partial[patch.index] = values
        return layout.combined(partial)[patch.index]

    def shares() -> csc_array:
        rows = patch.elements.ravel()
        cells = combined(np.bincount(rows, minlength=len(patch.rows)))
        starts = np.arange(0, len(rows) + 1, patch.elements.shape[1] // points, dtype=np.int32)
        return csc_array((1 / cells[rows], rows, starts), shape=(len(patch.rows), count * points))

    averaging = space.keep(("averaging", region, points), shares)
    return np.column_stack([combined(averaging @ vectors[..., axis].ravel()) for axis in range(axes)])
