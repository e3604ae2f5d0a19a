"""PID loops on one body, against their closed forms and their discrete recurrences."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import brentq

import simmerx
from simmerx.solvers.solver import Solver
from support.cases import link, solve, warning
from support.loops import CAPACITY, LOSS, POWER, ROOM, controlled
from support.mpi import on_ranks

GAIN, RESET, RATE = 0.05, 40.0, 8.0
LAG, TOP = CAPACITY / LOSS, POWER / LOSS  # the body's time constant, and its rise at full power
TIMES = np.arange(1, 4) * 30.0


def pi(rise, **more):
    return {"setpoint": f"{ROOM + rise} K", "gain": GAIN, "integral_time": RESET} | more


def linear_loop(rise, start, time, rate=0.0):
    """From the body's rise, the integral term and the filtered sensor at the start, to the rise at a later time."""
    lag, push = rate / 10 or 1.0, POWER / CAPACITY
    demand = np.array([-GAIN * (1 + rate / lag), 1, GAIN * rate / lag, GAIN * rise])
    matrix = [
        push * demand - [1 / LAG, 0, 0, 0],
        GAIN / RESET * np.array([-1, 0, 0, rise]),
        [1 / lag, 0, -1 / lag, 0],
        [0] * 4,
    ]
    return (expm(np.array(matrix) * time) @ [*start, 1])[0]


def saturated_loop(rise, time):
    """Full power with the integral at rest, until the proportional term alone is within the limit."""
    leaves = -LAG * np.log(1 - (rise - 1 / GAIN) / TOP)
    return (
        TOP * (1 - np.exp(-time / LAG)) if time < leaves else linear_loop(rise, [rise - 1 / GAIN, 0, 0], time - leaves)
    )


def sampled_loop(rise, period, rate):
    body = integral = filtered = 0.0
    for _ in range(round(TIMES[-1] / period)):
        slope = (body - filtered) / (rate / 10 + period)
        filtered, demand = body - rate / 10 * slope, GAIN * (rise - body - rate * slope) + integral
        integral += np.clip(GAIN / RESET * (rise - body) * period, min(-demand, 0), max(1 - demand, 0))
        body += (TOP * np.clip(demand, 0, 1) - body) * (1 - np.exp(-period / LAG))
        yield body


LOOPS = {
    "PI": (pi(10), [linear_loop(10, [0, 0, 0], t) for t in TIMES]),
    "PID": (pi(10, derivative_time=RATE), [linear_loop(10, [0, 0, 0], t, RATE) for t in TIMES]),
    "saturated": (pi(60), [saturated_loop(60, t) for t in TIMES]),
    "sampled": (pi(60, derivative_time=RATE, sample=3), list(sampled_loop(60, 3, RATE))[9::10]),
}


def rises(field):
    """A field takes a few fixed steps, for speed; but not where the integral starts to move within one."""
    adaptive, fixed = {"end": TIMES[-1], "record": TIMES}, {"end": TIMES[-1], "step": 3}
    times = {name: fixed if field and name != "saturated" else adaptive for name in LOOPS}
    found = {name: solve(controlled(pid, times[name], field)).history for name, (pid, _) in LOOPS.items()}
    return {name: np.interp(TIMES, each["time"], each["body_T"]) - ROOM for name, each in found.items()}


def test_loops_meet_their_closed_forms():
    found = rises(field=False)
    for name, (_, exact) in LOOPS.items():
        assert found[name] == approx(exact, abs=1e-3), name


def test_a_field_meets_them_alike_on_1_2_and_3_ranks():
    serial, *parallel = rises(True), on_ranks(2, rises, True), on_ranks(3, rises, True)
    for name, (_, exact) in LOOPS.items():
        assert serial[name] == approx(exact, rel=1e-3), name
        assert all(each[name] == approx(serial[name], abs=1e-6) for each in parallel), name


def test_an_integral_slides_along_the_limit_and_does_not_pass_it():
    """With a short integral time it holds the demand at the limit, until it can no longer keep up with the sensor."""
    reset, rise = 10.0, 60.0
    leaves = brentq(lambda t: (rise - TOP * (1 - np.exp(-t / LAG))) / reset - TOP / LAG * np.exp(-t / LAG), 0, 200)
    body = TOP * (1 - np.exp(-leaves / LAG))
    matrix = [
        [-(LOSS + GAIN * POWER) / CAPACITY, POWER / CAPACITY, GAIN * rise * POWER / CAPACITY],
        [-GAIN / reset, 0, GAIN * rise / reset],
        [0] * 3,
    ]
    exact = expm(np.array(matrix) * (120 - leaves)) @ [body, 1 - GAIN * (rise - body), 1]
    found = solve(controlled(pi(rise, integral_time=reset), {"end": 120}))
    assert found.outputs["body_T"] - ROOM == approx(exact[0], abs=3e-3) and found.history["u"].max() == 1


def test_a_controller_that_gains_or_loses_its_samples_goes_on_with_no_bump():
    run = simmerx.Simulation(controlled(pi(10, sample=1), {"end": 100, "tolerance": "1e-3 K"}))
    for time, changes in ((30, {"sample": None, "derivative_time": 1}), (60, {"sample": 1})):
        run.advance(time)
        before = run.outputs["u"]
        run.set({f"controllers.pid.{key}": value for key, value in changes.items()})
        run.advance(time + 0.001)
        assert run.outputs["u"] == approx(before, rel=0.05)


def test_a_sample_costs_one_step_and_no_factorisation():
    counts = solve(controlled(pi(10, sample=0.5), {"end": 100}, field=True)).statistics
    assert counts["steps"] <= 210 and counts["factorisations"] <= 10


def test_pulses_have_the_width_of_the_demand_at_the_start_of_their_period():
    body = 0.0
    for _ in range(10):
        on = 10 * min(GAIN * (25 - body), 1)
        body = (TOP + (body - TOP) * np.exp(-on / LAG)) * np.exp((on - 10) / LAG)
    found = solve(controlled({"setpoint": f"{ROOM + 25} K", "gain": "5 %/K", "pwm": "10 s"}, {"end": 100}))
    assert found.outputs["body_T"] - ROOM == approx(body, abs=2e-4) and set(found.history["u"]) == {0, 1}


@pytest.mark.parametrize("field", [False, True])
@pytest.mark.parametrize(
    ("pid", "rise"),
    [
        (pi(60, sample=1, pwm=2), 60),
        ({"setpoint": "360 K", "gain": GAIN}, 60 * GAIN * TOP / (1 + GAIN * TOP)),
        ({"setpoint": "360 K", "gain": 50}, 60 * 50 * TOP / (1 + 50 * TOP)),
        (pi(300), TOP),
        (pi(-10), 0),
    ],
)
def test_the_steady_state_is_at_the_setpoint_or_at_a_limit(pid, rise, field):
    found = solve(controlled(pid, field=field))
    assert found.outputs["body_T"] - ROOM == approx(rise, abs=1e-5)
    assert rise not in (0, TOP) or warning(found, "controllers.pid", "at a limit")


def test_a_controller_with_no_effect_ends_at_its_limit():
    assert warning(solve(controlled(pi(10), power=5)), "at a limit", "7.5 under")


def test_a_fan_with_a_negative_gain_cools_to_its_setpoint():
    fan = {"loss": link("body", "room", conductance="1 + 20*pid")}
    for time in (None, {"end": 2000}):
        found = solve(controlled(pi(20, gain=-0.05), time, power=100, links=fan))
        assert [found.outputs["body_T"], found.outputs["u"]] == approx([ROOM + 20, 0.2], abs=1e-4)


def test_a_controller_holds_a_heat_flow_by_moving_a_fixed_temperature():
    pid = {"sensor": "lost", "setpoint": "30 W", "gain": "-0.1 K/W", "integral_time": 5, "limits": ["-50 K", "50 K"]}
    nodes = {"body": {"capacity": CAPACITY}, "room": {"temperature": f"{ROOM} + pid"}}
    found = solve(
        controlled(
            pid, {"end": 400, "tolerance": "1e-3 K"}, power=30, nodes=nodes, outputs={"lost": {"heat_flow": "loss"}}
        )
    )
    assert found.outputs["lost"] == approx(30, abs=0.01)


@pytest.mark.parametrize("as_controller", [False, True])
def test_a_thermostat_cools(as_controller):
    limits = {"sensor": "body_T", "on_above": "290 K", "off_below": "280 K"}
    heater = (
        {"on": "body", "power": "-100*cold"} if as_controller else {"on": "body", "power": -100, "thermostat": limits}
    )
    case = controlled(None, {"end": 400}, power=0).with_values(
        {"heaters.coil": heater, "controllers": {"cold": limits} if as_controller else {}}
    )
    events = solve(case).events
    off = LAG * np.log(50 / 30)
    assert [event.what for event in events[:2]] == ["off", "on"]
    assert [event.time for event in events[:2]] == approx([off, off + LAG * np.log(2)], rel=1e-4)


def test_a_latched_thermostat_stays_off():
    thermostat = {"sensor": "body_T", "off_above": "350 K", "on_below": "340 K", "latch": True}
    found = solve(
        controlled(None, {"end": 600}, heaters={"coil": {"on": "body", "power": POWER, "thermostat": thermostat}})
    )
    trips = LAG * np.log(TOP / (TOP - 50))
    assert len(found.events) == 1 and found.outputs["body_T"] == approx(
        ROOM + 50 * np.exp((trips - 600) / LAG), abs=2e-3
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"controllers.pid.sensor": "bodyT"}, ["controllers.pid.sensor", "body_T"]),
        ({"controllers.pid.setpoint": 93}, ["controllers.pid.setpoint", "unit"]),
        ({"controllers.pid.setpoint": "3 W"}, ["controllers.pid.setpoint"]),
        ({"controllers.pid.limits": [1, 0]}, ["controllers.pid.limits"]),
        ({"controllers.pid.sample": "1 us"}, ["controllers.pid.sample", "limits.steps"]),
        ({"controllers.pid.gian": 1}, ["controllers.pid.gian", "gain"]),
        ({"parameters.pid": 1}, ["controllers.pid", "not free"]),
        ({"nodes.body.capacity": "5*pid"}, ["nodes.body.capacity", "cannot depend on 'pid'"]),
        (
            {"controllers.other": {"sensor": "body_T", "on_above": "1 K", "off_above": "2 K"}},
            ["heating and for cooling"],
        ),
    ],
)
def test_faults_are_named(changes, words):
    with pytest.raises(simmerx.InputError) as caught:
        Solver().prepare(controlled(pi(10), {"end": 100}).with_values(changes))
    assert all(word in str(caught.value) for word in words), caught.value
