"""Nucleate boiling and film condensation, against the worked examples in Incropera and DeWitt, chapter 10."""

import pytest
from pytest import approx

import simmerx
from support.cases import block, held, link, means, solve, warning


def wall_and_water(wall, water, **paths):
    nodes = {"wall": {"temperature": wall}, "water": {"temperature": water}}
    case = simmerx.Case(
        nodes=nodes, links={"film": link("wall", "water", **paths)}, outputs={"q": {"heat_flow": "film"}}
    )
    return solve(case)


def test_a_polished_copper_pan_at_118_degrees_passes_836_kilowatts_a_square_metre():
    found = wall_and_water("118 degC", "100 degC", boiling={"area": 1, "surface_constant": 0.0128})
    # The book's steam tables give a Prandtl number of 1.76, and IAPWS 1.753.
    assert found.outputs["q"] == approx(836e3, rel=0.025) and not found.warnings


@pytest.mark.parametrize("wall", ["99 degC", "20 degC"])
def test_a_wall_under_the_boiling_point_boils_nothing(wall):
    assert wall_and_water(wall, "50 degC", boiling={"area": 1}).outputs["q"] == 0


def test_the_critical_flux_is_warned_of():
    assert warning(wall_and_water("125 degC", "100 degC", boiling={"area": 1}), "links.film.boiling", "of 1.26 MW/m²")


def test_a_heated_floor_has_the_superheat_of_its_flux_and_boils_its_water_away():
    def floor(flux, **sections):
        boundaries = {"xmin": {"flux": flux}, "xmax": {"boiling": {"ambient": "water", "surface_constant": 0.0128}}}
        outputs = {"wetted": {"mean": "xmax"}} | sections.pop("outputs", {})
        return block(
            [[0, 0.001]], "copper", geometry={"cross_section": 0.01}, boundaries=boundaries, outputs=outputs, **sections
        )

    pool = {"water": {"temperature": "100 degC"}}
    assert solve(floor(836e3 / 8, nodes=pool)).outputs["wetted"] - 373.15 == approx(9, rel=0.01)
    pot, time = (
        {"water": {"material": "water", "mass": 0.1, "initial": "100 degC"}},
        {"end": 100, "initial": "109 degC"},
    )
    left = solve(floor(836e3 / 8, nodes=pot, time=time, outputs={"mass": {"mass": "water"}})).outputs["mass"]
    assert 0.1 - left == approx(100 * 8360 / 8 / 2.2565e6, rel=1e-3)


def test_steam_condenses_on_an_upright_plate_as_nusselt_found():
    """With the book's properties at 75 °C, for a wall at 50 °C."""
    latent = 2257e3 + 0.68 * 4193 * 50
    h = 0.943 * (9.81 * 975 * (975 - 0.596) * 0.668**3 * latent / (375e-6 * 50 * 0.1)) ** 0.25
    found = wall_and_water("50 degC", "100 degC", condensation={"area": 1, "height": 0.1})
    assert -found.outputs["q"] == approx(50 * h, rel=0.01) and not found.warnings
    sloping = wall_and_water("50 degC", "100 degC", condensation={"area": 1, "height": 0.1, "angle": "30 deg"})
    assert sloping.outputs["q"] == approx(found.outputs["q"] * 0.5**0.25)
    assert wall_and_water("101 degC", "100 degC", condensation={"area": 1, "height": 0.1}).outputs["q"] == 0
    assert warning(wall_and_water("50 degC", "100 degC", condensation={"area": 1, "height": 3}), "turbulent")
    # Through a slab, the same flux needs the same wall temperature.
    steam = {"condensation": {"ambient": "100 degC", "height": 0.1}}
    cold = held(323.15 + found.outputs["q"] * 0.001 / 50)
    slab = block([[0, 0.001]], {"conductivity": 50}, boundaries={"xmin": steam, "xmax": cold}, outputs=means("xmin"))
    assert solve(slab).outputs["xmin"] == approx(323.15, abs=1e-4)
