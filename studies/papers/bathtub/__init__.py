"""MCM 2016, team 49227: how even a bath is, which tub loses least, and how little water keeps it warm."""

from simmerx import Solver
from simmerx.studies.papers.bathtub.buoyancy import buoyancy_checks, buoyancy_finding, draw_buoyancy, solve_buoyancy
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.bathtub.losses import draw_losses, loss_checks, solve_losses
from simmerx.studies.papers.bathtub.plans import draw_plans, plan_checks, ranking, solve_plans
from simmerx.studies.papers.bathtub.shapes import SHAPES, best_shapes, draw_shapes, shape_checks, tub_field, winner
from simmerx.studies.papers.bathtub.trickle import (
    MIXINGS,
    draw_trickles,
    draw_water,
    optimum_field,
    solve_trickles,
    trickle_checks,
)
from simmerx.studies.papers.bathtub.water import BATHS, PAPER, Bath, least_water, water_checks
from simmerx.studies.papers.drawing import Page
from simmerx.studies.papers.study import Bench, Study


def run(bench: Bench) -> Study:
    comm, solver = bench.comm, Solver(bench.comm)
    plans = solve_plans(comm)
    bench.progress(0.15)
    losses = solve_losses(comm)
    shapes, dalton_shapes = best_shapes(comm), best_shapes(comm, losses.evaporation)
    tubs = {name: tub_field(SHAPES[name], best, comm) for name, best in shapes.items()}
    bench.progress(0.35)
    trickles = solve_trickles(comm)
    answers, fields = {}, {}
    for index, bath in enumerate(BATHS):
        bench.part(0.55, 1.0).progress(index / len(BATHS))
        answers[bath] = least_water(bath, comm)
        fields[bath] = [optimum_field(bath, best, solver) for best in answers[bath]]
    buoyant = solve_buoyancy(trickles.mixed, answers[PAPER].tap, comm)

    def draw(page: Page) -> None:
        draw_plans(plans, page)
        draw_losses(losses, page)
        draw_shapes(shapes, dalton_shapes, tubs, page)
        draw_trickles(trickles, page)
        draw_water(answers, fields, page)
        draw_buoyancy(buoyant, page)

    checks = [*plan_checks(plans), *loss_checks(losses), *shape_checks(shapes)]
    added = {bath: pair.tap.objective for bath, pair in answers.items()}
    findings = [
        f"At equal area, the plans from the most even are: {', '.join(ranking(plans)).replace('_', ' ')}. "
        "The paper has the ellipse first, and the rounded rectangle last.",
        f"By the paper's formulas the {winner({name: best.objective for name, best in shapes.items()})} tub loses "
        f"least, and as a field the {winner({name: tub.loss for name, tub in tubs.items()})} one. The paper's winner "
        "is the prismoid.",
        f"With a mixing conductivity of {MIXINGS[0]:g} W/(m K), the 3D bath's mean ends "
        f"{trickles.gap(MIXINGS[0]):+.2g} K from Eq. 40; with {MIXINGS[-1]:g} W/(m K), "
        f"{trickles.gap(MIXINGS[-1]):+.2g} K.",
        f"The paper's best plan adds {added[PAPER]:.3f} kg, and lets the bath dip to "
        f"{answers[PAPER].tap.outputs['lowest']:.2f} K. Never falling below 319 K takes "
        f"{added[Bath(always=True)]:.3f} kg. Dalton's law gives {losses.evaporation:.0f} W/m² in still air, not 1120, "
        f"and the same bath then needs {added[Bath(dalton=True)]:z.3f} kg.",
        buoyancy_finding(buoyant),
    ]
    return Study(
        "Bathtub",
        "MCM 2016, team 49227: Have a nice hot bath!",
        [*checks, *trickle_checks(trickles), *water_checks(answers), *buoyancy_checks(buoyant)],
        draw,
        cases={
            "plan": case_named("plan"),
            "trickle": trickles.stirred[1e3].case,
            "best_tap": answers[PAPER].tap.case,
            **{f"best_{name}": best.case for name, best in shapes.items()},
        },
        findings=findings,
    )
