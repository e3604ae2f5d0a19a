import math

import numpy as np
import pytest

from simmerx import InputError
from simmerx.model.parsing.context import Scope, within
from simmerx.model.parsing.field_types import Varying
from simmerx.model.quantities.units import Quantity


def read(written, unit="", **keywords):
    with within(Scope({"lambda": Quantity(3.0)})):
        return Varying(unit, **keywords).read(written)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("273.15 + 100*sin(pi*t/40)", 273.15 + 50 * math.sqrt(2)),
        ("-2^2 + 2^3^2", 508),
        ("2*t^2/4", 50),
        ("t² × 2 − 1", 199),
        ("t % 3 + lambda", 4),
        ("(5 < t <= 10) + (t != 10)", 1),
        ("if(t > 20, 1, 2) * max(1, t, 3) + clip(t, 0, 4)", 24),
        ("erf(0) + ln(e) + log10(t)", 2),
    ],
)
def test_formulas_follow_the_rules_of_mathematics(text, expected):
    assert read(text)({"t": 10.0}) == pytest.approx(expected)
    assert read(text)({"t": np.full(3, 10.0)}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "not allowed|no function"),
        ("t.real", "not allowed"),
        ("[t][0]", "not allowed"),
        ("9^9^9^9", "not a finite number"),
        ("1/0", "not a finite number"),
        ("sqrt(-1)", "not a finite number"),
        ("sine(t)", "Did you mean 'sin"),
        ("lamda*2", "Did you mean 'lambda'"),
        ("sin(t, 2)", "takes 1"),
        ("t # comment", "cannot read"),
        ("t" + "+t" * 300, "limits.expression_depth"),
        ("(" * 500 + "t" + ")" * 500, "cannot read|limits.expression_depth"),
    ],
)
def test_bad_formulas_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_value_keeps_to_its_variables():
    for written in ("2*t", {"t": [0], "values": [1]}):
        with pytest.raises(InputError, match="cannot depend on t"):
            read(written, variables=("T",))


def test_a_table_is_linear_between_points_and_held_beyond_them():
    table = read({"t": [0, "1 min", "1 min", 120], "values": ["1 kW", "2 kW", 0, 500]}, "W")
    assert table({"t": np.array([-9, 30, 60, 90, 999.0])}) == pytest.approx([1000, 1500, 2000, 250, 500])
    assert list(table.breaks("t", 0, 200).jumps) == [60]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"t": [0, 1], "values": [1]}, "same length"),
        ({"t": [1, 0], "values": [1, 2]}, "falls"),
        ({"T": [20, 80], "values": [1, 2]}, "could be °C or K"),
        ({"t": [0, 1], "value": [1, 2]}, "Did you mean 'values'"),
        ({"t": [0, 1], "values": [1, -2]}, "out of range"),
    ],
)
def test_bad_tables_are_refused(written, message):
    with pytest.raises(InputError, match=message):
        read(written, above=0)


def test_a_short_pulse_in_a_long_run_is_found():
    jumps = read("1000*(abs(t - 900.1234) < 0.001)").breaks("t", 0, 3600).jumps
    for edge in (900.1224, 900.1244):
        assert abs(jumps - edge).min() < 1e-9
