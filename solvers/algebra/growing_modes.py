"""Linear stability: the disturbance of a steady state that grows fastest, by Arnoldi's method.

With the steady Jacobian J and the contents' derivative M, a mode that grows as exp(σt) is an eigenvector of
(sM + J)⁻¹ sM with the eigenvalue s/(s − σ). Those that decay lie within the unit circle, for any shift s.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from simmerx.solvers.algebra.newton import Newton
from simmerx.solvers.equations.system import System

_SHIFT = 0.15  # of the fastest possible growth; small, so that slow modes stand apart from each other
_NEUTRAL = 1e-4  # of the fastest possible growth: a slower one is rounding
_BATCH, _MOST_VECTORS = 20, 80
# A mode's residual as a fraction of its growth: enough to stop at, and enough to believe once no more are computed.
_CONVERGED, _CREDIBLE = 1e-4, 1e-2
_WAVES = 12  # in the first vector


@dataclass(frozen=True, eq=False)
class Mode:
    """A disturbance: a local vector whose largest entry is 1, and its complex `growth` rate in 1/s."""

    shape: NDArray
    growth: complex


def growing_mode(newton: Newton, T: NDArray, rate: float, time: float = 0.0) -> Mode | None:
    """One that grows without oscillating if there is any, or else one that oscillates. `rate` bounds their growth."""
    return _search(newton, T, time, _SHIFT * rate, rate, _BATCH)


def growing_oscillation(newton: Newton, T: NDArray, frequency: float) -> Mode | None:
    """One of about this angular frequency. It lies so near to those that decay that it takes many vectors to see."""
    return _search(newton, T, 0.0, frequency, frequency, _MOST_VECTORS)


def _search(newton: Newton, T: NDArray, time: float, shift: float, rate: float, batch: int) -> Mode | None:
    system, layout = newton.system, newton.layout
    newton.factorise(T, time, shift)
    capacity, counted = _capacity(system, T), differential(system)

    def advanced(vector: NDArray) -> NDArray:
        change = layout.owned(shift * (capacity @ layout.local(vector)))
        change[system.held_owned] = 0.0
        return counted * newton.correction(change)

    basis = np.zeros((_MOST_VECTORS + 1, layout.owned_size))
    hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    basis[0] = advanced(layout.own_part(_irregular(system)))
    basis[0] /= np.sqrt(layout.sum(basis[0] @ basis[0])) or 1.0
    for count in range(1, _MOST_VECTORS + 1):
        vector = advanced(basis[count - 1])
        for _ in range(2):  # once leaves too much rounding
            overlaps = layout.sum(basis[:count] @ vector)
            hessenberg[:count, count - 1] += overlaps
            vector -= overlaps @ basis[:count]
        hessenberg[count, count - 1] = length = np.sqrt(layout.sum(vector @ vector))
        basis[count] = vector / (length or 1.0)
        if count % batch:
            continue
        values, vectors = np.linalg.eig(hessenberg[:count, :count])
        growths = shift * (1 - 1 / np.where(values == 0, 1e-300, values))
        # Eigenvalues at zero are the constraints', and rounding gives them any sign.
        growing = (growths.real > _NEUTRAL * rate) & (np.abs(growths) < rate / _SHIFT)
        if not growing.any():
            return None
        doubt = length * np.abs(vectors[-1]) / np.abs(values**2 * growths.real / shift + 1e-300)
        found = np.flatnonzero(growing & (doubt < (_CONVERGED if count < _MOST_VECTORS else _CREDIBLE)))
        if len(found):
            best = max(found, key=lambda index: (growths[index].imag == 0, growths[index].real))
            # Of its two signs, that which the first vector leans to: the same on any number of ranks.
            shape = (vectors[:, best] * np.conj(vectors[0, best])).real @ basis[:count]
            return Mode(layout.local(shape / layout.norm(shape)), complex(growths[best]))
    return None


def differential(system: System) -> NDArray:
    """An owned vector: 1 for the unknowns that have a history of their own, and 0 for those that follow at once."""
    counted = np.ones(system.layout.size)
    for block in system.blocks.values():
        counted[block.rows] = not block.algebraic
    return system.layout.own_part(counted)


def _capacity(system: System, T: NDArray) -> coo_array:
    """This rank's part of the contents' derivative."""
    blocks = [
        (rows, columns, np.broadcast_to(entries, np.shape(rows)))
        for term in system.contents
        for (rows, columns), entries in zip(term.pattern(), term.slopes(T, 0.0), strict=True)
    ]
    rows, columns, entries = (np.concatenate(each) for each in zip(*blocks, strict=True))
    return coo_array((entries, (rows, columns)), shape=(len(T),) * 2)


def _irregular(system: System) -> NDArray:
    """A local vector with no symmetry. It depends on position alone, and not on how the unknowns are numbered."""
    vector, space = np.zeros(system.layout.size), system.space
    assert space is not None
    fields = [(slice(0, space.field_size), space.points)]
    fields += [(block.rows, block.places) for block in system.blocks.values() if block.places is not None]
    for rows, places in fields:
        random = np.random.default_rng(0)
        waves = random.normal(size=(places.shape[1], _WAVES)) * np.geomspace(3, 60, _WAVES) / space.extent
        vector[rows] = np.sin(places @ waves + random.uniform(0, 2 * np.pi, _WAVES)).sum(axis=1)
    return vector
