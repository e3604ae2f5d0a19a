"""Misha and Darus: the temperatures in a solar storage tank, and its cheapest design."""

from simmerx.studies.papers.drawing import Page
from simmerx.studies.papers.study import Bench, Check, Study, Table, compare
from simmerx.studies.papers.tank.buoyancy import buoyancy_checks, buoyancy_finding, draw_buoyancy, solve_buoyancy
from simmerx.studies.papers.tank.day import FACES, HOURS, PRINTED_MEANS, case_named, column_checks
from simmerx.studies.papers.tank.design import design_checks
from simmerx.studies.papers.tank.figures import draw
from simmerx.studies.papers.tank.work import Work


def run(bench: Bench) -> Study:
    work, buoyant = Work.do(bench.part(0.0, 0.7)), solve_buoyancy(bench.comm)

    def draw_all(page: Page) -> None:
        draw(work, page)
        draw_buoyancy(buoyant, page)

    days = {**work.columns, "field": work.guessed_field}
    means = Table(
        ["time [h]", "paper [degC]", "column [degC]", "no loss [degC]", "no flow [degC]", "field [degC]"],
        list(zip(HOURS.tolist(), PRINTED_MEANS, *(day.means.tolist() for day in days.values()), strict=True)),
    )
    return Study(
        "Solar storage tank",
        "Misha and Darus, Variational method in the design of an optimum solar water heater storage tank",
        [
            *column_checks(work.columns),
            *design_checks(work.best, work.rates),
            *_own_checks(work),
            *buoyancy_checks(buoyant),
        ],
        draw_all,
        tables={"hourly_means": means},
        cases={"column": work.columns["printed"].case, "cost": case_named("cost"), "best_field": work.best_field.case},
        findings=[*_findings(work), buoyancy_finding(buoyant)],
    )


def _own_checks(work: Work) -> list[Check]:
    last, held = work.rounds[-1], "The optimum with all its water at 49.3 °C"
    figures = {
        "mean_overall_field": (work.guessed_field.overall, "degC", "The guessed tank as an axisymmetric field."),
        "mean_self_consistent": (last.day.overall, "degC", "Optimised and simulated in turn until they agree."),
        "cost_self_consistent": (last.best.objective, "RM", "The least cost at that mean."),
        "mean_best_field": (work.best_field.overall, "degC", "The optimum as an axisymmetric field."),
        "loss_held_formulas": (sum(work.lumped.values()), "W", f"{held}, by Eqs. 11 to 13."),
        "loss_held_field": (sum(work.held.values()), "W", f"{held}, as a steady field."),
        "loss_day_field": (sum(work.best_field.losses.values()), "W", "The optimum's mean loss over the ten hours."),
    }
    return [compare(name, None, value, unit, note=note) for name, (value, unit, note) in figures.items()]


def _findings(work: Work) -> list[str]:
    column, last = work.columns["printed"], work.rounds[-1]
    lumped, held, day = (sum(each.values()) for each in (work.lumped, work.held, work.best_field.losses))
    allowed = sum(work.best.outputs[face] for face in FACES)
    return [
        f"The column's ten-hour mean is {column.overall:.2f} °C, and the cheapest tank costs "
        f"RM {work.best.objective:.2f}. As an axisymmetric field, with its steel and its ends, the same guessed tank "
        f"has a mean of {work.guessed_field.overall:.2f} °C.",
        f"The paper simulates a guessed tank once. Simulated and optimised in turn, the design settles at a mean of "
        f"{last.day.overall:.2f} °C and RM {last.best.objective:.2f}.",
        f"With all its water at one temperature, the optimum loses {held:.1f} W as a field and {lumped:.1f} W by the "
        f"formulas, which have no corners: they are off by {100 * (lumped / held - 1):+.1f} %. Over the ten hours "
        f"the field loses {day:.1f} W on average, where the limits add up to {allowed:.0f} W.",
    ]
