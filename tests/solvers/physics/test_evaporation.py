import numpy as np
import pytest
from pytest import approx

from simmerx.model.sections.boundaries import EvaporationLaw
from simmerx.solvers.physics.surface_laws.evaporation import mass_flux


def hourly(water, air, **keys):
    """kg/(m² h), between temperatures in °C."""
    return 3600 * mass_flux(EvaporationLaw(**{"humidity": 0.5} | keys), {"T": water + 273.15}, air + 273.15)


@pytest.mark.parametrize(("air", "expected"), [(28, 0.1360), (29, 0.1171)])
def test_a_pool_evaporates_as_in_shahs_table(air, expected):
    assert hourly(28, air) == approx(expected, rel=0.005)


def test_hot_water_follows_the_law_in_its_published_form():
    """Steam tables: 47.41 kPa at 80 °C, and 2.339 kPa at 20 °C."""
    vapour = np.array([47410, 0.5 * 2339])
    density = (101325 - vapour) / (287.05 * np.array([353.15, 293.15]))
    ratio = 0.622 * vapour / (101325 - vapour)
    assert hourly(80, 20) == approx(
        35 * density[0] * np.cbrt(density[1] - density[0]) * (ratio[0] - ratio[1]), rel=1e-3
    )


@pytest.mark.parametrize("keys", [{}, {"wind": 3}, {"humidity": 1}, {"humidity": 0}], ids=str)
@pytest.mark.parametrize("air", [5, 30, 150])
def test_it_rises_without_a_jump_from_condensation_to_past_the_boil(keys, air):
    rates = hourly(np.linspace(0, 110, 11001), air, **keys)
    assert np.diff(rates).min() > 0 and np.diff(rates).max() < 0.01 * np.ptp(rates)


def test_nothing_evaporates_at_the_dew_point_or_under_a_lid():
    assert hourly(20, 20, humidity=1) == hourly(60, 20, cover=1) == 0
    assert hourly(5, 20) == approx(5e-5 * (872.6 - 0.5 * 2339), rel=2e-3)
