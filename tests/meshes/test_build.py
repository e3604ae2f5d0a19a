"""Blocks, `where` boxes, limits, keys and the sharing of a mesh among ranks."""

import signal
import subprocess
import sys
from math import pi

import numpy as np
import pytest

from simmerx import InputError
from simmerx.meshes.build import build_domain, mesh_key
from simmerx.meshes.quality.inverted_cells import made_valid, orientations, tangled
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.runtime.mpi import alone, world
from support.geometry import areas, bare_case, cell_count, domain_of, unknowns, volumes
from support.imports import drawing, read, two_boxes
from support.mpi import on_ranks
from support.shapes import KETTLE, PAN, TANK, TUBS, WASHER, blocks

BAR, SQUARE, CUBE = (blocks(("a", *[[0, 0.1]] * count)) for count in (1, 2, 3))
ELL = blocks(("a", [0, 2], [0, 1]), ("a", [0, 1], [0, 3]), ("b", [0.5, 1.5], [0, 0.1 + 0.2]), ("b", [0, 0.5], [0.3, 1]))


def test_a_size_gives_an_even_grid():
    case = bare_case(CUBE, mesh={"size": "2.5 mm"})
    mesh = case.geometry.serial_mesh(case)
    assert mesh.cells.shape == (40**3 * 6, 4)
    assert np.unique(mesh.points) == pytest.approx(np.linspace(0, 0.1, 41))


def test_later_blocks_replace_earlier_ones_and_leave_gaps():
    domain = domain_of(ELL, mesh={"size": 0.4})
    assert volumes(domain) == pytest.approx({"a": 4 - 0.65, "b": 0.65})
    assert areas(domain) == pytest.approx({"xmin": 3, "xmax": 1, "ymin": 2, "ymax": 1})
    assert not domain.warnings


@pytest.mark.parametrize("second", [([1, 2], [1, 2]), ([1, 2], [1, 2], [0, 1]), ([1, 2], [1, 2], [1, 2])])
def test_blocks_that_share_no_face_are_reported(second):
    (warning,) = domain_of(blocks(("a", *[[0, 1]] * len(second)), ("b", *second)), mesh={"size": 1}).warnings
    assert "corner or an edge, at (1, 1" in warning


def test_default_meshes_are_graded_and_bounded():
    bar = np.diff(np.sort(domain_of(BAR).mesh.geometry.x[:, 0]))
    assert max(bar[0], bar[-1]) < 2e-5
    assert cell_count(domain_of(BAR, flow=True)) == 400
    assert 9_000 < unknowns(domain_of(SQUARE, flow=True)) <= 12_000
    assert 20_000 < unknowns(domain_of(CUBE)) < 40_000
    assert 2500 < unknowns(domain_of(PAN)) < 4000


def test_boxes_are_followed_and_replace_names():
    boxes = {
        "band": {"where": {"x": 0.1, "y": [0.013, 0.047]}},
        "ymin": {"where": [{"y": 0, "x": [0, 0.03]}, {"y": 0.1}]},
        "lower": {"where": {"y": [0, 0.05]}},
    }
    domain = domain_of(SQUARE | {"axisymmetric": True}, mesh={"size": 0.03}, boundaries=boxes)
    expected = {"band": 0.2 * 0.034, "ymin": 0.03**2 + 0.1**2, "lower": 0.1**2 + 0.2 * 0.05}
    assert {name: areas(domain)[name] / pi for name in expected} == pytest.approx(expected)
    assert not np.intersect1d(domain.boundaries["lower"], domain.boundaries["xmin"]).size
    assert not domain.warnings


def test_a_box_that_cuts_the_faces_of_a_mesh_file_is_reported(tmp_path):
    with drawing(tmp_path / "boxes.msh") as gmsh:
        two_boxes(gmsh)
    patch = {"patch": {"where": {"z": 0, "x": [0.11, 1.3], "y": [0.1, 0.67]}}}
    (warning,) = read(tmp_path / "boxes.msh", boundaries=patch, unit="m").warnings
    assert "boundaries.patch.where cuts" in warning


@pytest.mark.parametrize(
    ("geometry", "sections", "words"),
    [
        (SQUARE, {"boundaries": {"b": {"where": {"x": 0.05}}}}, "no exterior face.*x from 0 to 0.1 m"),
        (SQUARE, {"boundaries": {"b": {"where": [{"x": 0}, {"y": 100}]}}}, "where.1.*no exterior face"),
        (blocks(("a", [-1, 1], [0, 1]), axisymmetric=True), {}, "x is the radius"),
        (blocks(("a", [0, 1]), ("b", [0, 2])), {}, "replace all of the region 'a'"),
        (blocks(("a", [0, 1]), ("b", [0, 2], [0, 1])), {}, "same axes"),
        (blocks(("a", [1, 1])), {}, "no thickness"),
        (CUBE, {"mesh": {"refine": 9}}, "mesh.refine.*limits.cells"),
        *[
            (shape, {"mesh": {"size": "1 nm"}}, "mesh.size.*limits.cells")
            for shape in (BAR, CUBE, PAN, PAN | {"dimension": 3}, KETTLE, TANK, WASHER, TUBS["capsule"])
        ],
    ],
)
def test_refusals(geometry, sections, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        domain_of(geometry, **sections)


def test_the_key_follows_the_mesh_and_not_the_physics():
    case = bare_case(SQUARE, boundaries={"b": {"where": {"x": 0}, "flux": 1}})
    for values in ({"boundaries.b.flux": 2}, {"materials.any.conductivity": 5}, {"geometry.depth": 2}):
        assert mesh_key(case.with_values(values)) == mesh_key(case)
    changes = ({"boundaries.b.where.x": 0.1}, {"mesh.size": 1}, {"mesh.refine": 1}, {"geometry.axisymmetric": True})
    assert len({mesh_key(case.with_values(values)) for values in (*changes, {})}) == 5


def test_cells_are_turned_right_side_out_and_untangled():
    points = np.array([[0, 0], [0, 1], [1, 0], [0, 0.5], [0.1, 0.1], [0.5, 0.0]])
    mesh = made_valid(SerialMesh(points, np.arange(6)[None], np.zeros(1, np.int32), ("a",)))
    assert (orientations(mesh).tolist(), tangled(mesh).tolist()) == ([1], [False])
    assert "made straight" in mesh.warnings[0]
    with pytest.raises(InputError, match="no volume"):
        made_valid(SerialMesh(points, np.array([[0, 1, 3]]), np.zeros(1, np.int32), ("a",)))


def test_communicators_are_released():
    case = bare_case(BAR, mesh={"size": 1})
    assert sum(cell_count(build_domain(case, alone())) for _ in range(2100)) == 2100  # MPICH has 2048


def test_a_live_gmsh_session_is_left_as_it_was():
    import gmsh

    expected = cell_count(domain_of(TUBS["ellipse"]))
    assert not gmsh.isInitialized()
    gmsh.initialize(interruptible=False)
    try:
        for name in ("mine", "other"):
            gmsh.model.add(name)
        gmsh.model.setCurrent("mine")
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        options = {"Mesh.RecombineAll": 1, "Mesh.MeshSizeMax": 7, "General.Terminal": 1}
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        models = gmsh.model.list()
        assert cell_count(domain_of(TUBS["ellipse"])) == expected
        assert (gmsh.model.getCurrent(), gmsh.model.list(), gmsh.model.getEntities(3)) == ("mine", models, [(3, 1)])
        assert {name: gmsh.option.getNumber(name) for name in options} == options
    finally:
        gmsh.finalize()


def test_meshing_leaves_the_process_as_it_was(capfd, monkeypatch):
    def state():
        return signal.getsignal(signal.SIGINT), subprocess.check_output("echo $PATH $PYTHONPATH", shell=True)

    monkeypatch.setenv("PATH", "/bin")
    monkeypatch.setenv("PYTHONPATH", "mine")
    before = state()
    domain_of(KETTLE)
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_registering_the_shapes_loads_no_slow_library():
    code = "import sys, simmerx.meshes.build; print({'gmsh', 'dolfinx', 'mpi4py', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def measures_and_refusal():
    found = []
    for geometry, sections in (
        (BAR, {"mesh": {"size": 1}, "boundaries": {"end": {"where": {"x": 0.1}}}}),
        (SQUARE, {"mesh": {"size": 1, "refine": 2}, "boundaries": {"half": {"where": {"y": [0, 0.05]}}}}),
        (TANK, {"mesh": {"size": 0.1}}),
        (PAN | {"dimension": 3}, {"mesh": {"size": 0.05}}),
    ):
        domain = domain_of(geometry, **sections)
        found.append(volumes(domain) | areas(domain) | {"cells": cell_count(domain)})
    with pytest.raises(InputError) as refusal:
        domain_of(KETTLE, mesh={"size": "1 nm"})
    return found, set(world().allgather(refusal.value.key))


def test_ranks_agree_even_without_cells():
    (serial, _), (shared, keys) = measures_and_refusal(), on_ranks(3, measures_and_refusal)
    assert shared == [pytest.approx(each, rel=1e-10) for each in serial]
    assert keys == {"mesh.size"}
