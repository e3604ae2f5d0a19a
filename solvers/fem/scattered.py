"""Interpolating values that are known at points with no cells between them."""

import numpy as np
from numpy.typing import NDArray


def interpolate_scattered(points: NDArray, values: NDArray, targets: NDArray) -> NDArray:
    """Linear between the points, and that of the nearest one outside them. So it makes no new extremes."""
    from scipy.interpolate import griddata

    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        return np.interp(targets[:, 0], points[order, 0], values[order])
    found = griddata(points, values, targets, "linear")
    return np.where(np.isnan(found), griddata(points, values, targets, "nearest"), found)
