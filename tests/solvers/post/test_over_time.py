"""Integrals, means and extremes over time, against exact values."""

import math

import pytest
from pytest import approx

import simmerx
from simmerx import Case, InputError
from support.cases import block, solve

STEPPING = pytest.mark.parametrize("time", [{}, {"step": 0.7}])


def body(power, time, **outputs):
    """1 J/K from 300 K, with no loss: the steps are long wherever the power is a low polynomial."""
    return Case(
        nodes={"body": {"capacity": 1}},
        heaters={"element": {"on": "body", "power": power}},
        time={"end": 10, "initial": "300 K"} | time,
        outputs={"Tb": {"mean": "body"}, "P": {"heat_flow": "element"}} | outputs,
    )


def over(how, expression, *window):
    return {"expression": expression, "over_time": how, "window": window or None}


@STEPPING
def test_an_expression_may_be_far_steeper_than_the_steps(time):
    outputs = {
        "dose": over("integral", "10^(3*(Tb - 310))"),
        "hot": over("integral", "Tb > 303.21"),
        "pulse": over("integral", "abs(t - 4.321) < 1e-4"),
        "flash": over("max", "Tb*(abs(t - 4.321) < 1e-4)"),
        "wave": over("mean", "sin(40*t)^2"),
        "bump": over("max", "exp(-(Tb - 305.123)^2)"),
        "kink": over("min", "abs(Tb - 305.123)"),
    }
    found = solve(body(1, time, **outputs)).outputs
    exact = {"dose": 1 / (3 * math.log(10)), "hot": 6.79, "pulse": 2e-4, "flash": 304.3211, "bump": 1}
    assert {name: found[name] for name in exact} == approx(exact, rel=1e-6)
    assert found["wave"] == approx(0.5 - math.sin(800) / 1600, rel=1e-6)
    assert found["kink"] == approx(0, abs=1e-5)


def test_a_peak_between_two_steps_is_found():
    outputs = {how: {"mean": "body", "over_time": how, "window": [1, 9]} for how in ("min", "max", "mean", "integral")}
    found = solve(body("10.2 - 2*t", {"step": 2}, **outputs))
    mean = 300 + 10.2 * 5 - (9**3 - 1) / 24
    exact = {"min": 309.2, "max": 300 + 5.1**2, "mean": mean, "integral": 8 * mean}
    assert {how: found.outputs[how] for how in exact} == approx(exact, abs=1e-6)
    assert found.units["integral"] == "K s"
    assert math.isnan(found.history["max"][0])


@pytest.mark.parametrize("step", [0.5, 0.53, 0.57, 0.61, 0.67, 0.71])
def test_a_plateau_is_not_overshot(step):
    peak = {"heat_flow": "element", "over_time": "max"}
    found = solve(body("clip(330 - T, 0, 4)*min(1, (T - 290)/20)", {"step": step}, peak=peak))
    assert found.outputs["peak"] == approx(4, abs=1e-9)


@STEPPING
def test_a_window_sees_only_its_own_side_of_a_jump(time):
    outputs = {how: {"heat_flow": "element", "over_time": how, "window": [3, 6]} for how in ("min", "max", "integral")}
    outputs["mean"] = {"heat_flow": "element", "over_time": "mean", "window": [2, 4]}
    found = solve(body({"t": [3, 3, 6, 6], "values": [9, 5, 5, 1]}, time, **outputs))
    assert [found.outputs[how] for how in outputs] == approx([5, 5, 15, 7])
    assert found.units["integral"] == "J"


def test_the_error_of_an_integral_falls_with_the_square_of_the_step():
    def error(step):
        sections = {"boundaries": {"xmin": {"temperature": "300 K"}, "xmax": {"temperature": "300 K"}}}
        time = {"end": 0.2, "initial": "300 + 10*sin(pi*x)", "step": step}
        outputs = {"middle": {"at": [0.5]}, "square": over("integral", "(middle - 300)^2")}
        found = solve(block([[0, 1]], size=0.02, time=time, outputs=outputs, **sections))
        return abs(found.outputs["square"] - 50 / math.pi**2 * (1 - math.exp(-0.4 * math.pi**2)))

    assert 3.3 < error(0.01) / error(0.005) < 5


def test_a_run_stops_on_an_integral_and_says_which_window_it_cut_short():
    outputs = {"dose": over("integral", "Tb - 300"), "late": over("mean", "Tb", 3, 10)}
    found = simmerx.solve(body(1, {"stop_when": {"output": "dose", "reaches": 8}}, **outputs))
    assert (found.time, found.outputs["late"]) == approx((4, 303.5))
    assert [each.partition(":")[0] for each in found.warnings] == ["outputs.late.window"]


@pytest.mark.parametrize(
    ("output", "says"),
    [
        ({"mean": "body", "window": [1, 2]}, "over_time"),
        (over("mean", "t", 2, 1), "earlier"),
        (over("max", "t", 1, 11), "after"),
    ],
)
def test_a_window_that_makes_no_sense_is_refused(output, says):
    with pytest.raises(InputError, match=rf"(?s)outputs\.bad.*{says}"):
        body(1, {}, bad=output)
