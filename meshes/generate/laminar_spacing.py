"""The default mesh of blocks that hold a laminar flow: graded for its boundary layers, and long along its channels."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.grading import Spacing, count_boxes, finest_within
from simmerx.model.case import Case
from simmerx.model.laminar_scales import Vessel, boxed_vessel, rounded_layer

# By dimension. Velocity, pressure and temperature are factorised together, which in 3D allows far fewer cells.
_UNKNOWNS = {2: 60_000, 3: 42_000}
_ACROSS = {2: 12.0, 3: 5.0}  # the largest cells, across the narrowest side of the fluid
_IN_LAYER = {2: 3.0, 3: 2.4}  # the smallest cells, within the thickness of a layer
_GROWTH = {2: 0.3, 3: 0.75}
_LEAST_GRADING = 2.5  # corners need it, however thick the layers
_VIGOROUS = 30.0  # a fluid wider than so many layers needs more cells in its core too
_MOST_ALONG = 8.0  # a channel has at most so many times more cells along it than across


def layer_thickness(case: Case, edges: Sequence[NDArray], fluid: NDArray[np.bool_]) -> float:
    """That of the thinnest boundary layer. `fluid` says which of the boxes between the edges hold a laminar flow."""
    vessel, regions = _vessel(case, edges, fluid), case.regions.items()
    return min(rounded_layer(case, name, vessel) for name, region in regions if region.flow == "laminar")


def laminar_spacings(case: Case, edges: Sequence[NDArray], filled: NDArray, fluid: NDArray) -> list[Spacing]:
    dimension, layer, vessel = len(edges), layer_thickness(case, edges, fluid), _vessel(case, edges, fluid)
    extents = np.ptp(vessel.bounds, axis=1)
    narrow = min(extents.min(), vessel.diameter * dimension / 2)
    across = _ACROSS[dimension] * float(np.clip(narrow / layer / _VIGOROUS, 1, 2.5)) ** 0.5

    def along(axis: int, fineness: float) -> Spacing:
        coarseness, own = 100 / fineness, edges[axis]
        stretch = min(math.sqrt(extents[axis] / narrow), _MOST_ALONG)
        size = coarseness * max(extents[axis] / stretch, np.ptp(own) / _MOST_ALONG) / across
        wet = fluid.any(axis=tuple(other for other in range(dimension) if other != axis))
        first = coarseness * min(layer / _IN_LAYER[dimension], narrow / _ACROSS[dimension] / _LEAST_GRADING)
        beside = np.minimum(np.r_[np.diff(own), np.inf], np.r_[np.inf, np.diff(own)])
        fine = np.minimum(np.where(np.r_[wet, False] | np.r_[False, wet], first, size / _LEAST_GRADING), beside / 2)
        if axis == 0 and case.geometry is not None and case.geometry.revolved and own[0] == 0:
            fine[0] = min(2 * fine[0], size)  # the axis is no wall, but a plume may rise along it
        return Spacing.graded(own, size, dict(zip(own, fine, strict=True)), min(coarseness * _GROWTH[dimension], 1.0))

    def unknowns(spacings: list[Spacing]) -> float:
        nodes = math.prod(2 + 1 / sum(spacing.counts) for spacing in spacings)
        return nodes * count_boxes(spacings, filled + (dimension + 2.0**-dimension) * fluid)

    return finest_within(
        _UNKNOWNS[dimension], lambda fineness: [along(axis, fineness) for axis in range(dimension)], unknowns, 100
    )


def _vessel(case: Case, edges: Sequence[NDArray], fluid: NDArray[np.bool_]) -> Vessel:
    assert case.geometry is not None
    dimension, revolved, depth = len(edges), case.geometry.revolved, case.geometry.depth or 1.0
    # Per axis, what each interval and each edge adds as a factor to a volume or an area.
    spans, rims = [np.diff(each) for each in edges], [np.ones(len(each)) for each in edges]
    spans[0], rims[0] = (
        (np.diff(np.pi * edges[0] ** 2), 2 * np.pi * edges[0]) if revolved else (depth * spans[0], depth * rims[0])
    )
    area = 0.0
    for axis in range(dimension):
        faces = np.diff(fluid, axis=axis, prepend=False, append=False)
        area += functools.reduce(np.multiply.outer, [*spans[:axis], rims[axis], *spans[axis + 1 :]])[faces].sum()
    bounds = np.array([[own[at.min()], own[at.max() + 1]] for own, at in zip(edges, np.nonzero(fluid), strict=True)])
    return boxed_vessel(case, bounds, float(functools.reduce(np.multiply.outer, spans)[fluid].sum()), float(area))
