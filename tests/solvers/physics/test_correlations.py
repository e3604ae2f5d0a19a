from pathlib import Path

import numpy as np
import pytest

import simmerx
from simmerx.model.materials.fluids import fluid
from simmerx.model.sections.boundaries import ConvectionLaw
from simmerx.solvers.physics.convection_correlations import Correlation
from support.cases import solve, warning

FREE = [
    {"correlation": "vertical_plate"},
    {"correlation": "horizontal_cylinder"},
    {"correlation": "horizontal_plate", "facing": "up"},
    {"correlation": "horizontal_plate", "facing": "down"},
]


def h(wall, ambient, at=(), **law):
    return Correlation(ConvectionLaw(**law)).coefficient({"T": wall, **dict(at)}, ambient)


@pytest.mark.parametrize("law", FREE, ids=str)
@pytest.mark.parametrize("length", [0.03, 0.3, 3])
def test_free_convection_grows_no_faster_than_the_cube_root(law, length):
    rise = np.geomspace(1e-3, 20, 2000)
    for medium, sign in (("air", 1), ("air", -1), ("water", 1), ("water", -1)):
        found = h(330 + sign * rise, 330.0, length=length, fluid=medium, **law)
        slope = np.diff(np.log(found)) / np.diff(np.log(rise))
        assert slope.min() > 0 and slope.max() < 0.5  # ⅓, and water's properties change too


def test_a_forced_plate_passes_through_transition_near_the_mixed_layers_value():
    air, speed = fluid("air"), np.geomspace(1, 150, 2000)
    found = h(300.0, 300.0, {"x": speed}, correlation="forced_plate", length=1, speed="x")
    assert (np.diff(np.log(found)) / np.diff(np.log(speed))).max() < 1.6
    reynolds = speed * air.density(300.0) / air.viscosity(300.0)
    mixed = (0.037 * reynolds**0.8 - 871) * 0.707 ** (1 / 3) * air.conductivity(300.0)  # Incropera, Eq. 7.38
    assert found[reynolds > 5e5] == pytest.approx(mixed[reynolds > 5e5], rel=0.25)


@pytest.mark.parametrize("law", FREE, ids=str)
def test_ice_in_cold_water_convects_by_the_true_density_difference(law):
    ambient, water = np.linspace(274.15, 293.15, 2000), fluid("water")
    correlation = Correlation(ConvectionLaw(length=0.3, fluid="water", **law))
    conductivity, prandtl, rayleigh = correlation.groups({"T": 273.15}, ambient)
    film = (ambient + 273.15) / 2
    difference = np.abs(water.density(np.linspace(273.15, ambient, 200)) - water.density(ambient)).max(axis=0)
    expected = 9.80665 * difference * 0.3**3 * water.density(film) / water.viscosity(film) ** 2 * prandtl
    assert rayleigh == pytest.approx(expected, rel=2e-3)
    found = correlation.coefficient({"T": 273.15}, ambient)
    assert np.abs(np.diff(np.log(found))).max() < 0.05 and found.min() > 10 * conductivity.max() / 0.3


def test_a_wall_that_would_boil_or_freeze_is_warned_of_unless_it_may_boil():
    case = simmerx.load(Path(__file__).parents[2] / "pitfalls/inputs/wall_would_boil.toml")
    assert warning(solve(case), "links.film", "would boil")
    assert warning(solve(case.with_values({"heaters.coil.power": -200})), "links.film", "would freeze")
    assert not solve(case.with_values({"links.film.boiling.area": "120 cm^2"})).warnings
