"""Heat that moving fluid carries."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import erfc, erfcx

from simmerx import Case
from simmerx.solvers.observer import Observer
from support.cases import UNIT, block, cooled, entries, held, layers, link, means, solve
from support.shapes_for_solvers import channel

WATER = {"conductivity": 0.6, "density": 1000, "specific_heat": 4200}
OUT = {"outflow": True}


def inflow(kelvin, **rate):
    return {"inflow": {"temperature": f"{kelvin} K", **rate}}


def test_a_front_moves_and_spreads_as_ogata_and_banks_found():
    case = block(
        [[0, 1]],
        UNIT | {"conductivity": 0.002},
        region={"velocity": 1},
        boundaries={"xmin": held(340)},
        time={"end": 0.5, "initial": "300 K"},
    )
    found = solve(case)
    x, width = found.snapshot.grid.points[:, 0], 2 * math.sqrt(0.001)
    exact = 300 + 20 * (erfc((x - 0.5) / width) + np.exp(-(((x - 0.5) / width) ** 2)) * erfcx((x + 0.5) / width))
    assert found.snapshot.temperature == approx(exact, abs=0.002 * 40) and not found.warnings


class Extremes(Observer):
    low, high = np.inf, -np.inf

    def stepped(self, run):
        self.low, self.high = min(self.low, run.state.unknowns.min()), max(self.high, run.state.unknowns.max())


def front(geometry, speed, courant, boundaries=None, **sections):
    """60 °C water enters 15 °C water in a channel of 200 mm, on 5 mm cells. It passes the middle before the end."""
    axes = 1 if "cross_section" in geometry else 2 if "depth" in geometry else 3
    return Case(
        geometry=geometry,
        mesh={"size": "5 mm"},
        materials={"fluid": WATER},
        regions={"water": {"material": "fluid"}} | sections.pop("regions", {}),
        boundaries=boundaries or {"xmin": inflow(333.15, rate=speed * 0.02**2), "xmax": OUT},
        time={"end": 0.13 / speed, "initial": "15 degC", "step": courant and courant * 0.005 / speed},
        outputs={"middle": {"at": [0.1, 0.011, 0.009][:axes]}},
        **sections,
    )


def blocks(*spans, **keys):
    return {"shape": "blocks", "blocks": [{"region": "water", **dict(zip("xyz", spans, strict=False))}], **keys}


CHANNELS = {
    "column": blocks([0, 0.2], cross_section=4e-4),
    "plan": blocks([0, 0.2], [0, 0.02], depth=0.02),
    "duct": blocks([0, 0.2], [0, 0.02], [0, 0.02], up="none"),
    "unstructured": channel(depth=0.02),
}


@pytest.mark.parametrize(
    ("name", "peclet", "courant"),
    [
        *(("column", 1000, courant) for courant in (None, 0.5, 5)),
        ("column", 100, 5),
        ("plan", 350, None),
        ("duct", 1000, 1),
        ("unstructured", 100, 2),
        ("unstructured", 1000, 0.5),
    ],
)
def test_a_sharp_front_stays_in_bounds_and_arrives_on_time(name, peclet, courant):
    speed, seen = peclet * 0.6 / 4.2e6 / 0.005, Extremes()
    found = solve(front(CHANNELS[name], speed, courant), seen)
    assert seen.low > 288.15 - 0.45 and seen.high < 333.15 + 0.45 and not found.warnings
    middle, times = found.history["middle"], found.history["time"]
    assert np.interp(310.65, np.maximum.accumulate(middle), times) == approx(0.1 / speed, rel=0.02)
    assert entries(found)["boundaries.xmin.inflow"] == approx(4.2e6 * speed * 4e-4 * 60 * found.time)


@pytest.mark.parametrize("courant", [None, 2])
def test_a_front_along_a_steel_wall_stays_in_bounds(courant):
    geometry = blocks([0, 0.2], [0, 0.02], depth=0.02)
    geometry["blocks"].append({"region": "wall", "x": [0, 0.2], "y": [0.02, 0.022]})
    ends = {
        "in": {"where": {"x": 0, "y": [0, 0.02]}} | inflow(333.15, rate=4e-6),
        "out": {"where": {"x": 0.2, "y": [0, 0.02]}} | OUT,
    }
    seen = Extremes()
    found = solve(front(geometry, 0.01, courant, ends, regions={"wall": {"material": "AISI 304"}}), seen)
    assert seen.low > 288.15 - 0.45 and seen.high < 333.15 + 0.45 and entries(found)["regions.wall"] > 0


def test_a_pipe_with_side_loss_cools_exponentially():
    case = block(
        [[0, 10]],
        WATER,
        geometry={"cross_section": 1e-4, "perimeter": 0.04},
        boundaries={"xmin": inflow(340, mass_rate=0.01), "xmax": OUT, "side": cooled(105, 300)},
        outputs=means("xmax") | {name: {"heat_flow": name} for name in ("xmin", "side")},
    )
    lost = 42 * 40 * (1 - 1 / math.e)
    assert solve(case).outputs == approx({"xmax": 300 + 40 / math.e, "xmin": 42 * 66.85, "side": -lost}, rel=1e-4)


def test_real_water_takes_up_its_mass_flow_times_its_enthalpy():
    """Steam tables: 62.98 kJ/kg at 15 °C, 335.0 at 80 °C."""
    case = block(
        [[0, 1]],
        "water",
        geometry={"cross_section": 1e-4},
        boundaries={"xmin": inflow(288.15, mass_rate=0.01), "xmax": OUT},
        heaters={"element": {"on": "body", "power": 2720}},
        outputs=means("xmax"),
    )
    assert solve(case).outputs["xmax"] == approx(353.15, abs=0.15)


def test_mixing_adds_to_the_conductivity_and_makes_a_stirred_tank():
    still = block([[0, 1]], region={"mixing": 9}, boundaries={"xmin": {"flux": 50}, "xmax": held(300)})
    assert solve(still.with_values({"outputs": means("xmin")})).outputs["xmin"] == approx(305)
    stirred = block(
        [[0, 1], [0, 1]],
        size=0.25,
        region={"mixing": 1e4},
        boundaries={"xmin": inflow(340, rate=1), "ymax": OUT},
        time={"end": 1, "initial": "300 K"},
        outputs=means("body"),
    )
    assert solve(stirred).outputs["body"] == approx(340 - 40 / math.e, abs=0.01)


@pytest.mark.parametrize("drive", ["schedule", "rate", "velocity"])
def test_a_flow_that_starts_late_and_stops_brings_its_volume(drive):
    pulse = "(t > 0.2)*(t < 0.5)"
    region = {"schedule": {"velocity": 1, "schedule": pulse}, "rate": {}, "velocity": {"velocity": pulse}}[drive]
    case = block(
        [[0, 1]],
        UNIT | {"conductivity": 1e-6},
        0.02,
        region=region,
        boundaries={"xmin": inflow(340, **({"rate": pulse} if drive == "rate" else {})), "xmax": OUT},
        time={"end": 1, "initial": "300 K"},
        outputs=means("body"),
    )
    assert solve(case).outputs["body"] == approx(312, abs=1e-4)


@pytest.mark.parametrize("revolved", [False, True])
def test_stokes_flow_in_a_duct_is_poiseuilles_and_has_graetzs_nusselt_number(revolved):
    """With a uniform flux, on the hydraulic diameter: 48/11 in a tube, and 140/17 between plates."""
    area, wetted = (math.pi, 2 * math.pi) if revolved else (1, 2)
    case = block(
        [[0, 1], [0, 12]],
        UNIT | {"conductivity": 0.1},
        1 / 12,
        region={"flow": "stokes"},
        geometry={"axisymmetric": revolved},
        boundaries={"ymin": inflow(300, rate=area), "ymax": OUT, "xmax": {"flux": 1}}
        | ({} if revolved else {"xmin": {"flux": 1}}),
        outputs={"wall": {"at": [1, 8]}},
    )
    found = solve(case)
    x, y, _ = found.snapshot.grid.points.T
    exact, developed = 2 * (1 - x**2) if revolved else 6 * x * (1 - x), (y > 3) & (y < 9)
    assert found.snapshot.velocity[developed, 1] == approx(exact[developed], abs=0.01)
    bulk = 300 + wetted / area * (8 + 0.1)  # conduction along the duct brings the 0.1
    assert 2 / 0.1 / (found.outputs["wall"] - bulk) == approx(48 / 11 if revolved else 140 / 17, rel=0.02)


def test_potential_flow_from_a_bore_falls_with_the_radius():
    boundaries = {"xmin": inflow(300, rate=2 * math.pi), "xmax": OUT}
    found = solve(block([[1, 2], [0, 1]], size=0.05, geometry={"axisymmetric": True}, boundaries=boundaries))
    radius = found.snapshot.grid.points[:, 0]
    assert found.snapshot.velocity[:, 0] == approx(1 / radius, rel=0.03)
    assert found.snapshot.temperature == approx(300, abs=1e-6) and not found.warnings


def test_an_outlet_may_be_held_at_a_temperature():
    boundaries = {"xmin": inflow(340, rate=1), "xmax": OUT | held(300)}
    found = solve(block([[0, 1]], UNIT | {"conductivity": 0.2}, boundaries=boundaries, outputs={"T": {"at": [0.8]}}))
    assert found.outputs["T"] == approx(340 - 40 / math.e, abs=1e-3)


def test_two_inlets_mix_by_their_rates():
    boundaries = {"xmin": inflow(300, rate=3), "ymin": inflow(340, rate=1), "xmax": OUT}
    found = solve(block([[0, 1], [0, 1]], size=0.1, boundaries=boundaries, outputs={"out": {"heat_flow": "xmax"}}))
    assert found.outputs["out"] == approx(-4 * (310 - 273.15))


@pytest.mark.parametrize("other", [UNIT | {"conductivity": [100, 1e-6]}, UNIT | {"conductivity": [200, 1e-6]}])
def test_a_counterflow_exchanger_across_a_contact(other):
    """Equal streams with one transfer unit exchange half of the difference, whether or not they are one fluid."""
    ends = {"a": ([0, 0.1], 0, 1, 400), "b": ([0.1, 0.2], 1, 0, 300)}
    boundaries = {}
    for name, (x, start, end, kelvin) in ends.items():
        boundaries[f"{name}_in"] = {"where": {"x": x, "y": start}} | inflow(kelvin, rate=0.1)
        boundaries[f"{name}_out"] = {"where": {"x": x, "y": end}} | OUT
    case = layers(
        [0.1, 0.1],
        [UNIT | {"conductivity": [100, 1e-6]}, other],
        [[0, 1]],
        mesh={"size": 0.025},
        contacts={"plate": link("a", "b", conductance=0.1)},
        boundaries=boundaries,
        outputs=means("a_out", "b_out") | {"plate": {"heat_flow": "plate"}},
    )
    assert solve(case).outputs == approx({"a_out": 350, "b_out": 350, "plate": 5}, rel=2e-3)


def test_a_closed_eddy_keeps_its_heat_and_its_bounds():
    seen = Extremes()
    case = block(
        [[0, 1], [0, 1]],
        UNIT | {"conductivity": 1e-4},
        1 / 16,
        region={"velocity": ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]},
        time={"end": 1, "initial": "300 + 40*x"},
        outputs=means("body"),
    )
    found = solve(case, seen)
    assert found.outputs["body"] == approx(320, abs=1e-6) and seen.low > 299.6 and seen.high < 340.4
    assert not found.warnings
