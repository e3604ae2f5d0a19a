"""The tank's report: the paper's Figures 1 to 4, and the fields beside its formulas."""

import colorsys
from typing import Any

import numpy as np

from simmerx.studies.papers.drawing import Page, Series
from simmerx.studies.papers.tank.day import DEPTHS, FACES, HOURS, PRINTED_MEANS, Day
from simmerx.studies.papers.tank.design import LIMITS
from simmerx.studies.papers.tank.work import Work

_DEPTH, _TIME, _TEMPERATURE = "depth under the top (m)", "time (h)", "temperature (°C)"


def draw(work: Work, page: Page) -> None:
    _columns(work, page)
    _field(work, page)
    _design(work, page)


def _shade(fraction: float) -> str:
    """From blue to red, for a family of curves."""
    parts = colorsys.hls_to_rgb((220 + 140 * fraction) / 360, 0.45, 0.65)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def _hourly(day: Day) -> list[Series]:
    return [Series(f"{hour} h", DEPTHS, day.profiles[hour], colour=_shade(hour / 10)) for hour in HOURS[1:]]


def _columns(work: Work, page: Page) -> None:
    from matplotlib.figure import Figure

    day = work.columns["printed"]
    page.heading("The column")
    times = np.array(list(day.profiles))
    figure = Figure(figsize=(4.8, 3.6))
    axes: Any = figure.add_axes((0, 0, 1, 1), projection="3d")
    surface = np.array(list(day.profiles.values()))
    axes.plot_surface(*np.meshgrid(DEPTHS, times), surface, cmap="coolwarm", ccount=100, rcount=len(times))
    axes.set(xlabel="depth (m)", ylabel=_TIME, zlabel=_TEMPERATURE, xticks=[0, 0.5, 1], yticks=[0, 5, 10])
    axes.set_box_aspect((5, 5, 3), zoom=0.9)
    page.figure(figure, "Figure 1. The temperature over depth and time.")
    page.chart(_hourly(day), _DEPTH, _TEMPERATURE, "Figure 2. The hot front sinks, hour by hour.")
    depths = np.linspace(0, 1, 11)
    histories = np.array([np.interp(depths, DEPTHS, profile) for profile in surface]).T
    curves = [Series(f"{z:.1f} m", times, T, colour=_shade(1 - z)) for z, T in zip(depths, histories, strict=True)]
    page.chart(curves, _TIME, _TEMPERATURE, "Figure 3. The temperature at each depth.")
    page.chart(_hourly(work.columns["no_flow"]), _DEPTH, _TEMPERATURE, "Figure 4. With no flow.")
    page.chart(_hourly(work.columns["no_loss"]), _DEPTH, _TEMPERATURE, "With no loss through the side.")
    names = {"printed": "column", "no_loss": "no loss", "no_flow": "no flow"}
    means = [Series(label, HOURS, work.columns[name].means) for name, label in names.items()]
    means.append(Series("printed", HOURS, PRINTED_MEANS, "points"))
    page.chart(means, _TIME, f"mean {_TEMPERATURE}", "Table 1. The hourly means.")


def _field(work: Work, page: Page) -> None:
    column, field = work.columns["printed"], work.guessed_field
    page.heading("The axisymmetric field beside the column")
    page.text("The field adds the steel, the wool and the casing, with their heat capacities, and both ends.")
    page.field(field.fields[5], field.case.temperature_unit, "The guessed tank after 5 h", wide=False, brief=True)
    curves = []
    for index, hour in enumerate((2, 5, 8)):
        curves.append(Series(f"column, {hour} h", DEPTHS, column.profiles[hour], colour=index))
        curves.append(Series(f"field, {hour} h", DEPTHS, field.profiles[hour], "dashed", index))
    page.chart(curves, _DEPTH, _TEMPERATURE, "The column, and the field on its axis.")
    gap = [Series("", HOURS, field.means - column.means, "both")]
    page.chart(gap, _TIME, "field less column (K)", "The difference in the mean temperature.")


def _design(work: Work, page: Page) -> None:
    best = work.best
    page.heading("The cheapest tank")
    page.bars([(part, best.outputs[part]) for part in ("steel", "wool", "welds")], "RM", "What the optimum costs.")
    page.table(
        (
            [f"{name}, {limit.output}", limit.unit, best.multipliers[limit.output], work.rates[name]]
            for name, limit in LIMITS.items()
        ),
        ["Table 3", "unit", "multiplier", "rate, for 1 L or 1 W more"],
    )
    page.heading("The self-consistent design")
    sizes = ("r1", "L", "S", "H1", "H2")
    page.table(
        (
            [f"{assumed:.3f}", *(f"{1e3 * found.variables[size]:.1f}" for size in sizes), found.objective, day.overall]
            for assumed, found, day in work.rounds
        ),
        ["assumed mean (°C)", *(f"{size} (mm)" for size in sizes), "cost (RM)", "simulated mean (°C)"],
    )
    page.note("S, H1 and H2 are the insulation at the side, the top and the bottom.")
    page.heading("The optimum as a field")
    rows = [[each[face] for each in (work.lumped, work.held, best.outputs, work.best_field.losses)] for face in FACES]
    rows.append(np.sum(rows, axis=0).tolist())
    page.table(
        ([name, *(f"{value:.2f}" for value in row)] for name, row in zip((*FACES, "all"), rows, strict=True)),
        ["loss (W)", "formulas, water at 49.3 °C", "field, water at 49.3 °C", "the paper's limit", "field, day's mean"],
    )
    page.note("The field's losses are taken at the casing, where the side is taller than the water.")
    field = work.best_field
    for hour in (5, 10):
        caption = f"The optimum after {hour} h"
        page.field(field.fields[hour], field.case.temperature_unit, caption, wide=False, brief=True)
