import pytest

import simmerx
from simmerx import InputError, Material
from simmerx.model.materials.ambiguous import REFUSED
from simmerx.model.materials.library import find_material
from simmerx.model.materials.usage import name_warnings, taken_for
from support.cases import block, held


def properties(material, celsius):
    values = (*material.conductivity, material.density, material.specific_heat)
    return [value({"T": celsius + 273.15}) for value in values]


@pytest.mark.parametrize("name", ["Fiber-glass", *(name for names in REFUSED for name in names)])
def test_an_ambiguous_name_is_refused_unless_the_case_defines_it(name):
    with pytest.raises(InputError, match=r"regions.a.material: .* could be '.*W/\(m K\)\) or '"):
        find_material(name, {}, "regions.a.material")
    own = Material(conductivity=1)
    assert find_material(name, {name: own}) is own


def test_each_name_is_shown_with_what_it_was_taken_for():
    case = block(
        [(0, 1)],
        "ceramic",
        boundaries={"xmin": held(300)},
        nodes={"a": {"material": "stainless", "mass": 1}, "b": {"temperature": "300 K"}},
        links={"wall": {"between": ["a", "b"], "conduction": {"material": "MgO", "area": 1, "thickness": 1}}},
    )
    shown = taken_for(case)
    assert {name: each["taken_for"] for name, each in shown.items()} == {
        "ceramic": "porcelain",
        "stainless": "AISI 304",
        "MgO": "compacted MgO",
    }
    assert shown["stainless"]["conductivity"] == pytest.approx(14.9)
    (warning,) = name_warnings(case)
    assert warning.startswith("regions.body.material: 'ceramic' is taken for 'porcelain'") and "alumina" in warning
    assert taken_for(case.with_values({"materials.ceramic.conductivity": 2})).keys() == {"stainless", "MgO"}


@pytest.mark.parametrize(
    ("part", "expected"),  # at 50 °C, from CoolProp's transcription of Choi and Okos
    [
        ("protein", (0.2318055, 1303.98, 2065.36275)),
        ("fat", (0.166464275, 904.7115, 2045.863)),
        ("carbohydrate", (0.259952, 1583.577, 1632.07525)),
        ("fibre", (0.23787425, 1293.2055, 1925.80275)),
        ("ash", (0.39240775, 2409.7685, 1177.87575)),
    ],
)
def test_each_part_of_a_food_has_its_published_properties(part, expected):
    assert properties(Material(composition={part: 1}), 50) == pytest.approx(expected)


def test_a_foods_water_is_water_and_its_parts_add_up():
    assert properties(Material(composition={"water": 1}), 50) == pytest.approx([0.6406, 988.0, 4181], rel=4e-3)
    conductivity, density, specific_heat = properties(Material(composition={"protein": "50 %", "fat": "50 %"}), 50)
    volumes = 0.5 / 1303.98, 0.5 / 904.7115
    assert (density, specific_heat) == pytest.approx((1 / sum(volumes), (2065.36275 + 2045.863) / 2))
    assert conductivity == pytest.approx((0.2318055 * volumes[0] + 0.166464275 * volumes[1]) * density)


def test_a_given_property_comes_before_the_composition_and_the_fractions_must_be_whole():
    bread = {"composition": {"water": "wet", "carbohydrate": "1 - wet"}, "density": 250}
    case = simmerx.Case(parameters={"wet": 0.4}, materials={"bread": bread}, outputs={"one": {"expression": "1"}})
    assert properties(case.materials["bread"], 0)[1:] == pytest.approx([250, 0.4 * 4176.2 + 0.6 * 1548.8])
    with pytest.raises(InputError, match="composition: the fractions add up to 30 %"):
        Material(composition={"protein": 0.2, "fat": 0.1})
