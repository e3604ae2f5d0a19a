"""The Nusselt number of a gas between two parallel walls, by ISO 15099."""

import functools

import numpy as np
from numpy.typing import NDArray

HIGHEST_RAYLEIGH = 2e7  # of ElSherbiny's measurements
_ONSET = 1708.0  # the Rayleigh number at which a wide layer that is heated from below starts to turn over
_STEEP, _UPRIGHT = np.radians(60), np.radians(90)
_JOIN = 0.05  # of a Rayleigh number: the standard's pieces miss each other by 0.6 %, and are blended over this much
_WIDE = 12.0  # gaps: the widest enclosure in Catton's table


def upright(rayleigh: NDArray, aspect: NDArray) -> NDArray:
    """`aspect` is the height over the gap."""
    nusselt = 1 + 1.7596678e-10 * np.minimum(rayleigh, 2e4) ** 2.2984755
    for start, piece in ((1e4, 0.028154 * rayleigh**0.4134), (5e4, 0.0673838 * np.cbrt(rayleigh))):
        nusselt = nusselt + np.clip((rayleigh / start - 1) / _JOIN + 0.5, 0, 1) * (piece - nusselt)
    return np.maximum(nusselt, 0.242 * (rayleigh / aspect) ** 0.272)


def tilted(rayleigh: NDArray, tilt: NDArray, aspect: NDArray, onset: NDArray) -> NDArray:
    """`tilt` is 0 for a level gap that is heated from below, π/2 for an upright one, and π if heated from above."""
    standing = upright(rayleigh, aspect)
    damping = 0.5 / (1 + np.minimum(rayleigh / 3160, 1e10) ** 20.6) ** 0.1
    steep = (1 + (0.0936 * rayleigh**0.314 / (1 + damping)) ** 7) ** (1 / 7)
    steep = np.maximum(steep, (0.104 + 0.175 / aspect) * rayleigh**0.283)
    shallow = np.minimum(tilt, _STEEP)
    across = np.maximum(rayleigh * np.cos(shallow), onset)
    rolls = 1.44 * (1 - onset / across) * (1 - onset * np.sin(1.8 * shallow) ** 1.6 / across)
    cells = np.maximum(np.cbrt(across / np.maximum(onset, 5830.0)) - 1, 0)
    between = steep + (standing - steep) * (tilt - _STEEP) / (_UPRIGHT - _STEEP)
    return np.select([tilt < _STEEP, tilt < _UPRIGHT], [1 + rolls + cells, between], 1 + (standing - 1) * np.sin(tilt))


def onset_rayleigh(widths: NDArray, plane: bool) -> NDArray:
    """Side walls so many gaps apart delay the onset, by Catton's table in `ht`. A `plane` model has only two."""
    return np.interp(widths, *_onsets(plane))


@functools.cache
def _onsets(plane: bool) -> tuple[NDArray, NDArray]:
    import ht

    widths = np.geomspace(0.25, _WIDE, 30)
    onsets = np.array([ht.Rac_Nusselt_Rayleigh(width, 1.0, _WIDE if plane else width) for width in widths])
    return widths, _ONSET * np.maximum(onsets / onsets[-1], 1.0)
