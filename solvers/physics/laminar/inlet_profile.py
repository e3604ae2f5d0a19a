"""The velocity of fully developed flow, over an inlet of any shape."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from simmerx.solvers.physics.laminar.taylor_hood import TaylorHood

_TRACE = 1e-9  # of a drag, so that an inlet with no wall around it has a solution too: a uniform one


def developed_profile(elements: TaylorHood, sides: NDArray, still: NDArray) -> NDArray:
    """Inwards, in proportion to the w of −∇²w = 1 on these sides, and zero at the nodes of the mask `still`.

    Gives (nodes, axes), for 1 m³/s; or zeros, if no node can move. An inlet is small, so each rank solves it whole.
    """
    from scipy.sparse.linalg import spsolve

    nodes, layout = elements.velocity, elements.velocity.layout
    shapes, areas, tangents = elements.side_shapes[2], elements.areas[sides], elements.tangents[sides]
    metric = np.linalg.inv(tangents @ tangents.swapaxes(2, 3))
    matrices = np.einsum("sq,dqi,sqde,eqj->sij", areas, shapes[1:], metric, shapes[1:], optimize=True)
    matrices += _TRACE * np.einsum("sq,qi,qj->sij", areas, shapes[0], shapes[0]) / elements.space.extent**2
    own = layout.numbers[nodes.of_sides[sides]], still[nodes.of_sides[sides]], matrices, areas @ shapes[0]
    numbers, fixed, matrices, loads = (np.concatenate(each) for each in zip(*layout.gather(own), strict=True))
    free, count = np.unique(numbers[~fixed]), numbers.shape[1]
    profile = np.zeros(nodes.points.shape)
    if not len(free):
        return profile
    # The fixed nodes all go to one further row, which is dropped.
    places = np.where(fixed, len(free), np.searchsorted(free, numbers))
    entries = matrices.ravel(), (np.repeat(places, count, axis=1).ravel(), np.tile(places, count).ravel())
    matrix = csc_array(entries, shape=(len(free) + 1,) * 2)[:-1, :-1]
    speeds = np.atleast_1d(spsolve(matrix, np.bincount(places.ravel(), loads.ravel(), len(free) + 1)[:-1]))
    moving = np.isin(layout.numbers, free)
    around = np.einsum("sqa,qi->asi", elements.directions[sides], shapes[0] ** 2)
    normals = np.column_stack([nodes.summed(sides, each) for each in around])[moving]
    profile[moving] = -speeds[np.searchsorted(free, layout.numbers[moving]), None] * normals
    profile[moving] /= np.linalg.norm(normals, axis=1, keepdims=True)
    return profile / -layout.sum(elements.outward(sides, profile).sum())
