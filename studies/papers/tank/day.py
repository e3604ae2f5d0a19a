"""Ten hours of sun: the tank's water as a column, and as an axisymmetric field."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simmerx import Case, Simulation, Solver, load
from simmerx.studies.papers.drawing import Field, field_of
from simmerx.studies.papers.study import MISPRINT, Check, Comm, Excuse, compare

ZERO_CELSIUS = 273.15
HOURS = np.arange(11)
DEPTHS = np.linspace(0, 1, 201)  # m under the top, in the guessed tank
_INSIDE = 1e-6  # m, so that the ends of a profile lie in the water
PRINTED_MEANS = (27.4, 31.7, 36.2, 40.6, 45.0, 49.4, 53.8, 58.2, 62.5, 66.6, 70.1)
FACES = ("side", "top", "bottom")


@dataclass(frozen=True, eq=False)
class Day:
    """`means` are hourly, in °C, and `losses` are the day's means, in W.

    By the hour: `profiles` are in °C at the `DEPTHS`, down the column or the axis, and `fields` are whole.
    """

    case: Case
    means: NDArray
    losses: dict[str, float]
    profiles: dict[float, NDArray]
    fields: dict[float, Field]

    @property
    def overall(self) -> float:
        """The paper's measure: the mean of the eleven hourly means."""
        return float(self.means.mean())


def case_named(name: str) -> Case:
    return load(Path(__file__).with_name(f"{name}.toml"))


def simulate(case: Case, comm: Comm, pictured: Iterable[float] = ()) -> Day:
    """Step through the day, and keep the temperatures at the `pictured` hours."""
    run, profiles, fields = Simulation(case, comm=comm), {}, {}
    is_column = case.written_at("geometry.shape") == "blocks"
    top, bottom = ([_INSIDE], [1 - _INSIDE]) if is_column else ([0, 1 - _INSIDE], [0, _INSIDE])
    for hour in pictured:
        run.advance(to=3600 * hour)
        now = run.result()
        profiles[hour], fields[hour] = now.along(top, bottom, len(DEPTHS)).temperature - ZERO_CELSIUS, field_of(now)
    run.advance()
    result = run.result()
    means = np.interp(3600 * HOURS, result.history["time"], result.history["mean"]) - ZERO_CELSIUS
    return Day(case, means, {face: -result.outputs[face] for face in FACES if face in case.outputs}, profiles, fields)


def columns(comm: Comm) -> dict[str, Day]:
    """The paper's guessed tank, and its two variants."""
    column = case_named("column")
    variants: dict[str, dict] = {
        "printed": {},
        "no_loss": {"h_side": 0},
        "no_flow": {"regions.water.velocity": None, "boundaries.xmax": None},
    }
    hours = {"printed": np.arange(31) / 3}  # every 20 min, for Figure 1
    return {name: simulate(column.with_values(each), comm, hours.get(name, HOURS)) for name, each in variants.items()}


def column_of(sizes: Mapping[str, float]) -> Case:
    return case_named("column").with_values({"r1": sizes["r1"], "r2": sizes["r1"] + sizes["S"], "L": sizes["L"]})


def held_losses(sizes: Mapping[str, float], temperature: str, comm: Comm) -> dict[str, float]:
    """The field's steady losses with all the water at one temperature, which is what Eqs. 11 to 13 describe."""
    case = case_named("field").with_values(
        {
            **sizes,
            **dict.fromkeys(("time", "geometry.inlet", "geometry.outlet", "boundaries.inlet", "boundaries.outlet")),
            "regions.water": {"material": "paper_water"},
            "boundaries.wetted": {"temperature": temperature},
            "outputs": {face: {"heat_flow": face} for face in FACES},
        }
    )
    return {face: -flow for face, flow in Solver(comm).solve(case).outputs.items()}


def column_checks(days: Mapping[str, Day]) -> list[Check]:
    start = "The water starts at the room's 27 °C; the paper's trapezoid rule probably counts its hot top node."
    hourly = [
        compare(f"mean_hour_{hour}", printed, mean, "degC", within=0.25)
        if hour
        else compare(
            "mean_hour_0", printed, mean, "degC", within=0.1, excuse=Excuse(MISPRINT, start, abs(mean - 27) < 0.01)
        )
        for hour, (printed, mean) in enumerate(zip(PRINTED_MEANS, days["printed"].means, strict=True))
    ]
    return [
        *hourly,
        compare("mean_overall", 49.3, days["printed"].overall, "degC", within=0.1),
        compare("mean_overall_no_loss", 49.7, days["no_loss"].overall, "degC", within=0.15),
        compare("mean_overall_no_flow", None, days["no_flow"].overall, "degC", note="Figure 4: conduction alone."),
    ]
