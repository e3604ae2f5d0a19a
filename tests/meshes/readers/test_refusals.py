"""Files that cannot or must not be read."""

import os

import meshio
import numpy as np
import pytest

from simmerx import InputError
from simmerx.meshes.readers.isolation import in_subprocess
from support.geometry import volumes
from support.imports import bricks, deck, drawing, read, refusal, two_boxes

SQUARE = 'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 20, 10};\nPhysical Surface("plate") = {1};\n'


def leaving_a_mark(mark):
    return f'Printf("ran") > "{mark}";\n'


@pytest.fixture(scope="module")
def meshes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meshes")
    with drawing(*(folder / f"a.{end}" for end in ("msh", "med", "inp"))) as gmsh:
        two_boxes(gmsh)
    points, cells = bricks(3, 3, 3)
    for end in ("vtu", "xdmf"):
        meshio.write(folder / f"a.{end}", meshio.Mesh(points, [("hexahedron", cells)]))
    return folder


def test_a_mesh_with_no_unit_is_refused_with_its_bounding_box(meshes):
    assert "x from 0 to 3, y from 0 to 1, z from 0 to 1" in refusal(meshes / "a.msh")
    assert "not a unit of length" in refusal(meshes / "a.msh", unit="kg")


@pytest.mark.parametrize("end", ["msh", "med", "inp", "vtu", "xdmf"])
def test_empty_random_and_cut_files(meshes, tmp_path, end, capfd):
    whole = (meshes / f"a.{end}").read_bytes()
    for content in (b"", np.random.default_rng(0).bytes(500), whole[: len(whole) // 4]):
        (path := tmp_path / f"bad.{end}").write_bytes(content)
        assert refusal(path, unit="m").startswith(str(path))
    assert capfd.readouterr() == ("", "")


def test_a_gmsh_mesh_that_lacks_some_elements(meshes, tmp_path):
    lines = (meshes / "a.msh").read_text().splitlines(keepends=True)
    (path := tmp_path / "holed.msh").write_text("".join(lines[:-6] + lines[-1:]))
    assert "cannot be read" in refusal(path, unit="m")


def test_a_reader_that_crashes_gives_an_error():
    with pytest.raises(InputError, match="its reader crashed"):
        in_subprocess(os.abort)


def test_missing_unknown_and_oversized_files(meshes, tmp_path):
    assert "Did you mean 'a.msh'" in refusal(meshes / "aa.msh")
    assert "files that end in '.obj' cannot be read" in refusal(meshes / "a.obj")
    assert "limits.file_size" in refusal(meshes / "a.xdmf", unit="m", sections={"limits": {"file_size": 2000}})
    (path := tmp_path / "a.xdmf").write_bytes((meshes / "a.xdmf").read_bytes())
    assert "a.h5 is missing" in refusal(path, unit="m")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([[0, 1, 2], [0, 1, 4]], "no volume"),
        ([[0, 1, 2], [0, 1, 3]], "overlap their neighbours"),
        ([[0, 1, 2], [0, 1, 5], [0, 1, 3]], "overlap their neighbours"),
    ],
)
def test_flat_and_folded_cells(tmp_path, cells, cause):
    (path := tmp_path / "a.inp").write_text(deck([(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, -1)], cells, "CPS3"))
    assert cause in refusal(path, unit="m")


def test_a_script_runs_only_when_allowed(tmp_path):
    mark = tmp_path / "mark"
    (path := tmp_path / "a.geo").write_text(leaving_a_mark(mark) + SQUARE)
    assert "allow_script = true" in refusal(path, unit="mm")
    assert not mark.exists()
    assert volumes(read(path, unit="mm", allow_script=True)) == pytest.approx({"plate": 2e-4})
    assert mark.exists()


@pytest.mark.parametrize("end", ["msh", "step", "brep"])
def test_a_script_under_another_name_does_not_run(tmp_path, end):
    mark = tmp_path / "mark"
    (path := tmp_path / f"a.{end}").write_text(leaving_a_mark(mark) + SQUARE)
    refusal(path, unit="mm")
    assert not mark.exists()


def test_a_script_beside_a_mesh_does_not_run(meshes, tmp_path):
    mark = tmp_path / "mark"
    (path := tmp_path / "a.msh").write_bytes((meshes / "a.msh").read_bytes())
    (tmp_path / "a.msh.opt").write_text(leaving_a_mark(mark))
    assert read(path, unit="m").region_names == ("left", "right")
    assert not mark.exists()
