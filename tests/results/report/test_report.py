"""The report says what is true, fetches nothing, and survives its pictures."""

import itertools
import random
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import simmerx
from simmerx.model.files.toml_format import case_text
from simmerx.results.fields.boundary_profile import boundary_profile
from simmerx.results.plots.charts import Series, line_chart, thinned
from simmerx.results.plots.graph_layout import lay_out
from simmerx.results.plots.network import network_picture
from simmerx.results.report.page import Page
from simmerx.results.report.sections import field
from simmerx.solvers.post.ledger import Entry, Ledger
from simmerx.solvers.solution import Event
from support.made_up import box_case, box_grid, box_solution, snapshot_of, write

HOSTILE = '<script>alert("x")</script>'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f"{data}\n"


def report_of(solution, folder):
    result = write(solution, folder, report=True)
    return result, Parsed(result.report.read_text(encoding="utf-8"))


@pytest.mark.parametrize("dimension", [1, 2])
def test_the_report_stands_alone_and_has_units(dimension, tmp_path):
    result, page = report_of(box_solution(dimension, transient=True, flowing=True), tmp_path)
    assert result.warnings == ()
    assert all(address.startswith("data:") for address in page.addresses)
    for words in ("100 °C", "10 K", "error was not estimated", "x (mm)", "temperature (°C)", "time (s)", "Velocity"):
        assert words in page.text
    assert "element switched off" in page.text


def test_error_bars_are_shown(tmp_path):
    _, page = report_of(box_solution(1, errors={"hottest": 0.031, "spread": 0.2, "power": 0.01}), tmp_path)
    assert "100.000 °C\n± 0.031 °C" in page.text
    assert "not estimated" not in page.text


def test_a_users_text_stays_text(tmp_path):
    case = simmerx.Case(
        title=HOSTILE,
        nodes={HOSTILE: {"capacity": 1}, "room": {"temperature": "20 degC"}},
        links={HOSTILE: {"between": [HOSTILE, "room"], "conductance": 1}},
        heaters={HOSTILE: {"on": HOSTILE, "power": 1}},
        time={"end": 2, "initial": "20 degC"},
        outputs={HOSTILE: {"expression": "t", "unit": HOSTILE}},
    )
    times = np.array([0.0, 2])
    solution = box_solution(
        transient=True,
        case=case,
        make_snapshot=None,
        outputs={HOSTILE: 2.0},
        units={HOSTILE: HOSTILE},
        history={"time": times, HOSTILE: times},
        nodes={HOSTILE: 300.0, "room": 293.15},
        node_history={HOSTILE: times + 298},
        events=(Event(1, HOSTILE, "off"),),
        warnings=(HOSTILE,),
        ledger=Ledger("J", (Entry(f"heaters.{HOSTILE}", "supplied", 2), Entry(f"nodes.{HOSTILE}", "stored", 2)), 0),
    )
    result, page = report_of(solution, tmp_path)
    for shown in (page, Parsed(result._repr_html_())):
        assert "script" not in shown.tags
        assert HOSTILE in shown.text
    assert "held at 20 °C" in page.text


def test_a_picture_that_fails_costs_only_its_section(tmp_path, monkeypatch):
    monkeypatch.setattr(field, "solid_picture", lambda *_, **__: 1 / 0)
    result, page = report_of(box_solution(3, 1), tmp_path)
    assert "field could not be drawn (ZeroDivisionError" in result.warnings[0]
    assert result.warnings[0] in page.text
    assert "Where it went" in page.text
    assert simmerx.load_result(tmp_path).warnings == result.warnings


def test_the_report_answers_first_and_folds_its_details(tmp_path):
    result, page = report_of(box_solution(2, transient=True, warnings=("Mind the gap.",)), tmp_path)
    places = [
        page.text.index(words) for words in ("100 °C", "Mind the", "History\n", "Field at", "Energy\n", "Details")
    ]
    assert places == sorted(places)
    assert "<details><summary>The case" in result.report.read_text(encoding="utf-8")


def test_further_fields_and_details_reach_the_files_and_the_report(tmp_path):
    snapshot = snapshot_of(box_grid(2, 2))
    snapshot = replace(snapshot, others={"pressure": 50 * snapshot.grid.points[:, 0]})
    details = {"windings": {"coil": {"Reynolds": 1234.5}}}
    _, page = report_of(box_solution(2, make_snapshot=lambda: snapshot, details=details), tmp_path)
    assert all(words in page.text for words in ("Pressure: 0 to 10 Pa", "Windings", "coil", "Reynolds", "1234.5"))
    result = simmerx.load_result(tmp_path)
    assert result.details == details
    assert result.to_pyvista()["pressure"].max() == pytest.approx(10)


def test_the_case_may_choose_its_cuts_and_colours(tmp_path):
    case = box_case(3, report={"cut": {"x": "30 mm", "z": "1 m"}, "colours": ["0 degC", "200 degC"]})
    result, page = report_of(box_solution(3, 1, case=case), tmp_path)
    assert "in the plane x = 30 mm: 26.85 to 34.85 °C" in page.text
    assert "\n200\n" in page.text
    assert result.warnings[0].startswith("report.cut: a plane misses")


def test_each_controller_gets_a_close_view(tmp_path):
    case = simmerx.Case(
        nodes={"a": {"capacity": 10}, "b": {"capacity": 10}, "room": {"temperature": "20 degC"}},
        links={name: {"between": [name, "room"], "conductance": 1} for name in "ab"},
        heaters={
            "hob": {
                "on": "a",
                "power": 99,
                "thermostat": {"sensor": "A", "on_below": "58 degC", "off_above": "60 degC"},
            },
            "plate": {"on": "b", "power": "99 * pid"},
        },
        controllers={"pid": {"sensor": "B", "setpoint": "50 degC", "gain": 0.1, "integral_time": 3}},
        time={"end": 15, "initial": "20 degC"},
        outputs={"A": {"mean": "a"}, "B": {"mean": "b"}},
    )
    result = simmerx.solve(case, out=tmp_path)
    text = Parsed(result.report.read_text(encoding="utf-8")).text
    assert result.warnings == ()
    assert all(words in text for words in ("Control by hob", "thermostat's band", "once near its set point"))


def test_no_plot_is_of_round_off(tmp_path):
    wobble = np.array([0, 1e-13, -1e-13])
    history = {"time": np.arange(3.0), "hottest": 373.15 + wobble, "spread": wobble + 1e-12, "power": wobble}
    outputs = {name: values[-1] for name, values in history.items() if name != "time"}
    _, page = report_of(box_solution(1, transient=True, history=history, outputs=outputs), tmp_path)
    assert "time (s)" not in page.text
    assert "power\n0 W" in page.text


def test_the_report_says_what_was_changed_from_the_file(tmp_path):
    (tmp_path / "pot.toml").write_text('[parameters]\nroom = "20 degC"\n[nodes.air]\ntemperature = "room"\n')
    for values, said in (({}, False), ({"room": "30 degC"}, True)):
        result = simmerx.solve(simmerx.load(tmp_path / "pot.toml", values), out=tmp_path / "out")
        text = result.report.read_text(encoding="utf-8")
        assert ("Changed from" in text, "pot.toml: room = 30 degC (was 20 degC)." in text) == (said, said)


@pytest.mark.parametrize(("dimension", "name", "plane"), [(2, "ymin", None), (3, "zmin", (1, 0.04))])
def test_a_profile_runs_along_its_boundary(dimension, name, plane):
    profile = boundary_profile(snapshot_of(box_grid(dimension, 1)), name, plane)
    assert (profile.axis, profile.position[0], profile.position[-1]) == (0, 0, pytest.approx(0.2))
    assert profile.temperature == pytest.approx(300 + 100 * profile.position + (2 if plane else 0))


def test_a_profile_round_a_corner_goes_by_distance():
    grid = box_grid(2, 2)
    grid.faces["corner"] = np.vstack([grid.faces["xmin"], grid.faces["ymin"]])
    profile = boundary_profile(snapshot_of(grid), "corner")
    assert (profile.axis, profile.position[-1]) == (None, pytest.approx(0.3))
    assert profile.start.tolist() == [0, 0.1, 0]
    assert profile.temperature[[0, -1]] == pytest.approx([305, 356])


def test_a_long_history_is_thinned_and_keeps_its_pulse():
    values = np.zeros(200_000)
    values[123_457] = 1
    assert len(line_chart([Series("", np.arange(len(values)), values)], "t", "y")) < 60_000
    assert 123_457 in thinned(values)


@pytest.mark.parametrize("values", [[], [0], [5, 5], [np.nan, np.inf], [1e-30, 3e-30], [-1e300, 1e300], [1, 1e9]])
@pytest.mark.parametrize("log", [False, True])
def test_any_values_can_be_charted(values, log):
    page = Page("odd")
    page.chart([Series("a", values, values, "both")], "x", "y", log_x=log, log_y=log)
    page.bars(zip("ab", values, strict=False))
    assert "nan" not in page.html()


def test_nothing_overlaps_in_a_random_network():
    chance = random.Random(1)
    for count in range(1, 14):
        pairs = chance.choices(list(itertools.combinations(range(count), 2)) or [None], k=2 * count - 2)
        edges = [(*pair, chance.uniform(20, 200)) for pair in pairs]
        bodies, paths = lay_out([chance.uniform(40, 200) for _ in range(count)], edges)
        assert all([slot.row for slot in path] == list(range(path[0].row, path[-1].row + 1)) for path in paths)
        for one, other in itertools.combinations({*bodies, *itertools.chain(*paths)}, 2):
            assert one.row != other.row or abs(one.x - other.x) >= (one.width + other.width) / 2


def test_the_printed_case_can_be_run_again(tmp_path):
    case = box_case(3, transient=True, title='a "µ" \\ b', outputs={"a b.c": {"at": [0, "1 mm", 1e-7]}})
    (tmp_path / "again.toml").write_text(case_text(case), encoding="utf-8")
    assert simmerx.load(tmp_path / "again.toml") == case


@pytest.mark.parametrize(
    ("second", "entry", "downward"),
    [
        ({"capacity": 1}, Entry("links.l.conductance", "exchanged", 5, ("a", "b")), True),
        ({"capacity": 1}, Entry("links.l.conductance", "exchanged", 5, ("b", "a")), False),
        ({"capacity": 1}, Entry("links.l.evaporation", "supplied", -5), True),
        ({"temperature": "20 degC"}, Entry("links.l.conductance", "supplied", -5), True),
    ],
)
def test_an_arrow_points_the_way_that_the_heat_went(second, entry, downward):
    case = simmerx.Case(
        nodes={"a": {"capacity": 1}, "b": second},
        links={"l": {"between": ["a", "b"], "conductance": 1}},
        time={"end": 1, "initial": "20 degC"},
    )
    picture = ElementTree.fromstring(network_picture(case, {}, Ledger("J", (entry,), 0)))
    heights = {text.text: float(text.get("y")) for text in picture.iter("text")}
    tip = float(next(picture.iter("polygon")).get("points").split()[0].split(",")[1])
    assert (abs(tip - heights["b"]) < abs(tip - heights["a"])) == downward
