"""Sweeps, and the journal that they resume from."""

import csv
import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import simmerx
from simmerx.cli.main import main
from simmerx.meshes import build
from simmerx.model.design.sweep import read_axes
from simmerx.model.files.toml import dumps
from simmerx.model.materials.library import entries
from simmerx.runtime.mpi import alone
from simmerx.solvers.solver import Solver
from simmerx.studies.journal import Journal
from simmerx.studies.sweep import grid_of
from simmerx.studies.sweep.grid import points_of_rank
from support.mpi import on_ranks

# The face is at 300 K + flux × thickness / k.
WALL = """
title = "<script>wall"
[parameters]
thickness = "10 mm"
flux = "1 kW/m^2"
[geometry]
shape = "blocks"
blocks = [{ region = "wall", x = [0, "thickness"] }]
[materials]
one = { conductivity = 1 }
two = { conductivity = 2, melting_point = "312 K" }
"=four" = { conductivity = 4 }
[regions.wall]
material = "one"
[boundaries]
xmin = { temperature = "300 K" }
xmax = { flux = "flux" }
[outputs]
face = { mean = "xmax" }
"""
MATERIAL = "regions.wall.material"
KILLED = """
import os, signal, simmerx
simmerx.sweep("wall.toml", {"flux": "1000:9000:9"}, out="out", report=False,
    progress=lambda share: share > 0.5 and os.kill(os.getpid(), signal.SIGKILL))
"""


@pytest.fixture(autouse=True)
def wall(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wall.toml").write_text(WALL)
    return simmerx.load("wall.toml")


def rows_of(path):
    with open(path, encoding="utf-8") as stream:  # noqa: PTH123
        return list(csv.DictReader(stream))


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("1mm:2mm:3", ["1 mm", "1.5 mm", "2 mm"]),
        ("0:1 cm:2", ["0 cm", "1 cm"]),
        ("20 degC:313.15 K:3", ["20 degC", "30 degC", "40 degC"]),
        ("-0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ({"from": 1, "to": 100, "count": 3, "log": True}, [1, 10, 100]),
        ("1, max(a, 2), [3, 4], {h = 5, g = 6}, 'a,b'", [1, "max(a, 2)", [3, 4], {"h": 5, "g": 6}, "a,b"]),
        (np.array([1.0, 2.0]), [1.0, 2.0]),
        (range(3), [0, 1, 2]),
    ],
)
def test_the_forms_of_values(written, values):
    assert list(read_axes({"key": written})["key"]) == values


def test_a_group_stands_for_its_materials():
    metals = read_axes({"regions": {"wall": {"material": "metals"}}})[MATERIAL]
    assert metals == [entry.name for entry in entries() if entry.group == "metal"] and len(metals) >= 50


def test_a_grid_meshes_each_geometry_once(wall, monkeypatch):
    meshed, build_domain = [], build.build_domain
    monkeypatch.setattr(build, "build_domain", lambda *arguments: meshed.append(1) or build_domain(*arguments))
    result = simmerx.sweep(wall, {MATERIAL: ["two", "one"], "flux": [2000, 1000], "thickness": "10 mm:30 mm:3"})
    expected = 300 + np.einsum("i,j,k", [0.5, 1], [2000, 1000], [0.01, 0.02, 0.03])
    assert result.outputs["face"] == pytest.approx(expected, abs=1e-6)
    assert len(meshed) == 3
    assert result.points[1].values == {MATERIAL: "two", "flux": 2000, "thickness": "20 mm"}


def test_each_point_is_next_to_the_one_before(wall):
    grid = grid_of(wall, {"flux": [3, 1, 2], MATERIAL: ["two", "=four", "one"], "thickness": [0.01, 0.02]})
    order, per_mesh = grid.order(0)
    ranks = {"one": 1, "two": 2, "=four": 3}
    path = [(v["flux"], ranks[v[MATERIAL]], round(100 * v["thickness"])) for v in map(grid.values, order)]
    assert sorted(order) == list(range(18)) and per_mesh == 9
    assert np.abs(np.diff(path, axis=0)).sum(axis=1).tolist() == [1] * 17


@pytest.mark.parametrize(("count", "per_mesh", "ranks"), [(2401, 2401, 2), (60, 5, 4), (2, 1, 3), (0, 1, 2)])
def test_ranks_get_equal_shares(count, per_mesh, ranks):
    parts = [points_of_rank(np.arange(count), per_mesh, count, rank, ranks) for rank in range(ranks)]
    assert sorted(np.concatenate(parts)) == list(range(count))
    assert np.ptp([len(part) for part in parts]) <= 1


def test_the_command_records_failures_and_warnings(tmp_path, capsys):
    varied = ["--vary", "thickness=0mm:20mm:3", "--vary", f"{MATERIAL}=two,'=four'"]
    assert main(["sweep", "wall.toml", *varied, "--set", "flux=2 kW/m^2"]) == 0
    assert "2 of 6 points failed" in capsys.readouterr().err
    rows = rows_of("wall_sweep/sweep.csv")
    assert list(rows[0]) == ["thickness [mm]", MATERIAL, "face [K]", "warnings", "failure"]
    assert [bool(row["failure"]) for row in rows] == [True] * 2 + [False] * 4
    assert [float(row["face [K]"]) for row in rows[2:]] == pytest.approx([310, 305, 320, 310])
    assert ["melting" in row["warnings"] for row in rows[2:]] == [False, False, True, False]
    assert rows[1][MATERIAL] == "'=four"
    assert (tmp_path / "wall_sweep/sweep.png").read_bytes().startswith(b"\x89PNG")
    assert "<script>" not in (tmp_path / "wall_sweep/report.html").read_text()


def test_the_section_is_swept_and_set_fixes_a_key(tmp_path):
    section = "[sweep]\nflux = { from = 1, to = 2, count = 2 }\nmaterials.one.conductivity = [1, 5]\n"
    (tmp_path / "wall.toml").write_text(WALL + section)
    assert simmerx.solve("wall.toml").outputs["face"] == pytest.approx(310)
    assert simmerx.sweep("wall.toml").shape == (2, 2)
    assert main(["sweep", "wall.toml", "--set", "flux=500", "--no-report"]) == 0
    rows = rows_of("wall_sweep/sweep.csv")
    assert next(iter(rows[0])) == "materials.one.conductivity [W/(m K)]"
    assert [float(row["face [K]"]) for row in rows] == pytest.approx([305, 301])
    (tmp_path / "wall.toml").write_text(WALL + section.replace("flux", "flax"))
    assert main(["check", "wall.toml"]) == 2


@pytest.mark.parametrize(
    ("varied", "words"),
    [
        ([], "nothing is varied"),
        (["flax=1,2"], "Did you mean 'flux'"),
        (["boundaries.xmax.flax=1,2"], "Did you mean 'flux'"),
        (["regions.wal.material=one"], "no region 'wal'"),
        ([f"{MATERIAL}=one,coper"], "no material 'coper'"),
        (["thickness=1,2,3 mm"], "has no unit"),
        (["thickness=1 mm,2 K"], "differ in dimension"),
        (["thickness=1 W,2 W"], "wrong dimension"),
        (["boundaries.xmin.temperature=20,30"], "could be °C or K"),
        (["flux=1:2:0.5"], "not the step"),
        (["flux=1:2"], "cannot read the range"),
        (["flux=0:2:3:log"], "cannot reach zero"),
        (["flux=1,nan"], "not a finite number"),
        (["flux=1,2", "parameters.flux=3,4"], "also set by"),
        (["flux=1:2:1e5", "thickness=1:2:1e30"], "limits.sweep_points"),
        (["outputs.face={at = 5},{at = 6}"], "outside the body"),
    ],
)
def test_bad_input_is_refused(varied, words, tmp_path, capsys):
    assert main(["sweep", "wall.toml", *(word for text in varied for word in ("--vary", text))]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "wall_sweep/sweep.csv").exists()


def test_a_crash_at_one_point_ends_nothing_and_is_tried_again(wall, monkeypatch):
    solve = Solver.solve
    with monkeypatch.context() as patch:
        patch.setattr(Solver, "solve", lambda s, c, o: 1 / 0 if c.parameters["flux"].value == 2 else solve(s, c, o))
        result = simmerx.sweep(wall, {"flux": [1, 2, 3]}, out="out", report=False)
    assert np.isnan(result.outputs["face"]).tolist() == [False, True, False]
    assert "ZeroDivisionError" in result.failed[0].failure
    result = simmerx.sweep(wall, {"flux": [1, 2, 3]}, out="out", report=False)
    assert result.resumed == 2 and not result.failed


def test_a_key_without_effect_is_pointed_out(wall):
    result = simmerx.sweep(wall, {"materials.two.conductivity": [1, 2], "flux": [1, 2], "thickness": [1, 2]}, out="out")
    assert result.warnings == ["materials.two.conductivity changes none of the outputs. Check that the case uses it."]


def resume_on_ranks(folder):
    from mpi4py import MPI

    solved = []
    result = simmerx.sweep(
        folder / "wall.toml", {"flux": "1000:9000:9"}, out=folder / "out", report=False, progress=solved.append
    )
    return MPI.COMM_WORLD.gather((len(solved), result.resumed, result.outputs["face"]))


def test_a_killed_sweep_resumes_on_other_ranks(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED], timeout=300).returncode == -signal.SIGKILL
    (log,) = (tmp_path / "out/journal").iterdir()
    log.write_bytes(log.read_bytes()[:-9])  # the fourth point's line is torn
    for solved, resumed, face in on_ranks(2, resume_on_ranks, tmp_path):
        assert (solved, resumed) == (3, 3)
        assert face == pytest.approx(300 + 10 * np.arange(1, 10))
    assert simmerx.sweep("wall.toml", {"flux": "1000:9000:17"}, out="out", report=False).resumed == 9
    assert simmerx.sweep("wall.toml", {"flux": "1000:9000:3"}, out="out", report=False, resume=False).resumed == 0


def test_a_changed_case_or_file_is_solved_afresh(wall, tmp_path):
    def swept(case, values):
        result = simmerx.sweep(case, values, out="out", report=False)
        return result.resumed, round(float(result.outputs["face"][0]), 6)

    table = {"materials.one.conductivity": {"file": "k.csv"}}
    for k, expected in ((1, [(0, 310), (1, 310)]), (2, [(0, 305), (1, 305)])):
        (tmp_path / "k.csv").write_text(f"T [K],k [W/(m K)]\n200,{k}\n400,{k}\n")
        assert [swept(wall.with_values(table), {"flux": [1000]}) for _ in "12"] == expected
        assert [swept(wall, {key: [value] for key, value in table.items()}) for _ in "12"] == expected
    assert swept(wall, {"flux": [1000]}) == (0, 310)
    assert swept(wall.with_values({"thickness": "20 mm"}), {"flux": [1000]}) == (0, 320)
    assert swept(wall.with_values({"title": "new", "sweep": {"flux": [1000]}}), None) == (1, 310)


def test_the_journal_drops_damaged_lines_and_other_formats(wall, tmp_path, monkeypatch):
    with Journal(tmp_path, wall, alone()) as journal:
        for number in range(3):
            journal.add({"a": number, "b": 0}, {"value": number / 3})
    (log,) = (tmp_path / "journal").iterdir()
    assert json.loads(log.read_text().splitlines()[0][9:]) == {"format": 1}
    log.write_text(log.read_text().replace("0.333", "0.433"))
    journal = Journal(tmp_path, wall, alone())
    assert [journal.get({"b": 0, "a": number}) for number in range(3)] == [{"value": 0}, None, {"value": 2 / 3}]
    assert Journal(tmp_path, wall, alone(), "another purpose").found == 0
    monkeypatch.setattr("simmerx.studies.journal.FORMAT", 2)
    assert Journal(tmp_path, wall, alone()).found == 0


def test_a_case_with_a_sweep_can_be_written_again(wall, tmp_path):
    case = wall.with_values({"sweep": {MATERIAL: "metals", "flux": "1:2:3"}})
    (tmp_path / "again.toml").write_text(dumps(case))
    assert simmerx.load("again.toml") == case


def test_round_off_is_not_plotted():
    from simmerx.studies.sweep.plot import sweep_figure

    outputs = {"area": {"expression": "a * a"}, "one": {"expression": "sin(a)^2 + cos(a)^2 + 1e-12 * a"}}
    result = simmerx.sweep(simmerx.Case(parameters={"a": 1}, outputs=outputs), {"a": [0.1, 0.7, 1.3]})
    assert [axes.get_ylabel() for axes in sweep_figure(result).axes] == ["area"]
