"""Error bars against exact answers."""

from importlib.resources import files

import numpy as np
import pytest

import simmerx
from simmerx.model.sections.tolerances import read_targets
from simmerx.runtime.mpi import world
from simmerx.solvers.adaptivity.driver import solve_within
from simmerx.solvers.adaptivity.error_estimate import ConvergenceHistory
from simmerx.solvers.observer import Observer
from simmerx.studies.verification.exact import SMOOTH
from support.cases import block
from support.mpi import on_ranks


@pytest.mark.parametrize("name", SMOOTH)
def test_the_true_error_is_within_the_tolerance_and_twice_the_estimate(name):
    exact = SMOOTH[name]()
    result = simmerx.solve(exact.case, tolerance=exact.tolerance)
    allowed = float(exact.tolerance.split()[0])
    assert result.errors["answer"] <= allowed
    assert abs(result.outputs["answer"] - exact.value) <= min(allowed, 2 * result.errors["answer"])
    assert not result.warnings


@pytest.mark.parametrize(
    ("file", "values", "tolerance"),
    [
        ("verification/iso_10211.toml", {"mesh.size": "20 mm", "mesh.order": 1}, "0.05 K"),
        ("papers/cookware/pan.toml", {"mesh.size": "20 mm", "outputs": {"T": {"mean": "cooking_surface"}}}, "0.1 K"),
    ],
)
def test_local_refinement_needs_at_most_a_quarter_of_the_unknowns(file, values, tolerance):
    case = simmerx.load(str(files("simmerx.studies") / file), values)
    targets = read_targets(case, tolerance)
    local, uniform = (solve_within(case, targets, world(), Observer(), each) for each in (True, False))
    assert 4 * local.statistics["unknowns"] <= uniform.statistics["unknowns"]
    for name, target in targets.items():
        assert local.errors[name] <= target.amount
        assert local.outputs[name] == pytest.approx(uniform.outputs[name], abs=target.amount)


def clashing_corner(**outputs):
    walls = {"xmin": {"temperature": "100 degC"}, "ymin": {"temperature": "0 degC"}}
    return block([[0, 1], [0, 1]], boundaries=walls, outputs=outputs)


def test_an_infinite_heat_flow_gets_no_bar_and_the_other_outputs_keep_theirs():
    case = clashing_corner(flow={"heat_flow": "xmin"}, double={"expression": "2*flow"}, middle={"at": [0.5, 0.5]})
    result = simmerx.solve(case, tolerance="20 %")
    assert result.errors["flow"] is None
    assert result.errors["double"] is None
    assert any("outputs.flow" in text and "does not converge" in text for text in result.warnings)
    assert abs(result.outputs["middle"] - 323.15) <= 2 * result.errors["middle"]  # by symmetry


def test_a_temperature_that_grows_without_bound_gets_no_bar():
    # A line source: the temperature on it is infinite, and rises by as much at each halving of the cells.
    source = "1e3 / (x^2 + y^2) / (1 - log(x^2 + y^2))^1.2"
    case = block(
        [[0, 0.5], [0, 0.5]],
        region={"source": source},
        boundaries={"xmax": {"temperature": "0 degC"}},
        outputs={"peak": {"max": "body"}},
        limits={"refinement": 60_000},
    )
    result = simmerx.solve(case, tolerance="0.05 K")
    assert result.errors["peak"] is None
    assert any("outputs.peak" in text and "no error bar" in text for text in result.warnings)


def half_cooled(**sections):
    boundaries = {"cold": {"where": {"y": 0, "x": [0, 0.5]}, "temperature": "0 degC"}, "ymax": {"flux": 100}}
    return block(
        [[0, 1], [0, 1]], size=0.25, boundaries=boundaries, **{"outputs": {"mean": {"mean": "ymax"}}} | sections
    )


def test_a_budget_that_runs_out_is_named():
    result = simmerx.solve(half_cooled(limits={"refinement": 1000}), tolerance="0.001 K")
    assert result.errors["mean"] is None or result.errors["mean"] > 0.001
    assert any("limits.refinement" in text for text in result.warnings)


def test_no_tolerance_gives_no_estimate_and_one_in_the_case_does():
    assert simmerx.solve(half_cooled()).errors == {"mean": None}
    own = half_cooled(outputs={"mean": {"mean": "ymax", "tolerance": "0.5 K"}})
    assert 0 < simmerx.solve(own).errors["mean"] <= 0.5


def test_a_percentage_of_a_temperature_is_of_the_range():
    result = simmerx.solve(half_cooled(), tolerance="0.1 %")
    assert result.errors["mean"] <= 0.001 * 135


@pytest.mark.parametrize(("tolerance", "own"), [("1 W", None), ("soon", None), ("-1 K", None), (None, "1 kg")])
def test_a_tolerance_that_fits_no_output_is_refused(tolerance, own):
    with pytest.raises(simmerx.InputError, match="tolerance"):
        simmerx.solve(half_cooled(outputs={"mean": {"mean": "ymax", "tolerance": own}}), tolerance=tolerance)


def refined_on_these_ranks():
    found = []
    for case, tolerance in ((half_cooled(), "0.1 K"), (SMOOTH["slab cooled by a stirred bath"]().case, "0.01 K")):
        solution = solve_within(case, read_targets(case, tolerance), world(), Observer())
        found += [*solution.outputs.values(), *solution.errors.values()]
    return found


def test_ranks_refine_alike():
    np.testing.assert_allclose(on_ranks(3, refined_on_these_ranks), refined_on_these_ranks(), atol=1e-3)


@pytest.mark.parametrize("ratio", [0.1, 0.5, 0.75])
def test_a_trail_bounds_the_rest_of_a_geometric_series(ratio):
    trail = ConvergenceHistory([1.0, ratio, ratio**2])
    assert trail.error >= ratio**3 / (1 - ratio) * (1 - 1e-12)


@pytest.mark.parametrize("changes", [[1.0], [1.0, 1.0, 1.0], [1.0, 0.9, 0.85], [1.0, 2.0], [1.0, float("inf")]])
def test_a_trail_that_does_not_fall_gives_no_error(changes):
    assert ConvergenceHistory(changes).error is None
