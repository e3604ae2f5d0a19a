from pathlib import Path

import pytest

import simmerx
from simmerx.runtime.backend import PETSc
from support.cases import solve

CASE = Path(__file__).parents[2] / "pitfalls/inputs/own_petsc_options.toml"


@pytest.fixture
def solve_with():
    options = PETSc.Options("simmerx_")
    given = []

    def run(**chosen):
        for name, value in chosen.items():
            options[name] = value
            given.append(name)
        return solve(simmerx.load(CASE))

    yield run
    for name in set(given):
        del options[name]


@pytest.mark.parametrize("preconditioner", ["gamg", "jacobi"])
def test_a_users_solver_is_used_with_its_own_limits(solve_with, preconditioner):
    found = solve_with(ksp_type="gmres", pc_type=preconditioner, ksp_max_it=5000)
    assert found.outputs["q"] == pytest.approx(682.256, abs=0.01)
    assert found.statistics["linear_iterations"] > 2 * found.statistics["iterations"]


def test_a_users_solver_that_fails_is_named(solve_with):
    with pytest.raises(simmerx.SolveError, match=r"PETSC_OPTIONS: .* did not converge in 2 iterations"):
        solve_with(ksp_type="gmres", pc_type="jacobi", ksp_max_it=2)
    with pytest.raises(simmerx.InputError, match=r"PETSC_OPTIONS: .*nonsense"):
        solve_with(pc_type="nonsense")
