"""The washing machine's part of the report."""

from simmerx import Result
from simmerx.studies.papers.drawing import Field, Page, Series, add_network
from simmerx.studies.papers.study import Table
from simmerx.studies.papers.washer.energy import LITRES, LOADS, PAPER_LITRES, PAPER_LOAD, TARGETS, Wash, kwh, split
from simmerx.studies.papers.washer.factors import EVERY, NOISE, SPAN, TRUE_FACTORS, Recovery
from simmerx.studies.papers.washer.models import BODIES, network
from simmerx.studies.papers.washer.tub import Pair

_ZERO = 273.15
# What each row shows, and the parameters that hold it.
_ASSUMED = {
    "heater: power, time on": ("power", "heating"),
    "start: water and drum, everything else": ("tap", "ambient"),
    "load: kg of water held per kg, specific heat": ("absorption", "load_heat"),
    "tub of glass-filled polypropylene: radius, length, wall": ("tub_radius", "tub_length", "tub_wall"),
    "steel drum: radius, length, mass, turns per second": ("drum_radius", "drum_length", "drum_mass", "drum_speed"),
    "shaft from drum to tub: diameter, length": ("shaft_diameter", "shaft_length"),
    "spray and vapour, from the water to the upper tub": ("spray_h",),
    "steel cabinet: width, depth, height, mass": ("cabinet_width", "cabinet_depth", "cabinet_height", "cabinet_mass"),
    "emissivity: tub, cabinet": ("tub_emissivity", "cabinet_emissivity"),
    "factors on Eqs. 5, 6 and 7": ("water_factor", "tub_factor", "cabinet_factor"),
}


def temperatures(cycle: Result) -> Table:
    columns = [cycle.history["time"], *(cycle.history[f"{body}_T"] - _ZERO for body in BODIES)]
    header = ["time [s]", *(f"{body} [degC]" for body in BODIES)]
    return Table(header, list(zip(*(each.tolist() for each in columns), strict=True)))


def draw_cycle(page: Page, cycle: Result) -> None:
    page.heading("The machine")
    page.text("The paper gives 34 L of water and 3.43 kg of towels. Everything in this table is assumed.")
    written = network().written()["parameters"]
    page.table(
        ([what, ", ".join(str(written[name]) for name in names)] for what, names in _ASSUMED.items()),
        ["assumption", "value"],
    )
    size = {name: each.value for name, each in network().parameters.items()}
    page.note(
        f"The {1e3 * size['free_water']:.1f} L that the load does not hold stand {1e3 * size['level']:.0f} mm deep. "
        f"They wet {size['wet_area']:.2f} m² of the tub and {size['drum_wet_area']:.2f} m² of the drum, and leave "
        f"{size['dry_area']:.2f} m² of the tub dry."
    )
    add_network(page, network(), cycle, "The temperatures after three hours, and the heat that each link carried.")
    page.heading("Heating and cooling")
    minutes = cycle.history["time"] / 60
    curves = [Series(_spoken(body), minutes, cycle.history[f"{body}_T"] - _ZERO) for body in BODIES]
    caption = "The water, the drum and the lower tub lie on one line."
    page.chart(
        curves, "time (min)", "temperature (°C)", caption, marks={"heater off": [size["heating"] / 60]}, wide=True
    )


def draw_energy(page: Page, washes: dict[Wash, Result]) -> None:
    page.heading("The energy of a wash")
    against_water = [
        Series(f"to {target} °C", LITRES, [kwh(washes[Wash(each, PAPER_LOAD, target)]) for each in LITRES], "both")
        for target in TARGETS
    ]
    page.chart(against_water, "water (L)", "energy (kWh)", f"With {PAPER_LOAD:g} kg of towels")
    against_load = [
        Series(f"to {target} °C", LOADS, [kwh(washes[Wash(PAPER_LITRES, each, target)]) for each in LOADS], "both")
        for target in TARGETS
    ]
    page.chart(against_load, "dry load (kg)", "energy (kWh)", f"With {PAPER_LITRES:g} L, counting what the load holds")
    page.table(
        (
            [litres, load, *(round(kwh(washes[Wash(litres, load, target)]), 3) for target in TARGETS)]
            for litres in LITRES
            for load in LOADS
        ),
        ["water (L)", "load (kg)", *(f"to {target} °C (kWh)" for target in TARGETS)],
    )
    for target in TARGETS:
        wash = washes[Wash(PAPER_LITRES, PAPER_LOAD, target)]
        bars = [(name, part, f"{part:.3f} kWh ({100 * part / kwh(wash):.1f} %)") for name, part in split(wash).items()]
        page.bars(bars, caption=f"Where the energy went, on the way to {target} °C", wide=True)


def draw_tub(page: Page, pair: Pair, snapshot: Field) -> None:
    page.heading("The tub as a field")
    page.text(
        "The two nodes of the tub give way to a plastic shell in 3D, with the same laws on its faces. A node has one "
        "temperature through the wall, so the network's tub is too warm outside, and loses too much."
    )
    curves = []
    for body in ("lower_tub", "upper_tub"):
        lumped, meshed = ((run.history["time"] / 60, run.history[f"{body}_T"] - _ZERO) for run in pair)
        curves.append(Series(f"{_spoken(body)}, node", *lumped, "dashed", BODIES.index(body)))
        curves.append(Series(f"{_spoken(body)}, field", *meshed, "line", BODIES.index(body)))
    page.chart(curves, "time (min)", "temperature (°C)", "The tub's outer face")
    gaps = [
        Series(_spoken(body), pair.times / 60, pair.gap(body), colour=colour)
        for colour, body in enumerate(BODIES)
        if body != "drum"
    ]
    page.chart(gaps, "time (min)", "field less network (K)", "Every five minutes")
    page.field(snapshot, network().temperature_unit, "The tub after three hours", up="z", brief=True)


def draw_factors(page: Page, recovery: Recovery) -> None:
    fit = recovery.fit
    page.heading("Recovering known factors")
    page.text(
        f"The network wrote a log of every body, each {EVERY / 60:g} min for {SPAN / 60:g} min, with the true factors "
        f"below and {NOISE:g} K of seeded noise. The fit starts from factors of 1. The water's factor is the least "
        "certain, because its film holds back so little of the heat."
    )
    page.warnings(fit.warnings)
    page.table(
        (
            [name, true, *(round(v, 3) for v in (fit.values[name], *fit.intervals[name]))]
            for name, true in TRUE_FACTORS.items()
        ),
        ["factor", "true", "fitted", f"{100 * fit.confidence:g} % interval, from", "to"],
    )
    for model, caption in (("initial", "With factors of 1"), ("fitted", "With the fitted factors")):
        misses = [
            Series(
                _spoken(each.output.removesuffix("_T")), each.at / 60, each.measured - getattr(each, model), "points"
            )
            for each in fit.comparisons
        ]
        page.chart(misses, "time (min)", "log less model (K)", caption)


def _spoken(body: str) -> str:
    return body.replace("_", " ")
