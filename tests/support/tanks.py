"""Stratified cases for the tests."""

import numpy as np

import simmerx

# Round figures, so that the expected values can be worked out by hand. It hardly conducts.
LIQUID = {"conductivity": 1e-6, "density": 1000, "specific_heat": 4000, "expansion": 3e-4}
STEEL = {"conductivity": 15, "density": 8000, "specific_heat": 500}
HEAT_CAPACITY = 4e6


def column(initial=300, material=LIQUID, region=None, end=100, **sections):
    """A column of 1 m and 0.1 m², with a perimeter of 1 m. Without an `end` it is steady."""
    own = not isinstance(material, str)
    return simmerx.Case(
        geometry={
            "shape": "blocks",
            "blocks": [{"region": "water", "x": [0, 1]}],
            "cross_section": 0.1,
            "perimeter": 1,
        },
        materials={"metal": STEEL} | ({"liquid": material} if own else {}),
        regions={"water": {"material": "liquid" if own else material, "flow": "stratified"} | (region or {})},
        time=end and {"end": end, "initial": initial if isinstance(initial, str) else f"{initial} K"},
        **sections,
    )


def tank(geometry=None, water=None, solids=(), material=LIQUID, **sections):
    """An axisymmetric tank of 1 m and 0.1 m². The `solids` are its other regions."""
    return simmerx.Case(
        geometry={"shape": "tank", "radius": (0.1 / np.pi) ** 0.5, "height": 1} | (geometry or {}),
        materials={"liquid": material, "metal": STEEL},
        regions={"water": {"material": "liquid", "flow": "stratified"} | (water or {})}
        | {name: {"material": "metal"} for name in solids},
        **sections,
    )


def heater_at_half_height(power):
    """In the one level of a column that starts there."""
    return {"heater": {"on": "water", "power": power, "profile": "(x > 0.5)*(x < 0.505)"}}


def inflow(kelvin, rate, **keys):
    return {"inflow": {"temperature": f"{kelvin} K", "rate": rate, **keys}}


def profile(solution, region="water"):
    """The heights of the levels' middles, and their temperatures at the end."""
    sections = solution.problem.sections[region]
    return sections.centres, solution.samples[-1][sections.index]
