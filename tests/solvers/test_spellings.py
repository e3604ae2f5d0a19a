"""What an engineer would write at the first try, and the answers to near misses."""

import pytest
from pytest import approx

from simmerx import Case, InputError
from simmerx.runtime.errors import SolveError
from support.cases import UNIT, block, held, link, means, solve


def tap(flow):
    """From 400 K into 300 K. The oil has 800 kg/m³ at the source, and 900 where it arrives."""
    return Case(
        parameters={"trickle": "6 L/min"},
        materials={"oil": {"density": "1200 - T", "specific_heat": 2000}},
        nodes={"source": held(400), "tub": held(300)},
        links={"tap": link("source", "tub", flow=flow)},
        outputs={"heat": {"heat_flow": "tap"}},
    )


@pytest.mark.parametrize(
    "rate", [{"rate": "6 L/min"}, {"rate": "trickle"}, {"volume_rate": "2*trickle/2"}, {"rate": 0.08}]
)
def test_a_flow_by_volume_is_measured_at_its_source(rate):
    assert solve(tap(rate | {"material": "oil"})).outputs["heat"] == approx(1e-4 * 800 * 2000 * 100)


@pytest.mark.parametrize(
    ("flow", "words"),
    [("2*trickle", "volume_rate"), ({"rate": "6 L/min", "specific_heat": 4000}, "density"), ("6 L", "kg/s")],
)
def test_a_flow_that_is_unclear_is_refused(flow, words):
    with pytest.raises(InputError, match=words):
        tap(flow)


@pytest.mark.parametrize("keys", [{"region": {"source": "350 - T"}}, {"boundaries": {"xmax": {"flux": "350 - T"}}}])
def test_a_body_that_its_sources_alone_settle_has_no_bounds_to_pass(keys):
    solution = solve(block([[0, 1]], outputs=means("body"), **keys))
    assert solution.outputs["body"] == approx(350)
    assert not solution.warnings


def test_a_list_entry_may_be_set_with_brackets():
    case = block([[0, 1]], boundaries={"xmin": held(300)}, outputs={"size": {"volume": "body"}})
    assert solve(case.with_values({"geometry.blocks[0].x[1]": "3 m"})).outputs["size"] == approx(3)


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"material": {"conductivity": "1 W/(m^2 K)"}}, "materials.stuff.conductivity", "a conductance per area"),
        ({"material": UNIT | {"conductivity": [-1]}}, "materials.stuff.conductivity.0", "out of range"),
        ({"region": {"velocity": "1 W"}}, "regions.body.velocity", "a power"),
        ({"boundaries": {"end": {"where": {"u": 0}}}}, "boundaries.end.where.u", "no key"),
        ({"parameters": {"room": 20}, "nodes": {"air": {"temperature": "room"}}}, "nodes.air.temperature", "[param"),
    ],
)
def test_a_fault_is_told_in_the_terms_that_were_written(keys, key, words):
    with pytest.raises(InputError) as caught:
        block([[0, 1]], **keys)
    assert caught.value.key == key
    assert words in str(caught.value)


@pytest.mark.parametrize("conductivity", [10, "5 + T/100"])
def test_a_flux_that_draws_a_bar_below_absolute_zero_is_named_so(conductivity):
    boundaries = {"xmin": held(373), "xmax": {"flux": -1e5}}
    with pytest.raises(SolveError, match=r"absolute zero"):
        solve(block([[0, 0.1]], {"conductivity": conductivity}, boundaries=boundaries))


def test_a_shape_may_be_told_that_it_is_axisymmetric_only_if_it_is():
    pan = {"shape": "pan", "radius": 0.1, "layers": [{"region": "base", "thickness": 0.01}], "ring": [0.04, 0.06]}
    rest = {"regions": {"base": {"material": "copper"}}, "boundaries": {"ring": held(400)}}
    assert Case(geometry=pan | {"axisymmetric": True}, **rest).geometry == Case(geometry=pan, **rest).geometry
    with pytest.raises(InputError, match="this pan is not axisymmetric"):
        Case(geometry=pan | {"axisymmetric": True, "dimension": 3}, **rest)


def test_a_parameter_that_holds_a_word_is_told_what_it_may_hold():
    with pytest.raises(InputError, match=r"(?s)parameters.metal: .*a number, a quantity or an expression"):
        block([[0, 1]], parameters={"metal": "copper"})


def two_blocks(first, second, **sections):
    blocks = [{"region": "a", "x": [0, 0.05]}, {"region": "b", "x": [0.05, 0.1]}]
    return Case(geometry={"shape": "blocks", "blocks": blocks}, regions={"a": first, "b": second}, **sections)


@pytest.mark.parametrize("between", [["a", "b"], ["b", "a"]])
def test_a_contact_takes_its_conductance_at_the_mean_of_its_faces(between):
    case = two_blocks(
        {"material": "stuff"},
        {"material": "stuff"},
        materials={"stuff": {"conductivity": 10}},
        boundaries={"xmin": {"temperature": "400 K"}, "xmax": {"temperature": "300 K"}},
        contacts={"gap": {"between": between, "conductance": "2*(T - 300)"}},
        outputs={"flow": {"heat_flow": "xmin"}},
    )
    # The mean is 350 K by symmetry.
    assert solve(case).outputs["flow"] == pytest.approx(100 / (0.1 / 10 + 1 / 100))


def test_two_bodies_put_together_meet_at_their_contact_temperature_without_a_warning():
    case = two_blocks(
        {"material": "dense", "initial": "400 K"},
        {"material": "light", "initial": "300 K"},
        materials={
            "dense": {"conductivity": 40, "density": 4000, "specific_heat": 1000},
            "light": {"conductivity": 10, "density": 1000, "specific_heat": 1000},
        },
        time={"end": 5},
        outputs={"joint": {"at": [0.05]}},
    )
    found = solve(case)
    assert found.outputs["joint"] == pytest.approx(380, abs=0.01)  # the effusivities are as 4 to 1
    assert not found.warnings
