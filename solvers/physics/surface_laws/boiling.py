"""Nucleate boiling of water on a wall, by Rohsenow's correlation. The heat goes to the liquid."""

import functools
from collections.abc import Iterator

import numpy as np

from simmerx.model.sections.boundaries import BoilingLaw
from simmerx.runtime.cache import recall, remember
from simmerx.solvers.equations.exchange import Law, Usage
from simmerx.solvers.equations.stateful import Reading, Stateful

_FLAT_PLATE = 0.149  # in Zuber's critical flux, for a large plate (Lienhard and Dhir, 1973)
# By the names that `ht` gives them: CoolProp's symbol, and the vapour's fraction.
_PROPERTIES = {"rhol": ("D", 0), "rhog": ("D", 1), "mul": ("V", 0), "kl": ("L", 0), "Cpl": ("C", 0), "sigma": ("I", 0)}


def law(section: BoilingLaw) -> Law:
    from ht.boiling_nucleic import Rohsenow, Zuber

    water = _saturated(section.boiling_point)
    # The coefficient grows with the square of the superheat.
    at_one_kelvin = Rohsenow(**water, Te=1.0, Csf=section.surface_constant, n=1.0)
    critical = Zuber(water["sigma"], water["Hvap"], water["rhol"], water["rhog"], K=_FLAT_PLATE)
    return Law(
        lambda at, liquid: -at_one_kelvin * np.maximum(at["T"] - np.maximum(liquid, section.boiling_point), 0.0) ** 3,
        needs_liquid=True,
        monitor=functools.partial(CriticalFlux, critical),
    )


@functools.cache
def _saturated(T: float) -> dict[str, float]:
    """Water's properties on its boiling line. They are kept on disk, as CoolProp is slow to import."""
    name = f"saturated-water-{T:.6f}"
    if not isinstance(found := recall(name), dict) or found.keys() != {*_PROPERTIES, "Hvap"}:
        from CoolProp.CoolProp import PropsSI

        found = {key: PropsSI(symbol, "T", T, "Q", quality, "water") for key, (symbol, quality) in _PROPERTIES.items()}
        found["Hvap"] = PropsSI("H", "T", T, "Q", 1, "water") - PropsSI("H", "T", T, "Q", 0, "water")
        remember(name, found)
    return found


class CriticalFlux(Stateful):
    """Warns where a film of vapour would form, and the wall burn out."""

    saved = ("peak",)

    def __init__(self, critical: float, usage: Usage) -> None:
        self._critical, self._usage, self.peak = critical, usage, 0.0

    def accept(self, reading: Reading, duration: float) -> None:
        for term in (each for each in self._usage.terms if duration and not each.cut):
            flux = np.atleast_1d(term.law.heat(*term.conditions(reading.T, reading.time)))
            self.peak = max(self.peak, self._usage.layout.norm(flux))

    def warnings(self) -> Iterator[str]:
        if self.peak > self._critical:
            yield (
                f"{self._usage.key}: the flux reaches {self.peak / 1e6:.3g} MW/m², over the critical flux of "
                f"{self._critical / 1e6:.3g} MW/m². A film of vapour would form, and the wall get far hotter than "
                "this run shows. Lower the power, or spread it over a larger area."
            )
