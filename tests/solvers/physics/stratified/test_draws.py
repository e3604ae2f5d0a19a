"""Water moves through a stratified tank as a plug, and what enters finds its own level."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import erf

import simmerx
from support.cases import cooled, entries, solve
from support.tanks import HEAT_CAPACITY, LIQUID, column, heater_at_half_height, inflow, profile, tank

OUT = {"outflow": True}
TAP = {"tap": {"bulk": "xmax"}}
RATE = 1e-4  # m³/s: 1 mm/s in these tanks


def test_a_draw_moves_a_thermocline_as_a_plug():
    diffusivity, age = 0.6 / HEAT_CAPACITY, 2000
    initial = f"310 + 25*erf((x - 0.2)/{np.sqrt(4 * diffusivity * age)})"
    boundaries = {"xmin": inflow(285, RATE), "xmax": OUT}
    case = column(initial, LIQUID | {"conductivity": 0.6}, end=600, boundaries=boundaries, outputs=TAP)
    solution = solve(case.with_values({"time.tolerance": "0.003 K"}))
    x, T = profile(solution)
    assert approx(310 + 25 * erf((x - 0.8) / np.sqrt(4 * diffusivity * (age + 600))), abs=0.5) == T
    assert solution.history["tap"] == approx(335, abs=1e-3)


def test_a_sharp_front_stays_within_its_bounds_and_a_few_levels():
    x, T = profile(solve(column(335, end=400, boundaries={"xmin": inflow(285, RATE), "xmax": OUT})))
    assert np.abs(T - 310).max() < 25.05
    assert np.abs(x[np.abs(T - 310) < 20] - 0.4).max() < 0.02


def test_an_inlet_stirs_its_mixing_height_as_one_tank():
    boundaries = {"xmin": inflow(285, RATE, mixing=0.2), "xmax": OUT}
    x, T = profile(solve(column(335, end=500, boundaries=boundaries)))
    exact = 285 + 50 * np.exp(-np.clip(0.7 - x, 0, 0.5) / 0.2)
    away = np.abs(x - 0.7) > 0.05  # from the profile's corner
    assert T[away] == approx(exact[away], abs=0.1)


def test_what_enters_finds_its_own_level():
    """Warm water comes in at the top, sinks through the hot, and pushes the cold out below."""
    boundaries = {"xmax": inflow(310, RATE), "xmin": OUT}
    x, T = profile(solve(column("290 + 40*(x > 0.7)", end=400, boundaries=boundaries)))
    assert np.interp([0.15, 0.35, 0.5, 0.65, 0.75, 1], x, T) == approx([290, 310, 310, 310, 330, 330], abs=0.21)


def test_side_ports_move_only_the_water_between_them():
    ports = {name: {"height": height} for name, height in zip("abcd", (0.1, 0.4, 0.6, 0.9), strict=True)}
    boundaries = {"a": inflow(290, RATE, leaves_by="b"), "b": OUT, "d": inflow(350, RATE / 2, leaves_by="c"), "c": OUT}
    outputs = {name: {"bulk": name} for name in "abc"}
    time = {"end": 100, "initial": "290 + 30*(y > 0.2) + 30*(y > 0.8)"}
    solution = solve(tank({"ports": ports}, boundaries=boundaries, time=time, outputs=outputs))
    x, T = profile(solution)
    assert np.interp([0.28, 0.32, 0.5, 0.73, 0.77], x, T) == approx([290, 320, 320, 320, 350], abs=0.5)
    assert solution.outputs == approx({"a": 290, "b": 320, "c": 320})


def test_a_reversed_flow_takes_in_what_the_outlet_gives():
    boundaries = {"xmax": inflow(333, RATE), "xmin": {"outflow": {"temperature": "283 K"}}}
    schedule = {"t": [0, 200, 200], "values": [1, 1, -1]}
    case = column(283, end=300, region={"schedule": schedule}, boundaries=boundaries, outputs={"T": {"mean": "water"}})
    assert solve(case).outputs["T"] == approx(283 + 50 * 0.1, abs=1e-3)
    with pytest.raises(simmerx.InputError, match="has no temperature"):
        solve(case.with_values({"boundaries.xmin.outflow": True}))


def test_a_steady_stream_warms_along_its_wall_at_second_order():
    boundaries = {"xmin": inflow(290, RATE), "xmax": OUT, "side": cooled(800, 350)}
    case = column(end=None, boundaries=boundaries, outputs=TAP)
    errors = [abs(solve(case.with_values({"mesh.refine": n})).outputs["tap"] - 350 + 60 * np.exp(-2)) for n in (0, 1)]
    assert errors[0] < 2e-3
    assert np.log2(errors[0] / errors[1]) > 1.8


def test_a_steady_heater_in_a_stream_warms_what_passes_it():
    boundaries = {"xmin": inflow(290, RATE, mixing=0.1), "xmax": OUT}
    solution = solve(column(end=None, boundaries=boundaries, heaters=heater_at_half_height(4000)))
    x, T = profile(solution)
    assert approx(290 + 10 * (x > 0.5), abs=0.01) == T
    assert entries(solution)["boundaries.xmin.inflow"] + entries(solution)["boundaries.xmax.outflow"] == approx(-4000)


@pytest.mark.parametrize("mixing", [None, 0.15])
def test_a_steady_tank_with_a_coil_and_a_side_inlet(mixing):
    """The coil's film is so poor that the water passes it as a plug would."""
    geometry = {"inlet": {"height": 0.04}, "outlet": {"end": "top"}, "coil": {"height": [0.2, 0.5], "turns": 3}}
    boundaries = {"inlet": inflow(283, RATE / 3, mixing=mixing), "outlet": OUT, "coil": cooled(100, 343)}
    outputs = {"tap": {"bulk": "outlet"}, "area": {"area": "coil"}}
    found = solve(
        tank(geometry, material=LIQUID | {"conductivity": 0.6}, boundaries=boundaries, outputs=outputs)
    ).outputs
    assert found["tap"] == approx(343 - 60 * np.exp(-100 * found["area"] / (HEAT_CAPACITY * RATE / 3)), abs=0.1)
