"""Temperatures against differences, and the units of outputs."""

import pytest
from pytest import approx

import simmerx
from simmerx import InputError
from simmerx.model.case_warnings import case_warnings
from simmerx.model.output_units import shown_unit
from simmerx.model.quantities.units import parse_quantity

PARAMETERS = {
    "hot": "60 degC",
    "room": "68 degF",
    "band": "5 degC",
    "step": "5 K",
    "big": "400 K",
    "ref": "293 K",
    "low": "hot - band",
    "both": "hot + room",
    "f": 0.3,
    "UA": "2 W/K",
    "mass": "1 kg",
}
OUTPUTS = {"Tw": {"mean": "w"}, "Tr": {"mean": "air"}, "used": {"energy": "h"}, "rise": {"expression": "Tw - Tr"}}


def case(**values):
    return simmerx.Case(
        parameters=PARAMETERS,
        nodes={"w": {"capacity": 1e5}, "air": {"temperature": "20 degC"}},
        heaters={"h": {"on": "w", "power": 1000}},
        time={"end": 3600, "initial": "20 degC"},
        outputs=OUTPUTS,
    ).with_values({key.replace("__", "."): value for key, value in values.items()})


@pytest.mark.parametrize(
    "text",
    ["hot - band", "low", "hot + band*sin(t/60)", "273.15 + band", "hot + band*t/3600", "if(t < 60, hot, low)"],
)
def test_a_difference_in_degrees_within_a_temperature_is_refused_by_name(text):
    with pytest.raises(InputError, match=r"nodes.air.temperature: 'band' .*278.15 K\n.*band = \"5 K\""):
        case(nodes__air__temperature=text)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("heaters.h.power", "UA*band"),
        ("heaters.h.power", "1000*(T < hot + band)"),
        ("heaters.h.power", "1000*exp(-((T - hot)/band)^2)"),
        ("heaters.h.power", "UA*(low - Tw)"),
        ("nodes.w.capacity", "1e6/band"),
        ("nodes.air.temperature", "ref + band"),
        ("nodes.air.temperature", "max(room, low)"),
        ("outputs.rise.expression", "Tw - Tr - band"),
    ],
)
def test_a_likely_difference_elsewhere_is_warned_of_by_name(key, text):
    (warning,) = case_warnings(case().with_values({key: text}))
    assert warning.startswith(f"{key}: 'band'")


@pytest.mark.parametrize(
    ("key", "text"),
    [
        *(
            ("nodes.air.temperature", text)
            for text in (
                "hot - step",
                "room + big",
                "room + 250",
                "both/2",
                "f*hot + (1 - f)*room",
                "room + (hot - room)*exp(-t/60)",
                "0.0552*room^1.5",
                "hot - (band - 273.15)",
                "min(hot, 300 + t)",
            )
        ),
        *(
            ("heaters.h.power", text)
            for text in (
                "UA*(hot - T)",
                "UA*hot - UA*T",
                "5.67e-8*(hot^4 - T^4)",
                "5.67e-8*hot^4",
                "1000*(T < hot + step)",
                "1000*(Tw < hot)",
                "10*(hot - 273.15)",
                "UA*(hot - ref)",
            )
        ),
        ("outputs.rise.expression", "(Tw - room)/(hot - room)"),
    ],
)
def test_sound_uses_pass_in_silence(key, text):
    assert list(case_warnings(case().with_values({key: text}))) == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("heaters.h.thermostat", {"sensor": "rise", "off_above": "band", "on_below": "1 K"}),
        ("heaters.h.thermostat", {"sensor": "rise", "off_above": "band + 1", "on_below": "1 K"}),
        ("time.stop_when", {"output": "rise", "reaches": "5 degC"}),
        ("controllers.pid", {"sensor": "rise", "setpoint": {"t": [0], "values": ["5 degC"]}, "gain": 1}),
        ("phases", [{"name": "heat", "until": {"output": "rise", "above": "9 degF"}}]),
        ("optimise", {"minimise": "used", "variables": {"f": [0, 1]}, "constraints": {"rise": {"at_most": "5 degC"}}}),
    ],
)
def test_a_limit_on_a_difference_is_refused_in_degrees(key, value):
    with pytest.raises(InputError, match=f"{key}.*'rise' is a temperature difference"):
        case().with_values({key: value})


def test_an_overshoot_is_a_difference_and_a_settling_time_a_time():
    reduced = {"expression": "Tw", "target": "50 degC", "over_time": "overshoot", "show_in": "degF"}
    settled = reduced | {"over_time": "settling_time", "show_in": "min"}
    asked = case(outputs__over=reduced, outputs__settled=settled)
    assert (shown_unit(asked, "over", "").offset, shown_unit(asked, "settled", "s").factor) == (0, 60)


def test_a_key_that_is_a_difference_takes_degrees_rightly():
    assert case(time__tolerance="0.9 degF").time.tolerance == approx(0.5)


@pytest.mark.parametrize(
    ("expression", "label", "words"),
    [
        ("used", "kWh", "show_in"),
        ("0.9*used", "kWh", "show_in"),
        ("used/1000", "kWh", "show_in"),
        ("Tw", "degC", "show_in"),
        ("(Tw + Tr)/2", "degF", "show_in"),
        ("rise/step", "%", "show_in"),
        ("used/t", "J", "is a power"),
        ("UA*rise*t/mass", "J", "is in m"),
        ("0.9*used/3.6e6", "kWh", None),
        ("Tw - 273.15", "degC", None),
        ("(Tw - 273.15)*1.8 + 32", "degF", None),
        ("rise", "degC", None),
        ("100*rise/step", "%", None),
        ("4186*mass*rise", "J", None),
        ("f*used", "EUR", None),
        ("t/60", "min", None),
    ],
)
def test_a_label_that_contradicts_its_expression_is_warned_of(expression, label, words):
    found = list(case_warnings(case(outputs__x={"expression": expression, "unit": label})))
    assert len(found) == bool(words) and all(each.startswith("outputs.x.unit") and words in each for each in found)


def test_show_in_converts_what_is_shown_and_leaves_the_data_in_si(tmp_path):
    shown = {"used": "kWh", "Tw": "degF", "rise": "degF", "mid": "degC", "billed": "MJ"}
    asked = case(
        outputs__mid={"expression": "(Tw + Tr)/2"}, outputs__billed={"expression": "used/3.6e6", "unit": "kWh"}
    )
    asked = asked.with_values({f"outputs.{name}.show_in": unit for name, unit in shown.items()})
    simmerx.solve(asked, out=tmp_path, report=False)
    result = simmerx.load_result(tmp_path)
    assert (result.outputs["used"], result.units["used"], result.outputs["Tw"]) == (approx(3.6e6), "J", approx(329.15))
    for name, value, symbol in [
        ("used", 1, "kWh"),
        ("Tw", 132.8, "°F"),
        ("rise", 64.8, "Δ°F"),
        ("mid", 38, "°C"),
        ("billed", 3.6, "MJ"),
    ]:
        assert (result._scale(name)(result.outputs[name]), result._scale(name).symbol) == (approx(value), symbol)
    with pytest.raises(InputError, match=r"outputs.used.show_in: kW .* an energy"):
        case(outputs__used__show_in="kW")
    with pytest.raises(InputError, match="compared in SI"):
        asked.with_values({"time.stop_when": {"output": "billed", "reaches": "0.5 kWh"}})


def test_thousands_and_millions_of_btu():
    assert [parse_quantity(text).value for text in ("40 MBH", "40 kbtu/h", "0.04 MMBtu/h")] == approx(
        [11723] * 3, abs=1
    )
