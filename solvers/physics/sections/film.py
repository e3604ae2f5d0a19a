"""The film between a sectioned fluid and its walls, which stay full fields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.parsing.section import values_in
from simmerx.model.quantities.values import Value
from simmerx.model.sections.regions import Film
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.exchange import Exchange, Law
from simmerx.solvers.equations.terms import Anchor
from simmerx.solvers.fem.sections import Sections, WallPoints
from simmerx.solvers.problem import Problem

_NUDGE = 1e-4  # K, for derivatives by finite differences

# From the variables at a wall's points, where T is the wall's, and the fluid's temperature there, to h in W/(m² K).
type Coefficient = Callable[[Mapping[str, Any], NDArray], Any]


def add_film(
    problem: Problem, sections: Sections, correlation: Callable[[Film, WallPoints], Coefficient]
) -> list["FilmExchange"]:
    """Join the fluid to each of its walls. `correlation` serves where the region gives no `h`.

    A contact between the fluid and a wall, such as a layer of scale, lies in series with the film.
    """
    case, terms = problem.case, []
    contacts = {frozenset(contact.between): name for name, contact in case.contacts.items()}
    for region, wall, points in sections.walls:
        film, key = case.regions[region].film or Film(), f"regions.{region}.film"
        inputs, owner = dict(values_in(film, key)), ("film", region)
        conductance: Value | None = None
        if contact := contacts.get(frozenset((region, wall))):
            key, owner = f"contacts.{contact}", ("contact", contact)
            if (conductance := case.contacts[contact].conductance) is None:
                remedy = "Give the contact a conductance, or draw the layers as regions."
                raise InputError("layers cannot lie in series with a film", remedy, f"{key}.layers")
            inputs[f"{key}.conductance"] = conductance
        inputs = {name: value for name, value in inputs.items() if value.variables}
        law = _law(film, _given(film.h) if film.h is not None else correlation(film, points), conductance)
        terms.append(FilmExchange(quadrature=points, law=law, inputs=inputs, sections=sections))
        if wall in sections.regions:
            problem.system.inner.append(terms[-1])
        else:
            problem.open(key, owner, terms[-1], ("region", wall), ("region", region))
    return terms


def _given(value: Value) -> Coefficient:
    return lambda at, _: value(at)


def _law(film: Film, coefficient: Coefficient, contact: Value | None) -> Law:
    def heat(at: Mapping[str, Any], fluid: NDArray) -> Any:
        h = film.factor * coefficient(at, fluid)
        if contact is not None:
            conductance = contact(at)
            h = h * conductance / np.maximum(h + conductance, 1e-300)
        return h * (fluid - at["T"])

    varies = any(value.variables - {"x", "y", "z"} for value in (film.h, contact) if value is not None)
    return Law(heat, linear=film.h is not None and not varies)


@dataclass(eq=False, kw_only=True)
class FilmExchange(Exchange):
    """The heat that a wall gains at each of its points, and the section there loses."""

    quadrature: WallPoints
    sections: Sections

    def conditions(self, T: NDArray, time: float) -> tuple[dict[str, Any], Any]:
        at, _ = super().conditions(T, time)
        return at, T[self.sections.index][self.quadrature.sections]

    def _by_section(self, density: Any) -> NDArray:
        return np.bincount(self.quadrature.sections, self.quadrature.weights * density, self.sections.count)

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        density = self.density(*self.conditions(T, time))
        into[self.quadrature.index] += self.quadrature.spread(density)
        into[self.sections.index] -= (heat := self._by_section(density))
        return heat

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        points, rows = self.quadrature, self.sections.rows
        (first, second), (wall, facing) = points.pattern(), points.pairs()
        yield from [(points.rows[first], points.rows[second]), (wall, rows[facing]), (rows[facing], wall), (rows, rows)]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        points, (at, fluid) = self.quadrature, self.conditions(T, time)
        density = self.density(at, fluid)
        own = (self.density(at | {"T": at["T"] + _NUDGE}, fluid) - density) / _NUDGE
        across = (self.density(at, fluid + _NUDGE) - density) / _NUDGE
        yield from [points.entries(own), points.pair_entries(across), -points.pair_entries(own)]
        yield -self._by_section(across)

    def anchors(self, size: int) -> Iterator[Anchor]:
        at, fluid = self.conditions(np.full(size, 300.0), 0.0)
        wall, facing = self.quadrature.pairs()
        active = self.quadrature.pair_entries(self.density(at, fluid + 10.0)) != 0
        wall, fluid_rows = wall[active], self.sections.rows[facing[active]]
        yield from (Anchor(wall, fluid_rows), Anchor(fluid_rows, wall))
