import pytest

from simmerx import InputError
from simmerx.model.parsing.field_types import Measured
from simmerx.model.quantities.units import parse_quantity, unit

SPELLINGS = {
    ("W/(m K)", 2): "2 W/mK|2 W/m·K|2 W/m.K|2 W/m-K|2 W/m K|2 W/m*K|2 W/m/K|2 W/(mK)|2 W/m°C|2 w/mk|2 W m-1 K-1",
    ("W/(m K)", 1.730735): "1 Btu/hr-ft-F|1 BTU/(h ft °F)|12 Btu in/(hr ft2 degF)",
    ("W/(m^2 K)", 17): "17 W/m2K|17 W/m²·K|17 W/m²K|17 W/m^2K|17 W/(m**2*degC)|17 W·m⁻²·K⁻¹|0.017 kW/m2C",
    ("J/(kg K)", 4184): "4184 J/kgK|4.184 kJ/kg°C|4.184 J/gK|1 kcal/(kg K)|4.184 KJ/KG/K",
    ("K", 293.15): "20 C|20 c|20°C|20 °C|20 º C|20 ℃|20 deg C|20 degrees Celsius|68 F|68 degF|293.15 k|20\u00a0degC",
    ("K", 268.15): "-5 degC|−5 °C|–5 °C",
    ("K", 0.005): "5 mK",
    ("J", 7.2e6): "2 kWh|2 kwh|2 kW h|7.2 MJ",
    ("m^3/s", 1e-4): "6 l/min|6 L/MIN|6 lpm|6 litres per minute|0.36 m3/h|100 ml/s",
    ("m", 254e-6): "254 µm|254 μm|254 um|0.254 MM|10 mil|0.01 in",
    ("s", 7200): "2 h|2 H|2 hrs|120 mins|7200 S|7.2e3|7.2e3 sec",
    ("K/W", 3): "3 °C/W|3 C/W",
    ("", 0.5): "50 %|50%|0.5",
}


@pytest.mark.parametrize(("expected", "texts"), SPELLINGS.items())
def test_units_are_read_as_engineers_mean_them(expected, texts):
    for text in texts.split("|"):
        assert Measured(expected[0]).read(text) == pytest.approx(expected[1], rel=1e-6), text


@pytest.mark.parametrize(
    "text",
    [
        *("1 mK/W", "5 mw", "2 Mm", "1,5 mm", "1 000 W", "1,000 W", "2 T", "10 mm*2", "10 mm + 2 mm", "10 mm/2"),
        *("3 dB", "1 W/(m K", "1 W/", "1 W//m", "1 m^9^9^9", "1 Qm^12", "1 furlongs of fun", "1 " + "m " * 99),
    ],
)
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text)


@pytest.mark.parametrize(
    ("expected", "written", "message"),
    [
        ("K", 20, "could be °C or K"),
        ("K", "20", "could be °C or K"),
        ("K", "20 deg", "wrong dimension"),
        ("s", "10 m", "wrong dimension"),
        ("W", "2 kWh", "wrong dimension"),
        ("m", "1e999 m", "not a finite number"),
        ("m", 10**400, "not a finite number"),
        ("m", True, "not a single value"),
    ],
)
def test_a_field_checks_its_dimension(expected, written, message):
    with pytest.raises(InputError, match=message):
        Measured(expected).read(written)


def test_a_unit_converts_both_ways():
    assert unit("degF").from_si(373.15) == pytest.approx(212, abs=1e-12)
    assert unit("degC").to_si(100) == 373.15
    assert unit("L").factor == 0.001
