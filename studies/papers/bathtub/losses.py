"""What a square metre of surface and of wall loses (Eqs. 21 to 28)."""

from typing import NamedTuple

import numpy as np

from simmerx import Solver
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.drawing import Page, Series
from simmerx.studies.papers.study import MISPRINT, NOT_DETERMINABLE, Check, Comm, Excuse, compare

_BATH = 323.0
_LATENT_HEAT = 2382e3  # J/kg at that temperature, from the steam tables
_POOL = 1e4  # kg
_WINDS, _TEMPERATURES = np.linspace(0, 5, 21), np.linspace(303, _BATH, 11)
_GRAMS_PER_HOUR_AND_CM2 = 1e3 * 3600 / 1e4  # in 1 kg/(m² s)


class Losses(NamedTuple):
    """In W/m². The first two are for the bath at 323 K in still air, as is the latent heat in J/kg."""

    evaporation: float
    wall: float
    by_wind: list[float]
    by_temperature: list[float]
    latent_heat: float


def solve_losses(comm: Comm) -> Losses:
    case, solver = case_named("losses"), Solver(comm)

    def evaporation(**values: object) -> float:
        return solver.solve(case.with_values(values)).outputs["evaporation"]

    still = solver.solve(case).outputs
    by_wind = [evaporation(wind=wind) for wind in _WINDS.tolist()]
    by_temperature = [evaporation(bath=f"{T} K") for T in _TEMPERATURES]
    # So much water that it stays at its temperature: the heat that it loses, per kg that it loses.
    pool = {"nodes.water": {"material": "water", "mass": _POOL}, "time": {"end": "100 s", "initial": "bath"}}
    lost = solver.solve(
        case.with_values(pool | {"outputs": {"heat": {"energy": "surface"}, "mass": {"mass": "water"}}})
    )
    latent_heat = lost.outputs["heat"] / (_POOL - lost.outputs["mass"])
    return Losses(still["evaporation"], still["conduction"], by_wind, by_temperature, latent_heat)


def loss_checks(losses: Losses) -> list[Check]:
    latent = losses.latent_heat
    rate = losses.evaporation / latent * _GRAMS_PER_HOUR_AND_CM2
    assumed = "Dalton's law for still air at 298 K and 50 % humidity; the paper gives neither wind nor humidity."
    product = "The same. The printed figure is 0.15 g/(h cm²) times 2800 J/g, and the shape problems use 1120."

    def some_wind_gives(flux: float, reason: str) -> Excuse:
        return Excuse(NOT_DETERMINABLE, reason, holds=losses.evaporation <= flux <= losses.by_wind[-1])

    steam_tables = Excuse(MISPRINT, "Water's, at 323 K.", holds=abs(latent / _LATENT_HEAT - 1) < 1e-3)
    unknown_air = some_wind_gives(0.15 / _GRAMS_PER_HOUR_AND_CM2 * latent, f"{assumed} It also prints 0.08.")
    return [
        compare("latent_heat", 2800, latent / 1e3, "J/g", within=50, excuse=steam_tables),
        compare("evaporation_rate", 0.15, rate, "g/(h cm^2)", within=0.005, excuse=unknown_air),
        compare("evaporation_flux", 1166, losses.evaporation, "W/m^2", within=1, excuse=some_wind_gives(1166, product)),
        compare("wall_flux", 125, losses.wall, "W/m^2", within=0.5, note="Eq. 28. The shape problems use 100."),
    ]


def draw_losses(losses: Losses, page: Page) -> None:
    page.heading("Evaporation")
    wind = np.interp(1120, losses.by_wind, _WINDS)
    page.text(f"The 1120 W/m² of the shape problems would need a wind of {wind:.1f} m/s over the bath.")
    for along, fluxes, title, caption in (
        (_WINDS, losses.by_wind, "wind (m/s)", "Water at 323 K, under air at 298 K and 50 % humidity."),
        (_TEMPERATURES, losses.by_temperature, "water temperature (K)", "In still air."),
    ):
        used = Series("as in the shape problems", along[[0, -1]], [1120, 1120], "dashed")
        page.chart([Series("Dalton's law", along, fluxes), used], title, "loss (W/m²)", caption)
