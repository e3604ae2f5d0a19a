"""The calls that open simmerx to Python, each against a closed form, on one rank and on two."""

import math

import numpy as np
import pint
import pytest
from scipy.special import i0

import simmerx
from simmerx import Case, InputError, Material, Simulation
from simmerx.runtime.mpi import world
from support.mpi import on_ranks


def slab(material=None, region=None, **sections):
    """0.1 m thick, of unit area."""
    return Case(
        geometry={"shape": "blocks", "blocks": [{"region": "skin", "x": [0, 0.1]}], "cross_section": 1},
        materials={"tissue": material or {"conductivity": 0.5, "density": 1000, "specific_heat": 1000}},
        regions={"skin": {"material": "tissue", **(region or {})}},
        **sections,
    )


ENDS = {"xmin": {"temperature": "400 K"}, "xmax": {"temperature": "300 K"}}
HEAT = {"heat": {"heat_flow": "xmin"}}


def conductivity_by_function():
    case = slab(Material(conductivity=lambda T: T / 100), boundaries=ENDS, outputs=HEAT)
    return simmerx.solve(case), "heat", (400**2 - 300**2) / 200 / 0.1


def function_of_single_numbers():
    case = slab(Material(conductivity=lambda T: 1.0 if T < 340 else math.sqrt(9)), boundaries=ENDS, outputs=HEAT)
    return simmerx.solve(case), "heat", (40 * 1 + 60 * 3) / 0.1


def pint_quantities():
    ends = ENDS | {"xmin": {"temperature": pint.Quantity(126.85, "degC")}}
    case = slab(Material(conductivity=pint.Quantity(0.02, "W/cm/K")), boundaries=ends, outputs=HEAT)
    return simmerx.solve(case), "heat", 2 * 100 / 0.1


def source_by_position_and_parameter():
    region, outputs = {"source": lambda x, peak: peak * x / 0.1}, {"heat": {"heat_flow": "xmax"}}
    case = slab(None, region, parameters={"peak": 600}, boundaries={"xmax": ENDS["xmax"]}, outputs=outputs)
    return simmerx.solve(case), "heat", -600 * 0.1 / 2


def pulse_in_time():
    region = {"source": lambda t: np.where((t > 1000) & (t < 1001), 1e6, 0.0)}
    case = slab(None, region, time={"end": 3600, "initial": "300 K"}, outputs={"T": {"mean": "skin"}})
    return simmerx.solve(case), "T", 301


def perfusion(T, v, dx, ds):
    return -800 * (T - 310) * v * dx("skin")


def linear_term():
    case = slab(boundaries={"xmin": {"temperature": "320 K"}}, outputs=HEAT)
    result = simmerx.solve(case, terms={"perfusion": perfusion})
    booked = {entry.name: entry.value for entry in result.ledger.entries}
    assert booked["terms.perfusion"] == pytest.approx(-result.outputs["heat"], rel=1e-9)
    return result, "heat", 10 * math.sqrt(800 * 0.5) * math.tanh(0.1 * math.sqrt(800 / 0.5))


def term_as_the_only_way_out():
    case = slab(None, {"source": 4000}, outputs={"T": {"mean": "skin"}})
    return simmerx.solve(case, terms={"perfusion": perfusion}), "T", 315


def nonlinear_boundary_term():
    case = slab(boundaries={"xmin": {"flux": 500}}, outputs={"T": {"mean": "xmax"}, "out": {"heat_flow": "xmax"}})
    result = simmerx.solve(case, terms={"glow": lambda T, v, dx, ds: 5e-8 * (300**4 - T**4) * v * ds("xmax")})
    assert result.outputs["out"] == pytest.approx(-500)
    return result, "T", (300**4 + 500 / 5e-8) ** 0.25


def term_in_time():
    case = slab(time={"end": 10, "initial": "300 K"}, outputs={"T": {"mean": "skin"}})
    return simmerx.solve(case, terms={"ramp": lambda v, dx, t: 1e5 * t * v * dx}), "T", 305


def axisymmetric_term():
    case = Case(
        geometry={
            "shape": "blocks",
            "axisymmetric": True,
            "blocks": [{"region": "skin", "x": [0, 0.05], "y": [0, 0.02]}],
        },
        materials={"tissue": {"conductivity": 0.5}},
        regions={"skin": {"material": "tissue"}},
        boundaries={"xmax": {"temperature": "320 K"}},
        outputs={"T": {"at": [0, 0.01]}},
    )
    return simmerx.solve(case, terms={"perfusion": perfusion}), "T", 310 + 10 / i0(0.05 * 40)


def two_layers():
    return Case(
        geometry={
            "shape": "blocks",
            "blocks": [{"region": name, "x": [x, x + 1], "y": [0, 1]} for x, name in enumerate("ab")],
        },
        materials={"one": {"conductivity": 1}},
        regions={name: {"material": "one"} for name in "ab"},
        contacts={"joint": {"between": ["a", "b"], "conductance": 2}},
        boundaries={"xmin": {"temperature": "300 K"}},
        outputs={"T": {"mean": "xmax"}},
    )


def term_across_a_contact():
    result = simmerx.solve(two_layers(), terms={"heater": lambda T, v, dx, ds: 10 * v * dx("b")})
    assert integral(result.to_dolfinx()) == pytest.approx(305 + 315 + 10 / 3)
    return result, "T", 300 + 10 + 5 + 5


def integral(function):
    import ufl
    from dolfinx import fem

    return world().allreduce(fem.assemble_scalar(fem.form(function * ufl.dx)))


def dolfinx_there_and_back():
    from simmerx.runtime.backend import dolfinx

    mesh = dolfinx.mesh.create_unit_square(world(), 5, 4)
    left = dolfinx.mesh.locate_entities_boundary(mesh, 1, lambda x: x[0] < 1e-9)
    case = Case(
        geometry=simmerx.from_dolfinx(mesh, facet_tags=dolfinx.mesh.meshtags(mesh, 1, left, 7)),
        materials={"one": {"conductivity": 1}},
        regions={"1": {"material": "one", "source": 6}},
        boundaries={"7": {"temperature": "300 K"}},
        outputs={"T": {"mean": "1"}},
    )
    result = simmerx.solve(case)
    T = result.to_dolfinx()
    x = T.function_space.tabulate_dof_coordinates()[:, 0]
    assert T.function_space.mesh is mesh
    assert T.x.array == pytest.approx(300 + 6 * x - 3 * x**2)
    return result, "T", 302


def tagged_hexahedra():
    from simmerx.runtime.backend import dolfinx

    mesh = dolfinx.mesh.create_unit_cube(world(), 2, 2, 2, dolfinx.mesh.CellType.hexahedron)
    cells = np.arange(mesh.topology.index_map(3).size_local, dtype=np.int32)
    halves = (dolfinx.mesh.compute_midpoints(mesh, 3, cells)[:, 0] > 0.5).astype(np.int32)
    case = Case(
        geometry=simmerx.from_dolfinx(mesh, dolfinx.mesh.meshtags(mesh, 3, cells, halves)),
        materials={"a": {"conductivity": 1}, "b": {"conductivity": 3}},
        regions={"0": {"material": "a"}, "1": {"material": "b"}},
        boundaries={"hot": ENDS["xmin"] | {"where": {"x": 0}}, "cold": ENDS["xmax"] | {"where": {"x": 1}}},
        outputs={"heat": {"heat_flow": "hot"}},
    )
    result = simmerx.solve(case)
    assert integral(result.to_dolfinx()) == pytest.approx((362.5 + 312.5) / 2)
    return result, "heat", 100 / (0.5 + 0.5 / 3)


def heated_slab():
    return slab(
        parameters={"power": 1000},
        heaters={"hob": {"on": "xmin", "power": "power"}},
        time={"end": 30, "initial": "300 K"},
        outputs={"T": {"mean": "skin"}, "used": {"energy": "hob"}},
    )


def own_loop():
    run = Simulation(heated_slab())
    run.advance(to=10)
    assert (run.time, run.outputs["used"]) == (10, pytest.approx(1e4))
    run.set({"power": 3000})
    run.advance(to="0.5 min")
    run.set({"materials.tissue.density": 500, "boundaries.xmax.flux": 2000})
    run.advance(to=40)
    run.set({"boundaries.xmax": None})
    run.advance(to=41)
    result = run.result()
    assert (result.time, result.outputs["used"]) == (41, pytest.approx(1e4 + 31 * 3000))
    assert {entry.name: entry.value for entry in result.ledger.entries}["boundaries.xmax.flux"] == pytest.approx(2e4)
    return result, "T", 300 + 7e4 / 1e5 + (5e4 + 3000) / 5e4


CALLS = [
    conductivity_by_function,
    function_of_single_numbers,
    pint_quantities,
    source_by_position_and_parameter,
    pulse_in_time,
    linear_term,
    term_as_the_only_way_out,
    nonlinear_boundary_term,
    term_in_time,
    axisymmetric_term,
    term_across_a_contact,
    dolfinx_there_and_back,
    tagged_hexahedra,
    own_loop,
]


def meets_its_closed_form(call):
    result, output, exact = call()
    scale = abs(exact - 300) if output == "T" else abs(exact)
    assert result.outputs[output] == pytest.approx(exact, abs=1e-4 * scale), call.__name__
    assert result.ledger.imbalance < 1e-6


def all_calls():
    for call in CALLS:
        meets_its_closed_form(call)
    return world().size


@pytest.mark.parametrize("call", CALLS)
def test_on_one_rank(call):
    meets_its_closed_form(call)


def test_on_two_ranks():
    assert on_ranks(2, all_calls) == 2


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda T, v, dx, ds: v * dx("skn"), "no region 'skn'.*\nDid you mean 'skin'"),
        (lambda T, v, dx, ds: T * dx, "multiplied by v"),
        (lambda T, v, dx, ds: (T + v) * dx, "multiplied by v"),
        (lambda T, v, dx, t: t * v * dx, "steady"),
        (lambda T, v, dx, ds: -T.dx(0) * v.dx(0) * dx, "no steady state"),
        (3, "not a function"),
    ],
)
def test_a_faulty_term_is_named(term, message):
    with pytest.raises(InputError, match=message):
        simmerx.solve(slab(), terms={"mine": term})


def test_a_simulation_refuses_what_it_cannot_do_and_goes_on():
    run = Simulation(heated_slab())
    run.advance(to=5)
    with pytest.raises(InputError, match="cannot go back"):
        run.advance(to=1)
    with pytest.raises(InputError, match="cannot change its mesh"):
        run.set({"geometry.blocks.0.x": [0, 0.2]})
    run.advance()
    assert run.finished and run.outputs["used"] == pytest.approx(3e4)
    with pytest.raises(InputError, match="steady"):
        Simulation(slab(boundaries=ENDS))
