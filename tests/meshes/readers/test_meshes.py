"""Mesh files of every format and kind of cell."""

import math

import h5py
import meshio
import numpy as np
import pytest

from simmerx.meshes.build import mesh_key
from simmerx.meshes.generate.gmsh_session import set_options
from support.geometry import areas, cell_count, exterior_area, volumes
from support.imports import bricks, deck, drawing, file_case, name_faces, read, refusal, two_boxes


def msh(version, binary):
    return {"Mesh.MshFileVersion": version, "Mesh.Binary": binary}


@pytest.mark.parametrize(
    ("name", "options", "order"),
    [
        ("a.msh", msh(2.2, 0), 2),
        ("a.msh", msh(2.2, 1), 1),
        ("a.MSH", msh(4.1, 0), 1),
        ("a.msh", msh(4.1, 1), 2),
        ("a.med", {}, 2),
        ("a.inp", {}, 2),
    ],
)
def test_formats_with_names(tmp_path, name, options, order):
    with drawing(written := tmp_path / name.lower(), options=options) as gmsh:
        two_boxes(gmsh, order)
    domain = read(written.rename(tmp_path / name), ["left", "right"], unit="cm")
    assert volumes(domain) == pytest.approx({"left": 1e-6, "right": 2e-6})
    assert domain.boundaries["cold"].tolist() == domain.boundaries["xmax"].tolist()
    assert areas(domain)["hot"] == pytest.approx(1e-4)
    assert not domain.warnings


def quarter_ring(gmsh, dimension, recombine):
    """Radii 1 and 2, and a height of 1, in curved cells."""
    occ = gmsh.model.occ
    ring = occ.cut([(2, occ.addDisk(0, 0, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 1, 1))])[0]
    face = occ.intersect(ring, [(2, occ.addRectangle(0, 0, 0, 3, 3))])[0]
    if dimension == 3:
        occ.extrude(face, 0, 0, 1, [2], recombine=True)
    occ.synchronize()
    if recombine:
        gmsh.model.mesh.setRecombine(*face[0])
    gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in gmsh.model.getEntities(dimension)], name="ring")
    name_faces(gmsh, dimension - 1, end=0)
    set_options({"Mesh.MeshSizeMax": 0.4, "Mesh.RecombinationAlgorithm": 0})
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(2)


@pytest.mark.parametrize(
    ("end", "dimension", "recombine", "incomplete"),
    [("msh", 3, True, 0), ("msh", 2, True, 1), ("med", 3, True, 1), ("inp", 3, True, 1), ("inp", 3, False, 1),
     ("inp", 2, True, 1), ("vtk", 3, True, 1)],
)  # fmt: skip
def test_curved_cells_of_every_kind_keep_their_curves(tmp_path, end, dimension, recombine, incomplete):
    with drawing(path := tmp_path / f"ring.{end}", options={"Mesh.SecondOrderIncomplete": incomplete}) as gmsh:
        quarter_ring(gmsh, dimension, recombine)
    domain = read(path, unit="m")
    base, outline = 3 * math.pi / 4, 3 * math.pi / 2 + 2
    # Straight edges would be out by 0.1 %.
    assert sum(volumes(domain).values()) == pytest.approx(base, rel=2e-5)
    assert exterior_area(domain) == pytest.approx(outline + 2 * base * (dimension == 3), rel=2e-5)
    assert areas(domain)["2" if end == "vtk" else "end"] == pytest.approx(1)


def test_hexahedra_pyramids_and_tetrahedra_conform(tmp_path):
    with drawing(path := tmp_path / "mixed.msh") as gmsh:
        occ = gmsh.model.occ
        occ.fragment([(3, occ.addBox(0, 0, 0, 1, 1, 1))], [(3, occ.addBox(1, 0, 0, 2, 1, 1))])
        occ.synchronize()
        gmsh.model.mesh.setTransfiniteAutomatic([(3, 1)])
        set_options({"Mesh.MeshSizeMax": 0.4})
        gmsh.model.mesh.generate(3)
        assert set(gmsh.model.mesh.getElementTypes(3)) == {4, 5, 7}
    domain = read(path, unit="m")
    assert volumes(domain) == pytest.approx({"1": 1, "2": 2})
    assert exterior_area(domain) == pytest.approx(14)
    assert areas(domain)["face_1"] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(5))
def test_warped_hexahedra_in_any_numbering_fill_their_box(tmp_path, seed):
    points, cells = bricks(4, 4, 4, seed)
    inner = ((points > 0) & (points < 4)).all(axis=1)
    points[inner] += np.random.default_rng(seed).uniform(-0.33, 0.33, (inner.sum(), 3))
    (path := tmp_path / "warped.inp").write_text(deck(points, cells))
    domain = read(path, unit="m")
    assert (volumes(domain)["1"], exterior_area(domain)) == pytest.approx((64, 96))


def test_a_collapsed_hexahedron_and_a_dart(tmp_path):
    points = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (0, 1))]
    (path := tmp_path / "a.inp").write_text(deck(points, [[0, 1, 2, 2, 3, 4, 5, 5]]))
    assert volumes(read(path, unit="m"))["1"] == pytest.approx(0.5)
    path.write_text(deck([(2, 0), (0.5, 0.5), (0, 2), (0, 0)], [[0, 1, 2, 3]], "DC2D4"))
    assert volumes(read(path, unit="m"))["1"] == pytest.approx(1)


def test_lines_and_planes_along_any_axis(tmp_path):
    (path := tmp_path / "a.inp").write_text(deck([(0,), (1,), (3,)], [[0, 1], [1, 2]], "DC1D2", "*NSET,NSET=tip\n3\n"))
    domain = read(path, unit="m")
    assert (volumes(domain), areas(domain)["tip"]) == (pytest.approx({"1": 3}), 1)
    path.write_text(deck([(0, 5, 0), (2, 5, 0), (0, 5, 1)], [[0, 1, 2]], "CPS3"))
    domain = read(path, unit="m")
    assert volumes(domain) == pytest.approx({"1": 1})
    assert "x and z" in domain.warnings[0]
    path.write_text(deck([(0, 0, 0), (2, 0, 1), (0, 1, 0)], [[0, 1, 2]], "S3"))
    assert "Shells are not supported" in refusal(path, unit="m")


def tagged_bricks():
    points, cells = bricks(3, 1, 1)
    return points, cells, cells[:1, [0, 3, 7, 4]]


@pytest.mark.parametrize("name", ["a.vtu", "a.xdmf"])
def test_groups_from_an_array(tmp_path, name):
    points, cells, faces = tagged_bricks()
    arrays = {"gmsh:geometrical": [[1, 2, 3], [1]], "gmsh:physical": [[7, 7, 9], [4]], "heat": [[0.5] * 3, [0.5]]}
    meshio.write(
        path := tmp_path / name, meshio.Mesh(points, [("hexahedron", cells), ("quad", faces)], cell_data=arrays)
    )
    domain = read(path, unit="m")
    assert volumes(domain) == pytest.approx({"7": 2, "9": 1})
    assert domain.boundaries["4"].tolist() == domain.boundaries["xmin"].tolist()


def test_a_choice_of_arrays_is_the_users(tmp_path):
    points, cells, _ = tagged_bricks()
    arrays = {"a": [[1, 1, 2]], "b": [[1, 2, 2]]}
    meshio.write(path := tmp_path / "a.xdmf", meshio.Mesh(points, [("hexahedron", cells)], cell_data=arrays))
    assert "a, b" in refusal(path, unit="m")
    assert volumes(read(path, unit="m", groups="b")) == pytest.approx({"1": 1, "2": 2})
    assert "a, b" in refusal(path, unit="m", groups="c")


def test_facets_in_a_second_file_with_their_own_points(tmp_path):
    points, cells, faces = tagged_bricks()
    meshio.write(path := tmp_path / "a.xdmf", meshio.Mesh(points, [("hexahedron", cells)]))
    for name, shift in (("on.xdmf", 0), ("off.xdmf", 0.1)):
        own = meshio.Mesh(points[faces[0]] + shift, [("quad", [[0, 1, 2, 3]])], cell_data={"f": [[5]]})
        meshio.write(tmp_path / name, own, data_format="XML")
    assert areas(read(path, unit="m", facets=tmp_path / "on.xdmf"))["5"] == pytest.approx(1)
    assert "do not lie on the mesh" in refusal(path, unit="m", facets=tmp_path / "off.xdmf")


@pytest.mark.parametrize("binary", [False, True])
def test_groups_that_share_an_entity_stay_apart(tmp_path, binary):
    points, cells, _ = tagged_bricks()
    arrays = {"gmsh:physical": [[1, 2, 0]], "gmsh:geometrical": [[1, 1, 1]]}
    mesh = meshio.Mesh(points, [("hexahedron", cells)], cell_data=arrays)
    meshio.write(path := tmp_path / "a.msh", mesh, "gmsh22", binary=binary)
    assert volumes(read(path, unit="m")) == pytest.approx({"1": 1, "2": 1, "ungrouped_1": 1})


def test_med_may_state_its_unit(tmp_path):
    with drawing(path := tmp_path / "a.med") as gmsh:
        two_boxes(gmsh)
    with h5py.File(path, "r+") as file:
        next(iter(file["ENS_MAA"].values())).attrs["UNI"] = np.bytes_("mm".ljust(16) * 3)
    assert volumes(read(path))["left"] == pytest.approx(1e-9)


@pytest.fixture
def row(tmp_path):
    """Four cubes in a row, with these element sets."""

    def write(**sets):
        rest = "".join(f"*ELSET, ELSET={name}\n{members}\n" for name, members in sets.items())
        (path := tmp_path / "row.inp").write_text(deck(*bricks(4, 1, 1), rest=rest))
        return path

    return write


def test_the_case_chooses_among_nested_groups(row):
    path = row(every="1, 2, 3, 4", first="1", others="2, 3, 4")
    assert volumes(read(path, unit="m")) == pytest.approx({"first": 1, "others": 3})
    assert volumes(read(path, ["EVERY"], unit="m")) == pytest.approx({"EVERY": 4})
    domain = read(path, ["every", "first"], unit="m")
    assert volumes(domain) == pytest.approx({"every": 3, "first": 1})
    assert "'every' and 'first'" in domain.warnings[0]
    assert "all its cells belong to other regions" in refusal(path, ["every", "first", "others"], unit="m")


def test_cells_in_two_groups_or_none_neither_vanish_nor_double(row):
    path = row(a="1, 2", b="2, 3")
    expected = pytest.approx({"a": 1, "b": 1, "a+b": 1, "ungrouped": 1})
    assert volumes(read(path, unit="m")) == expected
    assert volumes(read(path, ["a", "b", "a+b", "ungrouped"], unit="m")) == expected
    assert "at (1.5, 0.5, 0.5) m, are in both 'a' and 'b'" in refusal(path, ["a", "b"], unit="m")


def test_rest_is_what_no_other_section_takes(row):
    boundaries = {"xmin": {"flux": 1}, "patch": {"where": {"z": 1, "x": [0, 2]}, "flux": 1}, "rest": {"flux": 1}}
    found = areas(read(row(), boundaries=boundaries, unit="m", sections={"mesh": {"refine": 1}}))
    assert (found["exterior"], found["patch"], found["rest"]) == pytest.approx((18, 2, 15))


def test_a_mesh_keeps_its_own_size(row):
    assert "refine = 1" in refusal(row(), unit="m", sections={"mesh": {"size": 0.1}})
    assert cell_count(read(row(), unit="m", sections={"mesh": {"refine": 1}})) == 4 * 6 * 8
    assert "limits.cells" in refusal(row(), unit="m", sections={"limits": {"cells": 10}})


def test_parts_that_touch_but_share_no_nodes(tmp_path):
    with drawing(path := tmp_path / "apart.inp") as gmsh:
        two_boxes(gmsh, fused=False, size=0.4)
    (warning,) = read(path, ["left", "right"], unit="m").warnings
    assert "'left' and 'right' touch near (1, " in warning
    points, cells = bricks(1, 1, 1)
    path.write_text(deck(np.vstack([points, points + np.eye(3)[0]]), np.vstack([cells, cells + 8])))
    assert "two parts of region '1'" in read(path, unit="m").warnings[0]
    joined = read(path, unit="m", merge_nodes=True)
    assert (exterior_area(joined), joined.warnings) == (pytest.approx(10), ())


def test_the_mesh_key_follows_the_content_of_every_file(tmp_path):
    points, cells = bricks(1, 1, 1)
    (path := tmp_path / "main.inp").write_text("*INCLUDE, INPUT=mesh.txt\n")
    keys = []
    for factor in (1, 2, 1):
        (tmp_path / "mesh.txt").write_text(deck(points * factor, cells))
        keys.append(mesh_key(file_case(path, unit="m")))
    assert keys[0] == keys[2] != keys[1]
    assert mesh_key(file_case(path, unit="mm")) != keys[0]
    keys = []
    for factor in (1, 2):
        meshio.write(path := tmp_path / "a.xdmf", meshio.Mesh(points * factor, [("hexahedron", cells)]))
        keys.append(mesh_key(file_case(path, unit="m")))
    assert keys[0] != keys[1]
