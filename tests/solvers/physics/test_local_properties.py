"""Properties that depend on position, and conductivity that depends on direction."""

import math

import pytest

import simmerx
from simmerx import Case, InputError
from simmerx.meshes.generate.gmsh_session import gmsh_session
from support.mpi import on_ranks

ENDS = {"xmin": {"temperature": "400 K"}, "xmax": {"temperature": "300 K"}}


def body(material, block, geometry=None, **sections):
    sections = {"boundaries": ENDS, "outputs": {"found": {"heat_flow": "xmin"}}} | sections
    geometry = {"shape": "blocks", "blocks": [{"region": "body", **block}], **(geometry or {})}
    return Case(geometry=geometry, materials={"own": material}, regions={"body": {"material": "own"}}, **sections)


def graded():
    return body({"conductivity": lambda x: 1 + x}, {"x": [0, 1]}), 100 / math.log(2)


def graded_and_nonlinear():
    case = body({"conductivity": "(1 + x) * T / 100"}, {"x": [0, 1], "y": [0, 1]}, mesh={"size": 0.1})
    return case, (400**2 - 300**2) / 200 / math.log(2)


def stepped_capacity():
    material = {"conductivity": 1e6, "density": "1000 + 2000 * (x > 0.25)", "specific_heat": "T * (1 + x)"}
    outputs = {"level": {"mean": "body"}, "mass": {"mass": "body"}, "found": {"expression": "(level - 300) * mass"}}
    flux = (1000 * 0.28125 + 3000 * 1.21875) * (301**2 - 300**2) / 2 / 1e4
    sections = {"boundaries": {"xmin": {"flux": flux}}, "time": {"end": 1e4, "initial": "300 K"}, "outputs": outputs}
    return body(material, {"x": [0, 1]}, **sections), 2500


def turned():
    """A linear field is exact, and its flux has the tensor's off-diagonal part."""
    linear = {"temperature": "300 + 100 * y"}
    sides = {"xmin": linear, "xmax": linear}
    sides |= {"ymin": {"flux": -300}, "ymax": {"flux": 300}}
    return body(
        {"conductivity": [5, 1], "axes": [[1, 1]]}, {"x": [0, 1], "y": [0, 1]}, mesh={"size": 0.25}, boundaries=sides
    ), -200


def revolved():
    wound = {"conductivity": {"radial": 2, "hoop": 50, "axial": 30}}
    case = body(wound, {"x": [1, 2], "y": [0, 1]}, {"axisymmetric": True}, mesh={"size": 0.1})
    return case, 2 * math.pi * 2 * 100 / math.log(2)


def off_centre_in_3d():
    """Only the radial conductivity counts in a field that depends on the radius alone."""
    wound = {"conductivity": {"radial": 2, "hoop": 50, "axial": 30}, "axis": {"direction": "x", "through": [0, -1, -1]}}
    field = {"temperature": "400 - (y + 1)**2 - (z + 1)**2"}
    case = body(
        wound,
        dict.fromkeys("xyz", (0, 1)),
        mesh={"size": 0.25},
        boundaries=dict.fromkeys(("ymin", "ymax", "zmin", "zmax"), field),
        outputs={"middle": {"at": [0.5] * 3}, "found": {"expression": "400 - middle"}},
    )
    return case.with_values({"regions.body.source": 8}), 4.5


CASES = [graded, graded_and_nonlinear, stepped_capacity, turned, revolved, off_centre_in_3d]


def check(make):
    case, exact = make()
    result = simmerx.Solver().solve(case)
    assert result.outputs["found"] == pytest.approx(exact, rel=1e-4), make.__name__
    assert result.ledger.imbalance < 1e-6
    return result


@pytest.mark.parametrize("make", CASES)
def test_a_closed_form(make):
    check(make)


def check_all():
    return len([check(make) for make in CASES])


def test_on_two_ranks():
    assert on_ranks(2, check_all) == len(CASES)


def test_the_heat_flux_follows_the_tensor():
    assert check(turned).to_pyvista()["heat_flux"][0] == pytest.approx([-200, -300, 0])


def test_heat_goes_round_a_ring_by_the_hoop_conductivity():
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ
        ring, _ = occ.cut([(2, occ.addDisk(0, 0, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
        occ.intersect(ring, [(2, occ.addRectangle(0, 0, 0, 3, 3))])
        occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.2)
        geometry = simmerx.from_gmsh(unit="m")
    case = Case(
        geometry=geometry,
        materials={"wound": {"conductivity": {"radial": 2, "hoop": 50, "axial": 30}}},
        regions={"1": {"material": "wound"}},
        boundaries={"hot": ENDS["xmin"] | {"where": {"x": 0}}, "cold": ENDS["xmax"] | {"where": {"y": 0}}},
        outputs={"heat": {"heat_flow": "hot"}},
    )
    assert simmerx.solve(case).outputs["heat"] == pytest.approx(50 * 100 * math.log(2) / (math.pi / 2), rel=1e-4)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"conductivity": "x - 0.5"}, "materials.own.conductivity"),
        ({"conductivity": "1 + y"}, "uses the axis y"),
        ({"conductivity": {"radial": 1, "axial": 2}}, "conductivity.hoop: is missing"),
        ({"conductivity": [1, 2], "axes": [[1, 0], [1, 1]]}, "right angles"),
    ],
)
def test_a_faulty_property_is_named(material, message):
    with pytest.raises(InputError, match=message):
        simmerx.solve(body(material, {"x": [0, 1]}))


def test_a_node_has_no_position():
    case = body(
        {"conductivity": 1, "density": 1, "specific_heat": "1 + x"}, {"x": [0, 1]}, time={"end": 1, "initial": "300 K"}
    )
    with pytest.raises(InputError, match="depends on position"):
        simmerx.solve(case.with_values({"nodes.lump": {"material": "own", "mass": 1}}))
