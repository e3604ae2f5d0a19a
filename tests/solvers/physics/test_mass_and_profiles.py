"""A closed region's mass, and a heater's profile."""

import numpy as np
import pytest
from pytest import approx

import simmerx
from simmerx import InputError
from support.cases import UNIT, block, cooled, held, link, means, solve, warning
from support.mpi import on_ranks

SWELLING = {"conductivity": 1e4, "density": "1600 - 2*T", "specific_heat": 1000}


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_closed_region_keeps_the_mass_of_each_of_its_parts(dimension):
    """From T = 300 + 100 x, with 1000 − 200 x kg/m³: 900 kg, whose mean by mass is 300 + 100 × 13/27 K."""
    case = block(
        [[0, 1]] * dimension,
        SWELLING,
        0.5,
        heaters={"element": {"on": "body", "power": "9e3 * (t < 1000)"}},
        time={"end": 5000, "initial": "300 + 100*x"},
        outputs={"mass": {"mass": "body"}, **means("body")},
    )
    assert solve(case).outputs == approx({"mass": 900, "body": 300 + 1300 / 27 + 10}, abs=1e-3)


def heated(profile, spans=([0, 1],), on="body", **keys):
    return block(
        spans,
        UNIT,
        boundaries={"xmax": held(300)},
        heaters={"element": {"on": on, "power": 6, "profile": profile}},
        outputs={"power": {"heat_flow": "element"}, "hot": {"mean": "xmin"}},
        **keys,
    )


@pytest.mark.parametrize("profile", ["x", "1e6*x", {"x": [0, 1], "values": [0, 3]}], ids=str)
def test_a_profile_shapes_the_power_and_keeps_its_total(profile):
    found = solve(heated(profile))  # 12 x W/m³ gives T = 302 − 2 x³
    assert found.outputs == approx({"power": 6, "hot": 302}, rel=1e-9) and not found.warnings


@pytest.mark.parametrize("on", ["body", "ymin"])
def test_the_total_is_exact_on_a_coarse_axisymmetric_mesh(on):
    case = heated("exp(-(x/0.3)^2 - y)", [[0, 1], [0, 1]], on, size=0.5, geometry={"axisymmetric": True})
    assert solve(case.with_values({"outputs.hot": None})).outputs["power"] == approx(6, rel=1e-12)


@pytest.mark.parametrize(
    ("profile", "words"), [("x > 5", "zero all over"), ("x - 0.5", "zero or above"), ("t", "on t")]
)
def test_a_profile_that_is_no_distribution_is_refused(profile, words):
    with pytest.raises(InputError, match=f"heaters.element.profile: .*\n?.*{words}"):
        solve(heated(profile))


def test_a_power_that_depends_on_position_is_warned_of():
    found = solve(heated(None).with_values({"heaters.element.power": "6 * (x < 0.5)"}))
    assert found.outputs["power"] == approx(3) and "`profile`" in warning(found, "heaters.element.power", "position")


def test_a_reduced_model_keeps_the_profiles_total():
    network = simmerx.reduce(heated("x^2")).case
    assert np.sum([each.power({}) for each in network.heaters.values()]) == approx(6, rel=1e-6)


def plate_under_an_open_pot():
    case = block(
        [[0, 0.1], [0, 0.02]],
        SWELLING | {"conductivity": 5},
        0.01,
        geometry={"axisymmetric": True},
        boundaries={"ymax": cooled(500, "pot")},
        nodes={"pot": {"mass": 0.2, "material": "water", "initial": "70 degC"}, "room": held(293)},
        links={"vapour": link("pot", "room", evaporation={"area": 0.03, "humidity": 0.5})},
        heaters={"ring": {"on": "ymin", "power": 200, "profile": "x > 0.06"}},
        time={"end": 200, "step": 20, "initial": "300 + 500*x"},
        outputs={"plate": {"mass": "body"}, "water": {"mass": "pot"}, "hot": {"max": "body"}, **means("pot")},
    )
    return solve(case).outputs


def test_two_ranks_give_the_same():
    assert on_ranks(2, plate_under_an_open_pot) == approx(plate_under_an_open_pot(), rel=1e-7)
