"""What a solver keeps from one case must never change the next."""

import itertools

import pytest
from pytest import approx

from simmerx import SolveError
from simmerx.runtime.backend import dolfinx
from simmerx.solvers.solver import Solver
from support.cases import UNIT, cooled, entries, held, layers, link, means, solve

TIME = {"end": 1, "initial": "300 K", "step": 0.5}
BASE = layers(
    [1, 1],
    [UNIT, UNIT | {"conductivity": 2}],
    [[0, 1]],
    mesh={"size": 0.2},
    boundaries={"xmin": held(350), "xmax": cooled(2, 300)},
    outputs=means("a", "b") | {"top": {"heat_flow": "ymax"}, "probe": {"at": [0.3, 0.3]}},
)
TAP = {"inflow": {"temperature": "340 K", "rate": 2}}
FLOW = {"materials.b": UNIT, "regions.a.flow": "potential", "regions.b.flow": "potential", "boundaries.xmin": TAP}
PATCH = {"where": {"x": [0.4, 1.2], "y": 1}, "flux": 30}
CHANGES = [
    {},
    {"materials.a.conductivity": "T/100"},
    {"materials.a.conductivity": [1, 5]},
    {"materials.a.conductivity": 1e4, "regions.b.source": "50*y"},
    {"boundaries.xmin": cooled(3, 400), "boundaries.xmax": held(310)},
    {"boundaries.ymax": held(320)},
    {"boundaries.ymin": held(320)},
    {"time": TIME},
    {"geometry.depth": 0.5, "boundaries.surface": cooled(1, 280)},
    {"geometry.depth": 2, "boundaries.surface": cooled(1, 280)},
    {"geometry.axisymmetric": True, "boundaries.xmin": {}, "regions.a.source": 10},
    {"mesh.order": 1},
    {"contacts.gap": link("a", "b", conductance="1 + T/300")},
    {"contacts.gap": link("b", "a", conductance="1 + T/300")},
    {"nodes.bath": held(280), "boundaries.ymax": cooled(1, "bath")},
    {"nodes.bath": {}, "boundaries.ymax": cooled(1, "bath")},
    {"boundaries.patch": PATCH},
    {"boundaries.patch": PATCH | {"where": {"x": [0.4, 1.2], "y": 0}}},
    FLOW | {"boundaries.xmax": {"outflow": True}},
    FLOW | {"boundaries.ymax": {"outflow": True}},
    FLOW | {"boundaries.ymax": {"outflow": True}, "regions.a.flow": "stokes", "regions.b.flow": "stokes"},
    {"regions.a.velocity": [0, 1], "boundaries.ymin": held(350)},
]


def test_any_case_after_any_other_gives_what_it_gives_alone():
    cases, solver = [BASE.with_values(change) for change in CHANGES], Solver()
    alone = [solve(case) for case in cases]
    for index in itertools.chain(range(len(cases)), reversed(range(len(cases))), range(0, len(cases), 3)):
        found = solver.solve(cases[index])
        assert found.outputs == approx(alone[index].outputs, abs=1e-4), CHANGES[index]
        assert entries(found) == approx(entries(alone[index]), abs=1e-4), CHANGES[index]
        assert found.warnings == alone[index].warnings


def test_a_solver_outlives_a_failure():
    solver = Solver()
    with pytest.raises(SolveError):
        solver.solve(BASE.with_values({"regions.a.source": -1e5}))
    assert solver.solve(BASE).outputs == approx(solve(BASE).outputs)


def test_a_tangent_solve_gives_the_slope():
    solver, nudged = Solver(), BASE.with_values({"boundaries.xmax.convection.h": 2.002})
    before = solver.solve(BASE).outputs["a"]
    assert before == approx(350 - 50 / 2 / 2)
    assert solver.solve(nudged, tangent=True).outputs["a"] == approx(350 - 25 / (1.5 + 1 / 2.002), abs=1e-6)


def test_the_time_loop_and_a_change_of_material_assemble_nothing(monkeypatch):
    assembled, solver = [], Solver()
    for name in ("assemble_matrix", "assemble_vector", "assemble_scalar", "compile_form"):
        real = getattr(dolfinx.fem, name)
        monkeypatch.setattr(dolfinx.fem, name, lambda *a, real=real, **k: assembled.append(real) or real(*a, **k))
    case = BASE.with_values({"time": TIME})
    solver.prepare(case)
    assert assembled
    assembled.clear()
    for change in ({}, {"regions.a.material": "copper"}, {"materials.b.conductivity": "T/10", "time.step": 0.1}):
        solver.solve(case.with_values(change))
    assert not assembled
