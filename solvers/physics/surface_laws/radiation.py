"""Grey radiation to large surroundings."""

from simmerx.model.quantities.values import Value
from simmerx.model.sections.boundaries import Radiation
from simmerx.solvers.equations.exchange import Law

STEFAN_BOLTZMANN = 5.670374419e-8


def law(section: Radiation) -> Law:
    return grey_body(section.emissivity)


def grey_body(emissivity: Value) -> Law:
    return Law(
        lambda at, other: STEFAN_BOLTZMANN * emissivity(at) * (other**4 - at["T"] ** 4),
        power=0 if emissivity.variables else 4,
    )
