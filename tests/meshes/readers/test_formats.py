"""The finer points of each format's syntax, and the formats that gmsh, VTK and ezdxf read for us."""

import math
from pathlib import Path

import numpy as np
import pytest

from simmerx.meshes.readers.cad.metadata import decoded, usable_name
from support.geometry import areas, exterior_area, volumes
from support.imports import bricks, deck, drawing, read, refusal, two_boxes

INPUTS = Path(__file__).parents[1] / "inputs"
COARSE = {"mesh": {"size": "10 mm"}}

pytestmark = pytest.mark.usefixtures("readers_in_this_process")


@pytest.mark.parametrize("name", ["abaqus_gen.inp", "abaqus_continued.inp"])
def test_abaqus_short_forms_and_continued_lines(name):
    assert volumes(read(INPUTS / name, ["ALL", "FOAM"], unit="mm")) == pytest.approx({"ALL": 5e-4, "FOAM": 5e-4})


def test_abaqus_keywords_may_be_cut_short_but_an_unknown_parameter_of_a_set_is_refused(tmp_path):
    text = deck(*bricks(3, 1, 1), rest='*ELSET, EL="a, b", GENER\n1, 2\n*SURF, NAM=end, TYP=ELEM\n3, S4\n')
    (path := tmp_path / "short.inp").write_text(text.replace("*ELEMENT, TYPE", "*ELEM, TYP"))
    domain = read(path, unit="m")
    assert volumes(domain) == pytest.approx({"a, b": 2, "ungrouped": 1})
    assert domain.boundaries["end"].tolist() == domain.boundaries["xmax"].tolist()
    path.write_text(text.replace("GENER", "RANGE"))
    assert "unknown parameter RANGE" in refusal(path, unit="m")


def test_abaqus_surfaces_combine(tmp_path):
    more = "*SURFACE, NAME=A, COMBINE=DIFFERENCE\nENDS, LEFT\n*SURFACE, NAME=B, COMBINE=INTERSECTION\nENDS, LEFT\n"
    (path := tmp_path / "combine.inp").write_text((INPUTS / "abaqus_combine.inp").read_text() + more)
    faces = {name: set(facets) for name, facets in read(path, unit="mm").boundaries.items()}
    assert (faces["ENDS"], faces["A"], faces["B"]) == (faces["xmin"] | faces["xmax"], faces["xmax"], faces["xmin"])


def test_an_abaqus_instance_may_have_a_quoted_name():
    faces = read(INPUTS / "abaqus_quoted_instance.inp", unit="mm").boundaries
    assert (faces["Left"].tolist(), faces["Right"].tolist()) == (faces["ymin"].tolist(), faces["ymax"].tolist())


def test_xdmf_nodes_may_count_from_one_and_coordinates_may_be_one_list(tmp_path):
    text = (INPUTS / "xdmf_base_offset.xdmf").read_text()
    mixed = text.replace('"Triangle"', '"Mixed"').replace('"2 3"', '"8"').replace("1 2 3 1 3 4", "4 1 2 3 4 1 3 4")
    for variant in (text, text.replace('"4 2"', '"8"'), mixed):
        (path := tmp_path / "square.xdmf").write_text(variant)
        assert volumes(read(path, unit="m")) == pytest.approx({"1": 1})


def test_step_strings_are_decoded():
    domain = read(INPUTS / "step_names.step", sections=COARSE)
    assert domain.region_names == ("Base 18/10",)
    assert {"Heizfläche", "Kühl", "aäb", "in\\out"} <= domain.boundaries.keys()
    assert decoded(r"'\PE\\S\0 it''s 5%'") == "А it's 5%"
    assert usable_name("0:128", "[0:1:1:4]", "lid") == "lid"


def test_omit_takes_patterns_on_solids_and_on_meshes(tmp_path):
    with drawing(tmp_path / "two.step", tmp_path / "two.msh") as gmsh:
        two_boxes(gmsh)
    assert volumes(read(tmp_path / "two.step", omit=1, sections=COARSE)) == pytest.approx({"2": 2e-9})
    domain = read(tmp_path / "two.msh", unit="m", omit=["LE*"])
    assert volumes(domain) == pytest.approx({"right": 2})
    assert "hot" not in domain.boundaries and not domain.warnings
    assert "no part matches 'screw*'" in refusal(tmp_path / "two.msh", unit="m", omit="screw*")


def test_a_universal_file_keeps_its_groups(tmp_path):
    with drawing(path := tmp_path / "two.unv") as gmsh:
        two_boxes(gmsh, order=2)
    domain = read(path, unit="m")
    assert volumes(domain) == pytest.approx({"left": 1, "right": 2})
    assert domain.boundaries["cold"].tolist() == domain.boundaries["xmax"].tolist()
    path.write_bytes(path.read_bytes()[:-3000])
    assert "cannot be read" in refusal(path, unit="m")


def test_nastran_cells_go_by_their_property(tmp_path):
    points, cells = bricks(2, 1, 1)
    lines = ["SOL 153", "CEND", "BEGIN BULK", "$ two bricks"]
    lines += [f"GRID    {n:<8}        {x:<8}{y:<8}{z:<8}" for n, (x, y, z) in enumerate(points, 1)]
    for n, cell in enumerate(cells + 1, 1):
        fields = [f"{each:<8}" for each in (n, 10 * n, *cell)]
        lines += [f"CHEXA   {''.join(fields[:8])}+", f"+       {''.join(fields[8:])}"]
    (path := tmp_path / "bricks.bdf").write_text(text := "\n".join([*lines, "ENDDATA", ""]))
    assert volumes(read(path, unit="m")) == pytest.approx({"10": 1, "20": 1})
    path.write_text(text.replace("GRID    1               ", "CORD2R,7\nGRID    1       7       "))
    assert "local coordinate system" in refusal(path, unit="m")


def test_exodus_keeps_its_blocks_side_sets_and_node_sets(tmp_path):
    from scipy.io import netcdf_file

    points, cells = bricks(2, 1, 1)
    with netcdf_file(path := tmp_path / "bricks.exo", "w") as file:
        file.createDimension("time_step", None)
        file.title, file.floating_point_word_size, file.file_size = "", np.int32(8), np.int32(1)
        file.version = file.api_version = np.float32(5.1)

        def add(name, values, *dimensions):
            values = np.array(values, dtype=np.int32 if np.array(values).dtype.kind == "i" else None)
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            file.createVariable(name, values.dtype, dimensions)[:] = values
            return file.variables[name]

        def names(*words):
            return np.array(words, dtype="S33").view("S1").reshape(-1, 33)

        file.createDimension("num_elem", 2)
        add("coor_names", names("x", "y", "z"), "num_dim", "len_name")
        for axis, values in zip("xyz", points.T, strict=True):
            add(f"coord{axis}", values, "num_nodes")
        for short, dimension, words in (
            ("eb", "num_el_blk", ["left", ""]),
            ("ss", "num_side_sets", ["cold"]),
            ("ns", "num_node_sets", ["hot"]),
        ):
            add(f"{short}_prop1", 7 + np.arange(len(words)), dimension).name = "ID"
            add(f"{short}_status", [1] * len(words), dimension)
            add(f"{short}_names", names(*words), dimension, "len_name")
        for n, cell in enumerate(cells + 1, 1):
            add(f"connect{n}", [cell], f"num_el_in_blk{n}", f"num_nod_per_el{n}").elem_type = "HEX8"
        add("elem_ss1", [2], "num_side_ss1")
        add("side_ss1", [2], "num_side_ss1")
        add("node_ns1", 1 + np.flatnonzero(points[:, 0] == 0), "num_nod_ns1")
    domain = read(path, unit="m")
    assert volumes(domain) == pytest.approx({"left": 1, "8": 1})
    assert domain.boundaries["cold"].tolist() == domain.boundaries["xmax"].tolist()
    assert domain.boundaries["hot"].tolist() == domain.boundaries["xmin"].tolist()


@pytest.mark.parametrize("binary", [0, 1])
def test_a_closed_stl_is_filled_around_its_cavity(tmp_path, binary):
    with drawing(path := tmp_path / "hollow.stl", options={"Mesh.Binary": binary}) as gmsh:
        occ = gmsh.model.occ
        occ.cut([(3, occ.addBox(0, 0, 0, 30, 30, 30))], [(3, occ.addBox(10, 10, 10, 10, 10, 10))])
        occ.synchronize()
        gmsh.model.mesh.generate(2)
    domain = read(path, unit="mm", sections=COARSE)
    assert volumes(domain) == pytest.approx({"1": 26e-6})
    assert exterior_area(domain) == pytest.approx(60e-4)
    if not binary:
        text = path.read_text()
        path.write_text(text[: text.rindex("facet normal")] + "endsolid\n")
        assert "not closed: 3 edges" in refusal(path, unit="mm")


def test_a_dxf_section_has_a_part_for_each_layer(tmp_path):
    import ezdxf

    document = ezdxf.new(setup=True, units=1)
    space = document.modelspace()
    space.add_lwpolyline([(0, 0), (4, 0), (4, 2), (0, 2)], close=True, dxfattribs={"layer": "plate"})
    space.add_circle((1, 1), 0.5, dxfattribs={"layer": "plate"})
    space.add_line((-1, 1), (5, 1), dxfattribs={"layer": "plate", "linetype": "CENTER"})
    space.add_arc((2, 2), 1, 0, 180, dxfattribs={"layer": "dome"})
    space.add_line((1, 2), (3, 2), dxfattribs={"layer": "dome"})
    space.add_text("Section A-A")
    document.saveas(path := tmp_path / "section.dxf")
    domain = read(path, sections=COARSE)
    expected = {"plate": 8 - math.pi / 4, "dome": math.pi / 2}
    assert {name: size / 0.0254**2 for name, size in volumes(domain).items()} == pytest.approx(expected, rel=1e-4)
    assert areas(domain)["exterior"] / 0.0254 == pytest.approx(10 + 2 * math.pi, rel=1e-4)
