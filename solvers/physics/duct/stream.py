"""A duct's stream: its Reynolds numbers, its film, and what the report says of it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.regions import Film
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.stateful import Reading, Stateful
from simmerx.solvers.fem.sections import Sections, WallPoints
from simmerx.solvers.physics.duct.course import Course
from simmerx.solvers.physics.duct.pipe_correlations import RANGES, friction, nusselt
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.physics.flow.regime import viscosity_of
from simmerx.solvers.physics.property_curves import REFERENCE, curve
from simmerx.solvers.physics.sections.film import Coefficient, FilmExchange
from simmerx.solvers.physics.sections.ports import Ports
from simmerx.solvers.problem import Problem


class DuctStream(Stateful):
    """Properties are those at each section's own temperature. It remembers the moment of the greatest flow."""

    saved = ("figures", "prandtl")

    def __init__(self, problem: Problem, circuit: Circuit, sections: Sections, ports: Ports) -> None:
        self._key, self._sections, self._ports = circuit.key, sections, ports
        self._region = problem.case.regions[circuit.regions[0]]
        material = problem.case.material(self._region.material)
        self.course = Course.of(problem, circuit, sections)
        self._viscosity = viscosity_of(problem.case, self._region.material)
        self._density, self._specific_heat = curve(material.density), curve(material.specific_heat)
        self._conductivity = curve(*material.conductivity or ())
        self._correlations: set[str] = set()
        self.films: list[FilmExchange] = []
        self.figures: dict[str, float | None] = {}
        self.prandtl = 0.0

    def rate(self, time: float) -> float:
        """From the inlet to the outlet, in m³/s."""
        return float(self._ports.rates(time) @ [bool(port.opening.inflow) for port in self._ports.all])

    def _mass_fluxes(self, T: NDArray, time: float) -> NDArray:
        """In kg/(m² s)."""
        return abs(self.rate(time)) * self._ports.capacity(T) / self._specific_heat(T) / self.course.areas

    def _numbers(self, T: NDArray, time: float, diameters: NDArray) -> tuple[NDArray, NDArray]:
        assert self._viscosity is not None
        viscosity = self._viscosity(T) + 0 * T
        prandtl = viscosity * self._specific_heat(T) / self._conductivity(T)
        return self._mass_fluxes(T, time) * diameters / viscosity, prandtl

    def correlation(self, film: Film, points: WallPoints) -> Coefficient:
        if self._viscosity is None:
            remedy = f"Add viscosity = ..., or give {self._key}.film a value."
            raise InputError(
                "is missing, and a duct's film needs it", remedy, f"materials.{self._region.material}.viscosity"
            )
        name, course, within = film.correlation or "pipe", self.course, points.sections
        diameters = course.diameters * 0 + film.length if film.length else course.diameters
        ends = np.array([course.distances[:-1], course.distances[1:]])
        self._correlations.add(name)

        def coefficient(at: Mapping[str, Any], fluid: NDArray) -> NDArray:
            T, time = self._temperatures(within, fluid), at["t"]
            reach = (ends if self.rate(time) >= 0 else course.distances[-1] - ends) / diameters
            numbers = self._numbers(T, time, diameters)
            heated = np.array([[True], [False]]) if name == "dittus_boelter" else True
            h = nusselt(name, *numbers, reach, course.roundness, heated) * self._conductivity(T) / diameters
            return h[within] if h.ndim == 1 else np.where(at["T"] > fluid, *h[:, within])

        return coefficient

    def _temperatures(self, within: NDArray, fluid: NDArray) -> NDArray:
        """Those of the sections, from those at some points. The others are not used."""
        T = np.full(self._sections.count, REFERENCE)
        T[within] = fluid
        return T

    def velocity(self, region: str, T: NDArray, time: float) -> NDArray:
        """The mean speed, along the stream, in each of the region's cells."""
        sections, space = self._sections, self._sections.space
        cells = space.cells(region)
        gradients, places = sections.gradients(cells), sections.coordinate[space.cell_unknowns[cells]].mean(axis=1)
        speeds = self.rate(time) / np.interp(places, sections.centres, self.course.areas)
        return (gradients * (speeds / np.maximum(np.linalg.norm(gradients, axis=1), 1e-300))[:, None])[:, None]

    def accept(self, reading: Reading, duration: float) -> None:
        rate = abs(self.rate(reading.time))
        if duration and rate >= (1 - 1e-9) * (self.figures.get("rate") or 0.0):
            self.figures = {"rate": rate, "time": reading.time} | self._figures(reading)

    def _figures(self, reading: Reading) -> dict[str, float | None]:
        course, T, lengths = self.course, reading.T[self._sections.index], np.diff(self.course.distances)

        def mean(values: Any) -> float:
            return float(np.average(values + 0 * T, weights=lengths))

        fluxes, film = self._mass_fluxes(T, reading.time), self._mean_film(reading)
        found: dict[str, float | None] = {
            "length": float(lengths.sum()),
            "diameter": mean(course.diameters),
            "speed": mean(fluxes / self._density(T)),
            "film": film,
            "nusselt": film and film * mean(course.diameters / self._conductivity(T)),
        }
        if self._viscosity is None:
            return found | {"reynolds": None, "pressure_drop": None}
        reynolds, prandtl = self._numbers(T, reading.time, course.diameters)
        gradient = friction(reynolds, course.roundness) * fluxes**2 / (2 * self._density(T) * course.diameters)
        self.prandtl = mean(prandtl)
        return found | {"reynolds": mean(reynolds), "pressure_drop": float(gradient @ lengths)}

    def _mean_film(self, reading: Reading) -> float | None:
        """Over the walls, with any contact in series."""
        sums = np.zeros(2)
        for term in self.films:
            (at, fluid), weights = term.conditions(reading.T, reading.time), term.quadrature.weights
            rise = np.where(at["T"] > fluid, 1e-3, -1e-3)
            sums += weights @ (term.density(at | {"T": fluid + rise}, fluid) / -rise), weights.sum()
        total, area = self._sections.space.layout.sum(sums)
        return float(total / area) if area else None

    def warnings(self) -> Iterator[str]:
        numbers = {"Reynolds": self.figures.get("reynolds"), "Prandtl": self.prandtl}
        for name in sorted(self._correlations) if self.figures.get("rate") else ():
            for (word, number), (low, high) in zip(numbers.items(), RANGES[name], strict=True):
                if number is not None and not low <= number <= high:
                    yield (
                        f"{self._key}.film: the {word} number is {number:.3g}, and the correlation '{name}' holds from "
                        f"{low:g} to {high:g}. Give the film another correlation, or a value."
                    )
        if self.course.branches > 1:
            yield (
                f"{self._key}: the duct divides into {self.course.branches} branches. They are given one speed, "
                "and one temperature at each distance. If they differ, give each a region and an inlet of its own."
            )
