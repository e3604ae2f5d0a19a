import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import simmerx
from simmerx import Solver
from simmerx.examples import example_path
from simmerx.model.materials.fluids import fluid
from simmerx.studies.papers.study import REPRODUCED
from simmerx.studies.papers.washer import correlations, energy, factors, models, tub
from support.cases import solve

MEASURED_POWER = Path(__file__).parents[4] / "shared" / "files" / "washer_power.csv"


def test_the_correlations_are_the_papers():
    eq5, eq6, eq7 = correlations.correlation_checks(Solver())
    assert (eq5.verdict, eq6.verdict) == (REPRODUCED, REPRODUCED)
    # By hand, with water at 45 °C (6.02e-7 m²/s, Pr 3.92) and air at 45 °C (1.75e-5 m²/s, Pr 0.705).
    assert [eq5.computed, eq6.computed, eq7.computed] == pytest.approx([6735, 90.7, 96.7], rel=0.005)


@pytest.mark.parametrize("litres", [6, 25, 63.6, 100])
def test_the_areas_are_those_of_the_meshed_tub(litres):
    case = models.network().with_values({"water": f"{litres} L", "load": "0 kg"})
    faces = {"wetted": "wet_area", "dry": "dry_area", "lower": "lower_area", "upper": "upper_area"}
    outputs = {face: {"area": face} for face in faces} | {"tub": {"volume": "tub"}}
    meshed = models.with_tub_as_field(case).with_values(
        {"outputs": outputs, "mesh.size": "80 mm", "time.end": "1 s", "time.tolerance": None, "time.step": "1 s"}
    )
    size = {name: each.value for name, each in case.parameters.items()}
    assert size["level"] == pytest.approx(meshed.geometry.water_level, rel=1e-6)
    expected = {face: size[name] for face, name in faces.items()} | {"tub": size["tub_volume"]}
    assert solve(meshed).outputs == pytest.approx(expected, rel=0.01)


def test_the_network_against_scipy():
    """Eqs. 1 to 7, integrated apart from the solver. The fluids' properties and the areas are the case's."""
    p = {name: each.value for name, each in models.network().parameters.items()}
    water, air = fluid("water"), fluid("air")

    def film(medium, a, b):
        mean = (a + b) / 2
        k, mu = medium.conductivity(mean), medium.viscosity(mean)
        return k, mu / medium.density(mean), mu * medium.specific_heat(mean) / k, medium.expansion(mean)

    def forced(a, b, length, area):
        k, nu, pr, _ = film(water, a, b)
        re = p["rim_speed"] * length / nu
        return 0.037 * re**0.8 * pr / (1 + 2.443 * re**-0.1 * (pr ** (2 / 3) - 1)) * k / length * area * (a - b)

    def free(a, b, length, area, constant, scale):
        k, nu, pr, beta = film(air, a, b)
        ra = 9.80665 * beta * abs(a - b) * length**3 / nu**2 * pr
        nusselt = (constant + 0.387 * ra ** (1 / 6) / (1 + (scale / pr) ** (9 / 16)) ** (8 / 27)) ** 2
        return nusselt * k / length * area * (a - b)

    def slopes(_, T, power):
        T, net, share = [*T, 295.15], np.zeros(7), p["lower_share"]
        shaft, grey = 14.9 * math.pi * 0.035**2 / 4 / 0.04, 0.9 * 5.670374e-8
        flows = [
            (1, 0, forced(T[1], T[0], 2 * math.pi * 0.275, p["drum_wet_area"])),
            (2, 0, forced(T[2], T[0], p["angle"] * 0.3, p["wet_area"])),
            (3, 0, 15 * p["dry_area"] * (T[3] - T[0])),
            (2, 3, 0.25 * p["water_line"] * 0.004 / (math.pi * 0.15) * (T[2] - T[3])),
            (5, 6, grey * p["cabinet_area"] * (T[5] ** 4 - T[6] ** 4)),
            *((5, i, free(T[5], T[i], 0.95, p["cabinet_area"], 0.825, 0.492)) for i in (4, 6)),
        ]
        for i, area, part in ((2, p["lower_area"], share), (3, p["upper_area"], 1 - share)):
            flows += [(1, i, part * shaft * (T[1] - T[i])), (i, 4, free(T[i], T[4], 0.608, area, 0.6, 0.559))]
            flows += [(i, 5, grey * area * (T[i] ** 4 - T[5] ** 4))]
        for first, second, heat in flows:
            net[[first, second]] += -heat, heat
        net[0] += power
        plastic, room = 1200 * 1800 * p["tub_volume"], 0.69 * 0.75 * 0.95 - math.pi * 0.304**2 * 0.458
        wash = 0.034 * water.density(288.15) * water.specific_heat(T[0]) + 3.43 * 1300
        return net[:6] / [wash, 5 * 477, share * plastic, (1 - share) * plastic, room * 1.196 * 1006.5, 18 * 477]

    solution = solve(models.network().with_values({"time.record": 3600}))
    assert not solution.warnings
    T = [288.15] * 2 + [295.15] * 4
    for span, power in (((0, 3600), 2000), ((3600, 10800), 0)):
        T = solve_ivp(slopes, span, T, "LSODA", args=(power,), rtol=1e-8).y[:, -1]
        found = [np.interp(span[1], solution.history["time"], solution.history[f"{b}_T"]) for b in models.BODIES]
        assert found == pytest.approx(T, abs=0.01)


@pytest.mark.parametrize(("target", "enthalpy"), [(40, 104.55e3), (60, 188.18e3), (90, 314.0e3)])
def test_the_energy_of_a_wash_is_all_accounted_for(target, enthalpy):
    """The enthalpy over that at 15 °C is from the steam tables."""
    wash = energy.heat(Solver(), energy.Wash(34, 3.43, target))
    parts = energy.split(wash)
    assert sum(parts.values()) == pytest.approx(energy.kwh(wash), rel=1e-6)
    assert energy.kwh(wash) == pytest.approx(2 * wash.time / 3600)
    in_water = 34 * 0.9991 * enthalpy + 3.43 * 1300 * (target - 15)
    assert parts["water and load"] * 3.6e6 == pytest.approx(in_water, rel=1e-3)


def test_field_and_network_agree_as_the_biot_number_falls():
    conducting = tub.solve_conducting(Solver())
    assert conducting.largest_gap(*models.BODIES) < 0.02
    assert conducting.field.ledger.imbalance < 1e-6


def test_the_plastics_outer_face_is_cooler_by_its_resistance():
    """Late in the cooling, the wall is nearly steady: the drop across it is q t / k."""
    case = models.with_tub_as_field(models.network())
    end = solve(case.with_values({"outputs.out": {"heat_flow": "lower"}, "mesh.size": "80 mm"})).outputs
    drop = -end["out"] / case.parameters["lower_area"].value * 0.004 / 0.25
    assert end["water_T"] - end["lower_tub_T"] == pytest.approx(drop, rel=0.15)


def test_known_factors_are_recovered_from_a_noisy_log():
    fit = factors.recover(None).fit
    for name, true in factors.TRUE_FACTORS.items():
        low, high = fit.intervals[name]
        assert low < true < high
        assert not low < 1 < high  # the start
    assert [each.rms for each in fit.comparisons] == pytest.approx([factors.NOISE] * 6, rel=0.3)
    assert not fit.warnings


def energy_used_on(log):
    times, power = np.loadtxt(log, delimiter=",", skiprows=1, unpack=True)
    case = models.network().with_values({"heaters.element.power": {"file": str(log)}, "time.end": times[-1]})
    return solve(case).outputs["used"], np.trapezoid(power, times)


@pytest.mark.skipif(not MEASURED_POWER.exists(), reason="needs the measured log from tracebase.org")
def test_the_energy_used_is_the_integral_of_a_measured_log():
    used, integral = energy_used_on(MEASURED_POWER)
    assert used == pytest.approx(integral, rel=1e-9)


def test_the_energy_used_is_the_integral_of_an_uneven_log(tmp_path):
    random = np.random.default_rng(0)
    times = np.cumsum([0, *random.choice([0.5, 1, 2, 7, 90], 80)])
    power = random.uniform(0, 200, len(times)) + 2000 * (np.arange(len(times)) // 20 == 1)
    power[60] = 5000
    np.savetxt(log := tmp_path / "power.csv", np.c_[times, power], "%.2f", ",", header="time_s,power_W", comments="")
    used, integral = energy_used_on(log)
    assert used == pytest.approx(integral, rel=1e-9)


def test_the_two_examples_are_one_machine():
    meshed, lumped = (solve(simmerx.load(example_path(name))) for name in ("washer", "washer_network"))
    assert not meshed.warnings and not lumped.warnings
    assert [event.what for event in meshed.events] == [event.what for event in lumped.events] == ["off", "on", "off"]
    assert lumped.outputs["used"] == pytest.approx(meshed.outputs["used"], rel=0.01)
