"""Warning of a load that changes within single cells."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from simmerx.model.quantities.values import Value
from simmerx.model.sections.geometry import AXES
from simmerx.solvers.fem.elements import gauss_points, shape_functions
from simmerx.solvers.fem.quadrature import Patch

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space

_FINE_DEGREE = {1: 41, 2: 14, 3: 8}
_MOST_ELEMENTS = 50_000


def unresolved_loads(space: "Space", patch: Patch, inputs: Mapping[str, Value], time: float) -> Iterator[str]:
    """A value that changes within a cell has another integral by a much finer quadrature. All ranks must call this."""
    if not patch.dimension or space.layout.sum(len(patch.elements)) > _MOST_ELEMENTS:
        return
    quadrature = patch.sampled
    points, fractions = gauss_points(patch.dimension, _FINE_DEGREE[patch.dimension])
    places = shape_functions(patch.dimension, patch.order, points)[0] @ patch.points[patch.elements]
    position = dict(zip(AXES, np.moveaxis(places, -1, 0), strict=False))
    weights = fractions * (position["x"] if patch.revolved else np.ones(places.shape[:2]))
    measures = quadrature.weights.reshape(len(weights), -1).sum(axis=1) if len(weights) else np.empty(0)
    weights *= (measures / np.maximum(weights.sum(axis=1), 1e-300))[:, None]
    for key, value in inputs.items():
        if value.variables & set(AXES):
            at = {"T": 300.0, "t": time}
            seen, fine = quadrature.weights * value(at | quadrature.position), weights * value(at | position)
            missed, whole = space.layout.sum([seen.sum() - fine.sum(), np.abs(fine).sum()])
            if abs(missed) > 0.01 * whole + 1e-12:
                yield (
                    f"{key}: it changes within single cells, and the mesh gets its integral wrong by about "
                    f"{100 * abs(missed) / max(whole, abs(missed)):.2g} %. Make [mesh] size smaller, or give the "
                    "place a region or a boundary of its own."
                )
