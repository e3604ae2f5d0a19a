"""Gas between walls, against ISO 15099 worked out by hand with CoolProp's air."""

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

import simmerx
from simmerx.solvers.physics.cavity.nusselt import tilted
from support.cases import block, entries, held, solve, warning
from support.mpi import on_ranks

HOT, COLD = 303, 283
K, RHO, MU, PRANDTL = (PropsSI(name, "T", 293, "P", 101325, "air") for name in ("L", "D", "V", "Prandtl"))
GAS = {"flow": "cavity"}


def rayleigh(gap):
    return 9.81 * (HOT - COLD) / 293 * gap**3 * (RHO / MU) ** 2 * PRANDTL


def iso_upright(gap, height):
    ra = rayleigh(gap)
    pieces = [1 + 1.7596678e-10 * ra**2.2984755, 0.028154 * ra**0.4134, 0.0673838 * ra ** (1 / 3)]
    return max(pieces[(ra > 1e4) + (ra > 5e4)], 0.242 * (ra * gap / height) ** 0.272)


def across(spans, hot, cold, **keys):
    boundaries = {hot: held(HOT), cold: held(COLD)}
    return block(spans, "air", region=GAS, boundaries=boundaries, outputs={"q": {"heat_flow": hot}}, **keys)


@pytest.mark.parametrize(
    ("gap", "others"), [(0.016, []), (0.012, [1]), (0.024, [1]), (0.05, [1]), (0.05, [0.05]), (0.04, [0.05, 0.1])]
)
def test_an_upright_gap(gap, others):
    spans = [[0, each] for each in (gap, *others)]
    solution = solve(across(spans, "xmin", "xmax", size=max(gap, *others, 0) / 4))
    nusselt = iso_upright(gap, others[-1] if others else np.inf)
    assert solution.outputs["q"] == approx(nusselt * K * (HOT - COLD) / gap * np.prod(others), rel=0.005)
    assert solution.details["cavities"]["body"] == approx(
        {"gap (m)": gap, "Rayleigh": rayleigh(gap), "Nusselt": nusselt}, rel=0.015
    )
    assert not solution.warnings


@pytest.mark.parametrize("gap", [0.005, 0.02, 0.05])
def test_a_level_gap_turns_over_only_if_it_is_heated_from_below(gap):
    below, above = (
        solve(across([[0, 1], [0, gap]], *faces, size=0.1)).outputs["q"] * gap / (K * (HOT - COLD))
        for faces in (("ymin", "ymax"), ("ymax", "ymin"))
    )
    assert below == approx(ht.Nu_Nusselt_Rayleigh_Hollands(PRANDTL, rayleigh(gap) / PRANDTL), rel=0.02)
    assert above == approx(1, rel=1e-3)


def test_tilted_gaps():
    """At Ra = 2e4 and A = 40, by the standard's formulas."""
    tilts = np.radians([45, 60, 75, 90, 135])
    found = tilted(np.full(5, 2e4), tilts, np.full(5, 40.0), np.full(5, 1708.0))
    shallow = 1 + 1.44 * (1 - 1708 / 14142) * (1 - 1708 * 0.98037 / 14142) + (14142 / 5830) ** (1 / 3) - 1
    steep, upright = (1 + (0.0936 * 2e4**0.314 / 1.01118) ** 7) ** (1 / 7), 0.028154 * 2e4**0.4134
    assert found == approx([shallow, steep, (steep + upright) / 2, upright, 1 + (upright - 1) * 0.5**0.5], rel=1e-3)


def jacket(**sections):
    """A held core in a double wall, whose gap is 30 mm at the side and 20 mm over the top."""
    spans = {"case": (0.531, 1.021), "gap": (0.53, 1.02), "core": (0.5, 1)}
    blocks = [{"region": name, "x": [0, x], "y": [0, y]} for name, (x, y) in spans.items()]
    return simmerx.Case(
        geometry={"shape": "blocks", "blocks": blocks, "axisymmetric": True},
        mesh={"size": 0.05},
        materials={"metal": {"conductivity": 1e5, "density": 1e3, "specific_heat": 1e3}},
        regions={"gap": {"material": "air"} | GAS, "core": {"material": "metal"}, "case": {"material": "metal"}},
        boundaries={"foot": held(HOT) | {"where": {"x": [0, 0.4], "y": 0}}, "xmax": held(COLD), "ymax": held(COLD)},
        outputs={"q": {"heat_flow": "foot"}},
        **sections,
    )


def solved_jacket():
    return entries(solve(jacket()))


def test_each_part_of_a_double_wall_has_its_own_number():
    solution = solve(jacket())
    side = iso_upright(0.03, 1) * 2 * np.pi / np.log(0.53 / 0.5)
    top = ht.Nu_Nusselt_Rayleigh_Hollands(PRANDTL, rayleigh(0.02) / PRANDTL) * np.pi * 0.5**2 / 0.02
    # The corner adds a little.
    assert 1 < solution.outputs["q"] / (K * (HOT - COLD) * (side + top)) < 1.025
    warning(solution, "regions.gap", "radiation")
    assert on_ranks(2, solved_jacket) == approx(entries(solution), rel=1e-6)


def test_beyond_the_correlation():
    warning(solve(across([[0, 0.5]], "xmin", "xmax")), "Rayleigh")
    warning(solve(across([[0, 0.005]], "xmin", "xmax").with_values({"regions.body.material": "water"})), "for gases")
    with pytest.raises(simmerx.InputError, match="viscosity"):
        solve(block([[0, 1]], region=GAS, boundaries={"xmin": held(300)}))
