"""Whatever is done to an input, it is read or refused with an InputError. The examples are the same in every run."""

import contextlib
import copy
import math
import tomllib
from importlib import resources

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simmerx import Case, InputError, load
from simmerx.model.files.toml import dumps
from simmerx.model.parsing.context import Scope, within
from simmerx.model.parsing.field_types import Varying
from simmerx.model.parsing.overrides import parse_setting

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=400, suppress_health_check=HealthCheck)

NETWORK = """\
[parameters]
k = "2 W/(m K)"
g = "k / 4"
[materials.clay]
conductivity = { T = ["0 degC", "500 K"], values = [1, "k"] }
density = 2000
specific_heat = "800 + T/10"
[nodes]
pot = { mass = 1, material = "clay" }
room = { temperature = "20 degC" }
[links.skin]
between = ["pot", "room"]
conductance = "g"
conduction = { material = "clay", inner_radius = 0.1, outer_radius = 0.2, length = 1 }
convection = { correlation = "vertical_plate", length = 0.1, area = 0.1 }
radiation = { area = 0.1, emissivity = 0.9 }
[heaters.hob]
on = "pot"
power = { t = [0, 5], values = [0, "1 kW"] }
thermostat = { sensor = "pot_T", off_above = "60 degC", on_below = "55 degC" }
[time]
end = "1 min"
initial = "20 degC"
step = 1
stop_when = { output = "pot_T", reaches = "90 degC" }
[outputs]
pot_T = { mean = "pot", tolerance = "0.1 K" }
rise = { expression = "pot_T - 293", unit = "K" }
[limits]
steps = 1e6
"""
EXAMPLES = sorted(resources.files("simmerx.examples").iterdir(), key=str)
CASES = [NETWORK, *(file.read_text(encoding="utf-8") for file in EXAMPLES if file.name.endswith(".toml"))]
LOGS = [
    "time (s),power (kW),T_C\n0,0.5,20\n90,2.069,21\n1200,0,22\n",
    'Log;;\nDate;Time;P\n;;W\n31.01.2025;23:59:00;"1.500,5"\n01.02.2025;00:01:00;2,5\n',
    "t\tP [W]\n1/2/25 11:59 PM\t5 W\nFeb 2, 2025 12:01:00.5 AM +01:00\t7 W\n",
    "# time_min  P_mW\n23:59  1e3\n00:01  -2\n",
]
SCRAPS = [*"\"'[]{}()=,;.:#-+/*^%\\_ \t\r\n0159eTt°²µ“−\0\ufeff", "nan", "inf", "1e999", "9" * 5000, "(" * 300, "٣"]
ODD_VALUES = [
    *(0, -1, 1e308, 1e-320, 10**400, math.nan, math.inf, True, "", " ", "T", "t", "x", "1/0", "-5 K", "1 nm", "pot"),
    *([], [[]], [1], [1, 2, 3, 4], ["a", "a"], [{}], {}, {"a": 1}, {"file": 1}, {"file": "\0"}, {"T": 1, "values": []}),
]
WORDS = [*"+-*/%^()<>=,. 019", "**", "t", "T", "pi", "1e308", "sin(", "max(", "if(", "erf(", "mm", "W/", "°C", "²", "j"]


@st.composite
def mutated(draw, originals):
    text = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 3, 20]))
        text = text[:start] + draw(st.sampled_from([*SCRAPS, "", "", text[start:end] * 2])) + text[end:]
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), errors="replace")
    return content[: draw(st.sampled_from([None, None, None, -1]))]


def places(part, path=()):
    for key, inner in part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ():
        yield (*path, key)
        yield from places(inner, (*path, key))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("mutated") / "input"


@seeded
@given(content=mutated(CASES))
def test_mutated_case_files(file, content):
    file.write_bytes(content)
    try:
        case = load(file)
    except InputError as error:
        assert error.cause and error.mend and error.file
    else:
        assert Case.from_data(tomllib.loads(dumps(case)), file.parent) == case


@seeded
@given(text=st.sampled_from(CASES), value=st.sampled_from([None, *ODD_VALUES]), data=st.data())
def test_any_value_at_any_key(text, value, data):
    written = holder = tomllib.loads(text)
    *parents, last = data.draw(st.sampled_from(list(places(written))))
    for step in parents:
        holder = holder[step]
    holder[last] = copy.deepcopy(value)
    try:
        Case.from_data(written)
    except InputError as error:
        assert error.cause and error.mend


@seeded
@given(content=mutated(["k=3", "time.end=5 min", "links.skin.between.0='room'", "heaters.hob.power={ file = 'a' }"]))
def test_mutated_settings(content):
    with contextlib.suppress(InputError):
        values = dict([parse_setting(content.decode(errors="replace"))])
        assert isinstance(Case.from_data(tomllib.loads(NETWORK)).with_values(values), Case)


@seeded
@given(text=st.lists(st.sampled_from(WORDS), max_size=9).map("".join) | st.text(max_size=9))
def test_arbitrary_expressions(text):
    with contextlib.suppress(InputError), within(Scope({})):
        value = Varying("").read(text)
        assert np.asarray(value(dict.fromkeys("Ttxyz", np.arange(3.0)))).dtype == float


@seeded
@given(content=mutated(LOGS), keys=st.sampled_from([{}, {}, {"column": 2}, {"skip_gaps": True}, {"start": "23:00"}]))
def test_mutated_csv_files(file, content, keys):
    file.write_bytes(content)
    try:
        table = Varying("W").read({"file": str(file), **keys})
    except InputError as error:
        assert error.cause and error.mend
    else:
        assert np.isfinite([table.points, table.values]).all()
        assert sorted(table.points) == list(table.points)
