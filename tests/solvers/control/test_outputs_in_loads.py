"""Outputs as variables in loads and coefficients."""

import numpy as np
import pytest
from pytest import approx

import simmerx
from support.cases import block, cooled, held, link, means, solve
from support.loops import CAPACITY, LOSS, ROOM, controlled
from support.mpi import on_ranks

LAG = CAPACITY / LOSS
USED = {"used": {"energy": "coil"}}


def bar(outputs, xmin=None, xmax=None, region=None, **sections):
    boundaries = {name: each for name, each in (("xmin", xmin), ("xmax", xmax)) if each}
    return block([[0, 1], [0, 1]], size=0.25, region=region, boundaries=boundaries, outputs=outputs, **sections)


# Each with its one output's exact value.
STEADY = {
    # The mean is 300 K + source/12.
    "mean in a source": (bar({"y0": {"mean": "body"}}, held(300), held(300), {"source": "120 + 6*(y0 - 300)"}), 320),
    "maximum in a source": (bar({"y0": {"max": "body"}}, held(300), held(300), {"source": "80 - 8*(y0 - 300)"}), 305),
    "probe in a held face": (bar({"y0": {"at": [0.5, 0.3]}}, held(300), {"temperature": "400 - (y0 - 300)"}), 1000 / 3),
    "flow in a flux": (bar({"y0": {"heat_flow": "xmin"}}, held(300), {"flux": "10 - 0.5*y0"}), -20),
    "mean in a coefficient": (bar({"y0": {"mean": "xmax"}}, {"flux": 64}, cooled("abs(y0 - 300) + 1e-9", 300)), 308),
    "mean as an ambient": (bar({"y0": {"mean": "xmin"}}, cooled(1, 300), cooled(1, "y0 + 30")), 315),
    "no other way out": (bar({"y0": {"mean": "body"}}, {"flux": 20}, region={"source": "2*(300 - y0)"}), 310),
    "clipped": (
        bar({"y0": {"mean": "body"}}, held(300), held(300), {"source": "clip(1200*(320 - y0), 0, 900)"}),
        300 + 2000 / 101,
    ),
}


def steady_values():
    return {name: solve(case).outputs["y0"] for name, (case, _) in STEADY.items()}


@pytest.mark.parametrize("ranks", [1, 2])
def test_steady_fields_meet_their_closed_forms(ranks):
    found = steady_values() if ranks == 1 else on_ranks(ranks, steady_values)
    assert found == approx({name: exact for name, (_, exact) in STEADY.items()}, abs=1e-5)


@pytest.mark.parametrize("field", [False, True])
def test_a_stiff_loop_is_stable_at_long_fixed_steps(field):
    found = solve(controlled(None, {"end": 100, "step": 10}, field, power="1e5*(350 - body_T)"))
    assert found.outputs["body_T"] == approx(ROOM + 50 * 1e5 / (1e5 + LOSS), abs=1e-5)


def test_feedback_keeps_the_second_order_in_time():
    def error(step):
        case = controlled(None, {"end": 100, "step": step}, power="200 - used/50", outputs=USED)
        return solve(case).outputs["used"] - 1e4 * (1 - np.exp(-2))

    assert error(2) / error(1) == approx(4, rel=0.1)


@pytest.mark.parametrize(
    "output", [{"stored": "body"}, {"heat_flow": "body", "over_time": "integral"}, {"expression": "500*(peak - 300)"}]
)
def test_the_past_acts_on_a_load(output):
    outputs = {"gained": output, "peak": {"mean": "body", "over_time": "max"}}
    found = solve(controlled(None, {"end": 100}, power="100 - gained/100", outputs=outputs))
    loss = LOSS + CAPACITY / 100
    assert found.outputs["body_T"] - ROOM == approx(100 / loss * (1 - np.exp(-100 * loss / CAPACITY)), abs=1e-3)


def test_a_comparison_switches_at_a_located_event():
    found = solve(controlled(None, {"end": 100}, power="100*(used < 3333)", outputs=USED))
    assert found.outputs["used"] == approx(3333, rel=1e-6) and [each.time for each in found.events] == approx([33.33])


def test_a_python_function_takes_outputs_and_controllers_by_name():
    case = controlled({"setpoint": "310 K", "gain": 0.01}, power=lambda pid, body_T: 400 * pid - (body_T - ROOM))
    assert solve(case).outputs["body_T"] - ROOM == approx(40 / (4 + 1 + LOSS))


def test_a_junction_and_a_heat_flow_settle_together():
    nodes = {"body": {"capacity": CAPACITY}, "tip": {"capacity": 0}, "room": {"temperature": f"{ROOM} K"}}
    links = {"loss": link("body", "room", conductance=LOSS), "stem": link("tip", "body", conductance=1)}
    heaters, outputs = (
        {"coil": {"on": "tip", "power": "10 + passed/2"}},
        {"passed": {"heat_flow": "stem"}} | means("tip"),
    )
    history = solve(controlled(None, {"end": 10}, nodes=nodes, links=links, heaters=heaters, outputs=outputs)).history
    assert history["passed"] == approx(20) and history["tip"][0] == approx(ROOM + 20)


def test_a_parameter_comes_before_an_output_of_its_name():
    assert solve(controlled(None, power="body_T", parameters={"body_T": 20})).outputs["body_T"] == approx(ROOM + 10)


@pytest.mark.parametrize(
    ("power", "time", "words"),
    [
        ("given + 1", {"end": 10}, "circle"),
        ("given + 1", None, "circle"),
        ("given^2 + 1", None, "circle"),
        ("lost + 1", None, "circle"),
        ("lost", None, "circle"),
        ("1 + 3*(body_T - 290)", None, "no stable solution"),
        ("100*(body_T < 310)", None, "circle"),
        ("100*(body_T < 310)", {"end": 500}, "without end"),
    ],
)
def test_a_circle_with_no_solution_is_named(power, time, words):
    outputs = {"given": {"heat_flow": "coil"}, "lost": {"heat_flow": "loss"}}
    with pytest.raises(simmerx.SimmerxError) as caught:
        solve(controlled(None, time, power=power, outputs=outputs))
    assert words in str(caught.value) and "heaters.coil.power" in str(caught.value), caught.value
