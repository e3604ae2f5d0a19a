"""Small linear systems: their step responses, and making them stable and smaller."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

GAMMA = 1 - 0.5**0.5  # of Alexander's two-stage method
_FIRST_STEP, _HORIZON = 1e-4, 6.0  # of the slowest time constant
_STEPS_OF_A_SIZE, _GROWTH, _MOST_STEPS = 4, 3.0, 400
_RADIANS_A_STEP, _DIED_OUT = 0.5, 5.0  # an oscillation is followed so finely, for so many of its time constants
_NEGLIGIBLE = 1e-9  # of the largest Hankel singular value


@dataclass(frozen=True)
class StateSpace:
    """dx/dt = A x + B u, and y = C x + D u."""

    A: NDArray
    B: NDArray
    C: NDArray
    D: NDArray

    @property
    def poles(self) -> NDArray:
        return np.linalg.eigvals(self.A)

    @property
    def gain(self) -> NDArray:
        """In the steady state."""
        return self.D - self.C @ np.linalg.solve(self.A, self.B)

    def scaled(self, inputs: NDArray, outputs: NDArray) -> "StateSpace":
        """With each input and each output counted in units of these sizes."""
        return StateSpace(self.A, self.B * inputs, self.C / outputs[:, None], self.D * inputs / outputs[:, None])

    def steps(self) -> list[float]:
        """Time steps that cover its response: few sizes, and short at first."""
        poles = self.poles
        slowest = float(1 / np.abs(poles.real).min()) if len(poles) else 1.0
        steps, size = list[float](), _FIRST_STEP * slowest
        while (time := sum(steps)) < _HORIZON * slowest:
            steps += [size] * _STEPS_OF_A_SIZE
            ringing = np.abs(poles.imag[-poles.real * time < _DIED_OUT]).max(initial=0.0)
            if _GROWTH * size * ringing < _RADIANS_A_STEP or len(steps) > _MOST_STEPS:
                size *= _GROWTH
        return steps

    def response(self, times: Sequence[float] | NDArray) -> NDArray:
        """To a unit step in each input: (times, outputs, inputs)."""
        if not len(self.A):
            return np.array([self.D for _ in times])
        settled, gain = np.linalg.solve(self.A, self.B), self.gain
        return np.array([gain + self.C @ linalg.expm(self.A * time) @ settled for time in times])

    def stepped_response(self, steps: Sequence[float]) -> NDArray:
        """The same, as Alexander's method gives it after each of these steps."""
        x, found = 0 * self.B, []
        for step in steps:
            matrix, push = np.eye(len(x)) - GAMMA * step * self.A, GAMMA * step * self.B
            middle = np.linalg.solve(matrix, x + push)
            x = np.linalg.solve(matrix, x + (1 - GAMMA) / GAMMA * (middle - x) + push)
            found.append(self.C @ x + self.D)
        return np.array(found)

    def stable_part(self) -> "StateSpace":
        """With each mode that would grow taken as one that settles at once, which keeps the steady gain."""
        if np.all(self.poles.real < 0):
            return self
        triangular, basis, count = linalg.schur(self.A, sort="lhp")
        coupling = np.eye(len(basis))
        if count:
            parts = triangular[:count, :count], -triangular[count:, count:], -triangular[:count, count:]
            coupling[:count, count:] = linalg.solve_sylvester(*parts)
        basis = basis @ coupling
        return self._in_basis(np.linalg.inv(basis), basis)._first(count)

    def reductions(self) -> Iterator["StateSpace"]:
        """Ever larger stable models of the same steady gain, by balanced residualisation (Liu and Anderson, 1989)."""
        yield StateSpace(self.A[:0, :0], self.B[:0], self.C[:, :0], self.gain)
        if not len(self.A):
            return
        reached, seen = _gramian_root(self.A, self.B), _gramian_root(self.A.T, self.C.T)
        left, values, right = np.linalg.svd(seen.T @ reached)
        kept = values > _NEGLIGIBLE * values[0]
        roots = np.sqrt(values[kept])
        balanced = self._in_basis((seen @ left[:, kept] / roots).T, reached @ right[kept].T / roots)
        for count in range(1, len(roots) + 1):
            small = balanced._first(count).stable_part()
            yield StateSpace(small.A, small.B, small.C, small.D + self.gain - small.gain)

    def _in_basis(self, left: NDArray, right: NDArray) -> "StateSpace":
        return StateSpace(left @ self.A @ right, left @ self.B, self.C @ right, self.D)

    def _first(self, count: int) -> "StateSpace":
        """With the other states at rest."""
        A, B, C = self.A, self.B, self.C
        by_state, by_input = (np.linalg.solve(A[count:, count:], each) for each in (A[count:, :count], B[count:]))
        return StateSpace(
            A[:count, :count] - A[:count, count:] @ by_state,
            B[:count] - A[:count, count:] @ by_input,
            C[:, :count] - C[:, count:] @ by_state,
            self.D - C[:, count:] @ by_input,
        )


def _gramian_root(A: NDArray, B: NDArray) -> NDArray:
    gramian = linalg.solve_continuous_lyapunov(A, -B @ B.T)
    values, vectors = np.linalg.eigh((gramian + gramian.T) / 2)
    return vectors * np.sqrt(np.maximum(values, 0.0))
