"""Steps, jumps, thermostats and stop conditions."""

import math

import numpy as np
import pytest
from pytest import approx

from simmerx import Case, InputError
from support.cases import UNIT, block, cooled, held, link, means, solve

STEPPING = pytest.mark.parametrize("time", [{}, {"step": 0.3}], ids=["adaptive", "fixed"])


def heated(power, end, time, outputs=None, thermostat=None, capacity=1):
    return Case(
        nodes={"body": {"capacity": capacity}},
        heaters={"element": {"on": "body", "power": power, "thermostat": thermostat}},
        time={"end": end, "initial": "300 K"} | time,
        outputs={"used": {"energy": "element"}, **means("body")} | (outputs or {}),
    )


def limits(sensor, low, high):
    return {"sensor": sensor, "on_below": f"{low} K", "off_above": f"{high} K"}


@STEPPING
@pytest.mark.parametrize(
    ("power", "energy"),
    [
        ({"t": [0, 0], "values": [1000, 2]}, 2),
        ({"t": [1, 1], "values": [2, 1000]}, 2),
        ("1000*(t <= 0) + 2 + 1000*(t >= 1)", 2),
        ("2*(t >= 0.45)", 1.1),
        ({"t": [0.3, 0.3, 0.6, 0.6], "values": [0, 10, 10, 0]}, 3),
        ({"t": [0.1, 0.2, 0.25], "values": [0, 10, 0]}, 0.75),
        ("10*(t % 0.2 < 0.01)", 0.5),
    ],
)
def test_the_energy_is_exact_wherever_a_load_jumps(power, energy, time):
    found = solve(heated(power, 1, time))
    assert found.time == 1 and found.outputs == approx({"used": energy, "body": 300 + energy}, rel=1e-8)


def test_steps_land_on_the_times_to_record():
    times = solve(heated(1, 1, {"record": [0.123], "record_every": 0.4})).history["time"]
    assert all(np.abs(times - each).min() < 1e-12 for each in (0, 0.123, 0.4, 0.8, 1)) and (np.diff(times) > 0).all()


@STEPPING
@pytest.mark.parametrize(
    ("output", "reaches", "when"), [("body", "305 K", 2.5), ("used", "3 J", 1.5), ("twice", 7, 1.75)]
)
def test_a_run_stops_where_an_output_reaches_its_value(output, reaches, when, time):
    outputs = {"twice": {"expression": "2*used"}, "time": {"expression": "t"}}
    found = solve(heated(2, 10, time | {"stop_when": {"output": output, "reaches": reaches}}, outputs))
    assert found.time == found.outputs["time"] == found.history["time"][-1] == approx(when)
    assert not found.warnings


@STEPPING
@pytest.mark.parametrize("when", [0.6, 1])
def test_events_may_coincide_with_each_other_with_a_jump_and_with_the_end(when, time):
    heater = {"on": "body", "power": f"5 + 50*(t > {when})", "thermostat": limits("body", 290, 300 + 10 * when)}
    found = solve(
        Case(
            nodes={"body": {"capacity": 1}},
            heaters={"one": heater, "two": heater},
            time={"end": 1, "initial": "300 K"} | time,
            outputs=means("body"),
        )
    )
    assert found.outputs["body"] == approx(300 + 10 * when, abs=1e-5)
    assert when == 1 or [(event.name, event.time) for event in found.events] == [
        ("one", approx(0.6)),
        ("two", approx(0.6)),
    ]


@pytest.mark.parametrize(
    ("low", "high", "initially", "used"), [(280, 290, "on", 0), (305, 320, "off", 10), (290, 320, "off", 0)]
)
def test_a_thermostat_starts_as_its_sensor_demands(low, high, initially, used):
    found = solve(heated(1, 10, {}, thermostat=limits("body", low, high) | {"initially": initially}))
    assert found.outputs["used"] == approx(used) and not found.events


def test_a_thermostat_on_a_face_that_another_boundary_overlaps():
    found = solve(
        block(
            [[0, 2], [0, 0.5]],
            UNIT | {"conductivity": 1e6},
            0.5,
            boundaries={"ymax": cooled(0.5, 300), "pad": {"where": {"x": [0, 1], "y": 0.5}}},
            heaters={"element": {"on": "pad", "power": 40, "thermostat": limits("probe", 310, 320)}},
            time={"end": 1.5, "initial": "300 K"},
            outputs={"probe": {"at": [1.5, 0]}, "used": {"energy": "element"}, "pad": {"energy": "pad"}},
        )
    )
    switchings = [math.log(2), math.log(4)]
    assert [event.time for event in found.events] == approx(switchings, abs=2e-4)
    assert found.outputs["used"] == approx(40 * (1.5 - math.log(2)), rel=3e-4)
    stored = found.outputs["probe"] - 300
    assert found.outputs["pad"] == approx((found.outputs["used"] + stored) / 2, rel=1e-4)


def test_a_flux_through_a_stepped_face_stops_the_run_as_it_falls():
    """In a half space it is 100/sqrt(π t)."""
    time = {"end": 0.1, "initial": "300 K", "stop_when": {"output": "flux", "reaches": 500}}
    found = solve(block([[0, 2]], boundaries={"xmin": held(400)}, time=time, outputs={"flux": {"heat_flow": "xmin"}}))
    assert found.time == approx(0.04 / math.pi, rel=2e-3)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("step", [None, 1e-4, 1e-2])
def test_heat_never_seems_to_leave_by_a_face_that_was_made_hotter(step, order):
    sections = {"boundaries": {"xmin": held(400)}, "outputs": {"flux": {"heat_flow": "xmin"}}}
    found = solve(
        block([[0, 2]], size=0.05, order=order, time={"end": 0.02, "initial": "300 K", "step": step}, **sections)
    )
    assert found.history["flux"].min() > 0


@STEPPING
def test_means_over_time_take_jumps_exactly(time):
    outputs = {"flux": {"heat_flow": "xmin", "over_time": "mean"}, "heat": {"energy": "xmin"}}
    outputs |= {name: {"mean": name, "over_time": "mean"} for name in ("xmin", "room")}
    stepped = {"temperature": {"t": [1, 1], "values": ["400 K", "350 K"]}}
    time = {"end": 2, "initial": "300 K"} | time
    found = solve(block([[0, 1]], boundaries={"xmin": stepped}, nodes={"room": stepped}, time=time, outputs=outputs))
    heat = found.outputs["heat"]
    assert found.outputs == approx({"flux": heat / 2, "heat": heat, "xmin": 375, "room": 375})


def junction(power, time, thermostat=None, **outputs):
    """A heater on a node with no capacity, which passes all its heat to a body."""
    return Case(
        nodes={"wire": {"capacity": 0, "initial": "900 K"}, "body": {"capacity": 10}},
        links={"path": link("wire", "body", conductance=2)},
        heaters={"element": {"on": "wire", "power": power, "thermostat": thermostat}},
        time={"end": 2, "initial": "300 K"} | time,
        outputs=means("wire", "body") | outputs,
    )


@STEPPING
def test_a_node_with_no_capacity_follows_at_once(time):
    peak = {"heat_flow": "path", "over_time": "max"}
    found = solve(junction("20*(t < 1)", time, peak=peak, hottest={"max": "wire", "over_time": "max"}))
    assert found.history["wire"][0] == approx(310)
    assert found.outputs == approx({"wire": 302, "body": 302, "peak": 20, "hottest": 312})


@STEPPING
def test_a_thermostat_whose_sensor_follows_at_once_is_refused(time):
    with pytest.raises(InputError, match=r"(?s)heaters.element.thermostat.*on and off.*capacity"):
        solve(junction(20, time, limits("wire", 310, 311)))


def test_a_stop_on_a_ratio_that_starts_as_no_number():
    time = {"stop_when": {"output": "power", "reaches": 3}}
    assert solve(heated("2*t", 10, time, {"power": {"expression": "used/t"}})).time == approx(3)


@pytest.mark.parametrize("time", [{}, {"step": 3.2}])
def test_an_output_that_only_grazes_its_value_stops_the_run(time):
    stop = {"stop_when": {"output": "body", "reaches": "324.99 K"}}
    assert solve(heated("10 - 2*t", 400, time | stop)).time == approx(4.9)


def test_a_source_that_passes_once_in_an_hour_is_seen():
    passing, time = {"source": "100*exp(-((x - t + 1234)/0.3)^2)"}, {"end": 3600, "initial": "300 K"}
    found = solve(block([[0, 1]], size=0.25, region=passing, time=time, outputs=means("body")))
    assert found.outputs["body"] == approx(300 + 30 * math.sqrt(math.pi), abs=0.02)


def test_extremes_and_means_over_time():
    outputs = {how: {"mean": "body", "over_time": how} for how in ("min", "max", "mean")}
    found = solve(heated("10*cos(t)", 5, {}, outputs))
    expected = {"min": 290, "max": 310, "mean": 300 + 2 * (1 - math.cos(5))}
    assert {how: found.outputs[how] for how in expected} == approx(expected, abs=0.003)


@pytest.mark.parametrize("output", [{"mean": "body"}, {"expression": "t/60"}, {"expression": "t", "over_time": "mean"}])
def test_only_the_clock_may_be_called_time(output):
    with pytest.raises(InputError, match=r"(?s)outputs.time.*history"):
        heated(1, 1, {}, {"time": output})


def test_an_output_called_t_does_not_pass_for_the_time():
    with pytest.raises(InputError, match=r"outputs.t\b"):
        heated(1, 1, {}, {"t": {"mean": "body"}, "rise": {"expression": "t - 300"}})
