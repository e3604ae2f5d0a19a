"""Heat between a stream and its walls, on the default mesh."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import simmerx
from simmerx import Case, InputError
from simmerx.meshes.thermal_layers.sizing import with_thermal_layers
from simmerx.runtime.mpi import world
from simmerx.solvers.fem.space import Space
from simmerx.solvers.fem.space_options import SpaceOptions
from simmerx.solvers.solver import Solver
from support import graetz
from support.cases import UNIT, block, held, solve, warning
from support.mpi import on_ranks

CASES = Path(__file__).with_name("cases")
FLUID = {"conductivity": 0.6, "density": 1000, "specific_heat": 4000, "viscosity": 1}
RADIUS, DIFFUSIVITY = 0.004, 1.5e-7


@pytest.mark.parametrize("path", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_case_gives_what_its_comment_expects(path):
    text = path.read_text()
    ((name, value, allowed),) = re.findall(r"^# expect (\w+) (\S+) (\S+)", text, re.M)
    tolerance = re.search(r'--tolerance "(.*)"', text)
    found = simmerx.solve(path, tolerance=tolerance and tolerance[1], check=False)
    assert found.outputs[name] == approx(float(value), abs=float(allowed)) and not found.warnings
    assert (
        found.ledger.imbalance < 1e-6
        and abs(found.outputs[name] - float(value)) <= (found.errors[name] or np.inf) + 0.01
    )


@simmerx.register_shape
def short_tube():
    import gmsh

    gmsh.model.occ.addCylinder(0, 0, 0, 0, 4 * RADIUS, 0, RADIUS)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1], name="fluid")
    gmsh.model.addPhysicalGroup(2, [1], name="wall")


def channel(kind, flow, peclet, diameters):
    """A case whose outer wall is hot, and the rise that theory gives its outlet."""
    length, speed = 2 * RADIUS * diameters, peclet * DIFFUSIVITY / 2 / RADIUS
    inner, revolved = 0.6 * (kind == "sleeve"), kind != "slot"
    spans = {"region": "fluid", "x": [inner * RADIUS, RADIUS], "y": [0, length]}
    geometry = {"shape": "blocks", "axisymmetric": revolved, "up": "none", "blocks": [spans]}
    area = math.pi * RADIUS**2 * (1 - inner**2) if revolved else RADIUS
    case = Case(
        geometry={"shape": "short_tube", "up": "none"} if kind == "tube" else geometry,
        materials={"fluid": FLUID},
        regions={"fluid": {"material": "fluid", "flow": flow}},
        boundaries={
            "ymin": {"inflow": {"temperature": "300 K", "rate": speed * area}},
            "ymax": {"outflow": True},
            "wall" if kind == "tube" else "xmax": held(360),
        }
        | ({"xmin": {"slip": True}} if kind == "slot" and flow == "stokes" else {}),
        outputs={"out": {"bulk": "ymax"}},
    )
    profile = graetz.plug if flow == "potential" else graetz.annular(inner) if inner else graetz.parabola
    return case, 60 * graetz.gained(DIFFUSIVITY * length / speed / RADIUS**2, profile, revolved, inner)


@pytest.mark.parametrize(
    "keys",
    [
        ("pipe", "stokes", 1, 5),
        ("pipe", "potential", 1e5, 5),
        ("slot", "stokes", 1e3, 100),
        ("sleeve", "stokes", 1e5, 20),
        ("tube", "stokes", 1e5, 2),
    ],
    ids=str,
)
def test_a_hot_wall_gives_the_heat_of_the_eigenfunctions(keys):
    case, rise = channel(*keys)
    found = solve(case)
    assert found.outputs["out"] - 300 == approx(rise, rel=0.01) and not found.warnings
    assert found.snapshot.temperature.min() > 299.4 and found.snapshot.temperature.max() < 360.6


def test_wall_layers_keep_the_volume_and_the_faces():
    case, _ = channel("tube", "stokes", 1e5, 2)
    mesh = case.geometry.serial_mesh(case)
    assert len(with_thermal_layers(mesh, case).cells) > len(mesh.cells)
    space = Space(Solver().domain(case), SpaceOptions(2), world())
    found = [space.region("fluid").measure, space.boundary("ymin").measure, space.boundary("wall").measure]
    assert found == approx(math.pi * RADIUS**2 * np.array([4 * RADIUS, 1, 8]), rel=5e-4)


def coarse(flow, peclet, **changes):
    return channel("pipe", flow, peclet, 10)[0].with_values({"mesh.size": RADIUS / 2} | changes)


def test_a_flow_beyond_its_model_warns_and_points_to_the_duct():
    assert warning(solve(coarse("stokes", 1e5, **{"materials.fluid.viscosity": 1e-3})), "1.5e+04", '"duct"')
    assert warning(solve(coarse(None, 100)), "slips along the walls", '"duct"')


def test_an_outlet_that_takes_fluid_in_needs_a_temperature():
    with pytest.raises(InputError, match=r"outflow = \{ temperature"):
        solve(coarse("stokes", 100, **{"regions.fluid.schedule": -1}))
    back = {"regions.fluid.schedule": -1, "boundaries.ymax.outflow": {"temperature": "280 K"}}
    found = solve(coarse("stokes", 100, **back, **{"outputs.back": {"bulk": "ymin"}}))
    forth = solve(coarse("stokes", 100)).outputs["out"]
    assert found.outputs == approx({"out": 280, "back": 280 + (forth - 300) * 80 / 60}, abs=0.1)


def test_a_wall_has_no_bulk_temperature():
    with pytest.raises(InputError, match="no fluid passes"):
        solve(coarse("stokes", 100, **{"outputs.out.bulk": "xmax"}))


def l2_error(found, exact):
    points = found.problem.meshed.region("body").sampled
    errors = points.at(found.samples[-1][points.index]) - exact(points.position["x"], points.position["y"])
    return math.sqrt(points.weights @ errors**2)


def test_steady_smooth_advection_with_a_source_converges_at_order_3():
    """Aslant the cells, with peaks that no unknown lies on."""
    wave = "300 + 10*sin(7*(y - 0.4*x)) + 3*x^2"
    inflow = {"inflow": {"temperature": wave}}
    errors = [
        l2_error(
            solve(
                block(
                    [[0, 1], [0, 1]],
                    UNIT | {"conductivity": 1e-9},
                    1 / count,
                    region={"velocity": [1, 0.4], "source": "6*x"},
                    boundaries={"xmin": inflow, "ymin": inflow},
                )
            ),
            lambda x, y: 300 + 10 * np.sin(7 * (y - 0.4 * x)) + 3 * x**2,
        )
        for count in (12, 24)
    ]
    assert math.log2(errors[0] / errors[1]) > 2.8


def test_a_smooth_hill_in_a_flow_that_speeds_up_converges_at_order_3():
    errors = [
        l2_error(
            solve(
                block(
                    [[0, 1], [0, 0.02]],
                    UNIT | {"conductivity": 1e-9},
                    1 / count,
                    region={"velocity": [1, 0], "schedule": "0.2 + 0.2*t"},
                    boundaries={"xmin": {"inflow": {"temperature": "300 K"}}},
                    time={"end": 1, "step": 0.5 / count, "initial": "300 + 10*exp(-((x - 0.353)/0.09)^2)"},
                )
            ),
            lambda x, _: 300 + 10 * np.exp(-(((x - 0.653) / 0.09) ** 2)),
        )
        for count in (25, 50)
    ]
    assert math.log2(errors[0] / errors[1]) > 2.5


def test_a_front_within_the_range_of_the_data_does_not_overshoot():
    """The room is far colder than the water that enters, so only the bounds from its neighbours can hold the front."""
    case = block(
        [[0, 1]],
        UNIT | {"conductivity": 1e-6},
        0.025,
        geometry={"cross_section": 1, "perimeter": 1},
        boundaries={
            "xmin": {"inflow": {"temperature": "320 K", "rate": 1}},
            "xmax": {"outflow": True},
            "side": {"convection": {"h": 1e-4, "ambient": "280 K"}},
        },
        time={"end": 0.6, "initial": "340 K"},
    )
    assert solve(case).snapshot.temperature.min() > 320 - 0.2


def outlets():
    front = {"time": {"end": 20, "initial": "330 K", "step": 2}, "outputs.mean": {"mean": "fluid"}}
    cases = coarse("stokes", 1e4), coarse("potential", 200, **front)
    return [value for case in cases for value in solve(case).outputs.values()]


def test_two_ranks_agree_with_one():
    assert on_ranks(2, outlets) == approx(outlets(), abs=1e-4)
