"""Learning from earlier steps, which wins back most of what an old or inexact Jacobian loses."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.vector_layout import Layout


class Secants:
    """The last few causes and their effects, from which the effect of another follows by least squares."""

    def __init__(self, layout: Layout, depth: int) -> None:
        self.layout, self.depth = layout, depth
        self._causes: list[NDArray] = []
        self._effects: list[NDArray] = []
        self._gram = np.empty((0, 0))

    def __len__(self) -> int:
        return len(self._causes)

    def add(self, cause: NDArray, effect: NDArray) -> None:
        """`cause` is an owned vector."""
        dropped = int(len(self) == self.depth)
        self._causes, self._effects = [*self._causes[dropped:], cause], [*self._effects[dropped:], effect]
        gram = np.empty((len(self),) * 2)
        gram[:-1, :-1] = self._gram[dropped:, dropped:]
        gram[-1] = gram[:, -1] = self._products(cause)
        self._gram = gram

    def effect(self, cause: NDArray) -> NDArray:
        scale = np.sqrt(self._gram.diagonal()) + 1e-150
        scaled = self._gram / scale / scale[:, None] + 1e-9 * np.eye(len(self))
        weights = np.linalg.solve(scaled, self._products(cause) / scale) / scale
        total = weights[0] * self._effects[0]
        for weight, effect in zip(weights[1:], self._effects[1:], strict=True):
            total += weight * effect
        return total

    def _products(self, vector: NDArray) -> NDArray:
        return self.layout.sum(np.array([each @ vector for each in self._causes]))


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
            step = correction - self._secants.effect(correction)
        self._last = correction, step
        return step
