import pytest

from simmerx import Material
from simmerx.model.materials.identity import fluid_name, is_water

LIKE_WATER = {"conductivity": 0.6, "density": 1000, "specific_heat": 4180}
STEEL = {"conductivity": 15, "density": 7900, "specific_heat": 480}


@pytest.mark.parametrize(
    ("name", "properties", "flows", "expected"),
    [
        ("Liquid Water", None, False, True),
        ("ice", None, False, False),
        ("water", {"conductivity": 50}, False, True),
        ("hot_water", LIKE_WATER, False, True),
        ("bathWater", LIKE_WATER | {"conductivity": 200}, False, True),
        ("still water", {"conductivity": 0.6}, False, True),
        ("coolant", LIKE_WATER, True, True),
        ("coolant", LIKE_WATER | {"viscosity": "1 mPa s"}, False, True),
        ("gel", LIKE_WATER, False, False),
        ("waterproofing", {"conductivity": 0.6}, False, False),
        ("water_jacket", STEEL, False, False),
        ("water glycol", {"density": 1070, "specific_heat": 3400}, True, False),
    ],
)
def test_water_is_told_by_more_than_its_name(name, properties, flows, expected):
    assert is_water(name, {name: Material(**properties)} if properties else {}, flows) == expected


def test_gases_go_by_the_librarys_names():
    assert [fluid_name(name, {}) for name in ("dry air", "Ar", "copper")] == ["air", "argon", None]
