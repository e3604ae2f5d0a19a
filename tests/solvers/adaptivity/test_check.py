"""The check on every run. `make bench ARGS=accuracy` tries it on all the cases with exact answers."""

import pytest
from pytest import approx

import simmerx
from simmerx.results.report.unit_format import KELVIN
from simmerx.solvers.adaptivity import check
from simmerx.studies.verification.exact import GUESSED, HARD, SMOOTH
from support.mpi import on_ranks

CASES = SMOOTH | HARD | GUESSED
COARSE = "chequerboard of 1 and 10, mesh.size = 0.01"


@pytest.mark.parametrize(
    "name",
    [
        "fin, mesh.size = 0.1",
        "fin, mesh.size = 0.02",
        "fin, mesh.size = 0.02, mesh.order = 1",
        "strip with half its end held, mesh.size = 0.5, mesh.order = 1",
        "radiating body, time.step = 500",
        "slab cooled by a stirred bath, time.step = 20",
        "narrow source, mesh.size = 0.1",
        "bend, mesh.size = 1",
        COARSE,
    ],
)
def test_an_output_is_warned_of_if_and_only_if_it_is_off(name):
    exact = CASES[name]()
    result = simmerx.solve(exact.case)
    error = abs(result.outputs["answer"] - exact.value)
    assert any(text.startswith("outputs.answer") for text in result.warnings) == (error > 0.02 * exact.scale)
    assert result.summary["outputs"]["answer"]["rough_error"] > error / 3
    assert result.errors["answer"] is None


def test_a_default_mesh_that_is_too_coarse_is_refined():
    exact = HARD["probe where two held faces clash"]()
    unchecked, result = (simmerx.solve(exact.case, check=each) for each in (False, True))
    assert unchecked.rough_errors == {"answer": None}
    assert abs(result.outputs["answer"] - exact.value) < 2 < abs(unchecked.outputs["answer"] - exact.value)
    assert not result.warnings


def test_a_check_that_fails_leaves_the_run_and_gives_no_figure(monkeypatch):
    monkeypatch.setattr(check, "first_look", lambda *_: 1 / 0)
    exact = SMOOTH["fin"]()
    result = simmerx.solve(exact.case)
    assert (result.outputs["answer"], result.rough_errors["answer"]) == (approx(exact.value), None)


def test_no_more_digits_are_shown_than_the_figure_supports():
    shown = [KELVIN.text(345.678, rough=each) for each in (0.23, 31, 1e-9)]
    assert shown == ["345.7 ~ 0.2 K", "350 ~ 30 K", "345.678 K"]


@pytest.mark.parametrize("ratio", [10, 30])
def test_a_bar_covers_slow_convergence(ratio):
    exact = HARD[f"chequerboard of 1 and {ratio}"]()
    result = simmerx.solve(exact.case.with_values({"mesh.size": 0.025}), tolerance="5 %")
    assert abs(result.outputs["answer"] - exact.value) <= result.errors["answer"] <= 0.05 * result.outputs["answer"]


def rough_error_on_these_ranks():
    return simmerx.solve(CASES[COARSE]().case).rough_errors["answer"]


def test_ranks_check_alike():
    assert on_ranks(2, rough_error_on_these_ranks) == approx(rough_error_on_these_ranks(), rel=0.01)
