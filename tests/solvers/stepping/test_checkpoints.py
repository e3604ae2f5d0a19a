"""A run that is stopped, and resumed, ends as one that never was."""

import json
import os
import random
import resource
import signal
import subprocess
import sys
import time

import pytest

import simmerx
from simmerx.run import run
from support.mpi import mpiexec

CASE = """
[geometry]
shape = "blocks"
depth = "0.1 m"
blocks = [{ region = "plate", x = [0, 0.06], y = [0, 0.01] }, { region = "pot", x = [0, 0.06], y = [0.01, 0.016] }]
[mesh]
size = "5 mm"
[regions]
plate = { material = "iron" }
pot = { material = "aluminium" }
[contacts.seat]
between = ["plate", "pot"]
conductance = 3000
[boundaries.ymax]
convection = { h = 2000, ambient = "water" }
[nodes.water]
material = "water"
mass = "50 g"
[heaters.hob]
on = "ymin"
power = "600 W"
thermostat = { sensor = "plate", off_above = "135 degC", on_below = "125 degC" }
[time]
end = "180 s"
initial = "20 degC"
[outputs]
plate = { mean = "plate" }
peak = { max = "plate", over_time = "max" }
used = { energy = "hob" }
left = { mass = "water" }
"""
OFTEN = os.environ | {"SIMMERX_CHECKPOINT_SECONDS": "0", "OMP_NUM_THREADS": "1"}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "case.toml"
    path.write_text(CASE)
    result = simmerx.solve(path, out=path.parent / "out", report=False)
    assert {event.what for event in result.events} >= {"on", "off", "boiling"}
    return path, json.loads((path.parent / "out" / "summary.json").read_text())


def command(path, out, *options, ranks=1):
    launcher = mpiexec(ranks) if ranks > 1 else []
    return [*launcher, sys.executable, "-m", "simmerx", "run", str(path), "--out", str(out), "--no-report", *options]


def saved_steps(out):
    for state in out.glob(".*/checkpoint/state.json"):
        return json.loads(state.read_text())["run"]["states"]["run"]["steps"]
    return -1


def start_and_reach(steps, path, out, *options):
    process = subprocess.Popen(command(path, out, *options), env=OFTEN, stderr=subprocess.PIPE, text=True)
    while saved_steps(out) < steps:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    return process


def stopped_at(share, case, out, **options):
    def progress(done):
        if done > share:
            os.kill(os.getpid(), signal.SIGTERM)

    with pytest.raises(simmerx.SolveError, match="--resume"):
        run(case, out, report=False, progress=progress, **options)


def assert_alike(out, expected):
    found = json.loads((out / "summary.json").read_text())
    for name, output in expected["outputs"].items():
        assert found["outputs"][name]["value"] == pytest.approx(output["value"], rel=1e-6)
    assert [event["what"] for event in found["events"]] == [event["what"] for event in expected["events"]]
    assert [event["time"] for event in found["events"]] == pytest.approx(
        [e["time"] for e in expected["events"]], abs=1e-3
    )
    assert found["energy"]["imbalance"] < 1e-6
    assert found["warnings"] == expected["warnings"]
    times = simmerx.load_result(out).history["time"]
    assert times[0] == 0
    assert all(times[1:] > times[:-1])
    assert not list(out.glob(".simmerx*"))


def test_ten_kills_at_random_moments_change_nothing(whole, tmp_path):
    path, expected = whole
    chance = random.Random(7)
    for steps in sorted(chance.sample(range(1, expected["statistics"]["steps"] - 40), 10)):
        process = start_and_reach(steps, path, tmp_path, "--resume")
        time.sleep(chance.uniform(0, 0.02))
        process.kill()
        process.communicate()
        assert not (tmp_path / "summary.json").exists()
    subprocess.run(command(path, tmp_path, "--resume"), check=True)
    assert_alike(tmp_path, expected)


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGINT, 1), (signal.SIGTERM, 3)])
def test_a_signal_writes_a_checkpoint_that_any_number_of_ranks_resume(whole, tmp_path, number, ranks):
    path, expected = whole
    process = start_and_reach(expected["statistics"]["steps"] // 2, path, tmp_path)
    process.send_signal(number)
    assert "--resume" in process.communicate()[1]
    assert process.returncode == 1
    subprocess.run(command(path, tmp_path, "--resume", ranks=ranks), check=True)
    assert_alike(tmp_path, expected)


def test_a_checkpoint_of_two_ranks_resumes_on_one(whole, tmp_path):
    path, expected = whole
    limited = ("--set", f"limits.steps={expected['statistics']['steps'] - 20}")
    assert subprocess.run(command(path, tmp_path, *limited, ranks=2), env=OFTEN).returncode == 2
    simmerx.solve(path, out=tmp_path, report=False, resume=True)
    assert_alike(tmp_path, expected)


def test_error_control_resumes_too(tmp_path):
    case = simmerx.Case(
        nodes={"pot": {"capacity": 100, "initial": "90 degC"}, "room": {"temperature": "20 degC"}},
        links={"loss": {"between": ["pot", "room"], "conductance": 1}},
        time={"end": 100},
        outputs={"pot": {"mean": "pot"}},
    )
    stopped_at(0.5, case, tmp_path, tolerance="0.001 K")
    resumed = simmerx.solve(case, out=tmp_path, report=False, tolerance="0.001 K", resume=True)
    assert resumed.outputs == pytest.approx(simmerx.solve(case, tolerance="0.001 K").outputs, abs=1e-6)
    assert not resumed.warnings


@pytest.mark.parametrize(
    ("change", "message"), [("case", "another case"), ("format", "format 99"), ("arrays", "damaged")]
)
def test_a_checkpoint_that_does_not_fit_is_refused_and_kept(whole, tmp_path, change, message):
    case = simmerx.load(whole[0])
    stopped_at(0.05, case, tmp_path)
    (state,) = tmp_path.glob(".*/checkpoint/state.json")
    if change == "case":
        case = case.with_values({"heaters.hob.power": "601 W"})
    elif change == "format":
        state.write_text(json.dumps(json.loads(state.read_text()) | {"format": 99}))
    else:
        next(state.parent.glob("*rank*")).write_bytes(b"PK")
    with pytest.raises(simmerx.InputError, match=message):
        simmerx.solve(case, out=tmp_path, resume=True)
    assert state.exists()


def test_a_full_disk_leaves_the_earlier_results_whole(whole, tmp_path):
    path, _ = whole
    subprocess.run(command(path, tmp_path, "--set", "time.end=5"), check=True)
    before = {each: each.read_bytes() for each in tmp_path.rglob("*") if each.is_file()}

    def fill_the_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    done = subprocess.run(command(path, tmp_path), env=OFTEN, preexec_fn=fill_the_disk, capture_output=True, text=True)
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    assert {each: each.read_bytes() for each in before} == before


def test_a_failure_keeps_the_last_good_state(tmp_path):
    case = simmerx.Case(
        nodes={"cell": {"capacity": 1, "initial": "300 K"}},
        heaters={"reaction": {"on": "cell", "power": "T^2 / 300"}},  # T = 300/(1 - t)
        time={"end": 2},
        outputs={"cell": {"mean": "cell"}},
    )
    with pytest.raises(simmerx.SolveError, match=r"(?s)runs away at nodes\.cell.*last good state"):
        simmerx.solve(case, out=tmp_path)
    last = (tmp_path / "last_good_state" / "history.csv").read_text().splitlines()[-1]
    assert float(last.split(",")[0]) == pytest.approx(1.0, abs=1e-3)
    assert not (tmp_path / "summary.json").exists()
    simmerx.solve(case.with_values({"time.end": 0.5}), out=tmp_path, report=False)
    assert not (tmp_path / "last_good_state").exists()
