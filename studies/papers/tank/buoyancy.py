"""What buoyancy changes: the guessed tank's day and the night after it, with and without water that overturns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simmerx import Simulation
from simmerx.studies.papers.drawing import Page, Series
from simmerx.studies.papers.study import Check, Comm, compare
from simmerx.studies.papers.tank.day import DEPTHS, HOURS, ZERO_CELSIUS, case_named

_MORNING = 24 * 3600.0  # s
_STIRRED = 0.2  # m
_INSIDE = 1e-6  # m, so that the ends of a profile lie in the water
# The paper holds the top at 75 °C, which also conducts heat in. Both models here take in only what the flow brings.
_INLET = {"temperature": "75 degC"}
_PLUG: dict[str, Any] = {"boundaries.inlet": {"inflow": _INLET}}
_STRATIFIED: dict[str, Any] = {
    "regions.water": {"material": "paper_water", "flow": "stratified", "film": 165},
    "contacts": None,
    "boundaries.inlet": {"inflow": _INLET | {"rate": "circulation"}},
}
MODELS = {
    "no buoyancy": _PLUG,
    "stratified": _STRATIFIED,
    "stratified, with a stirring inlet": _STRATIFIED | {"boundaries.inlet.inflow.mixing": _STIRRED},
}


class DayAndNight(NamedTuple):
    """In °C: the paper's overall mean, and the profile down the axis next morning."""

    overall: float
    morning: NDArray


def day_and_night(values: dict[str, Any], comm: Comm) -> DayAndNight:
    """The circulation stops after the ten hours."""
    run = Simulation(case_named("field").with_values(values | {"time.end": _MORNING}), comm=comm)
    means = []
    for hour in HOURS.tolist():
        run.advance(to=3600 * hour)
        means.append(run.outputs["mean"])
    run.set({"circulation": 0})
    run.advance()
    morning = run.result().along([0, 1 - _INSIDE], [0, _INSIDE], len(DEPTHS)).temperature
    return DayAndNight(float(np.mean(means)) - ZERO_CELSIUS, morning - ZERO_CELSIUS)


def solve_buoyancy(comm: Comm) -> list[DayAndNight]:
    """One for each of the `MODELS`."""
    return [day_and_night(values, comm) for values in MODELS.values()]


def buoyancy_checks(runs: list[DayAndNight]) -> list[Check]:
    plug, stratified, stirred = runs
    figures = {
        "mean_overall_unheld": (plug.overall, "The field, fed at 75 °C and not held there; no buoyancy."),
        "mean_overall_stratified": (stratified.overall, "The same, with water that overturns."),
        "mean_overall_stirred": (stirred.overall, f"The same, with an inlet that stirs {_STIRRED} m of the water."),
        "morning_unheld": (plug.morning.max(), "The hottest water after 14 h more at rest, with no buoyancy."),
        "morning_stratified": (stratified.morning.max(), "The same, with water that overturns."),
    }
    return [compare(name, None, value, "degC", note=note) for name, (value, note) in figures.items()]


def buoyancy_finding(runs: list[DayAndNight]) -> str:
    plug, stratified, stirred = runs
    return (
        f"Buoyancy changes the ten-hour mean by {stratified.overall - plug.overall:+.2f} K, since a tank that is "
        f"charged from the top is stable. An inlet that stirs {_STIRRED} m changes it by a further "
        f"{stirred.overall - stratified.overall:+.2f} K. Next morning the hottest water is at "
        f"{stratified.morning.max():.1f} °C; without buoyancy it stays at {plug.morning.max():.1f} °C."
    )


def draw_buoyancy(runs: list[DayAndNight], page: Page) -> None:
    page.heading("What buoyancy changes")
    page.text(
        "The paper's water sinks as a plug, and stays where it cools. Real water that cools under the lid and at the "
        "wall sinks. Here the guessed tank is charged for ten hours, and then rests until the next morning."
    )
    series = [Series(name, DEPTHS, run.morning) for name, run in zip(MODELS, runs, strict=True)]
    page.chart(series, "depth (m)", "temperature (°C)", "Down the axis, after 24 hours.")
