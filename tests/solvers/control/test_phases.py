"""Programmes of phases, and nodes that are filled and drained."""

import numpy as np
import pytest
from pytest import approx

import simmerx
from simmerx.results.storage.checkpoints import Checkpoints
from support.cases import entries, link, solve, warning
from support.loops import CAPACITY, LOSS, POWER, ROOM, controlled
from support.mpi import on_ranks

LAG, TOP = CAPACITY / LOSS, POWER / LOSS
HEAT = {"name": "heat", "set": {"power": POWER}, "until": {"output": "body_T", "reaches": "350 K"}}
REST = {"name": "rest", "duration": "1 min"}
LIQUID = {"liquid": {"density": 1000, "specific_heat": 4000, "boiling_point": "400 K", "latent_heat": 2e6}}


def programme(*phases, time=None, field=False):
    time = {"initial": f"{ROOM} K"} | (time or {})
    return controlled(None, time, field, {"used": {"energy": "coil"}}, "power", parameters={"power": 0}, phases=phases)


def tub(phases=(), end=None, **sections):
    node = {"material": "liquid", "mass": 0} | sections.pop("node", {})
    return simmerx.Case(
        materials=LIQUID,
        nodes={"tub": node} | sections.pop("nodes", {}),
        phases=phases,
        time={"initial": "300 K", "end": end},
        outputs={"tub_T": {"mean": "tub"}, "mass": {"mass": "tub"}} | sections.pop("outputs", {}),
        **sections,
    )


@pytest.mark.parametrize("field", [False, True])
def test_phases_follow_one_another_and_repeat_each_with_its_own_energy(field):
    found = solve(programme({"name": "cycle", "repeat": 2, "phases": [HEAT, REST]}, field=field))
    cooled = 50 * np.exp(-60 / LAG)
    first, again = LAG * np.log(TOP / (TOP - 50)), LAG * np.log((TOP - cooled) / (TOP - 50))
    lines = found.details["phases"]
    assert [line["name"] for line in lines] == ["cycle 1: heat", "cycle 1: rest", "cycle 2: heat", "cycle 2: rest"]
    assert [line["end"] for line in lines] == approx(np.cumsum([first, 60, again, 60]), rel=5e-4)
    assert [line["heaters"] for line in lines] == approx([POWER * first, 0, POWER * again, 0], rel=2e-3)
    assert [line["stored"] for line in lines] == approx([line["heaters"] + line["other"] for line in lines])
    assert found.time == lines[-1]["end"] and not found.warnings


@pytest.mark.parametrize(
    ("ending", "lasts"),
    [
        ({"duration": 10}, 10),
        ({"until": {"output": "used", "changes_by": "2 kJ"}}, 5),
        ({"until": {"output": "body_T", "above": "320 K"}}, 0),
        ({"until": {"output": "body_T", "reaches": "500 K"}, "duration": 20}, 20),
    ],
)
def test_a_phase_ends_by_whatever_comes_first(ending, lasts):
    line = solve(programme(HEAT, {"name": "more", "set": {"heaters": {"coil": {"power": POWER}}}} | ending)).details[
        "phases"
    ][1]
    assert line["end"] - line["start"] == approx(lasts, abs=1e-5) and line["heaters"] == approx(POWER * lasts, abs=0.01)


def test_a_phase_that_never_ends_is_named():
    found = solve(programme(HEAT | {"set": {"power": 20}}, REST, time={"end": "1 h"}))
    assert warning(found, "phases.0", "'heat' never ended", "never reached 350 K", "is 310 K", "rest did not run")


@pytest.mark.parametrize(
    ("phase", "words"),
    [
        ({"name": "wait"}, ["phases.1", "never ends"]),
        (REST | {"set": {"powr": 1}}, ["phases.1.set.powr", "power"]),
        (REST | {"set": {"links.loss.conductance": -1}}, ["phases.1.set.links.loss.conductance"]),
        (REST | {"set": {"time.step": 1}}, ["phases.1.set", "[time]"]),
        (REST | {"until": {"output": "bodyT", "reaches": "1 K"}}, ["phases.1.until.output", "body_T"]),
        (REST | {"until": {"output": "body_T", "reaches": 60}}, ["phases.1.until.reaches", "unit"]),
    ],
)
def test_faults_are_named(phase, words):
    with pytest.raises(simmerx.InputError) as caught:
        programme(HEAT, phase)
    assert all(word in str(caught.value) for word in words), caught.value


def fill(rate, kelvin, until):
    values = {"nodes.tub.fill": {"rate": rate, "temperature": f"{kelvin} K"}}
    return {"name": f"fill at {kelvin}", "set": values, "until": {"output": "mass", "reaches": until}}


DRAIN = {"name": "drain", "set": {"nodes.tub.drain": "12 L/min"}, "until": {"output": "mass", "reaches": "0 kg"}}


def test_water_brings_its_enthalpy_and_takes_it_away():
    found = solve(tub([fill("6 L/min", 280, 2), fill(0.1, 340, 6), REST, DRAIN, REST, fill(0.1, 290, 1)]))
    lines = found.details["phases"]
    assert [line["end"] for line in lines] == approx([20, 60, 120, 150, 210, 220])
    assert np.interp([20, 40, 60, 140, 220], found.history["time"], found.history["tub_T"])[[0, 2, 3, 4]] == approx(
        [280, 320, 320, 290], abs=1e-3
    )
    assert entries(found)["nodes.tub.drain"] == approx(-6 * 4000 * 20, rel=1e-5) and not found.warnings


def test_a_heated_node_that_drains_warms_with_the_logarithm_of_its_mass():
    found = solve(tub(end=90, node={"mass": 1, "drain": 0.01}, heaters={"coil": {"on": "tub", "power": 400}}))
    assert found.outputs == approx({"tub_T": 300 + 10 * np.log(10), "mass": 0.1}, rel=3e-6)


def test_a_drain_that_follows_the_root_of_the_level_empties_in_torricellis_time():
    (event,) = solve(tub(end=60, node={"mass": 1, "drain": "0.04*sqrt(mass)"})).events
    assert (event.what, event.time) == ("empty", approx(50, rel=1e-3))


def test_a_heater_warms_a_node_from_its_first_drop():
    node, heaters = {"fill": {"rate": 0.01, "temperature": "280 K"}}, {"coil": {"on": "tub", "power": 400}}
    found = solve(tub(end=50, node=node, heaters=heaters))
    assert found.outputs["tub_T"] == approx(290, abs=1e-4) and not found.warnings


def test_a_node_overflows_at_its_brim():
    node = {"fill": {"rate": 0.1, "temperature": "350 K"}, "mass": 1, "overflow": 2}
    assert solve(tub(end=30, node=node)).outputs == approx({"tub_T": 350 - 25 / np.e, "mass": 2}, rel=3e-6)


def test_a_tank_that_nothing_feeds_runs_empty_and_so_does_what_it_feeds():
    nodes = {"pipe": {"material": "liquid", "mass": 1}, "sink": {"temperature": "300 K"}}
    links = {
        "in": link("tub", "pipe", flow={"rate": 0.1, "material": "liquid"}),
        "out": link("pipe", "sink", flow={"rate": 0.1, "material": "liquid"}),
    }
    found = solve(tub(end=100, node={"mass": 2, "initial": "350 K"}, nodes=nodes, links=links))
    assert [(each.name, each.time) for each in found.events if each.what == "empty"] == [
        ("tub", approx(20)),
        ("pipe", approx(30)),
    ]
    assert found.nodes["pipe"] == approx(350 - 50 * np.exp(-2), abs=2e-3) and warning(found, "nodes.tub", "links.in")


def boiler(field=False, **node):
    """An element of 200 J/K and 1 kW under 0.1 kg of liquid at its boiling point, with a cut-out."""
    heater = {"on": "plate", "power": 1000, "thermostat": {"sensor": "plate_T", "off_above": "500 K", "latch": True}}
    plate = {
        "nodes": {"plate": {"capacity": 200, "initial": "410 K"}},
        "links": {"wet": link("plate", "tub", conductance=100)},
    }
    if field:
        plate = {
            "geometry": {"shape": "blocks", "blocks": [{"region": "plate", "x": [0, 1], "y": [0, 1]}], "depth": 1},
            "mesh": {"size": 0.25},
            "regions": {"plate": {"material": "metal", "initial": "410 K"}},
            "boundaries": {"ymax": {"convection": {"h": 100, "ambient": "tub"}}},
        }
    metal = {"metal": {"conductivity": 1e7, "density": 200, "specific_heat": 1}}
    node = {"material": "liquid", "mass": 0.1, "initial": "400 K"} | node
    return simmerx.Case(
        **plate | {"nodes": {"tub": node} | plate.get("nodes", {})},
        materials=LIQUID | metal,
        heaters={"element": heater},
        time={"end": 300, "initial": "400 K"},
        outputs={"plate_T": {"mean": "plate"}, "mass": {"mass": "tub"}},
    )


def events_of(case):
    return {each.what: each.time for each in solve(case).events}


@pytest.mark.parametrize("ranks", [0, 1, 2], ids=["network", "field", "2 ranks"])
def test_the_cut_out_trips_after_the_water_has_boiled_away(ranks):
    case = boiler(bool(ranks), drain="0.5 g/s")
    found = on_ranks(ranks, events_of, case) if ranks > 1 else events_of(case)
    assert [found["boiled dry"], found["off"]] == approx([100, 118], rel=1e-4)


def test_water_on_a_hot_dry_plate_flashes_off_until_the_plate_has_cooled():
    found = solve(boiler(fill={"rate": "0.001*(t > 250)", "temperature": "400 K"}))
    assert found.outputs == approx({"plate_T": 400, "mass": 0.05 - 200 * 100 / 2e6}, rel=1e-5)


def test_all_of_it_survives_a_checkpoint(tmp_path, monkeypatch):
    pid = {"sensor": "tub_T", "setpoint": "320 K", "gain": 0.2, "integral_time": 20, "derivative_time": 1}
    wash = {
        "name": "wash",
        "set": {"heaters.coil": {"on": "tub", "power": "4000*slow*fast*(used < 9e4)"}},
        "duration": 30,
    }
    case = tub(
        [{"name": "round", "repeat": 2, "phases": [fill(0.1, 290, 0.5), wash, DRAIN]}],
        end=1000,
        controllers={"slow": pid | {"sample": 2, "pwm": 4}, "fast": pid},
        heaters={"coil": {"on": "tub", "power": 0}},
        outputs={"used": {"energy": "coil"}, "over": {"mean": "tub", "over_time": "overshoot", "target": "320 K"}},
    )
    whole, step, stops = simmerx.solve(case), Checkpoints.step, [3, 17, 36, 44, 61]

    def interrupted(self, run):
        if stops and run.time > stops[0]:
            self._signal = stops.pop(0)
        step(self, run)

    monkeypatch.setattr(Checkpoints, "step", interrupted)
    for attempt in range(len(stops)):
        with pytest.raises(simmerx.SolveError, match="interrupted"):
            simmerx.solve(case, tmp_path, report=False, resume=attempt > 0)
    resumed = simmerx.solve(case, tmp_path, resume=True)
    assert resumed.outputs == approx(whole.outputs, rel=1e-5, abs=1e-4) and resumed.ledger.imbalance < 1e-6
    assert [each.time for each in resumed.events] == approx([each.time for each in whole.events], rel=1e-5)
    for line, expected in zip(resumed.details["phases"], whole.details["phases"], strict=True):
        assert [line[key] for key in ("heaters", "stored")] == approx(
            [expected[key] for key in ("heaters", "stored")], rel=1e-4
        )
    assert "round 2: wash" in resumed.report.read_text()
