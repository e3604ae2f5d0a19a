"""A sectioned fluid's heat content, and the conduction from each section to the next."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant, Value
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.sections import Sections
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.closed_regions import kept_density
from simmerx.solvers.physics.property_curves import REFERENCE, Curve, curve
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Problem


def heat_capacity(problem: Problem, sections: Sections) -> Curve:
    """Per volume. A fluid that nothing enters or leaves keeps its mass, at one density. All ranks call this."""
    space, material = problem.meshed, problem.case.material(problem.case.regions[sections.regions[0]].material)
    kept = {name: kept_density(problem.case, space, name) for name in sections.regions}
    if any(density is None for density in kept.values()):
        return curve(material.density, material.specific_heat)
    mass = space.layout.sum(sum(np.sum(space.region(name).weights * density) for name, density in kept.items()))
    return curve(Constant(float(mass / sections.volumes.sum())), material.specific_heat)


def add_fluid(problem: Problem, sections: Sections) -> None:
    """The fluid's storage and conduction."""
    case, system = problem.case, problem.system
    (conductivity,) = case.material(case.regions[sections.regions[0]].material).conductivity or ()
    stirred = [
        (f"regions.{name}.mixing", mixing, sections.amounts(patch) / sections.volumes)
        for name, patch in sections.patches.items()
        if (mixing := case.regions[name].mixing) is not None
    ]
    system.inner.append(SectionConduction(sections, curve(conductivity), stirred))
    if case.time:
        capacity = heat_capacity(problem, sections)
        system.storages += [Enthalpy(("region", name), patch, capacity) for name, patch in sections.patches.items()]


class BetweenSections(Term):
    """A term that passes heat from each section to the next. Every rank holds the sections, and one adds the heat."""

    sections: Sections

    def flux(self, T: NDArray, time: float) -> NDArray | None:
        """The heat through each face between sections, given their temperatures; None for none."""
        raise NotImplementedError

    def flux_slopes(self, T: NDArray, time: float) -> NDArray:
        """The derivative of that by each section of the face's stencil."""
        raise NotImplementedError

    @property
    def stencil(self) -> NDArray:
        """For each place in the stencil, that section for each face."""
        return np.arange(self.sections.count - 1) + np.arange(2)[:, None]

    def key(self) -> Hashable:
        return type(self).__name__, self.sections

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows, stencil = self.sections.rows, self.stencil
        for side in (rows[:-1], rows[1:]):
            yield np.tile(side, len(stencil)), rows[stencil].ravel()

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        slopes = self.flux_slopes(T[self.sections.index], time).ravel() * self.sections.space.layout.owns_replicated
        yield from (-slopes, slopes)

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        index = self.sections.index
        if (flux := self.flux(T[index], time)) is not None and self.sections.space.layout.owns_replicated:
            heat = into[index]
            heat[:-1] -= flux
            heat[1:] += flux


@dataclass(eq=False)
class SectionConduction(BetweenSections):
    """`stirred` lists each added conductivity with its key, and the fraction of each section that it acts in."""

    sections: Sections
    conductivity: Curve
    stirred: list[tuple[str, Value, NDArray]]

    def __post_init__(self) -> None:
        self.linear = self.conductivity.constant and not any(value.variables for _, value, _ in self.stirred)
        self._halves = self.sections.lengths / (2 * self.sections.areas)
        self._shape = 1 / (self._halves[1:] + self._halves[:-1])

    def _stirring(self, T: NDArray, time: float) -> Any:
        """What the added conductivities add to each face's conductance, with the two half sections in series."""
        if not self.stirred:
            return 0.0
        own = self.conductivity(REFERENCE)
        resistances = self._halves / (own + sum(value({"t": time}) * part for _, value, part in self.stirred))
        return 1 / (resistances[1:] + resistances[:-1]) - own * self._shape

    def flux(self, T: NDArray, time: float) -> NDArray:
        potential = self.conductivity.integral(T)
        return self._shape * (potential[:-1] - potential[1:]) + self._stirring(T, time) * (T[:-1] - T[1:])

    def flux_slopes(self, T: NDArray, time: float) -> NDArray:
        own, added = self.conductivity(T) + 0 * T, self._stirring(T, time)
        return np.array([self._shape * own[:-1] + added, -self._shape * own[1:] - added])

    def anchors(self, size: int) -> Iterator[Anchor]:
        rows, (shown, _) = self.sections.rows, self.sections.meshed_rows
        yield from (Anchor(rows[1:], rows[:-1]), Anchor(rows[:-1], rows[1:]), Anchor(shown, int(rows[0])))

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        for key, value, _ in self.stirred:
            check_formula(layout, key, value, {"t": time})
