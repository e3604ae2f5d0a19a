"""The solar tank's study. Expected figures were recomputed from the paper with SciPy and scikit-fem, or are theory."""

import math

import numpy as np
import pytest

from simmerx import Solver
from simmerx.examples import example_path
from simmerx.model.files.toml import load
from simmerx.runtime.mpi import world
from simmerx.studies.papers.study import DIFFERS, MISPRINT
from simmerx.studies.papers.tank import day, design

HOURLY = (27, 31.77, 36.23, 40.67, 45.08, 49.48, 53.86, 58.21, 62.54, 66.73, 70.27)
ROWS = {
    **{f"mean_hour_{hour}": (mean, 0.06) for hour, mean in enumerate(HOURLY)},
    "mean_overall": (49.26, 0.05),
    "mean_overall_no_loss": (49.63, 0.05),
    "mean_overall_no_flow": (29.59, 0.05),
    "cost": (1321.659, 0.01),
    "r1": (0.28431, 2e-4),
    "r2": (0.32761, 2e-4),
    "H1": (0.10737, 2e-4),
    "H2": (0.04863, 2e-4),
    "L": (0.88603, 2e-4),
    "sensitivity_G1": (3888.53, 0.5),
    "sensitivity_G2": (-4.886, 0.005),
    "sensitivity_G3": (-13.177, 0.005),
    "sensitivity_G4": (-6.122, 0.005),
    "rate_G1": (3886.2, 0.5),
    "rate_G2": (-4.724, 0.005),
    "rate_G3": (-10.685, 0.005),
    "rate_G4": (-4.928, 0.005),
}


@pytest.fixture(scope="module")
def best():
    return design.cheapest(world())


@pytest.fixture(scope="module")
def checks(best):
    found = day.column_checks(day.columns(world())) + design.design_checks(best, design.rates(best, world()))
    return {check.id: check for check in found}


@pytest.mark.parametrize("row", ROWS)
def test_row(checks, row):
    expected, tolerance = ROWS[row]
    assert checks[row].computed == pytest.approx(expected, abs=tolerance)


def test_only_the_first_hour_is_a_misprint(checks):
    assert [check.id for check in checks.values() if check.verdict in (MISPRINT, DIFFERS)] == ["mean_hour_0"]


def test_the_column_has_the_papers_coefficients():
    case = day.case_named("column")
    assert case.parameters["h_side"].value == pytest.approx(0.7434, abs=1e-4)
    assert case.regions["water"].velocity[0]({}) == pytest.approx(2.6e-5, rel=1e-3)


def test_the_self_consistent_design_has_the_mean_that_it_assumes(best):
    last = design.self_consistent(world())[-1]
    assert last.day.overall == pytest.approx(last.assumed, abs=0.002)
    assert last.day.case.parameters["L"].value == last.best.variables["L"]
    # A cooler tank is as if the limits at its side and bottom were raised: Table 3 gives the saving.
    saving = (49.3 - last.assumed) / (49.3 - 27) * (30 * 4.886 + 4 * 6.122)
    assert best.objective - last.best.objective == pytest.approx(saving, rel=0.01)


def test_a_field_cut_off_from_its_wall_is_the_column_with_no_loss():
    field = day.case_named("field").with_values({"contacts.film.conductance": 0})
    assert day.simulate(field, world()).overall == pytest.approx(49.63, abs=0.05)


def test_the_field_loses_more_than_the_formulas_by_about_its_corners(best):
    lumped, held = (
        design.lumped_losses(best, "49.3 degC", world()),
        day.held_losses(best.variables, "49.3 degC", world()),
    )
    # Langmuir's shape factor of an edge is 0.54 times its length. Unequal walls and the steel make this a rough guide.
    corners = 2 * 0.54 * 2 * math.pi * best.outputs["r2"] * 0.036 * (49.3 - 27)
    assert 0.5 * corners < sum(held[face] - lumped[face] for face in day.FACES) < 1.5 * corners


def test_the_example_column_gives_about_its_volume_of_hot_water():
    solution = Solver().solve(load(example_path("column")))
    assert solution.outputs["drawn"] == pytest.approx(np.pi * 0.23**2 * 1.2, rel=0.04)
    assert solution.warnings == ()
