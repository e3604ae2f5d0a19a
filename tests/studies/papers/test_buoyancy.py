"""What buoyancy changes in the papers' answers."""

from pytest import approx

from simmerx import Solver
from simmerx.studies.papers.bathtub import buoyancy, trickle
from simmerx.studies.papers.bathtub.cases import case_named
from simmerx.studies.papers.tank import buoyancy as tank
from simmerx.studies.papers.tank import day


def test_a_bath_that_is_stirred_throughout_is_equation_40():
    values = trickle.FULL_BATH | {"duration": "300 s"}
    mixed = Solver().solve(case_named("mixed").with_values(values)).outputs["mean"]
    assert buoyancy.stratified_bath(Solver(), values, 0.5).outputs["mean"] == approx(mixed, abs=0.005)


def test_a_stratified_tank_with_no_loss_keeps_what_the_flow_brings():
    values = tank.MODELS["stratified"] | {"regions.water.film": 0, "time.end": "30 min"}
    mean = Solver().solve(day.case_named("field").with_values(values)).outputs["mean"]
    assert mean - 300.15 == approx(48 * 5.85e-6 * 1800 / 0.22497, rel=1e-4)
