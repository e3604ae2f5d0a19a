"""The recomputed figures are from SciPy scripts that share nothing with simmerx."""

import math

import pytest

import simmerx
from simmerx import Solver
from simmerx.examples import example_path
from simmerx.studies.papers.kettle import best, models, shell, tables
from simmerx.studies.papers.study import MISPRINT, REPRODUCED
from support.cases import entries, solve

TABLE_5 = (165.28, 100.05, 202.74, 219.92, 80.24, 220.06, 283.3, 129.14, 146.96, 165.28, 165.29, 165.26, 165.25)
RECOMPUTED = {f"table5_time_{n}": time for n, time in enumerate(TABLE_5, 1)}
RECOMPUTED |= {"table6_time": 44.68, "table8_time": 154.27}
POWER, WATER, STEEL = 0.85 * 230 * 22, 958.38 * 4220, 7900 * 477


def by_id(checks):
    return {check.id: check for check in checks}


@pytest.fixture(scope="module")
def boils():
    return tables.boil_printed(Solver())


@pytest.fixture(scope="module")
def optimum():
    return best.fastest_lumped(None)


@pytest.mark.parametrize("name", RECOMPUTED)
def test_printed_times(boils, name):
    check = by_id(tables.table_checks(boils))[name]
    assert check.computed == pytest.approx(RECOMPUTED[name], abs=0.05)
    assert check.verdict == REPRODUCED


def test_the_crossing_is_an_event_at_the_exact_time():
    radius, top = 0.1, 0.1 - 0.1 / math.tan(math.radians(70))
    area = math.pi * (radius**2 - top**2) / math.cos(math.radians(70)) + math.pi * top**2
    volume = math.pi / 3 * (radius**3 - top**3) * math.tan(math.radians(70))
    conductance = area / (1 / 5000 + 0.001 / 16 + 1 / 50)
    exact = WATER * volume / conductance * math.log((POWER + 5 * conductance) / (POWER - 75 * conductance))
    (event,) = solve(models.lumped()).events
    assert (event.what, event.time) == ("stop", pytest.approx(exact, abs=1e-3))


def test_eq_11_gives_the_density_of_the_steam_tables():
    checks = by_id(tables.density_checks(Solver()))
    assert checks["eq11_density"].computed == pytest.approx(958.35, abs=0.3)
    assert checks["filled_cold_time"].computed == pytest.approx(165.28 * 998.21 / 958.38, abs=0.05)


def test_the_optimum_of_the_papers_model(boils, optimum):
    checks = by_id(best.paper_optimum_checks(optimum, boils, Solver()))
    assert checks["optimum_time"].computed == pytest.approx(76.46, abs=0.02)
    assert checks["lossless_time"].computed == pytest.approx(WATER * 1e-3 * 80 / POWER, abs=0.005)
    assert checks["table8_is_optimum"].verdict == MISPRINT
    assert optimum.design == pytest.approx((0.074, 0.167, 63, 0.005), rel=0.015)


def test_with_its_heat_capacity_the_thinnest_wall_is_best(optimum):
    thin = best.fastest_with_shell(optimum.design, None)
    assert thin.design.thickness == pytest.approx(0.0005)
    assert thin.design.angle < 90
    assert abs(thin.shortfall) < 0.001
    assert shell.seconds(thin.as_field) < 0.85 * shell.seconds(optimum.as_field)


@pytest.mark.parametrize("thickness", [0.0005, 0.003])
def test_field_and_lumped_times_agree_in_the_papers_limit(thickness):
    each = shell.boil_each_way(Solver(), thickness)
    assert shell.seconds(each.massless_field) == pytest.approx(shell.seconds(each.paper), rel=0.005)
    assert all(run.ledger.imbalance < 1e-6 and not run.warnings for run in each)


def test_a_thin_massless_shell_loses_what_the_papers_wall_does():
    """Losses are 3 % of the energy, so the times alone would not show a face that is left out."""
    thin = tables.BASE._replace(thickness=5e-5)
    cases = models.lumped(), models.massless(models.field())
    paper, meshed = (entries(solve(thin.applied_to(case))) for case in cases)
    lost = meshed["boundaries.outer_wall.convection"] + meshed["boundaries.top.convection"]
    assert lost == pytest.approx(paper["links.wall.conductance"], rel=0.003)


def test_thin_steel_costs_the_time_that_heats_it():
    each = shell.boil_each_way(Solver(), 0.0005)
    size = tables.BASE._replace(thickness=0.0005).applied_to(models.lumped()).parameters
    steel = STEEL * 0.0005 * (size["side_and_lid"].value + size["floor_area"].value)
    delay = shell.seconds(each.field) / shell.seconds(each.massless_field) - 1
    assert delay == pytest.approx(steel / (WATER * size["volume"].value), rel=0.04)
    assert shell.seconds(each.field) == pytest.approx(shell.seconds(each.shell), rel=0.002)


@pytest.mark.parametrize("density", [1, 1e-3])
def test_a_shell_that_settles_faster_than_the_shortest_step(density):
    light = solve(models.field().with_values({"materials.steel.density": density, "time.tolerance": None}))
    assert light.time == pytest.approx(165.28, rel=0.005)


def test_the_example_boils_with_no_warning():
    solution = solve(simmerx.load(example_path("kettle")))
    # A litre at 15 °C is 0.9991 kg, and the steam tables put 356.2 kJ/kg between that and 100 °C.
    assert solution.outputs["in_water"] == pytest.approx(0.9991 * 356.2e3, rel=1e-3)
    assert solution.outputs["used"] == pytest.approx(2200 * solution.time)
    assert 0.85 < solution.outputs["efficiency"] < 1
    # Rohsenow's superheat at the ring's 183 kW/m² is 11 K.
    assert solution.outputs["floor"] == pytest.approx(384, abs=1)
    assert [event.name for event in solution.events] == ["water", "steam_switch", "on"] and not solution.warnings
