"""A water heater's rating in words, tables and charts."""

import numpy as np

from simmerx.model.case import Case
from simmerx.results.plots.charts import Series
from simmerx.results.report.page import Page
from simmerx.results.storage.atomic import csv_text
from simmerx.studies.heater.rating import DISCLAIMER, Cycle, Rating
from simmerx.studies.heater.standards import KWH, LITRE, MIXED, class_limits
from simmerx.studies.heater.tapping import Day

REPORT = "report.html"
FILES = (REPORT, "eu_draws.csv", "us_draws.csv")
_FREEZING = 273.15
_COLUMNS = ("time", "rate (L/min)", "volume (L)", "energy (kWh)", "hottest (°C)", "coldest (°C)", "met")


def _clock(seconds: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(seconds / 60), 60))


def shortfall(name: str, day: Day) -> str:
    """The warning for a profile that is not met."""
    failed = [each for each in day.deliveries if not each.met]
    first, draw = failed[0], failed[0].draw
    cause = f"gives {first.energy / KWH:.3g} of {(draw.energy or 0) / KWH:.3g} kWh"
    if first.hottest < draw.peak:
        cause = f"reaches {first.hottest - _FREEZING:.1f} °C, and not {draw.peak - _FREEZING:.0f} °C"
    return (
        f"The heater does not meet profile {name}, and so has no efficiency in it: {len(failed)} of the draws fall "
        f"short, and that at {_clock(draw.time)} {cause}. Raise the set point or the power, or try another --profile."
    )


def figures(rating: Rating) -> list[tuple[str, str]]:
    """The headline figures, each with its name."""
    found = [
        ("volume", f"{rating.volume / LITRE:.1f} L"),
        ("standing loss at 45 K", f"{rating.standing_loss:.1f} W"),
        ("class", rating.loss_class),
    ]
    if rating.v40 is not None:
        found.append(("V40", f"{rating.v40 / LITRE:.0f} L"))
    if (eu := rating.eu) is not None:
        efficiency = "not met" if eu.efficiency is None else f"{100 * eu.efficiency:.1f} %"
        found.append((f"EU efficiency, profile {eu.name}", efficiency))
    if (us := rating.us) is not None:
        found.append((f"US uniform energy factor, pattern {us.name}", f"{us.efficiency:.3f}"))
    return found


def _draws(cycle: Cycle) -> list[list[object]]:
    return [
        [
            _clock(each.draw.time),
            *(round(value, 3) for value in (60 * each.draw.rate / LITRE, each.volume / LITRE, each.energy / KWH)),
            *(round(T - _FREEZING, 1) for T in (each.hottest, each.coldest)),
            "yes" if each.met else "no",
        ]
        for each in cycle.day.deliveries
    ]


def files(case: Case, rating: Rating) -> dict[str, str]:
    page = Page(case.title or "Water heater", DISCLAIMER)
    page.cards(figures(rating))
    page.warnings(rating.warnings)
    for note in rating.notes:
        page.note(note)
    page.heading("Standing loss and V40")
    limits = [(f"class {name} ends at", limit) for name, limit in class_limits(rating.volume).items()]
    page.bars(sorted([*limits, ("this tank", rating.standing_loss)], key=lambda bar: bar[1]), "W", "Standing loss")
    if rating.emptying is not None:
        litres, tap = rating.emptying[0] / LITRE, rating.emptying[1] - _FREEZING
        series = [Series("tap", litres, tap), Series("40 °C", litres[[0, -1]], [MIXED - _FREEZING] * 2, "dashed")]
        page.chart(series, "volume drawn (L)", "temperature (°C)", "Emptying the tank, with the heaters off")
    tables = {}
    for file, title, cycle in zip(FILES[1:], ("EU profile", "US pattern"), (rating.eu, rating.us), strict=True):
        if cycle is not None:
            _add_cycle(page, f"{title} {cycle.name}", cycle)
            tables[file] = csv_text(_COLUMNS, _draws(cycle))
    return tables | {REPORT: page.html()}


def _add_cycle(page: Page, title: str, cycle: Cycle) -> None:
    day, history = cycle.day, cycle.day.history
    page.heading(title)
    energies = {"electricity": day.electricity, "at the tap": day.delivered, "gained by the tank": day.stored}
    energies["lost to the room"] = day.electricity - day.delivered - day.stored
    cards = [(name, f"{energy / KWH:.2f} kWh") for name, energy in energies.items()]
    page.cards([*cards, ("thermal efficiency", f"{100 * cycle.thermal_efficiency:.1f} %")])
    hours = history["time"] / 3600
    series = [Series(name, hours, history[key] - _FREEZING) for name, key in (("tap", "tap"), ("mean", "water"))]
    page.chart(series, "time (h)", "temperature (°C)", "The water")
    power = np.sum([values for name, values in history.items() if name.startswith("power_")], axis=0)
    # The power that is recorded at a switch is that of the step before it.
    page.chart(
        [Series("heaters", hours.repeat(2)[:-1], power.repeat(2)[1:] / 1e3)], "time (h)", "power (kW)", "Heating"
    )
    page.table(_draws(cycle), _COLUMNS, folded_as="The draws")
