"""The design tools give what a single run gives, and are as careful of their accuracy."""

import math

import numpy as np
import pytest
from pytest import approx

import simmerx
from simmerx.studies.verification.exact import SMOOTH
from support.cases import link


def smouldering(**sections):
    """Its own heat sets in at about 350 K: with a supply under 45 W it has a cold balance and a hot one."""
    return simmerx.Case(
        parameters={"supply": "10 W"},
        nodes={"heap": {}, "room": {"temperature": "300 K"}},
        links={"loss": link("heap", "room", conductance=1)},
        heaters={"own": {"on": "heap", "power": "supply + 100/(1 + exp(-(T - 360)/3))"}},
        outputs={"heap": {"mean": "heap"}},
        **sections,
    )


@pytest.mark.parametrize("supplies", [[60, 30, 10], [10, 60, 30]])
def test_a_sweep_finds_the_balance_of_a_single_run_in_any_order(supplies):
    swept = simmerx.sweep(smouldering(), {"supply": supplies}).outputs["heap"]
    alone = [simmerx.solve(smouldering().with_values({"supply": each})).outputs["heap"] for each in supplies]
    assert swept == approx(alone, abs=1e-6)
    assert sorted(swept) == approx([310, 330, 460], abs=0.01)


def test_an_optimum_is_the_balance_of_a_single_run():
    wanted = {"maximise": "heap", "variables": {"supply": [0, 100]}, "constraints": {"heap": {"at_most": "330 K"}}}
    optimum = simmerx.optimise(smouldering(optimise=wanted))
    assert optimum.variables["supply"] == approx(30, abs=0.01)
    assert simmerx.solve(optimum.case).outputs == approx(optimum.outputs)


def coarse_fin():
    """Two cells are enough where the film is weak, and far too few where it is strong."""
    case = simmerx.Case(**SMOOTH["fin"]().case.written(), parameters={"h": 1}, mesh={"size": 0.1})
    return case.with_values({"boundaries.side.convection.h": "h"})


def test_a_sweep_warns_of_an_extreme_that_is_inaccurate_and_remembers_it(tmp_path):
    for _ in range(2):
        swept = simmerx.sweep(coarse_fin(), {"h": [1, 2, 100]}, out=tmp_path, report=False)
        assert [each.partition(": the")[0] for each in swept.warnings] == ["At h = 100: outputs.answer"]
    assert swept.resumed == 3
    assert not simmerx.sweep(coarse_fin(), {"h": [1, 2, 100]}, check=False).warnings


def test_an_optimum_that_is_inaccurate_is_warned_of():
    case = coarse_fin().with_values({"optimise": {"maximise": "answer", "variables": {"h": [1, 100]}, "starts": 1}})
    assert [each.partition(":")[0] for each in simmerx.optimise(case).warnings] == ["outputs.answer"]
    assert not simmerx.optimise(case, check=False).warnings


def heated(power, leak, **sections):
    return simmerx.Case(
        parameters={"leak": leak},
        nodes={"body": {"capacity": 10}, "room": {"temperature": "300 K"}},
        links={"loss": link("body", "room", conductance=2)},
        heaters={"element": {"on": "body", "power": power}},
        outputs={"body": {"mean": "body"}, "room": {"mean": "room"}},
        **sections,
    )


@pytest.mark.parametrize("leak", [1e-5, 1e-9, -1e-12, 1e-30])
def test_a_very_small_input_has_its_derivative(leak):
    found = simmerx.sensitivity(heated("100 + leak", leak)).derivatives
    assert found == {"body": {"leak": approx(0.5, rel=1e-4)}, "room": {"leak": 0}}


def test_a_very_small_input_has_its_derivative_in_time():
    found = simmerx.sensitivity(heated("100 + leak", 1e-12, time={"end": 5, "initial": "300 K"})).derivatives
    assert found["body"]["leak"] == approx(-0.5 * math.expm1(-1), rel=0.01)


def test_an_effect_that_cannot_be_measured_is_not_given_as_zero():
    found = simmerx.sensitivity(heated("100 + leak^2", 1e-12))
    assert np.isnan(found.derivatives["body"]["leak"])
    assert "too small" in found.warnings[0]
