"""Runs side by side."""

import json
import re

import pytest

import simmerx
from simmerx.cli.main import main
from support.made_up import box_case, box_solution, write


def run(folder, hottest, power, error, dimension=2, **changes):
    outputs = {"hottest": hottest, "spread": 10.0, "power": power}
    errors = {"hottest": error, "spread": None, "power": error}
    return write(box_solution(dimension, 1, transient=True, outputs=outputs, errors=errors, **changes), folder)


def test_a_difference_is_judged_against_the_errors(tmp_path):
    runs = [
        run(tmp_path / n, *values) for n, *values in (("a", 370, 5, 0.1), ("b", 371, 5.15, 0.1), ("c", 371, 6, None))
    ]
    found = simmerx.compare(runs).differences
    assert (found["hottest"]["b"].value, found["hottest"]["b"].error) == pytest.approx((1, 0.2))
    verdicts = [
        found[output][name].verdict
        for output, name in (("hottest", "b"), ("power", "b"), ("power", "c"), ("spread", "c"))
    ]
    assert verdicts == ["real", "within the error", "error unknown", "the same"]


def test_the_command_shows_changes_histories_and_fields_on_one_scale(tmp_path, capsys):
    changed = box_case(2, True, boundaries={"xmin": {"temperature": "310 degC"}}, title="<b>")
    run(tmp_path / "a", 370, 5, 0.1)
    run(tmp_path / "b", 371, 5, 0.1, case=changed)
    assert main(["compare", str(tmp_path / "a"), str(tmp_path / "b"), "--out", str(tmp_path / "out")]) == 0
    said = capsys.readouterr().out
    assert re.search(r"boundaries.xmin.temperature +300 degC +310 degC", said)
    assert re.search(r"hottest +b +\+1.00 ± 0.20 K +real", said)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("History", "hottest (°C)", "Fields, on one scale", "<td>&lt;b&gt;"))
    assert json.loads((tmp_path / "out/summary.json").read_text())["differences"]["hottest"]["b"]["value"] == 1


def test_unlike_runs_are_compared_as_far_as_they_can_be(tmp_path):
    steady = write(box_solution(3, 1, units={"hottest": "K", "spread": "K", "power": "W/m"}), tmp_path / "solid")
    found = simmerx.compare({"line": run(tmp_path / "line", 370, 5, None, 1), "solid": steady}, out=tmp_path / "out")
    assert list(found.differences) == ["hottest", "spread"]
    assert "solid is steady" in found.warnings[0]
    assert "in W and in W/m" in found.warnings[1]


def test_what_cannot_be_compared_is_refused(tmp_path):
    first = run(tmp_path / "a", 370, 5, None).folder
    for runs, out, words in (
        ([first], None, "at least two"),
        ([first, tmp_path], None, "no summary"),
        ([first] * 2, first, "another command"),
    ):
        with pytest.raises(simmerx.InputError, match=words):
            simmerx.compare(runs, out=out)


def test_a_rough_error_gives_a_cautious_verdict(tmp_path):
    rough = {"hottest": 0.1, "spread": None, "power": 0.1}
    runs = [
        run(tmp_path / n, hottest, power, None, rough_errors=rough)
        for n, hottest, power in (("a", 370, 5), ("b", 371, 5.4))
    ]
    found = simmerx.compare(runs, out=tmp_path / "out").differences
    assert (found["hottest"]["b"].verdict, found["power"]["b"].verdict) == ("probably real", "within the error")
