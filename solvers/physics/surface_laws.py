"""The heat that enters a body, given its temperature `at["T"]` and that of what it faces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simmerx.model.materials.fluids import latent_heat, saturation_pressure
from simmerx.model.quantities.values import Value
from simmerx.model.sections.boundaries import ConvectionLaw, EvaporationLaw
from simmerx.solvers.physics.convection_correlations import Correlation
from simmerx.solvers.physics.property_curves import Curve

STEFAN_BOLTZMANN = 5.670374419e-8
# From mm of water per day and hPa, to kg/(m² s Pa).
_DALTON_UNIT = 1 / (86_400 * 100)


@dataclass(frozen=True)
class Law:
    """`linear` promises constant derivatives. A law that `levels` only ever moves heat from hot to cold.

    With a `power`, the heat is a constant times the difference of that power of the two temperatures.
    """

    heat: Callable[[Mapping[str, Any], Any], Any]
    linear: bool = False
    levels: bool = True
    correlation: Correlation | None = None
    power: int = 0


def given(value: Value) -> Law:
    return Law(lambda at, _: value(at), linear="T" not in value.variables, levels=False)


def conductance(value: Value, factor: float = 1.0) -> Law:
    return Law(
        lambda at, other: factor * value(at) * (other - at["T"]),
        linear=not value.variables & {"T", "t"},
        power=0 if value.variables else 1,
    )


def contact(value: Value) -> Law:
    """`T` in the value is the mean of the two faces, so that it does not matter which is named first."""
    law = conductance(value)
    if "T" not in value.variables:
        return law
    return Law(lambda at, other: value({**at, "T": (at["T"] + other) / 2}) * (other - at["T"]))


def convection(law: ConvectionLaw) -> Law:
    if law.h is not None:
        return conductance(law.h, law.factor)
    found = Correlation(law)
    return Law(lambda at, other: law.factor * found.coefficient(at, other) * (other - at["T"]), correlation=found)


def radiation(emissivity: Value) -> Law:
    return Law(
        lambda at, other: STEFAN_BOLTZMANN * emissivity(at) * (other**4 - at["T"] ** 4),
        power=0 if emissivity.variables else 4,
    )


def potential_drop(integrand: Curve, rate: Value) -> Law:
    """Conduction through a wall, by the Kirchhoff potential; or the enthalpy that a mass flow brings."""
    return Law(
        lambda at, other: rate(at) * (integrand.integral(other) - integrand.integral(at["T"])),
        linear=integrand.constant and not rate.variables,
        power=int(integrand.constant and not rate.variables),
    )


def volume_flow(specific_heat: Curve, density: Curve, rate: Value) -> Law:
    """The enthalpy that a flow brings, whose volume is measured where it comes from."""
    by_mass = potential_drop(specific_heat, rate)
    return Law(lambda at, other: density(other) * by_mass.heat(at, other), linear=by_mass.linear and density.constant)


def wind_function(speed: Any) -> Any:
    """Min Qian's fit (Hydrology 25, 2005), in mm/(day hPa). The joins at 1.5 and 4 m/s are inferred."""
    speed = np.abs(speed)
    strong = 0.149 * speed ** (1 - 0.00612 * np.sqrt(np.maximum(speed - 4, 0))) - 0.076
    return np.where(speed <= 1.5, 0.21 + 0.055 * speed**1.25, np.where(speed < 4, 0.18 + 0.085 * speed, strong))


def evaporation(law: EvaporationLaw) -> Law:
    """Dalton's law. Below the dew point it is condensation."""

    def heat(at: Mapping[str, Any], air: Any) -> Any:
        deficit = saturation_pressure(at["T"]) - law.humidity(at) * saturation_pressure(air)
        transfer = _DALTON_UNIT * wind_function(law.wind(at) if law.wind else 0.0)
        return -(1 - (law.cover(at) if law.cover else 0.0)) * transfer * deficit * latent_heat(at["T"])

    return Law(heat, levels=False)
