"""Refined meshes converge to the true shape, and follow the edges of `where` boxes."""

import re
from dataclasses import replace
from math import acos, asin, pi, sqrt

import numpy as np
import pytest

import simmerx
from simmerx.meshes.build import build_domain
from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.refinement.analytic_surfaces import AnalyticSurfaces
from simmerx.meshes.refinement.refine import refine
from simmerx.meshes.serial_mesh import EDGES
from simmerx.model.sections.geometry import registered_shapes
from simmerx.runtime.mpi import world
from support.geometry import areas, cell_count, domain_of, exterior_area, volumes
from support.imports import drawing, read
from support.mpi import on_ranks
from support.shapes import FITTINGS, PAN, TUBS, WASHER

DISC = TUBS["ellipse"] | {"length": 0.6}
ROUND_PAN = PAN | {"dimension": 3}
WALLED = TUBS["capsule"] | {"wall": {"thickness": 0.001}}
# A piece of the washer's outside, and one of its inside.
UNDER_THE_TUB = 0.14 * 2 * (0.254 * acos(0.2335 / 0.254) + 0.25 * acos(0.2335 / 0.25))
PATCHES = {
    "belly": {"where": {"x": [-0.1, 0.23], "y": [-0.1, 0.2], "z": [-1, 0.29]}},
    "lid": {"where": {"z": 0.3, "x": [-0.11, 0.13], "y": [-0.1, 0.07]}},
}


def check_convergence(domain, exact, times=1):
    """Halving the edges divides the errors by 16 with curved cells, and by 4 with straight ones."""
    geometry = domain.mesh.geometry
    rate = 4 if geometry.dofmaps[0].shape[1] == geometry.dim + 1 else 16

    def errors(each):
        measured = volumes(each) | areas(each)
        return np.array([measured[name] / value - 1 for name, value in exact.items()])

    for _ in range(times):
        coarse, domain = domain, refine(domain)
        assert (np.abs(errors(domain)) < np.abs(errors(coarse)) / (0.75 * rate) + 1e-12).all()
        assert domain.warnings == coarse.warnings
        check_corners_stay_near(domain, coarse)


def check_corners_stay_near(fine, coarse):
    """Each child's corners are nearest to distinct corners or edge middles of its parent, and these are all taken."""
    dimension = fine.mesh.topology.dim
    above, below = (each.mesh.geometry.x[each.mesh.geometry.dofmaps[0]] for each in (coarse, fine))
    if above.shape[1] == dimension + 1:
        above = np.hstack([above, above[:, EDGES[dimension]].mean(axis=2)])
    nearest = np.linalg.norm(below[:, : dimension + 1, None] - above[fine.parent_cells, None], axis=3).argmin(axis=2)
    assert np.diff(np.sort(nearest)).all()
    assert len(np.unique(fine.parent_cells[:, None] * 10 + nearest)) == above.shape[0] * above.shape[1]


def test_an_ellipse_with_holes():
    exact = {"water": pi * (0.75 * 0.3 - 0.02**2 - 0.03**2), "tap": 2 * pi * 0.02}
    check_convergence(domain_of(TUBS["ellipse"] | FITTINGS, mesh={"size": 0.2}), exact, times=2)


def test_a_pan_and_its_ring():
    exact = {"first": pi * 0.11**2 * 0.0075, "ring": pi * (0.06**2 - 0.04**2), "inner_wall": 2 * pi * 0.1 * 0.1}
    check_convergence(domain_of(ROUND_PAN, mesh={"size": 0.1}), exact)


def test_a_tub_with_a_thin_wall():
    def within(radius):
        return pi * radius**2 * (0.45 + 2 * radius / 3)

    exact = {"water": within(0.3), "wall": within(0.301) - within(0.3), "wetted": pi * 0.3 * 1.5}
    check_convergence(domain_of(WALLED, mesh={"size": 0.3}), exact)


def test_a_washer():
    exact = {"tub": pi * (0.254**2 * 0.408 - 0.25**2 * 0.4), "drum": pi * (0.2306**2 * 0.3006 - 0.23**2 * 0.3)}
    check_convergence(domain_of(WASHER, mesh={"size": 0.1}), exact)


def ball(radius=0.05):
    import gmsh

    occ = gmsh.model.occ
    _, (whole, core) = occ.fragment([(3, occ.addSphere(0, 0, 0, 1.04 * radius))], [(3, occ.addSphere(0, 0, 0, radius))])
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [core[0][1]], name="core")
    gmsh.model.addPhysicalGroup(3, [each[1] for each in whole if each not in core], name="shell")


def test_a_function_that_draws_a_shell_on_a_core():
    simmerx.register_shape(ball)
    try:
        domain = build_domain(simmerx.Case(geometry={"shape": "ball"}, mesh={"size": 0.03}), world())
    finally:
        del registered_shapes()["ball"]
    check_convergence(domain, {"core": 4 / 3 * pi * 0.05**3, "shell": 4 / 3 * pi * (0.052**3 - 0.05**3)})


def test_a_live_model_in_the_built_in_kernel_but_not_its_mesh_file(tmp_path):
    with drawing(tmp_path / "disc.msh") as gmsh:
        geo = gmsh.model.geo
        centre, *rim = (geo.addPoint(0, y, z, 20) for y, z in ((0, 0), (50, 0), (0, 50), (-50, 0), (0, -50)))
        geo.addPlaneSurface([geo.addCurveLoop([geo.addCircleArc(rim[at - 1], centre, rim[at]) for at in range(4)])])
        geo.synchronize()
        set_options({"Mesh.MeshSizeMax": 20})
        geometry = simmerx.from_gmsh(unit="mm")
    check_convergence(build_domain(simmerx.Case(geometry=geometry), world()), {"1": pi * 0.05**2}, times=2)
    given = read(tmp_path / "disc.msh", unit="mm")
    assert volumes(refine(given)) == pytest.approx(volumes(given), rel=1e-12)


@pytest.fixture(scope="module")
def cylinder(tmp_path_factory):
    with drawing(path := tmp_path_factory.mktemp("round") / "cylinder.step") as gmsh:
        gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 50, 50)
    return path


def test_a_cad_cylinder_with_boxes(cylinder):
    boxes = {"band": {"where": {"x": [0.03, 1], "z": [0.012, 0.032]}}, "cap": {"where": {"z": 0, "y": [0.01, 1]}}}
    exact = {"1": pi * 0.05**3, "band": 0.002 * acos(0.6), "cap": 0.0025 * acos(0.2) - 0.01 * sqrt(0.0024)}
    check_convergence(read(cylinder, boundaries=boxes, sections={"mesh": {"size": 0.03}}), exact)


def test_boxes_on_a_tub_are_followed():
    whole, cut = (domain_of(TUBS["half_cylinder"], mesh={"size": 0.2}, boundaries=each) for each in ({}, PATCHES))
    assert volumes(cut) == pytest.approx(volumes(whole), rel=1e-12)
    assert exterior_area(cut) == pytest.approx(exterior_area(whole), rel=1e-6)
    assert cut.warnings == whole.warnings
    check_convergence(cut, {"belly": 0.33 * 0.3 * (asin(2 / 3) + asin(1 / 3)), "lid": 0.24 * 0.17})


@pytest.mark.parametrize(
    ("geometry", "box", "exact"),
    [
        (ROUND_PAN, {"z": 0, "x": [-0.013, 0.052], "y": [0.007, 0.045]}, 0.065 * 0.038),
        (WASHER, {"x": [-0.1, 0.1], "y": [-0.03, 0.11], "z": [-1, -0.2335]}, UNDER_THE_TUB),
        (TUBS["cuboid"], {"z": 0, "x": [-0.11, 0.13], "y": [-0.1, 0.07]}, 0.24 * 0.17),
    ],
)
def test_a_box_has_its_area_on_the_default_mesh(geometry, box, exact):
    domain = domain_of(geometry, boundaries={"patch": {"where": box}})
    assert areas(domain)["patch"] == pytest.approx(exact, rel=1e-3)
    assert not domain.warnings


def test_local_refinement_puts_every_node_on_the_circle():
    domain = domain_of(DISC, mesh={"size": 0.2})
    for _ in range(4):
        geometry = domain.mesh.geometry
        domain = refine(domain, np.flatnonzero(geometry.x[geometry.dofmaps[0], 0].max(axis=1) > 0.29))
    radii = np.sort(np.linalg.norm(domain.mesh.geometry.x, axis=1))
    assert radii[-2 * len(domain.boundaries["side"]) :] == pytest.approx(0.3, rel=1e-13)


@pytest.mark.parametrize(("factor", "words"), [(0.9, "up to .* mm"), (np.nan, "unknown distance")])
def test_a_shape_that_cannot_be_reached_is_reported(factor, words):
    domain = domain_of(DISC, mesh={"size": 0.2})
    (circle,) = domain.classification().projections.each
    wrong = replace(domain.classification(), projections=AnalyticSurfaces((lambda at: factor * circle(at),)))
    fine = refine(replace(domain, classification=lambda: wrong))
    (warning,) = fine.warnings
    assert re.search(words, warning)
    assert (orientations(fine) == orientations(refine(replace(domain, classification=None)))).all()


def orientations(domain):
    nodes = domain.mesh.geometry.x[domain.mesh.geometry.dofmaps[0][:, :3], :2]
    return np.sign(np.linalg.det(nodes[:, 1:] - nodes[:, :1]))


def fingerprints(cylinder):
    found = []
    for domain in (
        domain_of(WALLED, mesh={"size": 0.3}, boundaries=PATCHES),
        domain_of(DISC, mesh={"size": 0.2}),
        read(cylinder, sections={"mesh": {"size": 0.03}}),
    ):
        geometry = domain.mesh.geometry
        fine = refine(domain, np.flatnonzero(geometry.x[geometry.dofmaps[0], 1].mean(axis=1) > 0.0123))
        owned = fine.mesh.geometry.x[: fine.mesh.geometry.index_map().size_local]
        found += [cell_count(fine), world().allreduce(np.sin(owned @ [1234.5, 3456.7, 2345.1]).sum())]
    counts = world().allgather(len(domain_of(ROUND_PAN, mesh={"size": 0.1, "refine": 1}).cell_regions))
    assert max(counts) - min(counts) <= 8
    return found


def test_three_ranks_place_nodes_as_one_does_and_stay_balanced(cylinder):
    assert on_ranks(3, fingerprints, cylinder) == pytest.approx(fingerprints(cylinder), abs=1e-6)
