"""Overshoot, settling time and duty cycle."""

import numpy as np
import pytest
from pytest import approx

import simmerx
from support.cases import solve, warning
from support.loops import CAPACITY, LOSS, POWER, ROOM, controlled


def judged(target, **keys):
    over = {"mean": "body", "over_time": "overshoot", "target": f"{target} K"}
    return {"over": over, "settled": over | {"over_time": "settling_time"} | keys}


@pytest.mark.parametrize("sign", [1, -1])
def test_an_underdamped_loop_overshoots_and_settles_as_its_closed_form_does(sign):
    gain, reset, t = 0.02, 20, np.linspace(0, 800, 800_001)
    pid = {"setpoint": f"{ROOM + 5 * sign} K", "gain": gain, "integral_time": reset, "limits": [-1, 1]}
    found = solve(controlled(pid, {"end": 800}, outputs=judged(ROOM + 5 * sign, band="0.1 K")))
    decay = (LOSS + gain * POWER) / CAPACITY / 2
    pace = np.sqrt(gain * POWER / reset / CAPACITY - decay**2)
    error = 5 * np.exp(-decay * t) * (np.cos(pace * t) + (decay - gain * POWER / CAPACITY) / pace * np.sin(pace * t))
    assert found.outputs["over"] == approx(-error.min(), abs=2e-4)
    assert found.outputs["settled"] == approx(t[np.abs(error) > 0.1][-1], abs=0.1)
    assert (found.units["over"], found.units["settled"]) == ("K", "s")


def test_a_lag_has_no_overshoot_and_settles_within_two_percent_in_four_time_constants():
    def lag(end):
        return controlled(None, {"end": end}, power=20, outputs=judged(ROOM + 20 / LOSS))

    result = simmerx.solve(lag(1500))
    assert result.outputs["over"] == 0 and result.outputs["settled"] == approx(CAPACITY / LOSS * np.log(50), rel=1e-3)
    assert result._scale("over").symbol == "K"
    assert warning(solve(lag(500)), "outputs.settled", "not settled")


def test_a_thermostats_duty_cycle_is_that_of_its_heating_and_cooling_times():
    heating, cooling = (CAPACITY / LOSS * np.log(ratio) for ratio in (160 / 150, 50 / 40))
    thermostat = {"sensor": "body_T", "off_above": "350 K", "on_below": "340 K"}
    duty = {"heat_flow": "coil", "over_time": "duty_cycle", "window": [100, 100 + 2 * (heating + cooling)]}
    heaters = {"coil": {"on": "body", "power": POWER, "thermostat": thermostat}}
    found = solve(controlled(None, {"end": 300}, heaters=heaters, outputs={"duty": duty}))
    assert found.outputs["duty"] == approx(heating / (heating + cooling), rel=1e-4) and found.units["duty"] == ""
