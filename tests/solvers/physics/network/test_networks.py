"""Nodes, each kind of link, correlations and boiling, against closed forms and textbooks."""

import math

import pytest
from pytest import approx

from simmerx import Case
from support.cases import block, entries, held, link, means, solve, warning

SIGMA = 5.670374419e-8
LIQUID = {"specific_heat": 4000, "density": 1000, "boiling_point": "370 K", "latent_heat": 2e6}


def passed(hot, cold, **paths):
    nodes, links = {"first": held(hot), "second": held(cold)}, {"path": link("first", "second", **paths)}
    return solve(Case(nodes=nodes, links=links, outputs={"heat": {"heat_flow": "path"}}))


@pytest.mark.parametrize(
    ("paths", "heat"),
    [
        ({"conductance": "2 W/K"}, 200),
        ({"conductance": "T/100"}, 400),
        ({"conduction": {"conductivity": "T/100", "area": 2, "thickness": 0.5}}, 1400),
        (
            {"conduction": {"conductivity": 3, "inner_radius": 1, "outer_radius": 2, "length": 4}},
            2400 * math.pi / math.log(2),
        ),
        ({"convection": {"h": 7, "area": 3, "factor": 2}}, 4200),
        ({"radiation": {"area": 2, "emissivity": 0.5}}, SIGMA * 175e8),
        (
            {"radiation": {"area": 2, "emissivity": 0.5, "other_area": 4, "other_emissivity": 0.2}},
            SIGMA * 175e8 * 2 / (1 / 0.5 + 0.5 * (1 / 0.2 - 1)),
        ),
        ({"flow": {"rate": 0.1, "specific_heat": "1000 + 2*(T - 300)"}}, 11_000),
        ({"conductance": 1, "flow": {"rate": 0.1, "specific_heat": 10}, "convection": {"h": 1, "area": 1}}, 300),
    ],
)
def test_each_link_carries_its_heat_from_the_first_node_to_the_second(paths, heat):
    assert passed(400, 300, **paths).outputs["heat"] == approx(heat)


# Air at a film temperature of 350 K (Incropera and DeWitt, table A.4), 100 K warmer at the surface than far away.
K, NU, PR = 0.0300, 20.92e-6, 0.700
RAYLEIGH = 9.807 / 350 * 100 * PR / NU**2


def churchill_chu(length, least, prandtl):
    return (least + 0.387 * (RAYLEIGH * length**3) ** (1 / 6) / (1 + (prandtl / PR) ** (9 / 16)) ** (8 / 27)) ** 2


def turbulent(reynolds):
    return 0.037 * reynolds**0.8 * PR / (1 + 2.443 * reynolds**-0.1 * (PR ** (2 / 3) - 1))


@pytest.mark.parametrize(
    ("correlation", "length", "keys", "nusselt"),
    [
        ("vertical_plate", 0.7, {}, churchill_chu(0.7, 0.825, 0.492)),
        ("horizontal_cylinder", 0.1, {"factor": 1.5}, 1.5 * churchill_chu(0.1, 0.6, 0.559)),
        ("horizontal_plate", 0.1, {"facing": "up"}, 0.54 * (RAYLEIGH * 1e-3) ** 0.25),
        ("horizontal_plate", 1, {"facing": "up"}, 0.15 * RAYLEIGH ** (1 / 3)),
        ("horizontal_plate", 0.1, {"facing": "down"}, 0.27 * (RAYLEIGH * 1e-3) ** 0.25),
        ("forced_plate", 0.5, {"speed": 4}, 0.664 * (2 / NU) ** 0.5 * PR ** (1 / 3)),
        ("forced_plate", 2, {"speed": 40}, turbulent(80 / NU)),
        ("turbulent_plate", 1, {"speed": 20}, turbulent(20 / NU)),
    ],
)
def test_correlations_match_the_textbook_on_links_and_on_boundaries(correlation, length, keys, nusselt):
    law = {"correlation": correlation, "length": length} | keys
    linked = passed(400, 300, convection=law | {"area": 1})
    assert linked.outputs["heat"] == approx(100 * nusselt * K / length, rel=0.015) and not linked.warnings
    boundaries = {"xmin": held(400), "xmax": {"convection": law | {"ambient": "300 K"}}}
    field = solve(block([[0, 1e-3]], {"conductivity": 1e5}, 1, boundaries=boundaries))
    assert entries(field)["boundaries.xmax.convection"] == approx(-linked.outputs["heat"], rel=1e-5)


def test_a_cold_plate_that_faces_down_is_a_hot_one_that_faces_up():
    law = {"correlation": "horizontal_plate", "length": 0.1, "area": 1}
    up, down = (
        passed(400, 300, convection=law | {"facing": "up"}),
        passed(300, 400, convection=law | {"facing": "down"}),
    )
    assert down.outputs["heat"] == approx(-up.outputs["heat"])


def test_free_convection_in_water():
    """At 320 K (Incropera and DeWitt, table A.6): k 0.640, μ 577e-6, Pr 3.77, β 436.7e-6, ρ 989."""
    rayleigh = 9.807 * 436.7e-6 * 20 * 0.2**3 * 3.77 / (577e-6 / 989) ** 2
    nusselt = (0.825 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.492 / 3.77) ** (9 / 16)) ** (8 / 27)) ** 2
    found = passed(330, 310, convection={"correlation": "vertical_plate", "fluid": "water", "length": 0.2, "area": 1})
    assert found.outputs["heat"] == approx(20 * nusselt * 0.640 / 0.2, rel=0.01)


def test_evaporation_cools_the_water_and_does_not_warm_the_air():
    found = solve(
        Case(
            nodes={"water": {"capacity": 1e10, "initial": "40 degC"}, "air": {"capacity": 1, "initial": "25 degC"}},
            links={"vapour": link("water", "air", evaporation={"law": "dalton", "area": 2, "humidity": 0.5})},
            time={"end": 1000},
            outputs={"lost": {"energy": "vapour"}, **means("air")},
        )
    )
    assert found.outputs["lost"] == approx(2000 * 0.21 / 86400 * (73.85 - 15.85) * 2406e3, rel=5e-4)
    assert found.outputs["air"] == approx(298.15, abs=1e-9)


def test_a_trickle_passes_through_two_stirred_tanks():
    stream = {"rate": 0.5, "specific_heat": 4000}
    found = solve(
        Case(
            nodes={"tap": held(340), "first": {"capacity": 4e4}, "second": {"capacity": 4e4}},
            links={"in": link("tap", "first", flow=stream), "on": link("first", "second", flow=stream)},
            time={"end": 20, "initial": "300 K"},
            outputs=means("first", "second"),
        )
    )
    assert found.outputs == approx({"first": 340 - 40 / math.e, "second": 340 - 80 / math.e}, abs=1e-3)


def kettle(power, end, **sections):
    return Case(
        materials={"liquid": LIQUID},
        nodes={"water": {"volume": "1 L", "material": "liquid", "capacity": 1000}},
        heaters={"element": {"on": "water", "power": power}},
        time={"end": end, "initial": "290 K"} | sections.pop("time", {}),
        outputs={"mass": {"mass": "water"}, **means("water")},
        **sections,
    )


@pytest.mark.parametrize("time", [{}, {"step": 70}])
def test_water_boils_away_by_its_latent_heat_and_then_cools_with_less_mass(time):
    found = solve(kettle({"t": [0, 700, 700], "values": [2000, 2000, -500]}, 800, time=time))
    assert [(event.what, event.time) for event in found.events] == [
        ("boiling", approx(200)),
        ("stopped boiling", approx(700)),
    ]
    assert found.outputs == approx({"mass": 0.5, "water": 370 - 50_000 / 3000})
    assert entries(found)["nodes.water.boiling"] == approx(-1e6)
    assert found.history["water"].max() < 370 + 1e-5 and not found.warnings


@pytest.mark.parametrize("time", [{}, {"step": 70}])
def test_boiling_stops_when_a_falling_power_passes_zero(time):
    found = solve(kettle({"t": [300, 500], "values": [2000, -2000]}, 450, time=time))
    assert found.events[-1].time == approx(400, abs=1e-3)
    assert found.outputs == approx({"mass": 0.85, "water": 370 - 25_000 / 4400}, rel=1e-6)


def test_a_node_that_boils_dry_stays_in_the_run():
    found = solve(kettle(2000, 5000))
    assert (found.events[-1].time, found.time) == approx((1200, 5000)) and found.outputs["mass"] == approx(0, abs=1e-6)
    assert warning(found, "nodes.water", "boiled dry at 1200 s")


def test_a_litre_of_water_stops_at_100_degrees():
    """Steam tables: 83.9 kJ/kg at 20 °C, 419.1 at 100 °C."""
    found = solve(
        Case(
            nodes={"water": {"mass": "1 kg", "material": "water"}},
            heaters={"element": {"on": "water", "power": "2 kW"}},
            time={"end": 1000, "initial": "20 degC", "stop_when": {"output": "water", "reaches": "100 degC"}},
            outputs=means("water"),
        )
    )
    assert found.time == approx(335.2 / 2, rel=1e-3) and not found.warnings


def test_heat_into_a_fixed_node_leaves_the_model():
    found = solve(
        Case(
            nodes={"hot": held(400), "middle": {}, "cold": held(300)},
            links={"in": link("middle", "hot", conductance=1), "out": link("middle", "cold", conductance=3)},
            outputs={name: {"heat_flow": name} for name in ("hot", "middle", "cold", "in")},
        )
    )
    assert found.outputs == approx({"hot": -75, "middle": 0, "cold": 75, "in": -75}, abs=1e-6)
    assert entries(found) == approx({"links.in.conductance": 75, "links.out.conductance": -75})
