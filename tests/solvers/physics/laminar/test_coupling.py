"""Laminar flow with the rest of a model, on several ranks, and at the ends of its range."""

import functools
import json
import re

import pytest
from pytest import approx

from simmerx import Case, InputError, SolveError
from simmerx.solvers.solver import Solver
from simmerx.solvers.stepping.restart_state import restore, save
from simmerx.studies.verify import BENCHMARKS
from support.cases import UNIT, block, cooled, held, link, solve, warning
from support.laminar import FLUID, SQUARE, buoyant, inflow, laminar, turning_cylinder
from support.mpi import on_ranks

OUT = {"outflow": True}
SIDES = {"xmin": held(301), "xmax": held(300)}
LAYER = {"xmin": {"slip": True}, "xmax": {"slip": True}, "ymin": held(301), "ymax": held(300)}


def layer(rayleigh, **sections):
    """Of the width of one roll at the onset of convection."""
    outputs = {"heat": {"heat_flow": "ymin"}, "nusselt": {"expression": "heat*3.117/pi"}}
    outputs["rising"] = {"velocity": [0, 0.5], "along": "y"}
    return buoyant(rayleigh, spans=[[0, "pi/3.117"], [0, 1]], boundaries=LAYER, outputs=outputs, **sections)


def test_convection_sets_in_at_a_rayleigh_number_of_1708():
    """Above it, Nu - 1 = (1 - 1707.76/Ra) / 0.7044 at first (Schlüter, Lortz and Busse, for Pr = 0.71)."""
    solver = Solver()  # the second case starts from the first one's rest, as in a sweep
    assert solver.solve(layer(1690)).outputs["nusselt"] == approx(1, abs=1e-6)
    assert solver.solve(layer(1740)).outputs["nusselt"] - 1 == approx((1 - 1707.76 / 1740) / 0.7044, rel=0.03)


def test_a_transient_leaves_an_unstable_rest():
    found = solve(layer(2500, size=0.15, time={"end": 200, "initial": "301 - y"}))
    assert found.outputs["nusselt"] == approx(1.4717, rel=5e-3)
    warning(found, "at rest", "small push")


def test_water_near_freezing_rises_at_the_cold_wall():
    def rise(cold, hot):
        boundaries = {"xmin": {"temperature": f"{cold} degC"}, "xmax": {"temperature": f"{hot} degC"}}
        outputs = {"up": {"velocity": [0.002, 0.005], "along": "y"}}
        case = laminar([[0, 0.01]] * 2, "water", 0.002, geometry={"up": "y"}, boundaries=boundaries, outputs=outputs)
        return solve(case).outputs["up"]

    assert rise(0.5, 3.5) > 0 > rise(10, 13)


def two_cells(**sections):
    """Two separate spaces of one fluid on the two sides of a wall, with a contact and a node."""
    spans = {"fluid": [0, 2.2], "wall": [1, 1.2]}
    return Case(
        geometry={
            "shape": "blocks",
            "blocks": [{"region": name, "x": x, "y": [0, 1]} for name, x in spans.items()],
            "up": "y",
            "gravity": 3e6,
        },
        mesh={"size": 0.25},
        materials={"fluid": FLUID | {"expansion": 1e-3, "viscosity": "exp((300 - T)/4)"}, "wall": UNIT},
        regions={"fluid": {"material": "fluid", "flow": "laminar"}, "wall": {"material": "wall"}},
        contacts={"fouling": link("fluid", "wall", conductance=20)},
        nodes={"bath": {"capacity": 0.1}},
        heaters={"element": {"on": "bath", "power": 1}},
        boundaries={"xmin": cooled(5, "bath"), "xmax": held(300)},
        outputs={
            "bath": {"mean": "bath"},
            "out": {"heat_flow": "xmax"},
            "level": {"pressure": "fluid"},
            "corner": {"pressure": [1.2, 0]},
            "top": {"speed": "fluid"},
        },
        **sections,
    )


def cases():
    yield two_cells()
    yield two_cells(time={"end": 0.2, "step": 0.05, "initial": "300 K"})
    yield layer(3000, size=0.2)
    yield turning_cylinder(0.5, {"slip": True}, outputs={"heat": {"heat_flow": "outer"}, "p": {"pressure": [0, 1.5]}})
    port = {"where": {"x": 0, "y": [0, 0.5]}} | inflow(300, rate="2*min(1, 10*t)")
    yield buoyant(
        100,
        spans=[[0, 2], [0, 1]],
        size=0.25,
        boundaries={"port": port, "xmax": {"outflow": {"temperature": "300 K"}}, "ymax": held(301)},
        time={"end": 0.3, "step": 0.1, "initial": "300.5 K"},
        outputs={"bulk": {"bulk": "xmax"}, "drop": {"pressure": "port"}, "rate": {"flow_rate": "xmax"}},
    )


def solve_all():
    return [solve(case).outputs for case in cases()]


alone = functools.cache(solve_all)


def test_all_the_heat_of_a_node_crosses_two_flows_and_a_wall():
    steady, *_, port = alone()
    assert (steady["out"], steady["level"]) == approx((-1, 0), abs=1e-6)
    assert steady["bath"] < 300 + 1 / 5 + 2.2 + 2 / 20 - 0.3  # conduction alone would need more
    assert port["rate"] == approx(2)


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree(ranks):
    for shared, serial in zip(on_ranks(ranks, solve_all), alone(), strict=True):
        assert shared == approx(serial, rel=1e-8, abs=1e-5)


def test_a_hot_front_stays_within_its_bounds():
    """Water at 1 cm/s on 5 mm cells."""
    case = laminar(
        [[0, 0.1], [0, 0.01]],
        "water",
        0.005,
        boundaries={"xmin": inflow(333, rate=1e-4), "xmax": OUT},
        time={"end": 3, "initial": "288 K"},
        outputs={"low": {"min": "body", "over_time": "min"}, "high": {"max": "body", "over_time": "max"}},
    )
    assert solve(case).outputs == approx({"low": 288, "high": 333}, abs=0.45)


def test_beyond_the_laminar_range_it_names_another_model():
    pipe = {"xmin": inflow(rate=1500), "xmax": OUT}
    warning(solve(laminar([[0, 20], [0, 1]], size=1, boundaries=pipe)), "Reynolds", 'flow = "duct"')
    brief = {"end": 1e-6, "step": 1e-6, "initial": "300 + y"}
    warning(solve(buoyant(2e9, 7, size=0.25, time=brief)), "Rayleigh", 'flow = "cavity"')
    tank = laminar(material="water", geometry={"axisymmetric": True}, boundaries={"ymin": held(350), "xmax": held(300)})
    with pytest.raises(InputError, match=r'(?s)Rayleigh.*flow = "stratified".*limits.rayleigh'):
        solve(tank)


def test_a_flow_that_is_not_found_is_an_error(monkeypatch):
    monkeypatch.setattr("simmerx.solvers.algebra.continuation._MOST_FACTORISATIONS", 4)
    with pytest.raises(SolveError, match=r"(?s)regions.body.flow: no stable, steady.*the last was at.*\[time\]"):
        solve(buoyant(1e7, size=0.25, boundaries=SIDES))


def test_a_steady_wake_that_would_shed_vortices_warns():
    """Schäfer and Turek's cylinder at Re = 100 sheds with a period of a third of a second."""
    case = BENCHMARKS["schafer_turek"].case().with_values({"boundaries.xmin.inflow.rate": 0.41})
    period = re.search(r"period of about (\S+) s", warning(solve(case), "unstable", "[time]"))[1]
    assert float(period) == approx(1 / 3, rel=0.25)


def test_a_run_goes_on_from_its_saved_state():
    case = two_cells(time={"end": 0.2, "step": 0.05, "initial": "300 K"})
    first, second = Solver().start(case), Solver().start(case)
    first.advance(0.1)
    data, histories, tables = save(first.transient)
    restore(second.transient, json.loads(json.dumps(data, default=float)), histories, [tables])
    second.advance()
    assert second.solution().outputs == approx(alone()[1], rel=1e-8, abs=1e-5)


def test_flow_in_through_an_outlet_with_no_temperature_warns():
    found = solve(
        laminar(size=0.5, boundaries={"xmin": OUT, "xmax": OUT, "ymax": {"wall_velocity": [1, 0]} | held(300)})
    )
    warning(found, "boundaries.xmin.outflow", "flows in")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: laminar(material=UNIT, boundaries=SIDES), "materials.stuff.viscosity: is missing"),
        (lambda: laminar(SQUARE[:1], boundaries=SIDES), "needs a 2D or 3D geometry"),
        (lambda: laminar(material="air", boundaries=SIDES), '(?s)nothing drives.*up = "y"'),
        (lambda: laminar(geometry={"up": "y"}, boundaries=SIDES), "(?s)nothing drives.*expansion"),
        (lambda: block(SQUARE, boundaries=SIDES | {"ymin": {"slip": True}}), "ymin.slip: needs a laminar flow"),
        (lambda: block(SQUARE, boundaries=SIDES, outputs={"p": {"pressure": [0, 0]}}), "needs a laminar flow"),
        (lambda: laminar(boundaries=SIDES | {"ymax": {"wall_velocity": [1]}}), "wall_velocity: has 1 entry"),
        (lambda: laminar(boundaries=SIDES | {"ymax": {"wall_velocity": [0, -1]}}), "has no temperature"),
        (lambda: laminar(boundaries={"ymax": {"wall_velocity": [0, -1]} | held(300)}), "has no outlet"),
        (lambda: laminar(boundaries={"xmin": inflow(), "xmax": OUT}), "xmin.inflow: has no rate"),
        (
            lambda: laminar(
                boundaries={"xmin": inflow(rate="1 - t"), "xmax": OUT},
                time={"end": 4, "step": 2, "initial": "300 K"},
                size=0.5,
            ),
            "inflow.rate",
        ),
        (lambda: buoyant(10, boundaries=SIDES, outputs={"u": {"speed": [2, 0]}}), "outside the fluid"),
        (lambda: buoyant(10, boundaries=SIDES, outputs={"u": {"velocity": [0, 0], "along": "z"}}), "u.along"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        solve(make())
