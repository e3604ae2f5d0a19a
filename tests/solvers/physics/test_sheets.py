"""Surfaces in 3D with a thickness, against closed forms and against the same bodies meshed."""

import math

import pytest

import simmerx
from simmerx import Case, InputError
from simmerx.meshes.generate.gmsh_session import gmsh_session
from support.mpi import on_ranks

METAL = {"metal": {"conductivity": 200, "density": 2700, "specific_heat": 900}}
SHEET, SOLID = {"material": "metal", "thickness": "1 mm"}, {"material": "metal"}
HOT, COLD = {"temperature": "400 K"}, {"temperature": "300 K"}
AIR = {"convection": {"h": 20, "ambient": "300 K"}}


def drawn(draw, size=0.02, order=2):
    """`draw` gives shapes and groups: by name, a dimension and a box that holds its entities."""
    with gmsh_session() as gmsh:
        shapes, groups = draw(gmsh.model.occ)
        gmsh.model.occ.fragment(shapes, [])
        gmsh.model.occ.synchronize()
        for name, (dimension, low, high) in groups.items():
            within = gmsh.model.getEntitiesInBoundingBox(*(x - 1e-5 for x in low), *(x + 1e-5 for x in high), dimension)
            gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in within], name=name)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        return simmerx.from_gmsh(unit="m")


def solved(geometry, regions, boundaries, **sections):
    sections = {"outputs": {"found": {"heat_flow": "hot"}}} | sections
    result = simmerx.Solver().solve(
        Case(geometry=geometry, materials=METAL, regions=regions, boundaries=boundaries, **sections)
    )
    assert result.ledger.imbalance < 1e-6
    return result


def tube(occ):
    side = occ.extrude([(1, occ.addCircle(0, 0, 0, 0.02))], 0, 0, 0.1)[1]
    low, high = (-1, -1), (1, 1)
    return [side], {"wall": (2, (*low, 0), (*high, 1)), "hot": (1, (*low, 0), (*high, 0))}


def tubular_fin(geometry, **sections):
    result = solved(geometry, {"wall": SHEET}, {"hot": HOT, "wall_faces": AIR}, **sections)
    decay = math.sqrt(2 * 20 / (200 * 1e-3))
    return result.outputs["found"], 100 * 200 * 1e-3 * 2 * math.pi * 0.02 * decay * math.tanh(0.1 * decay)


def tee(occ):
    """Three arms of 0.1 m meet along the y axis; the upright one is half as thick."""
    arms = [
        occ.addRectangle(-0.1, 0, 0, 0.1, 0.05),
        occ.addRectangle(0, 0, 0, 0.1, 0.05),
        occ.addRectangle(0, 0, 0, 0.1, 0.05),
    ]
    occ.rotate([(2, arms[2])], 0, 0, 0, 0, 1, 0, -math.pi / 2)
    groups = {"flat": (2, (-1, 0, 0), (1, 1, 0)), "upright": (2, (0, 0, 0), (0, 1, 1))}
    groups |= {
        "hot": (1, (0, 0, 0.1), (0, 1, 0.1)),
        "left": (1, (-0.1, 0, 0), (-0.1, 1, 0)),
        "right": (1, (0.1, 0, 0), (0.1, 1, 0)),
    }
    return [(2, each) for each in arms], groups


def through_a_junction(geometry, **sections):
    regions = {"flat": SHEET, "upright": SHEET | {"thickness": "0.5 mm"}}
    result = solved(geometry, regions, {"hot": HOT, "left": COLD, "right": COLD}, **sections)
    return result.outputs["found"], 100 * 200 * 0.05 / 0.1 / (1 / 5e-4 + 1 / 2e-3)


def block_with_fin_and_cladding(occ):
    shapes = [(3, occ.addBox(-0.04, 0, -0.02, 0.04, 0.04, 0.04)), (2, occ.addRectangle(0, 0, 0, 0.1, 0.04))]
    groups = {
        "block": (3, (-1, -1, -1), (1, 1, 1)),
        "fin": (2, (0, 0, 0), (1, 1, 0)),
        "cladding": (2, (-1, 0, 0.02), (1, 1, 0.02)),
    }
    return shapes, groups


def joined_to_a_solid(geometry):
    """Heat into the fin ends up shared by all the metal."""
    regions = {"block": SOLID, "fin": SHEET, "cladding": SHEET}
    heaters = {"pulse": {"on": "fin", "power": "1000 * (t < 10)"}}
    time = {"end": 3000, "initial": "300 K", "step": 200}
    result = solved(geometry, regions, {}, heaters=heaters, time=time, outputs={"found": {"mean": "cladding"}})
    return result.outputs["found"] - 300, 1e4 / (2700 * 900 * (0.04**3 + 1e-3 * (0.1 * 0.04 + 0.04**2)))


@pytest.fixture(scope="module")
def geometries():
    return drawn(tube, 0.01), drawn(tee, order=1), drawn(block_with_fin_and_cladding)


def every_kind(geometries):
    return [
        check(each)
        for check, each in zip((tubular_fin, through_a_junction, joined_to_a_solid), geometries, strict=True)
    ]


@pytest.mark.parametrize("ranks", [1, 3])
def test_sheets_meet_closed_forms(geometries, ranks):
    for found, exact in every_kind(geometries) if ranks == 1 else on_ranks(ranks, every_kind, geometries):
        assert found == pytest.approx(exact, rel=5e-4)


@pytest.mark.parametrize("mesh", [{"order": 1}, {"refine": 1}])
def test_a_junction_holds_on_other_meshes(geometries, mesh):
    found, exact = through_a_junction(geometries[1], mesh=mesh)
    assert found == pytest.approx(exact, rel=5e-4)


def test_a_sheet_warms_as_the_meshed_plate_does_with_a_third_of_its_unknowns():
    def plate(occ):
        return [(2, occ.addRectangle(0, 0, 0, 0.1, 0.04))], {
            "plate": (2, (0, 0, 0), (1, 1, 0)),
            "xmin": (1, (0, 0, 0), (0, 1, 0)),
        }

    common = {"time": {"end": 20, "initial": "300 K", "step": 1}, "outputs": {"T": {"at": [0.05, 0.02, 0]}}}
    block = {"shape": "blocks", "blocks": [{"region": "plate", "x": [0, 0.1], "y": [0, 0.04], "z": [-5e-4, 5e-4]}]}
    thin = solved(drawn(plate, 0.01), {"plate": SHEET}, {"xmin": HOT, "rest": AIR}, **common)
    meshed = solved(block, {"plate": SOLID}, {"xmin": HOT, "rest": AIR}, mesh={"size": 0.01}, **common)
    assert thin.outputs["T"] - 300 == pytest.approx(meshed.outputs["T"] - 300, rel=5e-3)
    assert thin.summary["statistics"]["unknowns"] < meshed.summary["statistics"]["unknowns"] / 3


def test_a_solid_takes_no_thickness():
    with pytest.raises(InputError, match=r"regions.bar.thickness: only a surface"):
        solved(
            {"shape": "blocks", "blocks": [{"region": "bar", "x": [0, 1]}]},
            {"bar": SHEET},
            {"hot": HOT | {"where": {"x": 0}}},
        )


def test_a_steel_washer_as_sheets():
    case = Case(
        geometry={"shape": "washer", "tub": {"radius": 0.25, "length": 0.4, "thickness": 1e-3}, "fill": 0.1},
        regions={"tub": {"material": "AISI 304"}},
        boundaries={
            "wetted": {"convection": {"h": 300, "ambient": "330 K"}},
            "lower": {"convection": {"h": 8, "ambient": "300 K"}},
        },
        outputs={"lost": {"heat_flow": "wetted"}},
    )
    solid, sheet = (simmerx.Solver().solve(case.with_values({"geometry.sheets": each})) for each in (False, True))
    assert sheet.outputs["lost"] == pytest.approx(solid.outputs["lost"], rel=5e-3)
    assert sheet.summary["statistics"]["unknowns"] < solid.summary["statistics"]["unknowns"] / 4


def test_a_step_file_of_a_solid_and_a_free_face(tmp_path):
    with gmsh_session() as gmsh:
        gmsh.model.occ.addBox(-40, 0, -20, 40, 40, 40), gmsh.model.occ.addRectangle(0, 0, 0, 100, 40)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "fin.step"))
    regions = {"1": SOLID | {"material": "copper"}, "2": SHEET}
    result = solved(
        {"file": tmp_path / "fin.step"},
        regions,
        {"xmin": COLD, "hot": HOT | {"where": {"x": 0.1}}},
        mesh={"size": 0.02},
    )
    # The block's own resistance, and that of spreading into it, are 1 %.
    assert result.outputs["found"] == pytest.approx(100 * 200 * 1e-3 * 0.04 / 0.1, rel=0.02)
