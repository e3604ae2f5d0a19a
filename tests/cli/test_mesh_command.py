"""simmerx mesh"""

import itertools
import math
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import simmerx
from simmerx.cli.main import main
from simmerx.meshes.quality.statistics import survey
from simmerx.results.plots.mesh import mesh_picture
from support.geometry import areas, volumes
from support.imports import bricks, deck, drawing, read
from support.mpi import mpiexec

SETS = '*ELSET, ELSET="hot $end"\n1\n*ELSET, ELSET=2\n2, 3\n*SURFACE, NAME=2\n3, S4\n'


@pytest.fixture
def bar(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points, cells = bricks(3, 1, 1)
    (tmp_path / "bar.inp").write_text(deck(points * 10, cells, rest=SETS))
    return "bar.inp"


def test_a_bare_file_is_listed_drawn_and_given_a_case_that_runs(bar, tmp_path, capsys):
    assert main(["mesh", bar, "--unit", "mm", "--out", "seen"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "2 12 2e-06 x 10 to 30, y 0 to 10, z 0 to 10 mm" in lines
    assert "2 2 0.0001 x = 30, y 0 to 10, z 0 to 10 mm 2" in lines
    assert Image.open("seen/mesh.png").width > 1000
    assert len(meshio.read("seen/mesh.vtu").cells_dict["tetra"]) == 18
    again = read(tmp_path / "seen/mesh.msh", unit="m")
    assert volumes(again) == pytest.approx({"hot $end": 1e-6, "2": 2e-6})
    assert areas(again)["2"] == pytest.approx(1e-4)
    case = simmerx.load("seen/bar.toml")
    assert simmerx.solve(case).outputs["loss"] == pytest.approx(-case.heaters["heater"].power({}))


def test_the_users_case_is_kept_and_may_be_unfinished(bar, tmp_path, capsys):
    text = '[geometry]\nfile = "bar.inp"\nunit = "mm"\n[regions.guess]\nmaterial = "copper"\n'
    (tmp_path / "bar.toml").write_text(text)
    assert main(["mesh", bar, "--unit", "mm"]) == 0
    assert (tmp_path / "bar.toml").read_text() == text
    assert main(["mesh", "bar.toml"]) == 0
    assert "not ready" in capsys.readouterr().err


def test_a_file_with_no_unit_is_bad_input(bar, tmp_path, capsys):
    assert main(["mesh", bar]) == 2
    assert "--unit mm" in capsys.readouterr().err
    assert [each.name for each in tmp_path.iterdir()] == [bar]


def test_curved_and_revolved_sizes(tmp_path):
    with drawing(path := tmp_path / "ring.inp", options={"Mesh.MeshSizeMax": 0.3, "Mesh.ElementOrder": 2}) as gmsh:
        gmsh.model.occ.addDisk(3, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)
    found = survey(read(path, unit="m", axisymmetric=True))
    assert found.regions[0].size == pytest.approx(6 * math.pi**2, rel=1e-4)  # by Pappus's theorems
    assert found.boundaries[0].size == pytest.approx(12 * math.pi**2, rel=1e-4)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_labels_do_not_overlap(tmp_path, monkeypatch, dimension):
    points, cells = bricks(50, 1, 1)
    kept = (points[:, dimension:] == 0).all(axis=1)
    element, cells = f"DC{dimension}D{2**dimension}", (np.cumsum(kept) - 1)[cells[:, : 2**dimension]]
    rest = "".join(f"*ELSET, ELSET=a_rather_long_name_{n}\n{n}\n*SURFACE, NAME=s{n}\n{n}, S1\n" for n in range(1, 51))
    (path := tmp_path / "many.inp").write_text(deck(points[kept], cells, element, rest))
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    mesh_picture(survey(read(path, unit="m")).mesh, "many")
    FigureCanvasAgg(drawn[0]).draw()
    boxes = [
        text.get_bbox_patch().get_window_extent()
        for axes in drawn[0].axes
        for text in axes.texts
        if text.get_bbox_patch()
    ]
    assert len(boxes) > 20
    assert all(drawn[0].bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_under_mpi_one_rank_does_the_work(bar):
    command = [*mpiexec(2), str(Path(sys.executable).with_name("simmerx")), "mesh", bar, "--unit", "mm"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.count("Wrote a case")) == (0, 1)
