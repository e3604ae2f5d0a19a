"""The energy that heats the water to a wash's temperature, against the water and the load."""

from typing import NamedTuple

from simmerx import Result, Solver
from simmerx.studies.papers.study import Check, Table, compare
from simmerx.studies.papers.washer.models import KWH, heated_to, network

TARGETS = (40, 60, 90)  # °C
LITRES, LOADS = (24.0, 34.0, 44.0), (0.0, 3.43, 6.0)
PAPER_LITRES, PAPER_LOAD = 34.0, 3.43


class Wash(NamedTuple):
    litres: float
    load: float  # kg
    target: int


def heat(solver: Solver, wash: Wash) -> Result:
    case = network().with_values({"water": f"{wash.litres} L", "load": f"{wash.load} kg"})
    return solver.solve(heated_to(case, wash.target))


def every_wash() -> list[Wash]:
    return [Wash(litres, load, target) for target in TARGETS for load in LOADS for litres in LITRES]


def kwh(result: Result) -> float:
    return result.outputs["used"] / KWH


def split(result: Result) -> dict[str, float]:
    """Where the heater's energy went, in kWh."""
    stored = {each.name.removeprefix("nodes."): each.value for each in result.ledger.entries if each.role == "stored"}
    parts = {
        "water and load": stored["water"],
        "drum": stored["drum"],
        "tub": stored["lower_tub"] + stored["upper_tub"],
        "cabinet and air": stored["cabinet"] + stored["air"],
        "lost to the room": result.outputs["lost"],
    }
    return {name: value / KWH for name, value in parts.items()}


def energy_table(washes: dict[Wash, Result]) -> Table:
    parts = split(next(iter(washes.values())))
    return Table(
        ["water [L]", "load [kg]", "to [degC]", "time [min]", "used [kWh]", *(f"{name} [kWh]" for name in parts)],
        [[*wash, (each.time or 0) / 60, kwh(each), *split(each).values()] for wash, each in washes.items()],
    )


def energy_checks(washes: dict[Wash, Result]) -> list[Check]:
    return [
        compare(
            f"energy_to_{target}",
            None,
            kwh(washes[Wash(PAPER_LITRES, PAPER_LOAD, target)]),
            "kWh",
            note=f"The paper's water and load, from 15 to {target} °C, in the assumed machine.",
        )
        for target in TARGETS
    ]
