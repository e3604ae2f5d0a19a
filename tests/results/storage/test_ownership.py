"""No command replaces a file that it did not write itself."""

import json
from pathlib import Path

import pytest

import simmerx
from simmerx.cli.main import main

CASE = """
parameters = { power = "10 W" }
nodes = { pot = { capacity = 10 }, room = { temperature = "20 degC" } }
links.loss = { between = ["pot", "room"], conductance = 1 }
heaters.element = { on = "pot", power = "power" }
outputs.T = { mean = "pot" }
optimise = { minimise = "T", variables = { power = ["1 W", "20 W"] }, starts = 1 }
"""
TIME = 'time = { end = 1, initial = "20 degC" }\n'
COMMANDS = {
    "run": ("run pot.toml", "summary.json"),
    "sweep": ("sweep pot.toml --vary power=1W,2W", "sweep.csv"),
    "optimise": ("optimise pot.toml", "best.toml"),
    "sensitivity": ("sensitivity pot.toml", "levels.csv"),
}


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pot.toml").write_text(CASE)
    Path("out").mkdir()


def run(line):
    return main([*line.split(), "--out", "out"])


def contents():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_users_file_is_never_replaced(command, capsys):
    line, own = COMMANDS[command]
    for name in (own, "report.html"):
        (path := Path("out", name)).write_text("mine")
        assert run(line) == 2
        assert name in capsys.readouterr().err
        assert contents() == {path: b"mine"}
        path.unlink()


def test_a_sweep_spares_a_runs_report_and_the_reverse(capsys):
    assert run("run pot.toml") == 0
    before = contents()
    assert run(COMMANDS["sweep"][0]) == 2
    assert "from simmerx run" in capsys.readouterr().err
    assert contents() == before
    assert run(f"{COMMANDS['sweep'][0]} --no-report") == run("run pot.toml --no-report") == 0
    assert run(COMMANDS["sweep"][0]) == run("run pot.toml --no-report") == 0
    assert run("run pot.toml") == 2
    assert "Sweep" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_result_that_the_user_has_edited_is_theirs(capsys):
    assert run("optimise pot.toml --set title=first") == run("optimise pot.toml") == 0
    Path("out/best.toml").write_text("mine")
    assert run("optimise pot.toml") == 2
    assert "changed since" in capsys.readouterr().err


def test_a_history_that_the_case_reads_is_neither_replaced_nor_removed():
    Path("pot.toml").write_text(CASE + TIME)
    simmerx.solve("pot.toml", out="out", report=False)
    history = Path("out/history.csv").read_bytes()
    case = simmerx.load("pot.toml", {"nodes.room.temperature": {"file": "out/history.csv", "column": "T"}})
    with pytest.raises(simmerx.InputError, match=r"the case reads its 'history\.csv'"):
        simmerx.solve(case, out="out", report=False)
    assert Path("out/history.csv").read_bytes() == history


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_a_folder_of_the_first_release_is_run_into_again(command):
    """It has no manifest, and no digests."""
    line, _ = COMMANDS[command]
    assert run(line) == 0
    Path("out/.simmerx-files.json").unlink(missing_ok=True)
    if (path := Path("out/summary.json")).exists():
        path.write_text(json.dumps({k: v for k, v in json.loads(path.read_text()).items() if k != "digests"}))
    assert run(f"{line} --no-report") == 0
    assert not Path("out/report.html").exists()


def test_a_single_file_replaces_only_its_own_kind():
    assert main(["schema", "--out", "schema.json"]) == main(["schema", "--out", "schema.json"]) == 0
    assert main(["schema", "--out", "pot.toml"]) == 2
    assert Path("pot.toml").read_text() == CASE
