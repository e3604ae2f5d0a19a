"""Meinicke and Ribas: the network that heats a washing machine's water."""

from simmerx import Result, Solver
from simmerx.studies.papers.drawing import Page, field_of
from simmerx.studies.papers.study import NOT_DETERMINABLE, Bench, Study, verify
from simmerx.studies.papers.washer import figures
from simmerx.studies.papers.washer.correlations import correlation_checks
from simmerx.studies.papers.washer.energy import (
    PAPER_LITRES,
    PAPER_LOAD,
    TARGETS,
    Wash,
    energy_checks,
    energy_table,
    every_wash,
    heat,
    kwh,
    split,
)
from simmerx.studies.papers.washer.factors import TRUE_FACTORS, Recovery, factor_checks, recover
from simmerx.studies.papers.washer.models import network, with_tub_as_field
from simmerx.studies.papers.washer.tub import Pair, recorded, solve_both, solve_conducting, tub_checks


def run(bench: Bench) -> Study:
    solver = Solver(bench.comm)
    washes = {wash: heat(solver, wash) for wash in every_wash()}
    bench.progress(0.2)
    conducting = solve_conducting(solver)
    plastic = solve_both(solver, network())
    snapshot = field_of(plastic.field)
    bench.progress(0.6)
    recovery = recover(bench.comm)

    def draw(page: Page) -> None:
        runs = (*washes.values(), *plastic)
        page.warnings(dict.fromkeys(warning for each in runs for warning in each.warnings))
        figures.draw_cycle(page, plastic.nodes)
        figures.draw_energy(page, washes)
        figures.draw_tub(page, plastic, snapshot)
        figures.draw_factors(page, recovery)

    peak = float(plastic.nodes.history["water_T"].max()) - 273.15
    unknown = "Figure 7 is not in the text, nor are the machine's sizes and power. This is the assumed one's peak."
    return Study(
        "Washing machine",
        "Meinicke and Ribas, Modeling of the transient thermal analysis of the heating of water in washing machines",
        [
            *correlation_checks(solver),
            verify("figure7_peak", peak, "degC", 15 < peak < 100, unknown, NOT_DETERMINABLE),
            *energy_checks(washes),
            *tub_checks(plastic, conducting),
            *factor_checks(recovery),
        ],
        draw,
        tables={
            "temperatures": figures.temperatures(plastic.nodes),
            "energy": energy_table(washes),
            "synthetic_log": recovery.log,
        },
        cases={"network": network(), "field": with_tub_as_field(recorded(network()))},
        findings=_findings(washes, plastic, recovery),
    )


def _findings(washes: dict[Wash, Result], plastic: Pair, recovery: Recovery) -> list[str]:
    mild, warm, hot = (washes[Wash(PAPER_LITRES, PAPER_LOAD, target)] for target in TARGETS)
    return [
        "The paper's text gives the water and the load, and no other value or measured curve. The rest is assumed, so "
        "this model is verified, not validated: it solves the paper's equations for a machine that nobody measured.",
        f"Heating the paper's water and load from 15 °C takes {kwh(mild):.2f} kWh to 40 °C, {kwh(warm):.2f} kWh to "
        f"60 °C and {kwh(hot):.2f} kWh to 90 °C. At 60 °C, {split(warm)['water and load'] / kwh(warm):.0%} of it is in "
        "the water and the load.",
        f"Two nodes serve for the tub where the water is what matters: it stays within "
        f"{plastic.largest_gap('water'):.1f} K of that with the tub as a field. The lower tub's outer face is off by "
        f"{-plastic.gap('lower_tub').min():.1f} K when hot, and the room takes {plastic.excess_loss:.0%} too much.",
        f"From a noisy synthetic log, calibration finds {sum(map(recovery.holds, TRUE_FACTORS))} of the "
        f"{len(TRUE_FACTORS)} known convection factors within its intervals.",
    ]
