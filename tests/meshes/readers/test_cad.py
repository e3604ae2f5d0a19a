"""STEP, IGES and BREP files."""

import math
import re

import pytest

from simmerx.meshes.readers.cad.metadata import usable_name
from support.geometry import areas, exterior_area, unknowns, volumes
from support.imports import drawing, read, refusal

COARSE = {"mesh": {"size": "10 mm"}}
IN_MM = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) )"


@pytest.fixture(scope="module")
def boxes(tmp_path_factory):
    """Boxes of 1 and 2 cm³, in mm, that touch but are not fused."""
    folder = tmp_path_factory.mktemp("cad")
    with drawing(*(folder / f"boxes.{end}" for end in ("step", "iges", "brep"))) as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 10, 10, 10)
        gmsh.model.occ.addBox(10, 0, 0, 20, 10, 10)
    return folder / "boxes.step"


def in_inches(text):
    assert IN_MM in text
    text = text.replace(IN_MM, "( CONVERSION_BASED_UNIT('INCH',#90001) LENGTH_UNIT() NAMED_UNIT(#90003) )")
    added = (
        f"#90001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#90002);\n#90002 = {IN_MM};\n"
        "#90003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n"
    )
    return text.replace("ENDSEC;\nEND-ISO", f"{added}ENDSEC;\nEND-ISO")


def test_each_file_has_its_own_unit_however_often_it_is_read(boxes, tmp_path):
    (metres := tmp_path / "m.STP").write_text(boxes.read_text().replace(".MILLI.,.METRE.", "$,.METRE."))
    (inches := tmp_path / "in.step").write_text(in_inches(boxes.read_text()))
    for path, unit, stated in ((boxes, 1e-3, None), (metres, 1, None), (inches, 0.0254, "in"), (boxes, 1e-3, "mm")):
        domain = read(path, unit=stated, sections={"mesh": {"size": 10 * unit}})
        assert volumes(domain) == pytest.approx({"1": 1000 * unit**3, "2": 2000 * unit**3})


@pytest.mark.parametrize(("end", "unit"), [("iges", None), ("brep", "mm")])
def test_touching_solids_are_fused(boxes, end, unit):
    domain = read(boxes.with_suffix(f".{end}"), unit=unit, sections=COARSE)
    assert volumes(domain) == pytest.approx({"1": 1e-6, "2": 2e-6})
    assert exterior_area(domain) == pytest.approx(14e-4)
    assert [name for name in domain.boundaries if "face" in name] == [f"face_{n}" for n in range(1, 12)]
    assert not domain.warnings


def test_brep_needs_a_unit(boxes):
    assert "x from 0 to 30, y from 0 to 10, z from 0 to 10" in refusal(boxes.with_suffix(".brep"))


def test_a_unit_that_contradicts_the_file_is_refused_and_scale_mends_it(boxes):
    assert "scale = 1000" in refusal(boxes, unit="m")
    assert volumes(read(boxes, scale=1000, sections={"mesh": {"size": 10}}))["2"] == pytest.approx(2000)


def test_an_iges_file_states_its_unit_by_a_flag_or_by_name(boxes, tmp_path):
    text = boxes.with_suffix(".iges").read_text()
    for statement, unit in ((",1,2HIN,", None), (",3,2HIN,", "in"), (",3,2HZZ,", "in")):
        (path := tmp_path / "inches.igs").write_text(text.replace(",2,2HMM,", statement))
        assert volumes(read(path, unit=unit, sections={"mesh": {"size": 0.3}}))["1"] == pytest.approx(0.254**3)
    assert "states no unit" in refusal(path)


def test_solids_and_faces_go_by_their_names(boxes, tmp_path):
    text = re.sub(r"Open CASCADE STEP translator [\d.]+ \d+\.1", "Base plate", boxes.read_text())
    head, _, tail = text.rpartition("MANIFOLD_SOLID_BREP(''")
    text = f"{head}MANIFOLD_SOLID_BREP('K\\X2\\00FC\\X0\\hler'{tail}".replace(
        "ADVANCED_FACE(''", "ADVANCED_FACE('hot'", 1
    )
    (path := tmp_path / "named.step").write_text(text)
    domain = read(path, sections=COARSE)
    assert volumes(domain) == pytest.approx({"Base plate": 1e-6, "Kühler": 2e-6})
    assert domain.boundaries["hot"].tolist() == domain.boundaries["xmin"].tolist()


def test_names_that_no_person_chose_are_not_used():
    assert usable_name("SOLID", "=>[0:1:1:2]", "lid", "pot") == "lid"
    assert usable_name("f5e30305-0848-11ed-b205-b07b251d16fc_part", "2", "reactor") == ""
    assert usable_name("Open CASCADE STEP translator 7.8 1.1") == usable_name("Body1", "NONE") == ""


def test_an_insert_displaces_what_it_overlaps(tmp_path):
    with drawing(path := tmp_path / "insert.step") as gmsh:
        gmsh.model.occ.addBox(5, 5, 5, 10, 10, 10)
        gmsh.model.occ.addBox(0, 0, 0, 20, 20, 20)
    domain = read(path, sections=COARSE)
    assert volumes(domain) == pytest.approx({"1": 1e-6, "2": 7e-6})
    assert domain.warnings == ("'2' and '1' overlap by 1e-06 m³, which counts as '1'",)


def test_iges_surfaces_are_sewn_and_a_cavity_stays_empty(tmp_path):
    with drawing(path := tmp_path / "can.igs") as gmsh:
        occ = gmsh.model.occ
        occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 30, 20))], [(3, occ.addCylinder(0, 0, 10, 0, 0, 10, 10))])
    assert volumes(read(path, sections=COARSE)) == pytest.approx({"1": math.pi * 11e-6}, rel=1e-3)


def test_open_surfaces_are_refused(tmp_path):
    with drawing(path := tmp_path / "open.iges") as gmsh:
        gmsh.model.occ.remove([(3, gmsh.model.occ.addBox(0, 0, 0, 10, 10, 10))])
        gmsh.model.occ.remove([(2, 1)])
    assert "enclose no solid" in refusal(path)


def test_a_thin_wall_gets_a_modest_curved_mesh(tmp_path):
    with drawing(path := tmp_path / "pot.step") as gmsh:
        occ = gmsh.model.occ
        occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 120, 100))], [(3, occ.addCylinder(0, 0, 0.5, 0, 0, 130, 99.5))])
    domain = read(path)
    assert volumes(domain)["1"] == pytest.approx(math.pi * (100**2 * 120 - 99.5**2 * 119.5) * 1e-9, rel=1e-3)
    assert unknowns(domain) < 40_000
    assert not domain.warnings


def test_flat_faces_may_be_revolved_but_not_across_the_axis(tmp_path):
    for name, left in (("half", 0), ("whole", -100)):
        with drawing(tmp_path / f"{name}.step") as gmsh:
            gmsh.model.occ.addRectangle(left, 0, 0, 100 - left, 10)
    domain = read(tmp_path / "half.step", axisymmetric=True, sections=COARSE)
    assert areas(domain)["ymax"] == pytest.approx(math.pi * 0.1**2)
    assert "xmin" not in domain.boundaries
    assert "cannot be negative" in refusal(tmp_path / "whole.step", axisymmetric=True, sections=COARSE)


def test_too_fine_a_size_is_refused_before_meshing(boxes):
    assert "limits.cells" in refusal(boxes, sections={"mesh": {"size": "1 nm"}})


@pytest.mark.parametrize("end", ["step", "iges", "brep"])
def test_a_file_that_is_cut_short_is_refused(boxes, tmp_path, end, capfd):
    content = boxes.with_suffix(f".{end}").read_bytes()
    (path := tmp_path / f"cut.{end}").write_bytes(content[: len(content) * 3 // 4])
    assert "cannot be read" in refusal(path, unit="mm")
    assert capfd.readouterr() == ("", "")


def test_the_faces_of_a_part_with_two_bodies_keep_their_names_when_split(tmp_path):
    with drawing(path := tmp_path / "stack.step") as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 40, 30, 10)
        gmsh.model.occ.addBox(0, 0, 10, 20, 10, 5)
    text = path.read_text().replace("Open CASCADE STEP translator", "Part")
    # Both solids move into the first product.
    pattern = r"(ADVANCED_BREP_SHAPE_REPRESENTATION\('',\(#\d+)(,#\d+)"
    (_, first), (_, second) = re.findall(pattern, text)
    text = re.sub(pattern, lambda match: match[1] + (first + second) * (match[2] == first), text)
    names = iter(f"{body}_{side}" for body in "ab" for side in ("x0", "x1", "y0", "y1", "z0", "z1"))
    path.write_text(re.sub(r"ADVANCED_FACE\(''", lambda _: f"ADVANCED_FACE('{next(names)}'", text))
    domain = read(path, sections=COARSE)
    assert volumes(domain) == pytest.approx({"1": 12e-6, "2": 1e-6})
    expected = {"a_x": 300, "a_y": 400, "a_z": 1200, "b_x": 50, "b_y": 100, "b_z": 200}
    found = {name: size * 1e6 for name, size in areas(domain).items() if name.startswith(("a_", "b_", "face"))}
    assert found == pytest.approx({name + end: size for name, size in expected.items() for end in "01"})
    assert domain.boundaries["b_z1"].tolist() == domain.boundaries["zmax"].tolist()
    assert domain.boundaries["a_x1"].tolist() == domain.boundaries["xmax"].tolist()


def test_a_solid_with_a_piece_missing_does_not_just_vanish(boxes, tmp_path):
    (path := tmp_path / "holed.step").write_text(re.sub(r"#\d+ = EDGE_LOOP[^;]*;", "", boxes.read_text(), count=1))
    assert "is used but not defined" in refusal(path)
