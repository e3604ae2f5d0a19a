"""Light water rises at once, and a stable profile stays."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import isotonic_regression
from scipy.special import erf

import simmerx
from simmerx.solvers.solver import Solver
from support.cases import cooled, solve, warning
from support.tanks import HEAT_CAPACITY, LIQUID, column, heater_at_half_height, profile, tank


def steps(values):
    """An expression in x with so many equal steps."""
    count = len(values)
    return " + ".join(
        f"{value}*(x >= {i / count})*(x < {(i + 1) / count + (i == count - 1)})" for i, value in enumerate(values)
    )


@pytest.mark.parametrize("seed", range(4))
def test_an_inverted_start_becomes_its_isotonic_regression(seed):
    values = np.random.default_rng(seed).uniform(285, 355, 10).round(2)
    _, T = profile(solve(column(steps(values), LIQUID | {"conductivity": 0.6}, end=10)))
    # Conduction has only just begun to round the steps.
    assert approx(np.tile(isotonic_regression(values).x, (12, 1)), abs=1e-3) == T.reshape(10, -1)[:, 4:-4].T


def test_an_inversion_that_sources_make_is_mixed_as_it_grows():
    rates = np.array([5.0, 1, 3, -2, 8, 6, 7, 12, 9, 10])
    _, T = profile(solve(column(region={"source": steps(rates * HEAT_CAPACITY / 100)})))
    assert approx(300 + isotonic_regression(rates).x.repeat(len(T) // 10), abs=2e-3) == T


def test_a_stable_step_only_diffuses():
    x, T = profile(solve(column("300 + 40*(x > 0.5)", LIQUID | {"conductivity": 0.6}, end=20_000)))
    assert approx(320 + 20 * erf((x - 0.5) / np.sqrt(4 * 0.6 / HEAT_CAPACITY * 20_000)), abs=0.02) == T


def test_water_below_four_degrees_floats():
    _, T = profile(solve(column("273.65 + 3*x", "water", end=1)))
    assert approx(275.15, abs=2e-3) == T
    x, T = profile(solve(column("276.65 - 3*x", "water", end=100)))
    assert approx(276.65 - 3 * x, abs=0.02) == T


def test_a_pond_cools_as_a_whole_to_four_degrees_and_then_from_the_top():
    case = column(283.15, "water", end="4 d", boundaries={"xmax": cooled(20, 273.15)}, outputs={"bed": {"at": [0.05]}})
    solution = solve(case)
    time, bed = solution.history["time"], solution.history["bed"] - 273.15
    mixed = 10 * np.exp(-20 * time / 4.2e6)
    assert bed == approx(np.maximum(mixed, 3.98), abs=0.03)
    assert profile(solution)[1][-1] < 274.5


def test_an_element_warms_all_above_it_alike():
    geometry = {"elements": {"element": {"height": 0.37}}}
    heaters = {"heater": {"on": "element", "power": "3000*(t < 600)"}}
    solution = solve(
        tank(geometry, {"film": 1000}, ["element"], heaters=heaters, time={"end": 1500, "initial": "290 K"})
    )
    x, T = profile(solution)
    ring = 0.8 * (np.pi * 0.0085 / 4) ** 2  # of steel, whose heat capacity is the liquid's
    assert solution.problem.measure(("region", "element")) == approx(ring, rel=0.25)
    assert T[x < 0.37] == approx(290, abs=1e-3)
    assert T[x > 0.38] == approx(290 + 3000 * 600 / (HEAT_CAPACITY * 0.063), abs=0.02)
    assert np.ptp(T[x > 0.38]) < 2e-3


def test_a_heater_in_a_box_of_tetrahedra_does_so_too():
    side = {"x": [0, 0.2], "y": [0, 0.3]}
    blocks = [
        {"region": "water", **side, "z": [0, 1]},
        {"region": "zone", "x": [0, 0.1], "y": [0, 0.1], "z": [0.43, 0.5]},
    ]
    case = simmerx.Case(
        geometry={"shape": "blocks", "blocks": blocks},
        mesh={"size": 0.15},
        materials={"liquid": LIQUID},
        regions={name: {"material": "liquid", "flow": "stratified"} for name in ("water", "zone")},
        heaters={"heater": {"on": "zone", "power": 2000}},
        time={"end": 600, "initial": "290 K"},
        outputs={"high": {"at": [0.2, 0.1, 0.9]}, "low": {"at": [0.05, 0.2, 0.42]}, "hottest": {"max": "water"}},
    )
    hot = 290 + 2000 * 600 / (HEAT_CAPACITY * 0.06 * 0.57)
    outputs = solve(case).outputs
    assert outputs == approx({"high": hot, "low": 290, "hottest": hot}, abs=2e-3)


def test_a_steady_tank_is_mixed_above_its_heater_and_a_fin_below():
    conductivity, h = 0.6, 2.0
    boundaries = {"side": cooled(h, 290)}
    heaters = heater_at_half_height(50)
    case = column(material=LIQUID | {"conductivity": conductivity}, end=None, boundaries=boundaries, heaters=heaters)
    x, T = profile(solve(case))
    m = np.sqrt(h / (conductivity * 0.1))
    rise = 50 / (h * 0.5 + conductivity * 0.1 * m * np.tanh(m * 0.5))
    assert approx(290 + rise * np.cosh(m * np.minimum(x, 0.5)) / np.cosh(m * 0.5), abs=0.6) == T
    assert T[-1] == approx(290 + rise, abs=0.2)


def test_up_may_point_the_other_way():
    x, T = profile(solve(column("300 + 10*x", end=1).with_values({"geometry.up": "-x"})))
    assert approx(305, abs=1e-6) == T
    assert x[0] < x[-1] <= 0


def test_a_fluid_that_does_not_tell_its_buoyancy_is_warned_of():
    material = {"conductivity": 1, "density": 1, "specific_heat": 1}
    solution = solve(column("310 - 10*x", material, end=1))
    assert profile(solution)[1] == approx(305)
    warning(solution, "regions.water", "expansion")


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"geometry.up": "none"}, "regions.water.flow"),
        ({"materials.liquid.density": "1000 + x"}, "materials.liquid.density"),
        ({"boundaries.xmin.temperature": "300 K"}, "regions.water.film"),
        ({"geometry.blocks": [{"region": "water", "x": [0, 1]}, {"region": "water", "x": [2, 3]}]}, "regions.water"),
    ],
)
def test_refusals(changes, key):
    with pytest.raises(simmerx.InputError) as caught:
        Solver().prepare(column(material=LIQUID | {"density": 800}).with_values(changes))
    assert caught.value.key == key
