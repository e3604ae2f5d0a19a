"""The film between a stratified fluid and its walls; ranks, checkpoints and error bars."""

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.special import erf

import simmerx
from simmerx.solvers.solver import Solver
from simmerx.solvers.stepping import restart_state
from support.cases import cooled, entries, held, link, solve
from support.mpi import on_ranks
from support.tanks import HEAT_CAPACITY, LIQUID, STEEL, column, inflow, profile, tank


def walled_box(dimension, **sections):
    """Water 0.1 m wide, heated from below, beside a wall of 20 mm that is cooled outside."""
    spans = dict(zip("yz", [[0, 0.3]] * (dimension - 1), strict=False))
    blocks = [{"region": "water", "x": [0, 0.1], **spans}, {"region": "wall", "x": [0.1, 0.12], **spans}]
    up = "xyz"[dimension - 1]
    return simmerx.Case(
        geometry={"shape": "blocks", "blocks": blocks, "up": up},
        mesh={"size": 0.1},
        materials={"liquid": LIQUID, "metal": STEEL},
        regions={"water": {"material": "liquid", "flow": "stratified", "film": 200}, "wall": {"material": "metal"}},
        boundaries={"xmax": cooled(50, 290), "floor": {"where": {"x": [0, 0.1], up: 0}}},
        heaters={"heater": {"on": "floor", "power": 1000 * 0.3 ** (dimension - 1)}},
        outputs={"water": {"mean": "water"}, "outside": {"max": "xmax"}, "lost": {"heat_flow": "xmax"}},
        **sections,
    )


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_film_a_contact_and_the_wall_are_in_series(dimension):
    solution = solve(walled_box(dimension, contacts={"scale": link("water", "wall", conductance=500)}))
    assert solution.outputs["outside"] == approx(310, abs=2e-3)
    assert solution.outputs["water"] == approx(290 + 1000 * (1 / 200 + 1 / 500 + 0.02 / 15 + 1 / 50), abs=2e-3)


def test_a_held_face_acts_through_the_film():
    case = column(region={"film": 400}, end=5000, boundaries={"xmin": held(350)}, outputs={"T": {"at": [0.9]}})
    assert solve(case).outputs["T"] == approx(350 - 50 * np.exp(-400 * 5000 / HEAT_CAPACITY), abs=0.02)


def test_layers_lie_behind_the_film():
    boundaries = {
        "xmax": cooled(10, 290) | {"layers": [{"material": "metal", "thickness": 0.3}]},
        "xmin": {"flux": 100},
    }
    case = column(region={"film": 200}, end=None, boundaries=boundaries, outputs={"T": {"mean": "water"}})
    found = solve(case).outputs["T"]
    assert found == approx(290 + 100 * (1 / 200 + 0.3 / 15 + 1 / 10), abs=1e-3)


@pytest.mark.parametrize("face", ["side", "bottom"])
def test_the_default_film_is_that_of_natural_convection(face):
    case = tank(
        boundaries={face: held(330)}, outputs={"q": {"heat_flow": face}}, time={"end": 1e-3, "initial": "310 K"}
    )
    found = solve(case.with_values({"regions.water.material": "water"})).outputs["q"]
    rho, k, mu, prandtl = (PropsSI(name, "T", 320, "P", 101325, "water") for name in ("D", "L", "V", "Prandtl"))
    hot, cold = (PropsSI("D", "T", T, "P", 101325, "water") for T in (330, 310))
    radius = (0.1 / np.pi) ** 0.5
    length, area = (1, 2 * np.pi * radius) if face == "side" else (radius / 2, 0.1)
    grashof = 9.81 * (cold - hot) * rho * length**3 / mu**2
    nusselt = ht.Nu_vertical_plate_Churchill(prandtl, grashof) if face == "side" else 0.15 * np.cbrt(grashof * prandtl)
    assert found == approx(nusselt * k / length * area * 20, rel=0.01)


def test_a_boundary_over_fluid_and_wall_cools_both():
    changes = {"boundaries.ymax": {"flux": -100}, "boundaries.part": {"where": {"x": [0.05, 0.11], "y": 0.3}}}
    changes |= {f"outputs.{name}": {"heat_flow": name} for name in ("ymax", "part")}
    outputs = solve(walled_box(2).with_values(changes)).outputs
    assert [outputs[name] for name in ("ymax", "part", "lost")] == approx([-12, -6, -288])


def heater(**time):
    geometry = {"wall": {"thickness": 0.002}, "inlet": {"height": 0.05}, "outlet": {"end": "top", "radius": 0.01}}
    geometry |= {"elements": {"element": {"height": 0.2}}, "coil": {"height": [0.4, 0.5], "turns": 2}}
    return tank(
        geometry,
        {"material": "water"},
        ["wall", "element"],
        boundaries={"inlet": inflow(285, 1e-4, mixing=0.1), "outlet": {"outflow": True}, "side": cooled(8, 290)}
        | {"coil": held(340), "top": cooled(5, "room")},
        nodes={"room": {"capacity": 1e4, "initial": "290 K"}},
        heaters={"heater": {"on": "element", "power": 2000}},
        time={"end": 60, "initial": "320 + 10*y"} | time,
        outputs={"tap": {"bulk": "outlet"}, "sensor": {"at": [0, 0.3]}, "coil": {"heat_flow": "coil"}}
        | {"sheath": {"max": "element"}, "wetted": {"mean": "wetted"}, "stored": {"stored": "water"}},
    )


def solve_both():
    solutions = [solve(case) for case in (heater(end=20, step=10), walled_box(3))]
    return [each.outputs | entries(each) for each in solutions]


def test_ranks_agree():
    serial = solve_both()
    for ranks in (2, 3):
        for found, expected in zip(on_ranks(ranks, solve_both), serial, strict=True):
            assert found == approx(expected, rel=1e-6)


def test_a_resumed_run_ends_as_a_whole_one():
    whole, resumed = (Solver().start(heater(end=10, step=2)) for _ in range(2))
    whole.advance(6)
    data, histories, tables = restart_state.save(whole.transient)
    restart_state.restore(resumed.transient, data, histories, [tables])
    for run in (whole, resumed):
        run.advance()
    assert resumed.solution().outputs == approx(whole.solution().outputs, rel=1e-7)


def test_an_error_bar_covers_the_levels():
    outputs = {"T": {"at": [0.52], "tolerance": "0.02 K"}}
    result = simmerx.solve(column("300 + 40*(x > 0.5)", LIQUID | {"conductivity": 0.6}, end=1000, outputs=outputs))
    exact = 320 + 20 * erf(0.02 / np.sqrt(4 * 0.6 / HEAT_CAPACITY * 1000))
    assert abs(result.outputs["T"] - exact) <= result.errors["T"] <= 0.02


def test_a_picture_shows_the_levels():
    solution = solve(heater(end=1))
    snapshot, (heights, T) = solution.make_snapshot(), profile(solution)
    grid = snapshot.grid
    points = np.unique(grid.cells[grid.cell_regions == 0])
    points = points[np.abs(grid.points[points, 1] - 0.45) > 0.06]  # the coil's faces show its own temperature
    assert snapshot.temperature[points] == approx(np.interp(grid.points[points, 1], heights, T))


def test_a_kettles_water_warms_as_one():
    geometry = {"shape": "kettle", "radius": 0.075, "top_radius": 0.055, "height": 0.16, "volume": "1 L"}
    geometry |= {"wall": {"thickness": 1e-3}, "base": {"thickness": 1e-3}, "ring": [0.02, 0.065], "mesh_water": True}
    case = simmerx.Case(
        geometry=geometry,
        mesh={"size": 0.02},
        materials={"liquid": LIQUID, "foil": STEEL | {"density": 1}},
        regions={"water": {"material": "liquid", "flow": "stratified", "film": 3000}}
        | {name: {"material": "foil"} for name in ("wall", "base")},
        heaters={"element": {"on": "ring", "power": 2000}},
        time={"end": 100, "initial": "290 K"},
        outputs={"surface": {"mean": "surface"}, "spread": {"spread": "water"}, "area": {"area": "surface"}},
    )
    expected = {"surface": 340, "spread": 0, "area": case.geometry.water_surface}
    assert solve(case).outputs == approx(expected, rel=2e-5, abs=2e-3)
