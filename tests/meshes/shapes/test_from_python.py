"""Geometry from Python."""

import math
import pickle

import gmsh
import pytest

import simmerx
from simmerx.meshes.build import build_domain, mesh_key
from simmerx.model.sections.geometry import registered_shapes
from simmerx.runtime.mpi import world
from support.geometry import areas, volumes
from support.imports import name_faces


def pins(length="50 mm", radius="5 mm", count=2, gap=0.02):
    tags = [gmsh.model.occ.addCylinder(0, gap * at, 0, length, 0, 0, radius) for at in range(count)]
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, tags, name="pin")
    name_faces(gmsh, 2, root=0)


@pytest.fixture
def shape():
    simmerx.register_shape(pins)
    yield "pins"
    del registered_shapes()["pins"]


def case_of(geometry, **sections):
    return simmerx.Case(geometry=geometry, **sections)


def test_a_function_is_a_shape_with_units_and_parameters(shape):
    case = case_of({"shape": shape, "length": "2 * half", "count": "n"}, parameters={"half": "1 cm", "n": 1})
    assert volumes(build_domain(case, world())) == pytest.approx({"pin": math.pi * 25e-6 * 0.02}, rel=1e-3)
    more = case.with_values({"n": 2, "geometry.radius": "0.25 in"})
    assert areas(build_domain(more, world()))["root"] == pytest.approx(2 * math.pi * 0.00635**2, rel=1e-3)
    assert mesh_key(more) != mesh_key(case) == mesh_key(pickle.loads(pickle.dumps(case)))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"length": "2 kg"}, "wrong dimension"), ({"count": 1.5}, "whole number"), ({"lenght": 1}, "'length'")],
)
def test_a_functions_keys_are_checked(shape, keys, cause):
    with pytest.raises(simmerx.InputError, match=cause):
        case_of({"shape": shape, **keys})


def test_a_function_obeys_the_limit_on_cells(shape):
    with pytest.raises(simmerx.InputError, match=r"limits\.cells"):
        build_domain(case_of({"shape": shape}, mesh={"size": "1 nm"}), world())


def test_built_in_shapes_are_not_replaced():
    with pytest.raises(simmerx.InputError, match="built-in"):
        simmerx.register_shape(name="pan")(pins)


def test_a_live_model_outlives_gmsh(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMMERX_CACHE", str(tmp_path))
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 12)
        pins(10, 5, 1)
        geometry = simmerx.from_gmsh(unit="mm")
        assert gmsh.option.getNumber("Mesh.Binary") == 0
    finally:
        gmsh.finalize()
    domain = build_domain(pickle.loads(pickle.dumps(case_of(geometry))), world())
    assert volumes(domain) == pytest.approx({"pin": math.pi * 250e-9}, rel=1e-3)
    assert areas(domain)["root"] == pytest.approx(math.pi * 25e-6, rel=1e-3)
    with pytest.raises(simmerx.InputError, match="no model"):
        simmerx.from_gmsh(unit="m")
