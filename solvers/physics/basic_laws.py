"""The plain laws of heat into a body: a given heat, a conductance, and a difference of potential."""

from simmerx.model.quantities.values import Value
from simmerx.solvers.equations.exchange import Law
from simmerx.solvers.physics.property_curves import Curve


def given(value: Value) -> Law:
    return Law(lambda at, _: value(at), linear="T" not in value.variables, passive=False)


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
