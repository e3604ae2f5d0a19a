"""The terms of a cavity, its figures for the report, and the warnings where its correlation does not hold."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.physics.buoyancy import Buoyancy, upward
from simmerx.solvers.physics.cavity.convection import CavityConvection
from simmerx.solvers.physics.cavity.gaps import find_gaps
from simmerx.solvers.physics.cavity.nusselt import HIGHEST_RAYLEIGH
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.physics.melting import gauss_points_of
from simmerx.solvers.problem import Problem

_GAS_PRANDTL = (0.5, 1.2)


def add_cavity(problem: Problem, circuit: Circuit) -> None:
    case, space, key = problem.case, problem.meshed, f"{circuit.key}.flow"
    for opening in (each for each in circuit.openings if each.kind in ("inflow", "outflow")):
        mend = 'Close it, or give the region flow = "laminar".'
        raise InputError("a cavity has no inlets or outlets", mend, f"boundaries.{opening.body[1]}")
    assert case.geometry is not None
    # A 1D wall is taken to stand upright, and to be tall.
    up = np.zeros(1) if space.dimension == 1 and case.geometry.up is None else upward(problem, key)
    buoyancy = Buoyancy(case, case.regions[circuit.regions[0]].material)
    for name in circuit.regions:
        points, gaps = gauss_points_of(problem, name), find_gaps(space, circuit, space.cells(name))
        height = float(np.ptp(space.layout.extremes(space.region(name).points @ up))) or np.inf
        heights = np.minimum(gaps[0].extents[:, np.abs(up).argmax()] if up.any() else np.inf + gaps[0].distance, height)
        terms = [CavityConvection(points, gap, up, heights, buoyancy, key) for gap in gaps if space.any(gap.distance)]
        if not terms:
            raise InputError("the region has no two walls that face each other", 'Use flow = "laminar".', key)
        problem.system.inner += terms
        problem.system.stateful[f"regions.{name}.cavity"] = CavityRange(problem, name, terms)
    problem.details["cavities"] = lambda reading: {
        each.name: each.figures(reading.T) for each in problem.system.stateful.values() if isinstance(each, CavityRange)
    }
    crossed = {name for each in case.enclosures.values() for name in each.through}
    if crossed.isdisjoint(circuit.regions) and space.any(space.faces.interior[circuit.facets]):
        problem.warnings.append(
            f"{circuit.key}: no radiation crosses this cavity, and between dull walls that is most of the heat. "
            f'Add an [enclosures] section with through = "{circuit.regions[0]}".'
        )


class CavityRange(Stateful):
    """Follows a cavity's mean numbers, to warn where they are beyond the correlation."""

    saved = ("rayleigh", "prandtl")

    def __init__(self, problem: Problem, name: str, terms: list[CavityConvection]) -> None:
        self._layout, self.name, self._terms = problem.system.layout, name, terms
        self.rayleigh, self.prandtl = 0.0, 0.0

    def _means(self, T: NDArray) -> list[float]:
        total, *moments = self._layout.sum(sum(term.moments(T) for term in self._terms))
        return [float(each / total) if total else still for each, still in zip(moments, (0, 0, 1, 0), strict=True)]

    def figures(self, T: NDArray) -> dict[str, float]:
        return dict(zip(("gap (m)", "Rayleigh", "Nusselt"), self._means(T), strict=False))

    def accept(self, reading: Reading, duration: float) -> None:
        _, rayleigh, _, prandtl = self._means(reading.T)
        self.rayleigh, self.prandtl = max((self.rayleigh, self.prandtl), (rayleigh, prandtl))

    def warnings(self) -> Iterator[str]:
        key = f"regions.{self.name}.flow"
        if self.rayleigh > HIGHEST_RAYLEIGH:
            yield (
                f"{key}: the Rayleigh number across the gap reaches {self.rayleigh:.2g}, beyond the correlation's "
                f'{HIGHEST_RAYLEIGH:.0e}. So large a space is better taken as flow = "stratified".'
            )
        if self.prandtl and not _GAS_PRANDTL[0] < self.prandtl < _GAS_PRANDTL[1]:
            yield (
                f"{key}: the correlation is for gases, and this fluid's Prandtl number is {self.prandtl:.2g}. "
                'Use flow = "laminar" or "stratified".'
            )
