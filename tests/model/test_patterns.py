"""Patterns and lists of names, and `rest`."""

import pytest

import simmerx
from simmerx.model.patterns import by_section, matches
from simmerx.solvers.solver import Solver

NAMES = ("base", "fin_1", "fin_2", "fin_10")
# A base of 5 × 1 m with three unit squares on it; all conduct so well that they are at one temperature.
BLOCKS = [{"region": "base", "x": [0, 5], "y": [0, 1]}]
BLOCKS += [{"region": name, "x": [2 * n, 2 * n + 1], "y": [1, 2]} for n, name in enumerate(NAMES[1:])]
AIR = {"convection": {"h": 1, "ambient": "300 K"}}


def comb(**sections):
    materials = {"heavy": {"conductivity": 1e7, "density": 10}, "light": {"conductivity": 1e7, "density": 1}}
    defaults = {"regions": {"*": {"material": "heavy"}}, "boundaries": {"rest": AIR}}
    return simmerx.Case(geometry={"shape": "blocks", "blocks": BLOCKS}, materials=materials, **defaults | sections)


def test_stars_and_question_marks_are_all_that_is_special():
    assert matches("hw_m? [a]*", "HW_M3 [A] screw") and not matches("a.c", "abc") and not matches("a*b", "abc")
    assert not matches("*a" * 30 + "b", "a" * 200)  # in no time


def test_the_more_specific_section_wins():
    members = by_section(["fin_1", "*", "fin_?", "fin_*"], NAMES, "region", "regions")
    assert members == {"fin_1": ["fin_1"], "*": ["base"], "fin_?": ["fin_2"], "fin_*": ["fin_10"]}
    with pytest.raises(simmerx.InputError, match="neither is the more specific"):
        by_section(["f*", "*1"], NAMES, "region", "regions")
    with pytest.raises(simmerx.InputError, match="no region matches 'pin_"):
        by_section(["pin_*"], NAMES, "region", "regions")


@pytest.mark.parametrize("on", ["fin_*", ["fin_1", "fin_2", "fin_10"], ["fin_?", "fin_10"]])
def test_several_regions_act_as_one(on):
    outputs = {"mass": {"mass": "regions.*"}, "T": {"mean": "fin_*"}, "into": {"heat_flow": "regions.fin_2"}}
    case = comb(
        regions={"*": {"material": "heavy"}, "fin_*": {"material": "light"}},
        heaters={"all": {"on": on, "power": 36}},
        outputs=outputs,
    )
    assert Solver().solve(case).outputs == pytest.approx({"mass": 53, "T": 300 + 36 / 18, "into": 12})


def test_several_faces_act_as_one_and_the_rest_is_what_is_left():
    boundaries = {"ends": {"faces": ["xmin", "xmax"], "flux": 7}, "rest": AIR}
    outputs = {"ends": {"area": "ends"}, "rest": {"area": "rest"}, "T": {"mean": "base"}, "in": {"heat_flow": "ymin"}}
    case = comb(boundaries=boundaries, heaters={"strip": {"on": ["ymin", "ymax"], "power": 56}}, outputs=outputs)
    expected = {"ends": 4, "rest": 14, "T": 300 + (28 + 56) / 14, "in": 56 * 5 / 8 - 5 * 6}
    assert Solver().solve(case).outputs == pytest.approx(expected, rel=1e-5)


def test_a_contact_between_patterns_joins_the_pairs_that_touch():
    case = comb(
        contacts={
            "seats": {"between": ["fin_*", "*"], "conductance": 2},
            "loose": {"between": ["fin_10", "base"], "conductance": 1},
        },
        heaters={"all": {"on": "fin_*", "power": 30}},
        boundaries={"ymin": {"temperature": "300 K"}},
        outputs={"first": {"mean": "fin_1"}, "last": {"mean": "fin_10"}, "flow": {"heat_flow": "seats"}},
    )
    assert Solver().solve(case).outputs == pytest.approx({"first": 305, "last": 310, "flow": 20}, rel=1e-5)
    assert case.with_values({"regions.*.material": "light"}).regions["*"].material == "light"


def test_a_list_keeps_to_one_sort():
    with pytest.raises(simmerx.InputError, match="both the region 'base' and the boundary 'ymin'"):
        comb(
            regions={name: {"material": "light"} for name in NAMES}, heaters={"h": {"on": ["base", "ymin"], "power": 1}}
        )
