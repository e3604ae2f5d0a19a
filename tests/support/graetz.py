"""Heat transfer in developed flow, by eigenfunctions on a fine grid across the stream, apart from simmerx."""

import numpy as np
from scipy.linalg import eigh_tridiagonal


def gained(length, profile, revolved, inner=0.0, cells=3000):
    """The bulk's fraction of the way to the temperature of a held outer wall, with no conduction along the stream.

    The wall is at 1; `inner` is the axis, a plane of symmetry or an insulated wall. `length` is αx/U in units of the
    outer wall's position squared, with U the mean of the `profile`.
    """
    faces = 1 - (1 - inner) * np.linspace(1, 0, cells + 1) ** 1.7
    middles = (faces[1:] + faces[:-1]) / 2
    volumes = np.diff(faces) * (middles if revolved else 1)
    flows = volumes * profile(middles)
    flows *= volumes.sum() / flows.sum()
    links = (faces[1:] if revolved else 1) / np.diff(np.r_[middles, 1])
    diagonal = (links + np.r_[0, links[:-1]]) / flows
    beside = -links[:-1] / np.sqrt(flows[1:] * flows[:-1])
    rates, modes = eigh_tridiagonal(diagonal, beside, select="v", select_range=(0, 30 / length), tol=1e-9)
    return 1 - (np.sqrt(flows) @ modes) ** 2 @ np.exp(-rates * length) / flows.sum()


def parabola(r):
    return 1 - r**2


def plug(r):
    return 1 + 0 * r


def annular(inner):
    return lambda r: 1 - r**2 + (1 - inner**2) * np.log(r) / np.log(1 / inner)
