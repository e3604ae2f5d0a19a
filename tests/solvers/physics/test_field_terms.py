"""Each term of a field against a closed form. `solve` checks every ledger."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from simmerx import Case
from support.cases import UNIT, block, cooled, entries, held, layers, link, means, solve

SIGMA = 5.670374419e-8
SPANS = {1: [[0, 2]], 2: [[0, 2], [0, 1]], 3: [[0, 2], [0, 1], [0, 1]]}
STEEL = {"conductivity": 50, "density": 8000, "specific_heat": 500}


def at(dimension, x):
    return {"at": [x, 0.37, 0.61][:dimension]}


@pytest.mark.parametrize("dimension", SPANS)
def test_a_source_gives_a_parabola_and_leaves_by_the_held_faces(dimension):
    outputs = {"inside": at(dimension, 0.3), "left": {"heat_flow": "xmin"}, "made": {"heat_flow": "body"}}
    boundaries = {"xmin": held(300), "xmax": held(320)}
    found = solve(block(SPANS[dimension], size=0.5, region={"source": 6}, boundaries=boundaries, outputs=outputs))
    assert found.outputs == approx({"inside": 303 + 3 * 0.3 * 1.7, "left": -16, "made": 12}, abs=1e-7)
    assert entries(found)["boundaries.xmax.temperature"] == approx(4)
    assert not found.warnings


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dimension", SPANS)
def test_flux_conduction_and_convection_in_series(dimension, order):
    boundaries = {"xmin": {"flux": 30}, "xmax": cooled(6, 280)}
    found = solve(block(SPANS[dimension], size=0.5, order=order, boundaries=boundaries, outputs=means("xmin", "xmax")))
    assert found.outputs == approx({"xmin": 345, "xmax": 285}, abs=1e-7)
    assert entries(found) == approx({"boundaries.xmin.flux": 30, "boundaries.xmax.convection": -30})


@pytest.mark.parametrize("conductivity", ["2 + 0.1*(T - 300)", {"T": ["300 K", "400 K"], "values": [2, 12]}])
def test_conductivity_that_varies_conducts_by_its_integral(conductivity):
    boundaries, outputs = {"xmin": held(400), "xmax": held(300)}, {"q": {"heat_flow": "xmin"}, "T": {"at": [1]}}
    found = solve(block(SPANS[1], {"conductivity": conductivity}, 0.5, boundaries=boundaries, outputs=outputs))
    assert found.outputs == approx({"q": 350, "T": 300 + (math.sqrt(74) - 2) / 0.1})


@pytest.mark.parametrize("axis", range(3))
def test_each_axis_of_an_orthotropic_solid_has_its_own_conductivity(axis):
    low, high = "xyz"[axis] + "min", "xyz"[axis] + "max"
    material = {"conductivity": [2, "5 + 0.2*(T - 300)", 11]}
    boundaries = {low: held(310), high: held(300)}
    found = solve(block([[0, 1]] * 3, material, 0.5, boundaries=boundaries, outputs={"q": {"heat_flow": low}}))
    assert found.outputs["q"] == approx([20, 60, 110][axis])
    assert found.snapshot.heat_flux[:, axis] == approx(found.outputs["q"], rel=0.01)


def test_a_tube_conducts_by_the_logarithm():
    sections = {"boundaries": {"xmin": held(400), "xmax": cooled(20, 300)}, "outputs": {"q": {"heat_flow": "xmin"}}}
    found = solve(
        block([[0.1, 0.3], [0, 0.05]], {"conductivity": 4}, 0.01, geometry={"axisymmetric": True}, **sections)
    )
    assert found.outputs["q"] == approx(100 * 2 * math.pi * 0.05 / (math.log(3) / 4 + 1 / (20 * 0.3)), rel=1e-6)


def test_radiation_and_convection_add_up():
    lost = cooled(5, 290) | {"radiation": {"emissivity": "0.4 + T/5000", "ambient": "20 degC"}}
    found = solve(block(SPANS[2], STEEL, 1, boundaries={"xmin": {"flux": 9000}, "xmax": lost}, outputs=means("xmax")))
    T = brentq(lambda T: 5 * (T - 290) + (0.4 + T / 5000) * SIGMA * (T**4 - 293.15**4) - 9000, 300, 2000)
    assert found.outputs["xmax"] == approx(T, abs=1e-4)
    assert entries(found)["boundaries.xmax.convection"] == approx(-5 * (T - 290))


@pytest.mark.parametrize(
    ("law", "transfer"), [({}, 0.21), ({"wind": 1}, 0.265), ({"wind": 2, "cover": 0.25}, 0.35 * 0.75)]
)
def test_evaporation_follows_daltons_law(law, transfer):
    """Steam tables: 73.85 hPa and 2406 kJ/kg at 40 °C, 31.70 hPa at 25 °C. The wind function is in mm/(day hPa)."""
    air = {"law": "dalton", "ambient": "25 degC", "humidity": 0.5}
    boundaries = {"xmin": held(313.15), "xmax": {"evaporation": air | law}}
    found = solve(block([[0, 1e-3]], {"conductivity": 1e4}, 1, boundaries=boundaries))
    expected = transfer / 86400 * (73.85 - 0.5 * 31.70) * 2406e3
    assert entries(found)["boundaries.xmax.evaporation"] == approx(-expected, rel=5e-4)


@pytest.mark.parametrize("dimension", SPANS)
def test_contacts_are_resistances_in_series(dimension):
    found = solve(
        layers(
            [1, 2, 1],
            [{"conductivity": k} for k in (1, 4, 2)],
            SPANS[dimension][1:],
            mesh={"size": 0.5},
            contacts={"ab": link("a", "b", conductance=0.5), "cb": link("c", "b", conductance=1)},
            boundaries={"xmin": held(400), "xmax": held(300)},
            outputs={"ab": {"heat_flow": "ab"}, "cb": {"heat_flow": "cb"}, "area": {"area": "ab"}, **means("b")},
        )
    )
    assert found.outputs == approx({"ab": 20, "cb": -20, "area": 1, "b": 335})


def sheathed(conductivity, order, size=None, **sections):
    """Two blocks in contact, under a sheet that is bonded to both."""
    spans = {"a": ([0, 1], [0, 1]), "b": ([1, 2], [0, 1]), "sheet": ([0, 2], [1, 1.2])}
    return Case(
        geometry={"shape": "blocks", "blocks": [{"region": name, "x": x, "y": y} for name, (x, y) in spans.items()]},
        mesh={"order": order, "size": size},
        materials={"metal": {"conductivity": 100}, "sheet": {"conductivity": conductivity}},
        regions={"a": {"material": "metal"}, "b": {"material": "metal"}, "sheet": {"material": "sheet"}},
        contacts={"gap": link("a", "b", conductance=1)},
        outputs={"heat": {"heat_flow": "xmin"}, **means("ymax")},
        **sections,
    )


@pytest.mark.parametrize("order", [1, 2])
def test_insulation_over_the_end_of_a_contact_does_not_weld_it(order):
    found = solve(sheathed(1e-3, order, 0.1, boundaries={"xmin": held(400), "xmax": held(300)}))
    assert found.outputs["heat"] == approx(100 / 1.02, rel=5e-3)


@pytest.mark.parametrize("conductivity", [1, 1e4])
def test_heat_passes_the_end_of_a_contact_into_the_sheet(conductivity):
    found = solve(sheathed(conductivity, 2, boundaries={"ymin": held(300), "ymax": {"flux": 100}}))
    assert found.outputs["ymax"] - 300 == approx(1 + 20 / conductivity, rel=1e-4)


def test_a_contact_that_varies_along_a_held_edge():
    """Both sides are all but isothermal, so the heat is the integral of the conductance."""
    found = solve(
        layers(
            [1, 1],
            [{"conductivity": 1e6}] * 2,
            [[0, 1]],
            mesh={"size": 0.25},
            contacts={"gap": link("a", "b", conductance="3*y^2 + 4*(y > 0.5)")},
            boundaries={"hot": {"where": {"x": [0, 1], "y": 0}} | held(310), "xmax": held(300)},
            outputs={"gap": {"heat_flow": "gap"}, "hot": {"heat_flow": "hot"}},
        )
    )
    assert found.outputs == approx({"gap": 30, "hot": 30}, rel=1e-5)


@pytest.mark.parametrize("on", ["body", "ymax"])
def test_a_heater_spreads_its_power_over_what_it_is_on(on):
    found = solve(
        block(
            [[0, 0.1], [0, 0.2]],
            {"conductivity": 50},
            0.05,
            geometry={"axisymmetric": True},
            boundaries={"ymin": held(300)},
            heaters={"element": {"on": on, "power": "0.5 kW"}},
            outputs={"power": {"heat_flow": "element"}, **means("ymax")},
        )
    )
    rise = 500 * 0.2 / (50 * math.pi * 0.01) / (2 if on == "body" else 1)
    assert found.outputs == approx({"power": 500, "ymax": 300 + rise})


def test_storage_is_the_integral_of_the_heat_capacity():
    material = {"conductivity": 1, "density": 2, "specific_heat": "100 + (T - 300)"}
    outputs = {"stored": {"stored": "body"}, "used": {"energy": "body"}, **means("body")}
    time = {"end": 100, "initial": "300 K", "step": 50}
    found = solve(block(SPANS[2], material, 1, region={"source": "6*t"}, time=time, outputs=outputs))
    assert found.outputs == approx({"stored": 60_000, "used": 60_000, "body": 400})


@pytest.mark.parametrize("order", [1, 2])
def test_regions_that_start_apart_keep_their_heat(order):
    found = solve(
        layers(
            [1, 2],
            [UNIT, UNIT | {"density": 3}],
            [[0, 1]],
            mesh={"size": 0.25, "order": order},
            regions={"a": {"initial": "370 K"}},
            time={"end": 1000, "initial": "300 K"},
            outputs=means("a"),
        )
    )
    assert found.outputs["a"] == approx(310, abs=1e-4)


def test_a_column_with_side_loss_is_a_fin():
    found = solve(
        block(
            [[0, 0.1]],
            STEEL,
            geometry={"cross_section": 1e-4, "perimeter": 0.04},
            boundaries={"xmin": held(400), "side": cooled(50, 300)},
            outputs={"base": {"heat_flow": "xmin"}, "side": {"heat_flow": "side"}, "area": {"area": "side"}},
        )
    )
    heat = 100 * 50 * 1e-4 * 20 * math.tanh(2)
    assert found.outputs == approx({"base": heat, "side": -heat, "area": 0.004})
    assert found.units["base"] == found.ledger.unit == "W"


def test_a_plan_loses_heat_by_its_surface_and_floor():
    found = solve(
        block(
            [[0, 2], [0, 0.5]],
            {"conductivity": 1, "density": 1000, "specific_heat": 4000},
            0.5,
            geometry={"depth": 0.4},
            boundaries={"surface": cooled(300, 300), "floor": cooled(100, 300)},
            time={"end": 4000, "initial": "340 K", "tolerance": "1e-5 K"},
            outputs={"floor": {"energy": "floor"}, "mass": {"mass": "body"}, **means("body")},
        )
    )
    assert found.outputs == approx({"floor": -16e6 * (1 - 1 / math.e), "mass": 400, "body": 300 + 40 / math.e}, 1e-4)


@pytest.mark.parametrize("size", [0.3, None])
def test_loads_that_step_within_a_block_have_their_whole_power(size):
    boundaries = {"xmax": held(300), "ymax": {"flux": {"x": [0.91, 0.91], "values": [10, 0]}}}
    source = {"source": "100*(abs(x - 0.45) < 0.02)*(y > 0.77)"}
    found = solve(block(SPANS[2], size=size, region=source, boundaries=boundaries))
    assert entries(found)["boundaries.xmax.temperature"] == approx(-9.1 - 0.92) and not found.warnings


@pytest.mark.parametrize("order", [1, 2])
def test_a_start_that_steps_within_a_block_has_its_whole_heat(order):
    time = {"end": 1, "initial": "300 + 100*(x < 0.43)", "step": 1}
    assert solve(block([[0, 1]], size=0.2, order=order, time=time, outputs=means("body"))).outputs["body"] == approx(
        343
    )


def test_laws_may_depend_on_position():
    """T = 300 + x y, with each face's law made to fit."""
    boundaries = {
        "xmin": {"flux": "-y"},
        "xmax": cooled("1 + y", "300 + 2*y + y/(1 + y)"),
        "ymin": held(300),
        "ymax": {"radiation": {"emissivity": 0.5, "ambient": f"((300 + x)^4 + 2*x/{SIGMA})^0.25"}},
    }
    found = solve(block(SPANS[2], size=0.25, boundaries=boundaries)).snapshot
    assert found.temperature == approx(300 + found.grid.points[:, 0] * found.grid.points[:, 1], abs=1e-6)


def test_boundaries_that_overlap_each_keep_their_own_laws():
    found = solve(
        block(
            SPANS[2],
            {"conductivity": 1e9},
            0.25,
            boundaries={
                "ymax": cooled(10, 300),
                "patch": {"where": {"x": [0, 0.5], "y": 1}, "flux": 400},
                "gauge": {"where": {"x": [0.25, 1], "y": 1}},
            },
            heaters={"element": {"on": "ymax", "power": 200}},
            outputs={name: {"heat_flow": name} for name in ("ymax", "patch", "gauge", "xmin")} | means("body"),
        )
    )
    assert found.outputs == approx({"ymax": -200, "patch": 200, "gauge": 100 - 75, "xmin": 0, "body": 320}, rel=1e-5)


def bar_and_node(biot, **time):
    """A slab of unit capacity at 400 K that gives its heat to a node of capacity 2 at 300 K, with h = 1."""
    return block(
        [[0, 0.5]],
        {"conductivity": 0.5 / biot, "density": 1, "specific_heat": 8},
        geometry={"cross_section": 0.25},
        region={"initial": "400 K"},
        boundaries={"xmax": cooled(1, "bath")},
        nodes={"bath": {"capacity": 2}},
        time={"end": 2, "initial": "300 K"} | time,
        outputs=means("bath"),
    )


def bath_by_series(biot):
    """The modes cos(μ x/L), which are orthogonal once the node's capacity is counted."""

    def node(mu):
        return math.cos(mu) - mu * math.sin(mu) / biot

    grid = np.linspace(1e-6, 40, 8000)
    signs = np.sign([math.sin(mu) / mu + 2 * node(mu) for mu in grid])
    total = 100 / 3
    for index in np.flatnonzero(np.diff(signs)):
        mu = brentq(lambda mu: math.sin(mu) / mu + 2 * node(mu), *grid[index : index + 2])
        norm = 0.5 + math.sin(2 * mu) / (4 * mu) + 2 * node(mu) ** 2
        total += 100 * math.sin(mu) / mu / norm * node(mu) * math.exp(-(mu**2) * 0.25 / biot * 2)
    return 300 + total


def test_a_field_coupled_to_a_node_is_exact_and_tends_to_the_lumped_answer():
    lumped, gaps = 300 + 100 / 3 * (1 - math.exp(-0.25 * 1.5 * 2)), []
    for biot in (3, 0.1, 0.01):
        found = solve(bar_and_node(biot)).outputs["bath"]
        assert found == approx(bath_by_series(biot), abs=2e-3)
        gaps.append(lumped - found)
    assert gaps[1] / gaps[2] == approx(10, rel=0.05) and 0 < gaps[2] < 0.05


def test_a_wall_radiates_to_a_free_node():
    found = solve(
        block(
            SPANS[3],
            STEEL,
            1,
            boundaries={"xmin": {"flux": 2000}, "xmax": {"radiation": {"emissivity": 0.8, "ambient": "shield"}}},
            nodes={"shield": {}, "room": held(300)},
            links={"out": link("shield", "room", conductance=20)},
            outputs=means("xmax", "shield"),
        )
    )
    assert found.outputs == approx({"shield": 400, "xmax": (400**4 + 2500 / SIGMA) ** 0.25})
