"""Film condensation of pure steam on a wall, by Nusselt's theory. The ambient is the saturated steam."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simmerx.model.materials.fluids import fluid, latent_heat, saturation_pressure
from simmerx.model.sections.boundaries import CondensationLaw
from simmerx.solvers.equations.exchange import Law, Usage
from simmerx.solvers.equations.stateful import Reading, Stateful

_GAS_CONSTANT = 461.5  # of steam, J/(kg K)
_SUBCOOLING = 0.68  # of the film's sensible heat counts with the latent heat (Rohsenow, 1956)
_LEAST_DROP = 0.01  # K, under which the coefficient levels off, in place of growing without bound
_TURBULENT = 1800  # the film's Reynolds number
_BEYOND_DATA = 10.0  # K over 100 °C, by which water's properties there put the coefficient 3 % out


def law(section: CondensationLaw) -> Law:
    from ht.condensation import Nusselt_laminar

    water = fluid("water")

    def heat(at: Mapping[str, Any], steam: Any) -> Any:
        drop = np.maximum(steam - at["T"], 0.0)
        film, vapour = steam - drop / 2, saturation_pressure(steam) / (_GAS_CONSTANT * steam)
        latent = latent_heat(steam) + _SUBCOOLING * water.specific_heat(film) * drop
        liquid = water.density(film), water.conductivity(film), water.viscosity(film), latent
        wall, angle = steam - np.hypot(drop, _LEAST_DROP), math.degrees(section.angle)
        coefficient = Nusselt_laminar(steam, wall, vapour, *liquid, section.height, angle)
        return (section.factor(at) if section.factor else 1.0) * coefficient * drop

    return Law(heat, needs_liquid=True, monitor=functools.partial(FilmRange, section.height))


class FilmRange(Stateful):
    """Warns where the film is turbulent, or hotter than the data for water go."""

    saved = ("reynolds", "film")

    def __init__(self, height: float, usage: Usage) -> None:
        self._height, self._usage = height, usage
        self.reynolds = self.film = 0.0

    def accept(self, reading: Reading, duration: float) -> None:
        for term in (each for each in self._usage.terms if duration and not each.cut):
            at, steam = term.conditions(reading.T, reading.time)
            flux, film = np.atleast_1d(term.law.heat(at, steam)), (at["T"] + steam) / 2
            reynolds = 4 * flux * self._height / (latent_heat(steam) * fluid("water").viscosity(film))
            self.reynolds = max(self.reynolds, self._usage.layout.norm(reynolds))
            self.film = max(self.film, self._usage.layout.norm(film * (flux > 0)))

    def warnings(self) -> Iterator[str]:
        key, water = self._usage.key, fluid("water")
        if self.reynolds > _TURBULENT:
            yield (
                f"{key}: the film's Reynolds number reaches {self.reynolds:.0f}, and it is turbulent from "
                f"{_TURBULENT}. It then passes more heat than Nusselt's theory gives."
            )
        if self.film > water.high + _BEYOND_DATA:
            shown = self._usage.shown
            yield f"{key}: the film reaches {shown(self.film)}, and water's properties at {shown(water.high)} are used."
