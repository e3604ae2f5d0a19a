"""The tests of a water heater, on tanks whose figures can be worked out by hand."""

import json
from pathlib import Path

import pytest
from pytest import approx

import simmerx
from simmerx.studies.heater import rate_heater, standards
from simmerx.studies.heater.rig import Rig
from simmerx.studies.heater.standards import EU, KWH, LITRE, US, Draw
from simmerx.studies.heater.tapping import Bench
from support.cases import cooled
from support.tanks import HEAT_CAPACITY, column, inflow

ROOT = Path(__file__).parents[2]


def heater(h=0.5):
    """100 L in a column with 1 m² of side, and a 4 kW element at its foot."""
    thermostat = {"sensor": "sensor", "off_above": "60 degC", "on_below": "55 degC"}
    return column(
        boundaries={"xmin": inflow(280, 1e-4), "xmax": {"outflow": True}, "side": cooled(h, 280)},
        heaters={"element": {"on": "water", "power": 4000, "profile": "x < 0.005", "thermostat": thermostat}},
        outputs={"sensor": {"at": [0.1]}, "unused": {"max": "water"}},
    )


def test_the_draws_add_up_to_the_legal_totals():
    energies = {name: sum(each.energy for each in draws) / KWH for name, draws in standards.eu_profiles().items()}
    assert energies == approx({"S": 2.1, "M": 5.845, "L": 11.655, "XL": 19.07})
    gallons = [sum(each.volume for each in draws) / standards.GALLON for draws in standards.us_patterns().values()]
    assert gallons == approx([10, 38, 55, 84])


def test_classes_and_efficiencies():
    # At 200 L, V^0.4 is 8.326, so class B ends at 61.4 W.
    assert [standards.loss_class(loss, 0.2) for loss in (31, 32, 61, 62, 170)] == ["A+", "A", "B", "C", "G"]
    assert standards.eu_efficiency(10, 10) == approx(0.4)
    assert standards.uniform_energy_factor(10, 10, 11, 0) == approx(10 / 11)
    assert standards.named("very-small", standards.us_patterns(), "--pattern") == "VerySmall"
    with pytest.raises(simmerx.InputError, match="XXL"):
        rate_heater(heater(), profile="XXL")


def test_a_whole_rating(tmp_path, monkeypatch):
    """The cycles are cut down to two draws each."""
    monkeypatch.setitem(standards.eu_profiles(), "L", standards.eu_profiles()["L"][:2])
    monkeypatch.setitem(standards.us_patterns(), "Low", standards.us_patterns()["Low"][1:3])
    rate_heater(heater(), pattern="low", out=tmp_path)
    found = json.loads((tmp_path / "summary.json").read_text())
    assert (found["volume"], found["standing_loss"], found["class"]) == (approx(0.1), approx(22.5, rel=1e-4), "A+")
    assert found["v40"] == approx(0.1 * 50 / 30, rel=0.015)
    eu, us = found["eu"], found["us"]
    assert (eu["profile"], eu["met"], eu["delivered"]) == ("L", True, approx(1.505 * KWH, rel=2e-3))
    # The water stays between the thermostat's limits, but for the cold at its foot.
    assert 0.5 * 33 < (eu["electricity"] - eu["delivered"] - eu["stored"]) / 86400 < 0.5 * 40
    assert us["volume"] == approx(3 * standards.GALLON)
    assert 0.5 * 25 < (us["electricity"] - us["delivered"] - us["stored"]) / 86400 < 0.5 * (51.7 - 19.7)
    assert "not a certificate" in (tmp_path / "report.html").read_text()


def test_a_draw_counts_only_while_it_is_useful():
    case = heater(h=0).with_values({"heaters": None})
    bench = Bench(Rig(case), EU, 0.1, 333.15)
    delivery = bench.draw(Draw(0, 10 * LITRE / 60, 10 * KWH, useful=313.15), 3600)
    assert not delivery.met
    assert delivery.energy == approx(0.1 * HEAT_CAPACITY * 50, rel=0.015)


def test_the_us_test_moves_the_thermostat_and_keeps_its_band():
    case = Rig(heater()).tapped(US, 290)
    thermostat = case.heaters["element"].thermostat
    assert (thermostat.off_above({}), thermostat.on_below({})) == approx((324.817, 319.817), abs=1e-3)
    assert "unused" not in case.outputs


@pytest.mark.parametrize("ports", [True, False])
def test_a_charging_tank_is_turned_round_and_a_closed_one_gets_ports(ports):
    case = simmerx.load(ROOT / "benchmarks" / "cases" / "charging_tank.toml")
    closed = [f"{section}.{port}" for section in ("geometry", "boundaries") for port in ("inlet", "outlet")]
    rig = Rig(case if ports else case.with_values(dict.fromkeys([*closed, "regions.water.flow", "outputs"])))
    assert rig.ports == (("outlet", "inlet") if ports else ("cold_feed", "hot_tap"))
    assert not rig.regulated
    assert Bench(rig, EU, 0.2, 333.15).draw(Draw(0, 1e-4, volume=1e-3), 100).coldest == approx(333.15, abs=0.1)
