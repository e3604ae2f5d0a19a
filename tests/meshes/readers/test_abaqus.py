"""What is peculiar to Abaqus and CalculiX decks."""

import math

import numpy as np
import pytest

from simmerx.meshes.quality.statistics import survey
from support.geometry import areas, volumes
from support.imports import bricks, deck, drawing, read, refusal, two_boxes

BRICK = [(x, y, z) for z in (0, 3) for x, y in ((0, 0), (1, 0), (1, 2), (0, 2))]
ASSEMBLY = """\
*Heading
 A block, used twice
*Part, name=Block
*Node, input=parts\\nodes.txt
*Element, type=dc3d8
 1, 1, 2, 3, 4,
    5, 6, 7, 8
*Elset, elset=_PickedSet2, internal, generate
 1, 1, 1
*Nset, nset=Foot, generate
 1, 4
** Section: one
*Solid Section, elset=_PickedSet2, material=Steel
,
*End Part
*Assembly, name=Assembly
*Instance, name=Block-1, part=Block
*End Instance
*Instance, name=Block-2,
 part=BLOCK
 10., 0., 0.
 10., 0., 0., 10., 0., 1., 90.
*End Instance
*Elset, elset=_Top_S2, internal, instance=Block-2
 1,
*Surface, type=ELEMENT, name="Top face"
_top_s2, S2
Block-1.1, s2
*Nset, nset=side
Block-1.1, Block-1.2, Block-1.5, Block-1.6
*End Assembly
*Step
*Node Print, nset=side
NT
*End Step
"""


def test_parts_instances_and_includes(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/nodes.txt").write_text(
        "".join(f"{n}, {x}., {y}., {z}.D0\n" for n, (x, y, z) in enumerate(BRICK, 1))
    )
    (path := tmp_path / "job.inp").write_bytes(ASSEMBLY.replace("\n", "\r\n").encode("utf-16"))
    domain = read(path, unit="m")
    assert volumes(domain) == pytest.approx({"Steel": 12})
    found = areas(domain)
    assert [found[name] for name in ("Top face", "side", "Block-1.Foot", "Block-2.Foot")] == pytest.approx([4, 3, 2, 2])
    turned = survey(read(path, ["block-1", "block-2"], unit="m")).regions[1]
    assert [*turned.low, *turned.high] == pytest.approx([8, 0, 0, 10, 1, 3])


@pytest.mark.parametrize(
    ("element", "points", "sides"),
    [
        # By the tables of element faces in the Abaqus and CalculiX manuals: the centre of each side.
        ("C3D8T", BRICK, [(0.5, 1, 0), (0.5, 1, 3), (0.5, 0, 1.5), (1, 1, 1.5), (0.5, 2, 1.5), (0, 1, 1.5)]),
        ("DC3D4", [(0, 0, 0), (3, 0, 0), (0, 3, 0), (0, 0, 3)], [(1, 1, 0), (1, 0, 1), (1, 1, 1), (0, 1, 1)]),
        (
            "DC3D6",
            [(x, y, z) for z in (0, 2) for x, y in ((0, 0), (3, 0), (0, 3))],
            [(1, 1, 0), (1, 1, 2), (1.5, 0, 1), (1.5, 1.5, 1), (0, 1.5, 1)],
        ),
        ("DC2D4", [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]),
    ],
)
def test_numbered_sides(tmp_path, element, points, sides):
    rest = "".join(f"*SURFACE, NAME=s{n}\n1, S{n}\n" for n in range(1, len(sides) + 1))
    (path := tmp_path / "a.inp").write_text(deck(points, [range(len(points))], element, rest))
    mesh = survey(read(path, unit="m")).mesh
    centres = [mesh.points[np.unique(mesh.boundaries[f"s{n}"])].mean(axis=0) for n in range(1, len(sides) + 1)]
    assert np.array(centres) == pytest.approx(np.array(sides))


def test_axisymmetric_elements_revolve_the_mesh(tmp_path):
    points = [(0, 0), (2, 0), (0, 3), (1, 0), (1, 1.5), (0, 1.5)]
    (path := tmp_path / "cone.inp").write_text(deck(points, [range(6)], "dcax6", "*Nset, nset=base\n1, 2, 4\n"))
    domain = read(path, unit="m")
    assert (volumes(domain)["1"], areas(domain)["base"]) == pytest.approx((4 * math.pi, 4 * math.pi))


def test_a_node_set_does_not_take_a_face_whose_corners_alone_it_has(tmp_path):
    points = [(0, 0), (2, 0), (0, 2), (1, 0), (1, 1), (0, 1)]
    (path := tmp_path / "a.inp").write_text(deck(points, [range(6)], "DC2D6", "*NSET, NSET=legs\n1, 2, 3, 4, 6\n"))
    assert areas(read(path, unit="m"))["legs"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("*INCLUDE, INPUT=a.inp\n", "includes itself"),
        ("*INCLUDE, INPUT=gone.inp\n", "gone.inp is missing"),
        ("*ELEMENT, TYPE=U99\n2, 1, 2\n", "U99 is not known"),
        ("*ELEMENT, TYPE=C3D4\n2, 1, 2, 3, 99\n", "node 99 is used but not defined"),
        ("*ELEMENT, TYPE=C3D4\n2, 1, 2, 3\n", "does not have 4 nodes"),
        ("*ELSET, ELSET=a\nnothing\n", "set nothing is used but not defined"),
        ("*ELGEN\n1, 5\n", "not supported"),
        ("*NODE\n9, nan, 0, 0\n", "not a finite number"),
    ],
)
def test_faulty_decks(tmp_path, rest, cause):
    (path := tmp_path / "a.inp").write_text(deck(BRICK, [range(8)], rest=rest))
    assert cause in refusal(path, unit="m")


def test_a_deck_that_ends_among_its_elements_gets_a_warning(tmp_path):
    points, cells = bricks(6, 1, 1)
    (path := tmp_path / "a.inp").write_text(deck(points, cells[:3]))
    assert read(path, unit="m").warnings == ("12 of the 28 nodes are in no element; the file may be cut short",)


def test_the_node_set_that_comes_with_a_group_of_cells_is_a_boundary_only_if_asked_for(tmp_path):
    path = tmp_path / "boxes.inp"
    with drawing(path, options={"Mesh.SaveGroupsOfNodes": 1}) as gmsh:
        two_boxes(gmsh)
    assert not {"left", "right"} & read(path, ["left", "right"], unit="m").boundaries.keys()
    assert areas(read(path, ["left", "right"], ["left"], unit="m"))["left"] == pytest.approx(5)


def test_the_bookkeeping_that_meshio_writes_as_a_set_is_passed_over(tmp_path):
    nodes = "\n".join(f"{label}, {x}, {y}, {z}" for label, (x, y, z) in enumerate(BRICK, 1))
    sets = "*ELSET, ELSET=body\n1\n*ELSET, ELSET=gmsh:bounding_entities\n0,5,-1\n"
    (tmp_path / "brick.inp").write_text(f"*NODE\n{nodes}\n*ELEMENT, TYPE=C3D8\n1,1,2,3,4,5,6,7,8\n{sets}")
    assert volumes(read(tmp_path / "brick.inp", ["body"], unit="m")) == pytest.approx({"body": 6})
