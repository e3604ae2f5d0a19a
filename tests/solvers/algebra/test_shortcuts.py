"""What the solver does to save time must not change its answers."""

import pytest

from simmerx import Case
from simmerx.solvers import solver
from simmerx.solvers.solver import Solver
from support.mpi import on_ranks

WALL = Case(
    geometry={
        "shape": "blocks",
        "blocks": [
            {"region": "a", "x": [0, 0.1], "y": [0, 0.1], "z": [0, 0.1]},
            {"region": "b", "x": [0.1, 0.2], "y": [0, 0.1], "z": [0, 0.1]},
        ],
    },
    mesh={"size": 0.025},
    materials={"a": {"conductivity": 400}, "b": {"conductivity": 0.04}},
    regions={"a": {"material": "a"}, "b": {"material": "b"}},
    contacts={"bond": {"between": ["a", "b"], "conductance": 2}},
    nodes={"air": {}, "room": {"temperature": "300 K"}},
    links={"vent": {"between": ["air", "room"], "conductance": 0.1}},
    boundaries={"xmin": {"temperature": "400 K"}, "xmax": {"convection": {"h": 10, "ambient": "air"}}},
    outputs={"heat": {"heat_flow": "xmin"}},
)


def heat_through(k):
    return 100 / ((0.1 / 400 + 1 / 2 + 0.1 / k + 1 / 10) / 0.01 + 1 / 0.1)


def by_multigrid():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "methods_for", lambda *_, **__: ["multigrid"])
        found = Solver().solve(WALL)
    return found.outputs["heat"], found.statistics["linear_iterations"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_multigrid_through_linear_elements_copes_with_contacts_and_nodes(ranks):
    heat, iterations = by_multigrid() if ranks == 1 else on_ranks(ranks, by_multigrid)
    assert heat == pytest.approx(heat_through(0.04), rel=1e-6)
    assert iterations < 100


def test_factors_are_kept_only_for_a_case_that_is_much_alike():
    one, counts = Solver(), []
    for k in (0.04, 0.042, 4.0):
        # The table makes the case nonlinear, outside the temperatures that it meets.
        table = {"T": ["500 K", "600 K"], "values": [k, 2 * k]}
        found = one.solve(WALL.with_values({"materials.b.conductivity": table}))
        assert found.outputs["heat"] == pytest.approx(heat_through(k), rel=1e-6)
        counts.append(found.statistics["factorisations"])
    assert counts == [1, 0, 1]


def test_a_copy_reads_an_unchanged_section_again_when_its_parameters_change():
    case = Case(**WALL.written(), parameters={"k": 1}).with_values({"materials.b.conductivity": "k"})
    assert case.with_values({"k": 2}).materials["b"].conductivity[0]({}) == 2
