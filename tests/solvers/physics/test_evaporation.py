import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from simmerx import Case
from simmerx.model.materials.fluids import latent_heat
from simmerx.model.sections.boundaries import EvaporationLaw
from simmerx.solvers.physics.surface_laws.evaporation import mass_flux
from support.cases import held, link, means, solve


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


def open_pot(end, power, material="liquid", **node):
    return Case(
        materials={"liquid": {"specific_heat": 4200}},
        nodes={"pot": {"mass": 0.5, "material": material} | node, "room": held(293.15)},
        links={"vapour": link("pot", "room", evaporation={"area": 0.03, "humidity": 0.5})},
        heaters={"hob": {"on": "pot", "power": power}},
        time={"end": end, "initial": "60 degC"},
        outputs={"mass": {"mass": "pot"}, **means("pot")},
    )


def test_a_node_loses_the_mass_that_evaporates():
    def rates(_, state):
        mass, T = state
        lost = 0.03 * hourly(T - 273.15, 20) / 3600
        return -lost, (150 - lost * latent_heat(T)) / (4200 * mass)

    mass, T = solve_ivp(rates, (0, 5000), (0.5, 333.15), rtol=1e-9).y[:, -1]
    found = solve(open_pot(5000, 150))
    assert mass < 0.25 and found.outputs == {"mass": approx(mass, rel=1e-3), "pot": approx(T, abs=0.02)}


@pytest.mark.parametrize("power", [150, 2000])
def test_a_node_evaporates_no_more_than_it_holds(power):
    """Whether it simmers or boils, half a kilogram takes 1.13 to 1.19 MJ of latent heat."""
    found = solve(open_pot(2e6 / power, power, "water"))
    latent = -sum(each.value for each in found.ledger.entries if each.name.endswith(("evaporation", "boiling")))
    assert found.outputs["mass"] == 0 and 1.125e6 < latent < 1.19e6
    assert any("heaters.hob" in each and "empty" in each for each in found.warnings)


def test_a_wet_solid_keeps_its_mass():
    assert solve(open_pot(100, 0, "steel")).outputs["mass"] == 0.5
