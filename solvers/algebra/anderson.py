"""Anderson acceleration, which wins back most of what an old or inexact Jacobian loses."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.vector_layout import Layout

_REGULARISATION = 1e-9  # keeps the least squares solvable when residuals are nearly parallel


class Secants:
    """Recent (residual, correction) pairs, for a least-squares prediction of the next correction."""

    def __init__(self, layout: Layout, depth: int) -> None:
        self.layout, self.depth = layout, depth
        self._residuals: list[NDArray] = []
        self._corrections: list[NDArray] = []
        self._gram = np.empty((0, 0))

    def __len__(self) -> int:
        return len(self._residuals)

    def add(self, residual: NDArray, correction: NDArray) -> None:
        """`residual` is an owned vector."""
        dropped = int(len(self) == self.depth)
        self._residuals = [*self._residuals[dropped:], residual]
        self._corrections = [*self._corrections[dropped:], correction]
        gram = np.empty((len(self),) * 2)
        gram[:-1, :-1] = self._gram[dropped:, dropped:]
        gram[-1] = gram[:, -1] = self._products(residual)
        self._gram = gram

    def predict(self, residual: NDArray) -> NDArray:
        scale = np.sqrt(self._gram.diagonal()) + 1e-150
        scaled = self._gram / scale / scale[:, None] + _REGULARISATION * np.eye(len(self))
        weights = np.linalg.solve(scaled, self._products(residual) / scale) / scale
        total = weights[0] * self._corrections[0]
        for weight, correction in zip(weights[1:], self._corrections[1:], strict=True):
            total += weight * correction
        return total

    def _products(self, vector: NDArray) -> NDArray:
        return self.layout.sum(np.array([each @ vector for each in self._residuals]))


class Anderson:
    """Mixes the last few corrections of one solve."""

    def __init__(self, layout: Layout, depth: int) -> None:
        self.depth, self._secants = depth, Secants(layout, depth)
        self._last: tuple[NDArray, NDArray] | None = None

    def step(self, correction: NDArray) -> NDArray:
        step = correction
        if self._last is not None:
            change = correction - self._last[0]
            self._secants.add(change, self._last[1] + change)
            step = correction - self._secants.predict(correction)
        self._last = correction, step
        return step
