"""Borowy and Leung: the time that a conical kettle takes to boil, and its fastest shape."""

from simmerx import Solver
from simmerx.studies.papers.drawing import Page, field_of
from simmerx.studies.papers.kettle import figures
from simmerx.studies.papers.kettle.best import (
    Best,
    fastest_field,
    fastest_lumped,
    fastest_with_shell,
    paper_optimum_checks,
    shell_optimum_checks,
)
from simmerx.studies.papers.kettle.models import field, lumped
from simmerx.studies.papers.kettle.shell import THICKNESSES, Models, boil_each_way, seconds, shell_checks
from simmerx.studies.papers.kettle.tables import BASE, TABLE_8, Boils, boil_printed, density_checks, table_checks
from simmerx.studies.papers.study import Bench, Study


def run(bench: Bench) -> Study:
    solver = Solver(bench.comm)
    boils = boil_printed(solver)
    walls = {thickness: boil_each_way(solver, thickness) for thickness in THICKNESSES}
    bench.progress(0.15)
    paper = fastest_lumped(bench.comm)
    snapshot = field_of(paper.as_field)
    bench.progress(0.35)
    shell = fastest_with_shell(paper.design, bench.comm)
    bench.progress(0.6)
    meshed = fastest_field(shell.design, bench.comm)
    bests = {"the paper's model": paper, "steel as two bodies": shell, "field": meshed}

    def draw(page: Page) -> None:
        figures.draw_experiments(page, boils)
        figures.draw_shell(page, walls)
        figures.draw_optima(page, bests, snapshot)

    return Study(
        "Kettle",
        "Borowy and Leung, Multidisciplinary optimization on water kettle",
        [
            *table_checks(boils),
            *density_checks(solver),
            *shell_checks(walls),
            *paper_optimum_checks(paper, boils, solver),
            *shell_optimum_checks(shell, meshed),
        ],
        draw,
        tables={
            "experiments": figures.experiments(boils),
            "walls": figures.wall_times(walls),
            "optima": figures.optima(bests),
        },
        cases={"lumped": lumped(), "field": field(), "best_lumped": paper.case, "best_field": meshed.case},
        findings=_findings(boils, walls[BASE.thickness], paper, meshed),
    )


def _findings(boils: Boils, first: Models, paper: Best, meshed: Best) -> list[str]:
    printed = boils[TABLE_8.design]
    return [
        f"The paper's optimum holds {1e3 * printed['volume']:.2f} L and takes {printed['boiling_time']:.1f} s. In its "
        f"own model, the fastest kettle of at least 1 L takes {paper.time:.2f} s.",
        f"The paper leaves out the heat capacity of the wall. Its first experiment takes {seconds(first.paper):.1f} s "
        f"in its own model, {seconds(first.massless_field):.1f} s as a field with massless steel, and "
        f"{seconds(first.field):.1f} s with real steel.",
        f"That reverses the best wall. The optimum of the paper's model has {1e3 * paper.design.thickness:.1f} mm of "
        f"steel, and takes {seconds(paper.as_field):.1f} s as a field: the lumped time is {paper.shortfall:.0%} too "
        f"short. The field's own optimum has {1e3 * meshed.design.thickness:.1f} mm, and takes "
        f"{seconds(meshed.as_field):.1f} s.",
    ]
