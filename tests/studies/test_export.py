"""Linear models about a steady state, against closed forms and the full model's own transient."""

import importlib.resources

import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat

import simmerx
from simmerx.cli.main import main
from simmerx.studies.export.state_space import StateSpace
from support.cases import block, link, means, solve, warning
from support.loops import CAPACITY, LOSS, POWER, controlled

PAN = importlib.resources.files("simmerx.examples") / "pan.toml"


def transfer(model, s):
    return model.C @ np.linalg.solve(s * np.eye(len(model.A)) - model.A, model.B) + model.D


def two_masses(**parameters):
    return simmerx.Case(
        parameters={"power": "100 W", "room": "20 degC"} | parameters,
        nodes={
            "a": {"capacity": 50},
            "joint": {"capacity": 0},
            "b": {"capacity": 2000},
            "air": {"temperature": "room"},
        },
        links={
            "first": link("a", "joint", conductance=20),
            "second": link("joint", "b", conductance=20),
            "loss": link("b", "air", conductance=4),
        },
        heaters={"coil": {"on": "a", "power": "power"}},
        outputs=means("a", "joint") | {"lost": {"heat_flow": "loss"}},
    )


@pytest.mark.parametrize("power", ["100 W", "0 W"])
def test_a_network_with_a_junction_has_its_exact_transfer_function(power):
    model = simmerx.export(two_masses(power=power), ["power", "room"])
    exact = StateSpace(
        np.array([[-10 / 50, 10 / 50], [10 / 2000, -14 / 2000]]),
        np.array([[1 / 50, 0], [0, 4 / 2000]]),
        np.array([[1, 0], [0.5, 0.5], [0, 4]]),
        np.array([[0, 0], [0, 0], [0, -4]]),
    )
    assert len(model.A) == 2 and model.errors.max() < 1e-5 and not model.warnings
    for s in (0, 0.002j, 0.3j, 100j):
        assert transfer(model, s) == approx(transfer(exact, s), rel=1e-5, abs=1e-7)


def test_a_closed_loop_has_the_poles_of_its_controller():
    pid = {"setpoint": "aim", "gain": 0.02, "integral_time": 20, "sample": 1}
    model = simmerx.export(controlled(pid, {"end": 10}, parameters={"aim": "350 K"}), "aim")
    for s in (0, 0.01j, 0.2j):
        loop = 0.02 * POWER * (1 + 1 / (20 * s + 1e-20)) / (CAPACITY * s + LOSS)
        assert transfer(model, s)[0, 0] == approx(loop / (1 + loop), rel=1e-4)
    assert warning(model, "controllers.pid", "continuous") and model.errors.max() < 1e-4


def test_an_unstable_loop_is_refused():
    case = two_masses(aim="50 degC").with_values(
        {
            "outputs.b": {"mean": "b"},
            "controllers.pid": {"sensor": "b", "setpoint": "aim", "gain": 0.5, "integral_time": 1},
            "heaters.coil.power": "1000*pid",
        }
    )
    with pytest.raises(simmerx.SolveError, match="unstable"):
        simmerx.export(case, "aim")


def test_a_slab_with_a_held_face_has_the_response_of_its_hyperbolic_functions():
    case = block(
        [[0, 1]],
        size=0.01,
        parameters={"face": "300 K", "flux": 10},
        boundaries={"xmin": {"temperature": "face"}, "xmax": {"flux": "flux"}},
        outputs={"far": {"mean": "xmax"}, "drawn": {"heat_flow": "xmin"}},
    )
    model = simmerx.export(case, ["face", "flux"])
    for root in np.sqrt([0.5j, 5j]):
        exact = [[1 / np.cosh(root), np.tanh(root) / root], [root * np.tanh(root), -1 / np.cosh(root)]]
        assert transfer(model, root**2) == approx(np.array(exact), abs=0.01)


def test_radiation_is_far_from_linear_and_keeps_its_steady_gain():
    case = two_masses().with_values({"links.loss": link("b", "air", radiation={"area": 0.005, "emissivity": 1})})
    model = simmerx.export(case, "power")
    hot = (100 / (0.005 * 5.670374419e-8) + 293.15**4) ** 0.25
    assert model.gain[0, 0] == approx(0.1 + 1 / (4 * 0.005 * 5.670374419e-8 * hot**3), rel=1e-5)
    assert warning(model, "power", "far from linear")


def test_a_3d_pan_follows_the_full_model_as_matrices_and_as_an_fmu(tmp_path):
    from fmpy import simulate_fmu
    from fmpy.validation import validate_fmu

    rough = {"geometry.dimension": 3, "geometry.wall": None, "mesh": {"size": "30 mm", "order": 1}}
    rough |= {"boundaries.inner_wall": None, "boundaries.outer_wall": None, "outputs.centre": None}
    rough |= {"boundaries.underside": {"radiation": {"emissivity": 0.2, "ambient": "room"}}}
    case = simmerx.load(PAN).with_values(rough)
    model = simmerx.export(case, "power", out=tmp_path / "pan.fmu")
    assert len(model.A) <= 30 and model.errors.max() < 0.01 and np.all(np.linalg.eigvals(model.A).real < 0)
    stepped = {"heaters.hob.power": "500 + 5*step(t)", "time": {"end": 600, "initial": "steady"}}
    history = solve(case.with_values(stepped)).history
    predicted = 5 * StateSpace(model.A, model.B, model.C, model.D).response(history["time"])[:, :, 0]
    assert not validate_fmu(str(tmp_path / "pan.fmu"))
    run = simulate_fmu(str(tmp_path / "pan.fmu"), stop_time=600, output_interval=20, start_values={"power": 505})
    exact = 5 * StateSpace(model.A, model.B, model.C, model.D).response(run["time"])[:, :, 0]
    for column, (name, steady) in enumerate(model.outputs.items()):
        change = history[name] - history[name][0]
        assert predicted[:, column] == approx(change, abs=0.01 * np.abs(change).max())
        assert run[name] - steady == approx(exact[:, column], abs=1e-8)


def test_the_command_writes_matrices_and_refuses_what_it_cannot_do(tmp_path, capsys):
    def export(*words):
        return main(["export", str(tmp_path / "case.toml"), *map(str, words)])

    (tmp_path / "case.toml").write_text(
        """
        parameters = { power = "10 W", room = "20 degC" }
        nodes = { pot = { capacity = 100 }, air = { temperature = "room" } }
        links.wall = { between = ["pot", "air"], conductance = 2 }
        heaters.hob = { on = "pot", power = "power" }
        time = { end = 10, initial = "room" }
        outputs = { pot = { mean = "pot" }, used = { energy = "hob" } }
        """
    )
    for name, load in (("a.npz", np.load), ("a.mat", loadmat), ("a.npz", np.load)):
        assert export("--input", "power", "room", "--out", tmp_path / name) == 0
        found = load(tmp_path / name)
        assert found["A"] == approx(np.array([[-0.02]])) and found["C"] @ found["B"] == approx(np.array([[0.01, 0.02]]))
        assert found["y0"].ravel() == approx([298.15])
    assert "left out: used" in capsys.readouterr().err
    assert export("--input", "powr", "--out", tmp_path / "b.npz") == 2 and "power" in capsys.readouterr().err
    assert export("--input", "power", "--out", tmp_path / "b.txt") == 2 and ".fmu" in capsys.readouterr().err
