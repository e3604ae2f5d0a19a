from pathlib import Path

import numpy as np
import pytest

from simmerx import Case, InputError
from simmerx.model.files.csv.reader import read_sheet
from simmerx.model.parsing.field_types import Varying

SHARED = Path(__file__).parents[4] / "shared/files"
TIMES, WATTS = [0, 90, 1200], [500, 2069, 0]
CLEAN = "time (s),power (kW)\n0,0.5\n90,2.069\n1200,0\n"
ROWS = CLEAN.partition("\n")[2]


@pytest.fixture
def read(tmp_path):
    def read(content, expected="W", variables=("T", "t", "x"), **keys):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Varying(expected, variables=variables).read({"file": str(path), **keys})

    return read


def timed(*times, header="time"):
    return f"{header};power (W)\n" + "".join(f"{time};{watts}\n" for time, watts in zip(times, WATTS, strict=True))


SAME = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "windows": "Küche, 20 °C\r\n".encode("cp1252") + CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "quoted": '"time (s)","power\n(kW)"\n"0","0,5"\n"90","2,069"\n"1200","0"\n',
    "thousands": "time (s);power (W)\n0;500,0\n90;2.069,0\n1 200;0\n",
    "titles": "sep=,\nWasher test 7,,\nStarted,2025-01-31,10:00\nInterval,1,s\n2025-01-31\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n , \n"),
    "trailing cells": CLEAN.replace("\n", ",,\n"),
    "comments": CLEAN.replace("\n", "\n# door opened, shut again\n"),
    "footer": CLEAN + "Total,2.569\nEnd of log\n",
    "restarted logger": CLEAN.replace("90,", "time (s),power (kW)\n90,"),
    "row of units": "time,power\ns,kW\n" + ROWS,
    "three header rows": "time,power\n[s],[kW]\n,Avg\n" + ROWS,
    "units twice": "time (s),power (kW)\ns,-\n" + ROWS,
    "units in cells": "time,power\n0 min,500 W\n1.5 min,2069 W\n20 min,0 W\n",
    "pandas": ",time_s,power_kW\n0,0,0.5\n1,90,2.069\n2,1200,0\n",
    "more columns": "power_W,note,water_degC,t_min\n500,on,20,0\n2069,,21,1.5\n0,off,,20\n",
    "newest first": "time (s),power (kW)\n1200,0\n90,2.069\n0,0.5\n",
    "clock": timed("9:59:00", "10:00:30", "10:19:00"),
    "midnight": timed("23:59:00", "00:00:30", "00:19:00"),
    "am and pm": timed("11:59:00 PM", "12:00:30 AM", "12:19 am"),
    "stopwatch": timed("59:00", "00:30", "19:00", header="time (mm:ss)"),
    "iso": timed("2024-12-31T23:59:00Z", "2025-01-01T00:00:30.000Z", "2025-01-01T01:19:00+01:00"),
    "german": timed("01.02.2025 23:59:00", "02.02.2025 00:00:30", "02.02.2025 00:19"),
    "american": timed("1/31/2025 23:59:00", "2/1/2025 0:00:30", "2/1/2025 0:19"),
    "one day": timed("01/02/25 10:00:00", "01/02/25 10:01:30", "01/02/25 10:20:00"),
    "month names": timed("28-Feb-2025 23:59:00", "1 March 2025 00:00:30", "Mar 1, 2025 00:19:00"),
    "date apart": timed("2025-01-01;23:59", "2025-01-02;00:00:30", "2025-01-02;00:19", header="date;time"),
    "unix": timed(1735689600, 1735689690, 1735690800, header="time_s"),
    **{
        header: f"{header}\n{ROWS}"
        for header in (
            "TIME [S],POWER [KW]",
            "time_s,heater_power_kw",
            "t / s,P / kW",
            "Zeit in s,Leistung in kW",
            "elapsed_seconds,power_in_kW",
            "Time(sec),Power (meter 2) (kW)",
            "s,kW",
        )
    },
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_however_it_is_saved_the_table_is_the_same(read, content):
    table = read(content)
    assert table.variable == "t"
    assert table.points == pytest.approx(TIMES)
    assert table.values == pytest.approx(WATTS)


AMBIGUOUS = [
    ("time,power\n" + ROWS, "states no unit", {"axis_unit": "s", "unit": "kW"}),
    (ROWS, "which column", {"axis_unit": "s", "unit": "kW"}),
    (",power_kW\n0,0.5\n3,2.069\n40,0\n", "which column", {"axis_unit": "30 s"}),
    ("t_s;P_W\n0;500\n90;2,069\n1200;0\n", "line 3: '2,069'.*decimals or thousands", {"decimal": "."}),
    ("t_s;P_W\n0;500\n90;2.069\n1200;0\n", "decimals or thousands", {"decimal": ","}),
    ("t_s,a_W,b_W\n0,1,500\n90,1,2069\n1200,1,0\n", "2 columns could", {"column": "B"}),
    ("t_s,P_W,P_W\n0,1,500\n90,1,2069\n1200,1,0\n", "2 columns could", {"column": 3}),
    ("t_s,P_W\n0,500\n30,\n60,NaN\n90,2069\n1200,0\n", "line 3 has no number", {"skip_gaps": True}),
    (timed("00:00", "01:30", "20:00"), "hours and minutes, or minutes and seconds", {"axis_unit": "min"}),
    (timed("1/2/25 23:59", "2/2/25 0:00:30", "2/2/25 0:19"), "day or the month first", {"dates": "day first"}),
]


@pytest.mark.parametrize(("content", "message", "keys"), AMBIGUOUS)
def test_what_is_ambiguous_is_refused_until_a_key_settles_it(read, content, message, keys):
    with pytest.raises(InputError, match=message):
        read(content)
    table = read(content, **keys)
    assert (table.points, table.values) == (pytest.approx(TIMES), pytest.approx(WATTS))


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("", {}, "is empty"),
        ("time (s),power (kW)\n", {}, "no rows"),
        (CLEAN.replace(".", ","), {}, "line 2 has 3 cells"),
        (CLEAN.replace("0.5", "off"), {}, "line 2: 'off'"),
        (CLEAN.replace("0,0.5", "#DIV/0!,0.5"), {}, "line 2: '#DIV/0!'"),
        (CLEAN.replace("0,0.5", "O,0.5"), {}, "line 2: 'O'"),
        (CLEAN.replace("1200", "about 1200"), {}, "line 4: 'about 1200'"),
        (CLEAN.replace("2.069", "1e999"), {}, "line 3"),
        (CLEAN.replace("1200,0", "1200"), {}, "line 4 has no number"),
        (CLEAN.replace("1200", "12"), {}, "line 4: .* falls from 90 to 12"),
        (CLEAN.replace("kW", "kWh"), {}, "is in kWh"),
        (CLEAN.replace("kW", "mw"), {}, "milli or mega"),
        ('t_s,P_W,note\n0,1,a\n1,1,"b\n2,1,c\n', {}, "line 3: a quoted cell"),
        ("t_s,P\n0,1 W\n1,1 kW\n", {}, "mixes the units"),
        (timed("12:58:00", "12:59:00", "01:00:00"), {}, "falls"),
        (CLEAN, {"unit": "W"}, "is in kW, not in W"),
        (CLEAN, {"column": "powr"}, "Did you mean 'power"),
        (CLEAN, {"colum": "power"}, "Did you mean 'column'"),
    ],
)
def test_a_fault_is_named_with_its_line(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


@pytest.mark.parametrize("header", ["T (°C);k (W/m·K)", "T_C;k_W_mK", "temp°C;k / W/(m K)", "T_deg_C;k [W/(m K)]"])
def test_a_property_is_read_against_temperature(read, header):
    table = read(f"{header}\n20;53,3\n800;27,3\n".encode("cp1252"), "W/(m K)", ("T",))
    assert (table.variable, table.points, table.values) == ("T", (293.15, 1073.15), (53.3, 27.3))


def test_a_profile_is_read_against_position(read):
    table = read("r (mm),q (W/cm²)\n0,1\n50,2\n", "W/m^2")
    assert (table.variable, table.points, table.values) == ("x", (0, 0.05), (1e4, 2e4))


def test_start_names_the_moment_that_is_zero(read):
    assert read(timed("10:00:00", "10:01:30", "10:20:00"), start="09:59").points == (60, 150, 1260)
    assert read(CLEAN, start="1.5 min").points == (-90, 0, 1110)


def test_a_log_gives_each_of_its_columns(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("Time\tWater (°F)\tDrum T [°C]\n23:00:00\t212\t\n01:00:00\t32\t20,5\n", encoding="utf-16")
    sheet = read_sheet(path)
    assert list(sheet.seconds(sheet.time_column())) == [0, 7200]
    assert sheet.values(sheet.column("water"), "K") == pytest.approx([373.15, 273.15])
    assert sheet.values(sheet.column("drum_t"), "K") == pytest.approx([np.nan, 293.65], nan_ok=True)


def test_a_channel_that_starts_late_is_found(read):
    rows = "".join(f"{time},1,{7 if time > 900 else ''}\n" for time in range(1000))
    table = read("t_s,a_W,b_W\n" + rows, column="b", skip_gaps=True)
    assert (table.points[0], table.values[0]) == (901, 7)


def test_a_case_finds_its_file_and_keeps_to_the_size_limit(tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/a.csv").write_text(CLEAN)
    heaters = {"hob": {"on": "pot", "power": {"file": "logs\\a.csv"}}}
    written = {"nodes": {"pot": {"capacity": 1}}, "heaters": heaters, "time": {"end": 1, "initial": "300 K"}}
    case = Case.from_data(written, tmp_path)
    assert case.heaters["hob"].power({"t": 90}) == pytest.approx(2069)
    with pytest.raises(InputError, match=r"(?s)heaters.hob.power: .*limits.file_size"):
        case.with_values({"limits.file_size": 10})
    (tmp_path / "logs/a.csv").write_text(CLEAN.replace("2.069", "3.069"))
    assert case.with_values({}).heaters["hob"].power({"t": 90}) == pytest.approx(3069)


@pytest.mark.skipif(not SHARED.exists(), reason="the measured files are absent")
def test_measured_files_read_as_they_are(read):
    washer = read((SHARED / "washer_power.csv").read_bytes())
    expected = np.loadtxt(SHARED / "washer_power.csv", delimiter=",", skiprows=1)
    assert np.array_equal(np.column_stack([washer.points, washer.values]), expected)
    tank = read((SHARED / "tank_standby_level.csv").read_bytes(), "", axis_unit="15 min", unit="%")
    assert (tank.points[-1], tank.values[0]) == pytest.approx((22 * 900, 0.785))
