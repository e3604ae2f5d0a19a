"""Every kind of output, on fields that are known."""

import math

import pytest
from pytest import approx

from simmerx import Case
from support.cases import UNIT, block, held, solve

ENDS = {"xmin": held(300), "xmax": held(320)}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("spans", "geometry", "width", "per"),
    [
        ([[0, 2]], {}, 1, "/m^2"),
        ([[0, 2]], {"cross_section": 0.3}, 0.3, ""),
        ([[0, 2], [0, 0.5]], {}, 0.5, "/m"),
        ([[0, 2], [0, 0.5]], {"depth": 3}, 1.5, ""),
        ([[0, 2], [0, 0.5], [0, 0.5]], {}, 0.25, ""),
    ],
)
def test_the_figures_of_a_linear_field(spans, geometry, width, per, order):
    expected = {"mean": 310, "min": 300, "max": 320, "spread": 20, "variance": 400 / 12}
    expected |= {"volume": 2 * width, "mass": 2 * width * 3.1}
    outputs = {kind: {kind: "body"} for kind in expected}
    outputs |= {"area": {"area": "xmax"}, "heat": {"heat_flow": "xmax"}, "at": {"at": [0.7, 0.5, 0][: len(spans)]}}
    outputs |= {"resistance": {"expression": "spread/heat", "unit": "K/W"}}
    material = UNIT | {"density": "T/100"}
    found = solve(block(spans, material, 0.5, order, geometry=geometry, boundaries=ENDS, outputs=outputs))
    assert found.outputs == approx(expected | {"area": width, "heat": 10 * width, "at": 307, "resistance": 2 / width})
    units = [found.units[name] for name in ("heat", "mass", "variance", "resistance")]
    assert units == ["W" + per, "kg" + per, "K^2", "K/W"] and found.ledger.unit == "W" + per


def test_extremes_lie_between_the_nodes():
    outputs = {"top": {"max": "body"}, "edge": {"max": "ymin"}}
    found = solve(block([[0, 2], [0, 1]], size=0.7, region={"source": 50}, boundaries=ENDS, outputs=outputs))
    assert found.outputs == approx({"top": 336, "edge": 336})


def test_the_figures_of_a_node():
    kinds = {"mean": 320, "min": 320, "spread": 0, "mass": 2, "volume": 0.004, "stored": 200, "energy": 200}
    found = solve(
        Case(
            materials={"oil": {"density": 500, "specific_heat": 5}},
            nodes={"oil": {"volume": "4 L", "material": "oil"}},
            heaters={"element": {"on": "oil", "power": 20}},
            time={"end": 10, "initial": "300 K"},
            outputs={kind: {kind: "oil"} for kind in (*kinds, "heat_flow")},
        )
    )
    assert found.outputs == approx(kinds | {"heat_flow": 20})
    assert found.history["energy"] == approx(20 * found.history["time"])


def test_the_heat_through_a_part_of_a_held_face():
    boundaries = ENDS | {"part": {"where": {"x": 2, "y": [0, 0.25]}}}
    found = solve(block([[0, 2], [0, 1]], size=0.2, boundaries=boundaries, outputs={"q": {"heat_flow": "part"}}))
    assert found.outputs["q"] == approx(2.5)


@pytest.mark.parametrize("order", [1, 2])
def test_two_held_faces_that_meet_share_the_heat_at_their_edge(order):
    """T = 300 + 10 x + 3 y."""
    boundaries = {face: {"temperature": "300 + 10*x + 3*y"} for face in ("xmin", "xmax", "ymin", "ymax")}
    outputs = {face: {"heat_flow": face} for face in boundaries}
    found = solve(block([[0, 1], [0, 1]], order=order, boundaries=boundaries, outputs=outputs))
    assert found.outputs == approx({"xmin": -10, "xmax": 10, "ymin": -3, "ymax": 3}, rel=5e-3)


def test_a_case_of_formulas_alone():
    case = Case(parameters={"radius": "50 cm"}, outputs={"area": {"expression": "pi*radius^2"}})
    assert solve(case).outputs == approx({"area": math.pi / 4})
