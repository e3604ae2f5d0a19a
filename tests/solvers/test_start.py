"""A transient that starts from the steady state, or from the end of an earlier run."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

import simmerx
from simmerx.solvers.fem.transfer import interpolate
from support.cases import UNIT, block, held, link, means, solve, warning
from support.loops import CAPACITY, LOSS, POWER, ROOM, controlled
from support.mpi import on_ranks

STEADY = {"end": 300, "initial": "steady"}


@pytest.mark.parametrize("field", [False, True])
def test_a_step_from_the_steady_state_follows_its_exponential(field):
    found = solve(controlled(None, STEADY, field, power="20 + 30*step(t)"))
    assert found.history["body_T"][0] == approx(ROOM + 20 / LOSS, abs=1e-7)
    assert found.outputs["body_T"] == approx(ROOM + (50 - 30 * np.exp(-300 * LOSS / CAPACITY)) / LOSS, abs=1e-3)


@pytest.mark.parametrize("more", [{}, {"derivative_time": 3}, {"sample": 10, "derivative_time": 3}])
def test_a_controller_starts_from_its_steady_state_with_no_bump(more):
    found = solve(controlled({"setpoint": "330 K", "gain": 0.05, "integral_time": 40} | more, STEADY))
    assert found.history["body_T"] == approx(330, abs=1e-6) and found.history["u"] == approx(30 * LOSS / POWER)


def test_a_body_with_its_own_initial_keeps_it_and_a_volume_is_measured_at_its_steady_temperature():
    case = simmerx.Case(
        nodes={
            "room": {"temperature": "80 degC"},
            "pot": {"material": "water", "volume": "1 L"},
            "egg": {"capacity": 200, "initial": "5 degC"},
        },
        links={"wall": link("pot", "room", conductance=5), "shell": link("egg", "pot", conductance=1)},
        time=STEADY,
        outputs=means("pot", "egg") | {"mass": {"mass": "pot"}},
    )
    history = solve(case).history
    assert [history[name][0] for name in ("pot", "egg", "mass")] == approx([353.15, 278.15, 0.9718], abs=1e-4)


def test_water_that_would_pass_its_boiling_point_starts_boiling():
    case = simmerx.Case(
        nodes={"room": {"temperature": "20 degC"}, "pot": {"material": "water", "mass": 1}},
        links={"wall": link("pot", "room", conductance=1)},
        heaters={"hob": {"on": "pot", "power": 1080}},
        time=STEADY,
        outputs={"mass": {"mass": "pot"}},
    )
    assert solve(case).outputs["mass"] == approx(1 - 1000 * 300 / 2.2565e6, rel=1e-3)


def test_a_thermostat_that_cycles_has_no_steady_state():
    thermostat = {"sensor": "body_T", "off_above": "320 K", "on_below": "310 K"}
    case = controlled(None, STEADY, heaters={"coil": {"on": "body", "power": 400, "thermostat": thermostat}})
    with pytest.raises(simmerx.InputError, match=r"(?s)heaters.coil.thermostat.*no steady state"):
        solve(case)


def test_a_quadratic_field_and_a_node_pass_exactly_to_another_mesh(tmp_path):
    def bar(size, length=1.0, **sections):
        return block(
            [[0, length], [0, 0.2]],
            UNIT,
            size,
            region={"source": 80},
            boundaries={"xmin": held(300), "xmax": held(300)},
            nodes={"room": {"temperature": "290 K"}, "knob": {"capacity": 5}},
            links={"stem": link("knob", "room", conductance=2)},
            heaters={"lamp": {"on": "knob", "power": 6}},
            outputs={"probe": {"at": [0.37, 0.11]}} | means("knob"),
            **sections,
        )

    simmerx.solve(bar(0.2), out=tmp_path / "before", report=False)
    time = {"end": 0.01, "initial": {"results": str(tmp_path / "before")}}
    found = solve(bar(0.07, time=time))
    assert found.history["probe"] == approx(300 + 40 * 0.37 * 0.63, abs=1e-7) and found.history["knob"] == approx(293)
    assert warning(solve(bar(0.2, 1.2, time=time)), "regions.body reaches 0.2 m beyond")
    with pytest.raises(simmerx.InputError, match="there are no results in"):
        solve(bar(0.2, time=time | {"initial": {"results": str(tmp_path)}}))


def steamer(folder):
    """A wall between steam and boiling water, from the steady state of half the steam; then on another mesh."""

    def wall(size, initial):
        steam = {"condensation": {"ambient": "115 degC", "height": 0.1, "factor": "0.5 + 0.5*step(t)"}}
        boundaries = {"xmin": steam, "xmax": {"boiling": {"ambient": "100 degC"}}}
        time = {"end": 0.2, "step": 0.05, "initial": initial}
        return block([[0, 0.004], [0, 0.004]], "copper", size, boundaries=boundaries, time=time, outputs=means("xmax"))

    first = simmerx.solve(wall(0.001, "steady"), out=folder, report=False, check=False)
    return first.history["xmax"], solve(wall(0.0013, {"results": str(folder)})).history["xmax"]


def test_both_starts_and_both_changes_of_phase_are_alike_on_two_ranks(tmp_path):
    serial, parallel = steamer(tmp_path / "one"), on_ranks(2, steamer, tmp_path / "two")
    assert np.array(parallel) == approx(np.array(serial), abs=1e-6) and serial[1][0] == approx(serial[0][-1], abs=1e-3)


def test_interpolation_finds_its_cell_among_flat_tetrahedra():
    random, squeeze = np.random.default_rng(1), np.array([1, 1, 0.02])
    mesh, targets = Delaunay(random.random((300, 3))), random.uniform(0.3, 0.7, (200, 3))
    values = random.random(300)
    found, gaps = interpolate(mesh.points * squeeze, mesh.simplices, 3, values, targets * squeeze)
    assert found == approx(LinearNDInterpolator(mesh, values)(targets), abs=1e-9) and gaps.max() < 1e-12
