"""Fluid that enters a stratified tank rises or sinks to its own level, and stirs the fluid there."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.sections import Sections
from simmerx.solvers.physics.buoyancy import Buoyancy
from simmerx.solvers.physics.sections.ports import Port, Ports

_ALIKE = 0.2  # K: what enters settles in part among levels that differ from it by less, which keeps the law smooth


class LevelFinding:
    """A `Plume`. With an inlet's `mixing`, what enters is spread evenly over that height around its level."""

    def __init__(self, sections: Sections, ports: Ports, buoyancy: Buoyancy) -> None:
        self._buoyancy = buoyancy
        self._below = {port: np.cumsum(port.fractions)[:-1] for port in ports.all}
        heights = {port: port.opening.inflow.mixing for port in ports.all if port.opening.inflow}
        self._spreading = {port: _spreading(sections, height) for port, height in heights.items() if height}

    def __call__(self, port: Port, entering: float, T: NDArray) -> NDArray:
        colder, own, warmer = self._buoyancy.lightness([entering - _ALIKE, entering, entering + _ALIKE]).tolist()
        margin = (own - self._buoyancy.lightness(T)) / max(abs(own - colder), abs(warmer - own), 1e-300)
        margin = np.minimum(np.maximum(margin, -1.0), 1.0)
        passes, below = margin * margin * (3 - 2 * np.abs(margin)), self._below[port]
        passing = below * (passes * (margin > 0))[1:] - (1 - below) * (passes * (margin < 0))[:-1]
        if port not in self._spreading:
            return passing
        settled = port.fractions.copy()
        settled[:-1] -= passing
        settled[1:] += passing
        return below - self._spreading[port] @ settled


def _spreading(sections: Sections, height: float) -> NDArray:
    """Of what settles at each level (the columns), the fraction that ends up below each face (the rows)."""
    edges, below = sections.edges, np.concatenate([[0.0], np.cumsum(sections.volumes)])
    height = min(height, edges[-1] - edges[0])
    bottoms = np.clip(sections.centres - height / 2, edges[0], edges[-1] - height)
    start, end = np.interp(bottoms, edges, below), np.interp(bottoms + height, edges, below)
    return np.clip((below[1:-1, None] - start) / np.maximum(end - start, 1e-300), 0.0, 1.0)
