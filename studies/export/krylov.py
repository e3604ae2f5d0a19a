"""From the full model to a linear one of some tens of states, by projection on a rational Krylov space.

With J the steady Jacobian, E that of the contents and K = J⁻¹E, the change x of the unknowns obeys x = g u − K dx/dt,
where g is the steady response to the inputs u. The space holds x − g u, which dies out: so the steady gain is exact.
"""

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import SolveError
from simmerx.studies.export.full_model import FullModel
from simmerx.studies.export.state_space import StateSpace

# Vectors for each input: at zero frequency, where a flow's delay needs more; and at multiples of the slowest rate.
_SLOW_VECTORS, _FLOW_VECTORS = 10, 30
_FASTER = ((30.0, 4), (1e3, 3), (3e4, 2))
_AT_ONCE = 1e8  # the multiple at which no heat has time to move
_INDEPENDENT = 1e-7  # the part of a vector that must be new
_CONVERGED = 1e-3  # the residual of a mode that is the full model's own


class _Basis:
    """Vectors that are orthonormal in what holds a content, with those contents. Each block weighs as much as heat."""

    def __init__(self, model: FullModel) -> None:
        self._model, system = model, model.system
        self.vectors: list[NDArray] = []
        self._tests: list[NDArray] = []
        probe = np.random.default_rng(0).uniform(0.5, 1.0, system.layout.size)
        self._weights, self._dynamic = np.zeros(len(probe)), np.zeros(len(probe), bool)
        for rows in (system.temperatures, *(each.rows for each in system.blocks.values() if not each.algebraic)):
            part = np.zeros(len(probe))
            part[rows] = probe[rows]
            content = model.content(part)[rows]
            self._weights[rows], self._dynamic[rows] = 1 / (np.abs(content).sum() or 1.0), content != 0
        self._weights[system.held] = 0.0
        self._dynamic &= ~system.held

    def add(self, vector: NDArray) -> NDArray | None:
        """Gives the part of it that is new, or None."""
        size = np.linalg.norm(vector[self._dynamic])
        for earlier in self.vectors * 2:
            vector = vector - (earlier[self._dynamic] @ vector[self._dynamic]) * earlier
        if not (left := np.linalg.norm(vector[self._dynamic])) > _INDEPENDENT * size:
            return None
        self.vectors.append(vector / left)
        self._tests.append(self._weights * self._model.content(self.vectors[-1]))
        return self.vectors[-1]

    def extend(self, starts: list[NDArray], count: int) -> list[NDArray]:
        """Arnoldi's method with the present factors, from each start. Gives the last vectors."""
        last: list[NDArray] = []
        for _ in range(count):
            found = (self.add(self._model.solve(self._model.content(each))) for each in starts)
            starts = [each for each in found if each is not None]
            last = starts or last
        return last

    def coordinates(self, vectors: NDArray) -> NDArray:
        """Of the columns, projected so that what is left holds no content along the basis."""
        tests = np.array(self._tests)
        return np.linalg.solve(tests @ np.transpose(self.vectors), tests @ vectors)


def projected(model: FullModel, responses: list[NDArray], gain: NDArray) -> StateSpace:
    """`responses` are the steady changes of the unknowns with each input, and `gain` those of the outputs."""
    basis = _Basis(model)

    def delayed(vectors: list[NDArray]) -> NDArray:
        return np.transpose([model.solve(model.content(each)) for each in vectors])

    model.factorise(0.0)
    delays, last = (
        delayed(responses),
        basis.extend(responses, _FLOW_VECTORS if model.system.advective else _SLOW_VECTORS),
    )
    if not last:
        return StateSpace(np.zeros((0, 0)), np.zeros((0, len(responses))), np.zeros((len(gain), 0)), gain)
    rate = float(np.abs(basis.vectors[0]).max() / np.abs(delayed(basis.vectors[:1])).max())
    for multiple, count in _FASTER:
        model.factorise(multiple * rate)
        last = basis.extend(last, count) or responses
    # With this the space holds the whole jump from one steady state to the other, and no output leaps at the start.
    model.factorise(_AT_ONCE * rate)
    basis.extend(responses, 1)
    model.factorise(0.0)
    images = delayed(basis.vectors)
    lags = basis.coordinates(images)
    _refuse_unstable(np.transpose(basis.vectors), images, lags)
    A, jumps = -np.linalg.inv(lags), np.linalg.solve(lags, basis.coordinates(delays))
    lean = np.sum([each / (np.abs(each).max() or 1.0) for each in responses], axis=0)
    by_value, by_rate = np.transpose([model.observed(each, lean) for each in basis.vectors], (1, 2, 0))
    B = -A @ jumps
    return StateSpace(A, B, by_value + by_rate @ A, gain - by_value @ jumps + by_rate @ B).stable_part()


def _refuse_unstable(vectors: NDArray, images: NDArray, lags: NDArray) -> None:
    """A mode that grows may be only the projection's. One that the full model has too is no error of that."""
    times, modes = np.linalg.eig(lags)
    for time, mode in zip(times, modes.T, strict=True):
        shape = time * (vectors @ mode)
        if time.real < 0 and np.linalg.norm(images @ mode - shape) < _CONVERGED * np.linalg.norm(shape):
            raise SolveError(
                f"the steady state is unstable: a disturbance grows e-fold in {-1 / (1 / time).real:.3g} s",
                "Lower the controller's gain, or export the case without the controller.",
            )
