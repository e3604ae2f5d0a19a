"""A stream along a channel, with a film on its walls."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_bvp

import simmerx
from simmerx import Case, InputError
from support import graetz
from support.cases import solve
from support.mpi import on_ranks

FLUID = {"conductivity": 0.6, "density": 1000, "specific_heat": 4000, "viscosity": 1e-3}
RADIUS, LENGTH, PRANDTL = 0.004, 0.8, 4 / 0.6


def duct(geometry, inlet, outlet, rate, film=None, walls=None, **sections):
    return Case(
        geometry=geometry,
        materials={"fluid": FLUID} | sections.pop("materials", {}),
        regions={"water": {"material": "fluid", "flow": "duct", "film": film}} | sections.pop("regions", {}),
        boundaries={
            "in": {"where": inlet, "inflow": {"temperature": "300 K", "rate": rate}},
            "out": {"where": outlet, "outflow": {"temperature": "300 K"}},
        }
        | (walls or {}),
        outputs={"out": {"bulk": "out"}, "in": {"bulk": "in"}} | sections.pop("outputs", {}),
        **sections,
    )


def blocks(*spans, **keys):
    return {"shape": "blocks", "up": "none", "blocks": [{"region": "water", "x": x, "y": y} for x, y in spans], **keys}


def pipe(reynolds, **keys):
    geometry, rate = blocks(([0, RADIUS], [0, LENGTH]), axisymmetric=True), reynolds * 1e-6 * math.pi * RADIUS / 2
    walls = {"xmax": {"temperature": "360 K"}}
    return duct(geometry, {"y": 0}, {"y": LENGTH}, rate, walls=walls, mesh={"size": 0.02}, **keys)


def nusselt_of(found, reynolds, end="out"):
    return -math.log((360 - found.outputs[end]) / 60) * reynolds * PRANDTL * RADIUS / (2 * LENGTH)


def test_a_turbulent_pipe_has_gnielinskis_film_and_blasiuss_friction():
    friction = 0.3164 / 2e4**0.25
    nusselt = friction / 8 * 19_000 * PRANDTL / (1 + 12.7 * math.sqrt(friction / 8) * (PRANDTL ** (2 / 3) - 1))
    found = solve(pipe(2e4))
    figures = found.details["ducts"]["water"]
    assert nusselt_of(found, 2e4) == approx(nusselt, rel=0.015) and not found.warnings
    assert figures["nusselt"] == approx(nusselt_of(found, 2e4), rel=2e-3) and figures["reynolds"] == approx(2e4)
    assert figures["pressure_drop"] == approx(friction * 100 * 1000 * 2.5**2 / 2, rel=0.025)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_laminar_pipe_has_graetzs_entrance_at_the_end_where_it_is_fed(direction):
    """Hausen's fit is within 6 % of Graetz's series."""
    case = pipe(1000, outputs={"middle": {"at": [0, 0.2 if direction > 0 else 0.6]}})
    found = solve(case.with_values({"regions.water.schedule": direction}))
    exact = [60 * graetz.gained(1.5e-7 * x / 0.125 / RADIUS**2, graetz.parabola, True) for x in (0.2, 0.8)]
    leaving = found.outputs["out" if direction > 0 else "in"]
    assert [found.outputs["middle"] - 300, leaving - 300] == approx(exact, rel=0.06)
    assert found.details["ducts"]["water"]["pressure_drop"] == approx(8e-3 * 0.125 * LENGTH / RADIUS**2)


def test_the_film_has_no_jump_in_the_transition():
    from simmerx.solvers.physics.duct.pipe_correlations import nusselt

    reynolds = np.linspace(2000, 4500, 2501)
    found = nusselt("pipe", reynolds, 7.0, np.array([[0.0], [100.0]]), 1.0, True)
    assert np.all(np.diff(found) > 0) and np.diff(found).max() < 0.02


def test_a_correlation_beyond_its_range_warns():
    assert "holds from 0 to 2300" in solve(pipe(2e4, film="laminar")).warnings[0]


def winding():
    """A U of 10 mm in 2D, which narrows to 5 mm on the way back."""
    spans = ([0, 0.1], [0, 0.01]), ([0.09, 0.1], [0, 0.04]), ([0, 0.1], [0.035, 0.04])
    ends = {"x": 0, "y": [0, 0.01]}, {"x": 0, "y": [0.035, 0.04]}
    walls = {"walls": {"where": [{"x": [1e-6, 1]}], "temperature": "360 K"}}
    return duct(blocks(*spans), *ends, 1e-4, film=1000, walls=walls, mesh={"size": 0.0025})


def test_a_bent_channel_of_changing_section_nears_its_walls_exponentially():
    wetted = 0.1 + 0.04 + 0.1 + 0.09 + 0.025 + 0.09
    assert solve(winding()).outputs["out"] == approx(360 - 60 * math.exp(-1000 * wetted / 400), abs=0.15)


def leaving():
    return solve(winding()).outputs["out"]


def test_two_ranks_agree_with_one():
    assert on_ranks(2, leaving) == approx(leaving(), abs=1e-6)


def test_parallel_branches_warn():
    spans = ([0, 0.01], [0, 0.03]), ([0, 0.1], [0, 0.01]), ([0, 0.1], [0.02, 0.03]), ([0.09, 0.1], [0, 0.03])
    found = solve(duct(blocks(*spans), {"x": 0}, {"x": 0.1}, 1e-4, mesh={"size": 0.005}))
    assert "2 branches" in found.warnings[0] and found.outputs["out"] == approx(300)


def test_a_film_needs_a_viscosity():
    with pytest.raises(InputError, match=r"materials\.fluid\.viscosity"):
        solve(pipe(100).with_values({"materials.fluid": FLUID | {"viscosity": None, "density": 800}}))


def test_a_heated_block_with_a_bore_from_cad(tmp_path):
    """Against a fin along the bore. Its square section's resistance to the bore is that of a disc of equal area."""
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ = gmsh.model.occ
    occ.fragment([(3, occ.addBox(0, -12, -12, 40, 24, 24))], [(3, occ.addCylinder(0, 0, 0, 40, 0, 0, 4))])
    occ.synchronize()
    block, water = (str(1 + index) for index in np.argsort([-occ.getMass(*each) for each in gmsh.model.getEntities(3)]))
    gmsh.write(str(tmp_path / "block.step"))
    gmsh.finalize()
    case = Case(
        geometry={"file": tmp_path / "block.step", "up": "none"},
        mesh={"size": "6 mm"},
        materials={"fluid": FLUID, "metal": {"conductivity": 200}},
        regions={block: {"material": "metal"}, water: {"material": "fluid", "flow": "duct", "film": 4000}},
        boundaries={"xmin": {"inflow": {"temperature": "300 K", "rate": 2e-6}}, "xmax": {"outflow": True}},
        heaters={"element": {"on": block, "power": 200}},
        outputs={"block": {"mean": block}, "out": {"bulk": "xmax"}},
    )
    found = simmerx.solve(case, check=False)
    area, ratio = 0.024**2 - math.pi * RADIUS**2, 0.024**2 / math.pi / RADIUS**2
    spreading = (ratio**2 * math.log(ratio) / (ratio - 1) ** 2 - (3 * ratio - 1) / (2 * ratio - 2)) / (800 * math.pi)
    conductance = 1 / (1 / (4000 * 2 * math.pi * RADIUS) + spreading)

    def slopes(_, y):
        passed = conductance * (y[0] - y[2])
        return [y[1], (passed - 200 / 0.04) / (200 * area), passed / 8]

    x = np.linspace(0, 0.04, 41)
    fin = solve_bvp(slopes, lambda a, b: [a[1], b[1], a[2] - 300], x, np.full((3, 41), 300.0))
    assert found.outputs == approx({"block": np.trapezoid(fin.sol(x)[0], x) / 0.04, "out": 325}, abs=0.3)
