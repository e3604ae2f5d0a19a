"""Noticing warm water under cold, which would overturn, in a region that has no model of buoyancy."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from simmerx.model.materials.fluids import fluid
from simmerx.model.materials.identity import is_water
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.problem import Problem

_CRITICAL_RAYLEIGH = 1708.0
_LAYERS = 24


class Inversion(Stateful):
    """Warns of water that is warmer below than above."""

    saved = ("worst",)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.worst: dict[str, list[float]] = {}  # per region: the Rayleigh number, and the difference in K
        self._layers: dict[str, tuple[NDArray, NDArray, NDArray, NDArray]] = {}
        case, space = problem.case, problem.space
        if space is None or case.geometry is None:
            return
        up, self._gravity = case.geometry.up_axis, case.geometry.g
        if case.geometry.up is None and up is None and not case.geometry.depth:
            up = {1: None, 2: "y", 3: "z"}[space.dimension]
        for name, region in case.regions.items():
            buoyant = region.flow == "stratified" or (region.flow == "laminar" and case.geometry.up_axis is not None)
            still = not buoyant and region.flow not in ("duct", "cavity")
            if up is not None and still and is_water(region.material, case.materials, name in problem.moving):
                patch = space.region(name)
                heights = patch.position[up[-1]] * (-1 if up[0] == "-" else 1)
                low, high = space.layout.extremes(heights)
                layer = np.minimum(((heights - low) / (high - low) * _LAYERS + 1e-9).astype(int), _LAYERS - 1)
                sizes = patch.sizes()
                totals = space.layout.sum(np.bincount(layer, sizes, _LAYERS))
                self._layers[name] = layer, sizes, totals, (np.arange(_LAYERS) * (high - low) / _LAYERS)[totals > 0]

    def accept(self, reading: Reading, duration: float) -> None:
        T, time = reading.T, reading.time
        for name, (layer, sizes, totals, heights) in self._layers.items() if duration else ():
            space, water = self.problem.meshed, fluid("water")
            sums = space.layout.sum(np.bincount(layer, sizes * T[space.region(name).index], _LAYERS))
            means = sums[totals > 0] / totals[totals > 0]
            mean = means.mean()
            excess = means[:, None] - means
            depth = np.maximum(heights - heights[:, None], 0)
            mixing = self.problem.case.regions[name].mixing
            conductivity = water.conductivity(mean) + (mixing({"t": time}) if mixing else 0.0)
            damping = water.viscosity(mean) * conductivity / (water.density(mean) ** 2 * water.specific_heat(mean))
            rayleigh = self._gravity * abs(water.expansion(mean)) * excess * depth**3 / damping
            rayleigh[excess < max(0.1, 0.01 * np.ptp(means))] = 0.0
            worst = rayleigh.argmax()
            self.worst[name] = max(self.worst.get(name, [0.0, 0.0]), [rayleigh.flat[worst], excess.flat[worst]])

    def warnings(self) -> Iterator[str]:
        for name, (rayleigh, excess) in self.worst.items():
            if rayleigh > _CRITICAL_RAYLEIGH:
                yield (
                    f"regions.{name}: warm water lies under water {excess:.2g} K colder, with a Rayleigh number of "
                    f"{rayleigh:.1e}. It would overturn, and this region has no buoyancy. Give it "
                    'flow = "stratified", or "laminar" if it is small.'
                )
