"""The layouts of loggers and workbooks, and advice that never leads to a wrong reading."""

import datetime
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from simmerx import InputError
from simmerx.model.parsing.field_types import Varying

LOGS = Path(__file__).parents[2] / "pitfalls/inputs/logs"


@pytest.fixture
def read(tmp_path):
    def read(content, expected="K", **keys):
        path = content if isinstance(content, Path) else tmp_path / "log.txt"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        return Varying(expected, variables=("t",)).read({"file": str(path), **keys})

    return read


def celsius(table):
    return list(table.points), [round(value - 273.15, 6) for value in table.values]


def labview(x_columns, rows, names="X_Value\tWater\tAir\tComment", second=""):
    def segment(time, rows):
        return (
            f"\nChannels\t2\t\t\nDate\t2024/03/20\t2024/03/20\t\nTime\t{time}\t{time}\t\nY_Unit_Label\tDeg F\tDeg C\t\n"
            f"X_Dimension\tTime\tTime\t\nX0\t0,0E+0\t0,0E+0\t\nDelta_X\t0,5\t0,5\t\n***End_of_Header***\t\t\n{names}\n{rows}"
        )

    head = (
        f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\t{x_columns}\n***End_of_Header***\t\n"
    )
    return head + segment("10:00:00,2500000000000000001", rows) + (second and segment("10:00:01,25", second))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (labview("One", "0,0\t68,0\t1,0\tlid on\n0,5\t77,0\t1,0\n1,0\t86,0\t1,0\n"), {"column": "water"}),
        (labview("No", "\t68,0\t1,0\n\t77,0\t1,0\n\t86,0\t1,0\n"), {"column": "water"}),
        (labview("No", "\t68,0\t1,0\n\t77,0\t1,0\n", second="\t86,0\t1,0\n"), {"column": "water"}),
        (
            labview("Multi", "0\t68\t0\t1\n0,5\t77\t0,5\t1\n1\t86\t1\t1\n", "X_Value\tWater\tX_Value\tAir"),
            {"column": 2},
        ),
        (
            "TOA5,rig\nTIMESTAMP,RECORD,B,W\nTS,RN,mV,degC\n,,Smp,Avg\n10:00:00,0,1,20\n10:00:00.5,1,1,25\n10:00:01,2,1,30\n",
            {},
        ),
        (
            "A title\nTOA5,rig,1,os,1\n\nTIME,RECORD,W\nTS,RN,Deg C\n,,Avg\n"
            "10:00:00,0,20\n10:00:00.5,1,25\n10:00:01,2,30\n",
            {},
        ),
        ("time (s),value,unit\n0,68,°F\n0.5,77,°F\n1,86,°F\n", {}),
        ("t_s,sensor,T_C\n0,a,20\n0,b,1\n0.5,a,25\n0.5,b,1\n1,a,30\n1,b,1\n", {"rows": {"Sensor": "A"}}),
        ("t_s,channel,T_C\n0,1,20\n0,2,on\n0.5,1,25\n0.5,2,off\n1,1,30\n", {"rows": {"channel": 1}}),
        ("t_s,T_C\n0,20\n0.2,-9999\n0.3,-127\n0.4,OPEN\n0.5,25\n0.7,3276.7\n1,30\n", {"skip_gaps": True}),
        ("t_s,T_C\n0,20\n0.5,\n1,30\n", {"gaps": "77 degF"}),
        ("t_s,T_C,phase\n0,20,a\n0.5,25,b\n1,30,a\n", {}),
    ],
)
def test_a_layout_gives_the_same_table(read, content, keys):
    assert celsius(read(content, **keys)) == ([0, 0.5, 1], [20, 25, 30])


@pytest.mark.parametrize(
    ("content", "expected", "keys", "said", "unsaid"),
    [
        (LOGS / "blank_flow.csv", "m^3/s", {}, "line 4 .*\n.*gaps = 0", "skip_gaps"),
        (LOGS / "ha_two.csv", "K", {"unit": "degC"}, 'rows = { "entity_id" .*sensor.room', "Sort"),
        (LOGS / "ha_two.csv", "K", {"rows": {"entity_id": "sensor.watr"}}, "Did you mean 'sensor.water'", "Sort"),
        (LOGS / "ha_two.csv", "K", {"rows": {"entity": "sensor.water"}}, "Did you mean 'entity_id'", "Sort"),
        (LOGS / "ha_unavailable.csv", "K", {"unit": "degC"}, "line 3 .*'unavailable'", "gaps = 0"),
        (LOGS / "hobo.csv", "K", {"unit": "degC"}, "is in °F, not in degC", "add"),
        ("t_s,sensor,T_C\n0,a,20\n1,b,1\n2,a,25\n3,b,1\n", "K", {}, "2 series", "Sort"),
        ("t_s,T\n0,68\n1,77\n", "K", {}, "states no unit", 'unit = "degC"'),
        ("t_s,E (kWh)\n0,1\n1,2\n", "W", {}, "is in kWh", "unit ="),
        ("t_s,E (kWh)\n0,1\n1,2\n", "W", {"unit": "W"}, "is in kWh", "unit ="),
        ("t_s,T_C\n0,20\n1,-400\n", "K", {}, "line 3: .* below absolute zero", "skip_gaps"),
        ("t_s,P_W\n0,1\n1,unavailable\n2,1\n", "W", {"gaps": 0}, "line 3 .*failed", "gaps = 0"),
        (labview("Multi", "0\t68\t0\t1\n1\t77\t2\t1\n", "X_Value\tA\tX_Value\tB"), "K", {}, "share no time", "skip"),
    ],
)
def test_a_refusal_gives_no_advice_that_the_file_contradicts(read, content, expected, keys, said, unsaid):
    with pytest.raises(InputError, match=said) as refusal:
        read(content, expected, **keys)
    assert unsaid not in str(refusal.value)


def test_a_number_like_a_marker_is_a_reading_among_its_like(read):
    assert read("t_s,P_W\n0,0\n1,999\n2,-127\n", "W").values == (0, 999, -127)
    assert celsius(read("t_s,T_C\n0,950\n1,999\n2,127\n"))[1] == [950, 999, 127]


def test_what_is_probably_misread_is_warned_of_until_a_key_settles_it(read):
    assert 'between = "hold"' in read(LOGS / "ha_on_change.csv", "W", unit="W").warnings[0]
    assert "gaps = 0" in read(LOGS / "blank_flow.csv", "m^3/s", skip_gaps=True).warnings[0]
    assert not read(LOGS / "ha_on_change.csv", "W", unit="W", between="linear").warnings
    kept = read(LOGS / "ha_on_change.csv", "W", unit="kW", between="Hold")
    assert (kept.points, kept.values, kept.warnings) == ((0, 3600, 3600, 3780, 3780), (0, 0, 2e6, 2e6, 0), ())


def test_a_workbook_is_read_by_its_cells_values(read, tmp_path):
    book, start, path = openpyxl.Workbook(), datetime.datetime(2024, 3, 20, 23, 59), tmp_path / "log.xlsx"
    book.active.append(["Notes on run", 7])
    dated, timed = book.create_sheet("Run 1"), book.create_sheet("Run 2")
    dated.append(["A title"])
    dated.append([None, "When", "Water (°F)", "Duty"])
    for seconds, value in ((0, 68), (90, 77.0), (3600, 86)):
        dated.append([None, start + datetime.timedelta(seconds=seconds), value, value / 100])
        dated.cell(dated.max_row, 4).number_format = "0%"
    book.save(path)
    assert celsius(read(path)) == ([0, 90, 3600], [20, 25, 30])
    assert read(path, "", column="duty").values == approx((0.68, 0.77, 0.86))
    for row in (["elapsed", "T_C"], [datetime.timedelta(0), 1.125], [datetime.timedelta(hours=25), 2.125]):
        timed.append(row)
    book.save(path)
    assert celsius(read(path, sheet="run 2")) == celsius(read(path, sheet=3)) == ([0, 90_000], [1.125, 2.125])
    for keys, said in (({}, "sheet = .*Run 1, Run 2"), ({"sheet": "Run 3"}, "no sheet 'Run 3'")):
        with pytest.raises(InputError, match=said):
            read(path, **keys)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read(path)
