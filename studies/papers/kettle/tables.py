"""The paper's own model at the designs of its Tables 5, 6 and 8, and its Eq. 11."""

from typing import NamedTuple

from simmerx import Solver
from simmerx.studies.papers.kettle.models import Design, lumped
from simmerx.studies.papers.study import REPRODUCED, Check, compare, verify


class Printed(NamedTuple):
    design: Design
    volume: float | None
    time: float


BASE = Design(0.1, 0.2, 70, 0.001)
TABLE_5 = (
    Printed(BASE, 0.0021, 162.5),
    Printed(BASE._replace(height=0.05), 0.0013, 100.0),
    Printed(BASE._replace(height=0.15), 0.0026, 200.0),
    Printed(BASE._replace(height=0.2), 0.0028, 225.0),
    Printed(BASE._replace(diameter=0.15), 0.0010, 75.0),
    Printed(BASE._replace(diameter=0.225), 0.0028, 225.0),
    Printed(BASE._replace(diameter=0.25), 0.0036, 287.5),
    Printed(BASE._replace(angle=60), 0.0017, 125.0),
    Printed(BASE._replace(angle=65), 0.0019, 150.0),
    Printed(BASE, 0.0021, 162.5),
    Printed(BASE._replace(thickness=0.0005), 0.0021, 162.5),
    Printed(BASE._replace(thickness=0.002), 0.0021, 162.5),
    Printed(BASE._replace(thickness=0.003), 0.0021, 162.5),
)
TABLE_6 = Printed(Design(0.05, 0.15, 60, 0.001), 5.87e-4, 44.97)
TABLE_8 = Printed(Design(0.278, 0.144, 79.025, 0.004), None, 150.0)
_PRINTED_STEP = 12.5  # s

type Boils = dict[Design, dict[str, float]]


def boil_printed(solver: Solver) -> Boils:
    """The outputs at every design that the paper prints."""
    designs = dict.fromkeys(row.design for row in (*TABLE_5, TABLE_6, TABLE_8))
    return {design: solver.solve(design.applied_to(lumped())).outputs for design in designs}


def table_checks(boils: Boils) -> list[Check]:
    def stepped(name: str, row: Printed) -> Check:
        time = boils[row.design]["boiling_time"]
        check = compare(name, row.time, time, "s", within=_PRINTED_STEP / 2)
        rounds = round(time / _PRINTED_STEP) * _PRINTED_STEP == row.time
        return check._replace(note="The printed time is the nearest multiple of 12.5 s.") if rounds else check

    best = boils[TABLE_6.design]
    matching = sum(round(boils[row.design]["volume"], 4) == row.volume for row in TABLE_5)
    rounded = f"How many of Table 5's {len(TABLE_5)} volumes round to the printed ones."
    return [
        *(stepped(f"table5_time_{number}", row) for number, row in enumerate(TABLE_5, 1)),
        verify("table5_volumes", matching, "", matching == len(TABLE_5), rounded, REPRODUCED),
        compare("table6_time", TABLE_6.time, best["boiling_time"], "s", within=0.45),
        compare("table6_volume", 1e3 * (TABLE_6.volume or 0), 1e3 * best["volume"], "L", within=0.0005),
        stepped("table8_time", TABLE_8),
    ]


def density_checks(solver: Solver) -> list[Check]:
    hot, cold = (lumped().with_values({"density": "eq11", "celsius": celsius}) for celsius in (100, 20))
    return [
        compare(
            "eq11_density",
            958.38,
            hot.parameters["density"].value,
            "kg/m^3",
            within=0.5,
            note="Eq. 11 at 100 °C, against the density of Table 3.",
        ),
        compare(
            "filled_cold_time",
            None,
            solver.solve(cold).outputs["boiling_time"],
            "s",
            note="Experiment 1 with its volume measured at 20 °C, by Eq. 11. The paper measures it at 100 °C.",
        ),
    ]
