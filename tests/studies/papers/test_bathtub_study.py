"""The bathtub's study. Expected figures were recomputed from the paper with SciPy, or are theory."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from simmerx import Solver
from simmerx.runtime.mpi import world
from simmerx.studies.papers.bathtub import losses, plans, shapes, trickle, water
from simmerx.studies.papers.study import CORRECTED, DIFFERS, MISPRINT

ROWS = {
    "loss_cuboid": (1241.33, 0.1),
    "loss_round_ended": (1145.42, 0.1),
    "loss_prismoid": (1225.3, 0.1),
    "loss_prismoid_exact": (1224.66, 0.1),
    "loss_half_cylinder": (1831.56, 0.1),
    "loss_capsule": (1770.12, 0.1),
    "tap_start": (1454.4, 0.2),
    "water_total": (101.9612, 0.005),
    "tap_start_best_shape": (1473.1, 0.2),
}


@pytest.fixture(scope="module")
def best():
    return shapes.best_shapes(world())


@pytest.fixture(scope="module")
def answers():
    return water.least_water(water.PAPER, world())


@pytest.fixture(scope="module")
def checks(best, answers):
    return {check.id: check for check in shapes.shape_checks(best) + water.water_checks({water.PAPER: answers})}


@pytest.mark.parametrize("row", ROWS)
def test_row(checks, row):
    expected, tolerance = ROWS[row]
    assert checks[row].computed == pytest.approx(expected, abs=tolerance)


def test_the_misprints(checks):
    def having(verdict):
        return {check.id for check in checks.values() if check.verdict == verdict}

    assert having(MISPRINT) == {"loss_round_ended", "prismoid_loses_least", "tap_start_best_shape"}
    assert having(CORRECTED) == {"loss_half_cylinder", "loss_capsule", "tap_start", "water_total"}
    assert not having(DIFFERS)


@pytest.mark.parametrize("name", ["cuboid", "round_ended", "prismoid", "half_cylinder", "capsule"])
def test_a_wrong_loss_is_not_blamed_on_the_paper(best, name):
    spoilt = best | {name: SimpleNamespace(objective=best[name].objective + 5)}
    verdicts = {check.id: check.verdict for check in shapes.shape_checks(spoilt)}
    assert verdicts[f"loss_{name}"] == verdicts["prismoid_loses_least"] == DIFFERS


def test_a_bath_that_never_dips_starts_at_its_limit_and_holds_it():
    tap = water.least_water(water.Bath(always=True), world()).tap
    assert tap.variables["start"] == pytest.approx(4 * 4200 * 100 / 1225, abs=0.2)
    assert tap.variables["rate"] == pytest.approx(1225 / (4200 * (338 - 319)), rel=1e-3)
    assert tap.outputs["lowest"] > 319 - 1e-3


def test_evaporation_follows_the_steam_tables():
    found = losses.solve_losses(world())
    # 122.6 hPa at 323 K and 31.4 hPa at 298 K; 0.21 mm/(day hPa) in still air; 2382 J/g.
    assert found.evaporation == pytest.approx(0.21 * (122.6 - 31.4 / 2) / 86400 * 2382e3, rel=2e-3)
    assert found.latent_heat == pytest.approx(2382e3, rel=3e-4)
    assert found.wall == pytest.approx(125)


def test_real_evaporation_cools_the_bath_as_the_steam_tables_say():
    case = water.mixed_case(water.Bath(dalton=True)).with_values({"start": 100, "duration": 100})
    assert 323 - Solver().solve(case).outputs["mean"] == pytest.approx((0.9 * 619 + 217.3) * 100 / 420e3, rel=0.01)


def test_far_from_wall_and_tap_the_excess_decays_in_7000_s():
    assert plans.decay_time(plans.solve_plan("ellipse", world(), {"mesh.size": "40 mm"})) == pytest.approx(7000, abs=2)


def test_under_bubbles_only_the_wall_cools():
    no_tap = {"geometry.tap": None, "boundaries.tap": None, "h_surface": 0, "mesh.size": "20 mm"}
    found = plans.solve_plan("rectangle", world(), no_tap).result.outputs
    # A half-space with a convective face has lost as much as a layer of this depth holds (Carslaw and Jaeger).
    biot = 300 / 0.599 * math.sqrt(0.599 / 4.2e6 * 1500)
    depth = 0.599 / 300 * (math.exp(biot**2) * math.erfc(biot) - 1 + 2 * biot / math.sqrt(math.pi))
    assert found["mean"] == pytest.approx(298 + 25 * (1 - 2 * depth / 1.5) * (1 - 2 * depth / 0.6), abs=0.01)
    assert found["middle"] == pytest.approx(323, abs=1e-3)


def test_the_cuboids_field_follows_langmuirs_shape_factors(best):
    tub, fill = shapes.tub_field(shapes.SHAPES["cuboid"], best["cuboid"], world()), 0.5 / 0.9
    factor = (4.2 * fill + 0.9) / 0.1 + 0.54 * (4 * fill + 4.2) + 4 * 0.15 * 0.1
    assert tub.side + tub.floor == pytest.approx(0.4 * 25 * factor, rel=0.015)
    assert tub.surface == pytest.approx(1120 * 0.9)


def test_the_3d_bath_tends_to_equation_40_as_the_mixing_grows():
    settled = 338 - 1225.3 / (4200 * 0.043)
    gaps = []
    for run in trickle.stirred_baths(world(), (1e3, 1e4, 1e5)).values():
        history = run.result.history
        gaps.append(np.abs(history["mean"] - settled - (323 - settled) * np.exp(-0.043 / 500 * history["time"])).max())
        assert run.result.ledger.imbalance < 1e-6
    assert gaps[0] > 4 * gaps[1] > 32 * gaps[2]
    assert gaps[2] < 0.005


def test_the_best_tap_meets_its_limit_as_a_field(answers):
    assert trickle.optimum_field(water.PAPER, answers.tap, Solver()).outputs["mean"] == pytest.approx(319, abs=0.02)
