"""The kettle's part of the report."""

import math
from collections.abc import Mapping

from simmerx.studies.papers.drawing import Field, Page, Series, add_energy_split
from simmerx.studies.papers.kettle.best import Best
from simmerx.studies.papers.kettle.models import Design, lumped
from simmerx.studies.papers.kettle.shell import Models, seconds
from simmerx.studies.papers.kettle.tables import BASE, TABLE_5, Boils
from simmerx.studies.papers.study import Table

_AXES = {
    "height": ("height (mm)", 1e3),
    "diameter": ("diameter of the base (mm)", 1e3),
    "angle": ("angle of the wall (°)", 1),
    "thickness": ("thickness of the wall (mm)", 1e3),
}
_MODELS = ("the paper's model", "field, massless steel", "steel as two bodies", "field")


def experiments(boils: Boils) -> Table:
    header = ["experiment", "height [m]", "diameter [m]", "angle [deg]", "thickness [m]", "volume [L]"]
    rows = []
    for number, row in enumerate(TABLE_5, 1):
        litres, time = 1e3 * boils[row.design]["volume"], boils[row.design]["boiling_time"]
        rows.append([number, *row.design, litres, row.time, time, time / litres])
    return Table([*header, "printed time [s]", "time [s]", "time per litre [s/L]"], rows)


def wall_times(walls: Mapping[float, Models]) -> Table:
    rows = [[1e3 * thickness, *map(seconds, models)] for thickness, models in walls.items()]
    return Table(["thickness [mm]", *(f"{name} [s]" for name in _MODELS)], rows)


def optima(bests: Mapping[str, Best]) -> Table:
    header = ["optimum of", "height [mm]", "diameter [mm]", "angle [deg]", "thickness [mm]"]
    rows = []
    for name, best in bests.items():
        sizes = [round(value * _AXES[key][1], 1) for key, value in best.design._asdict().items()]
        figures = (best.time, seconds(best.as_field), 100 * best.shortfall)
        rows.append([name, *sizes, *(round(each, 2) + 0.0 for each in figures)])
    return Table([*header, "its time [s]", "as a field [s]", "too short by [%]"], rows)


def draw_experiments(page: Page, boils: Boils) -> None:
    page.heading("One factor at a time")
    table = experiments(boils)
    per_litre = [row[-1] for row in table.rows]
    page.text(
        "Table 5 changes one factor at a time, and lets the volume change with it. The volume is nearly all that it "
        f"measures: every design takes between {min(per_litre):.1f} and {max(per_litre):.1f} s per litre."  # type: ignore[type-var]
    )
    for factor, (title, scale) in _AXES.items():
        rows = sorted({row for row in TABLE_5 if row.design._replace(**{factor: getattr(BASE, factor)}) == BASE})
        levels = [getattr(row.design, factor) * scale for row in rows]
        curves = [
            Series("computed", levels, [boils[row.design]["boiling_time"] for row in rows], "both"),
            Series("printed", levels, [row.time for row in rows], "points"),
        ]
        page.chart(curves, title, "time to boil (s)")
    page.table(table.rows, table.header, folded_as="The thirteen experiments")


def draw_shell(page: Page, walls: Mapping[float, Models]) -> None:
    page.heading("The heat capacity of the wall")
    page.text(
        "The field is a steel shell of even thickness around the same water, with the same films and an insulated "
        "base. The steel's density and specific heat are those of AISI 304; the paper gives neither."
    )
    millimetres, thickest = [1e3 * each for each in walls], walls[max(walls)]
    times = [[seconds(each) for each in model] for model in zip(*walls.values(), strict=True)]
    curves = [
        Series(name, millimetres, each, "points" if "field" in name else "line")
        for name, each in zip(_MODELS, times, strict=True)
    ]
    page.chart(curves, _AXES["thickness"][0], "time to boil (s)", "Experiment 1, with each wall of Table 5")
    heating = [
        Series(name, each.history["time"], each.history["water_T"] - 273.15, colour=_MODELS.index(name))
        for name, each in ((_MODELS[0], thickest.paper), (_MODELS[3], thickest.field))
    ]
    page.chart(heating, "time (s)", "water (°C)", f"With a wall of {max(millimetres):g} mm")
    page.text(f"The energy of the field, with a wall of {max(millimetres):g} mm:")
    add_energy_split(page, thickest.field.ledger)


def draw_optima(page: Page, bests: Mapping[str, Best], snapshot: Field) -> None:
    page.heading("The fastest kettle for a litre")
    page.text(
        "In the paper's model a thicker wall only insulates, so the optimum takes the thickest that is allowed. "
        "With its heat capacity it takes the thinnest, here 0.5 mm."
    )
    table = optima(bests)
    page.table(table.rows, table.header)
    outlines = [
        Series(name, *_outline(best.design), "dashed" if best.case.geometry else "line") for name, best in bests.items()
    ]
    page.chart(outlines, "distance from the axis (mm)", "height (mm)", "The inside of each optimum")
    page.field(snapshot, lumped().temperature_unit, "The paper's model's optimum, as it boils", wide=False, brief=True)


def _outline(design: Design) -> tuple[list[float], list[float]]:
    base, height = 500 * design.diameter, 1e3 * design.height
    top = base - height / math.tan(math.radians(design.angle))
    return [-base, base, top, -top, -base], [0, 0, height, height, 0]
