"""Melting and freezing. Neumann's problem and the freezing corner are among the benchmarks of `simmerx verify`."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import simmerx
from simmerx import Case, InputError
from support.mpi import on_ranks

WAX = {"conductivity": 0.2, "density": 800, "specific_heat": 2000, "melting_point": "330 K", "heat_of_fusion": 2e5}
LIQUID = {"conductivity": 0.15, "specific_heat": 2500}


def solved(case):
    result = simmerx.Solver().solve(case)
    assert result.ledger.imbalance < 1e-6
    return result


def heated(kind, material, end, step=None):
    """1 kg, evenly, at 1 kW from 300 K."""
    body = {"nodes": {"wax": {"material": "wax", "mass": 1}}}
    if kind == "region":
        geometry = {"shape": "blocks", "blocks": [{"region": "wax", "x": [0, 0.05], "y": [0, 0.05]}], "depth": 0.5}
        body = {"geometry": geometry, "mesh": {"size": 0.02}, "regions": {"wax": {"material": "wax"}}}
    return Case(
        materials={"wax": material},
        heaters={"hob": {"on": "wax", "power": 1000}},
        time={"end": end, "initial": "300 K", "step": step},
        outputs={"T": {"mean": "wax"}, "melted": {"melted": "wax"}},
        **body,
    )


@pytest.mark.parametrize("kind", ["node", "region"])
@pytest.mark.parametrize("step", [None, 1000])
@pytest.mark.parametrize("width", [None, "6 K"])
def test_the_latent_heat_is_exact_whatever_the_step(kind, step, width):
    wax = WAX | {"liquid": LIQUID, "melting_range": width}
    assert solved(heated(kind, wax, 360, step)).outputs == pytest.approx({"T": 370, "melted": 1}, abs=2e-4)


@pytest.mark.parametrize("kind", ["node", "region"])
def test_a_body_waits_at_its_melting_point(kind):
    assert solved(heated(kind, WAX, 110)).outputs == pytest.approx({"T": 330, "melted": 0.25}, abs=5e-4)


def test_ice_melts_to_water_and_water_freezes_to_ice():
    def lump(material, initial, power):
        case = Case(
            nodes={"lump": {"material": material, "mass": 1, "initial": initial}},
            heaters={"hob": {"on": "lump", "power": power}},
            time={"end": 1000},
            outputs={"T": {"mean": "lump"}},
        )
        result = solved(case)
        assert not result.warnings
        return result.outputs["T"] - 273.15

    # Water's enthalpy rises by 83.95 kJ/kg from 0 to 20 °C (IAPWS-95).
    assert lump("ice", "-10 degC", 20 + 333.4 + 83.95) == pytest.approx(20, abs=0.01)
    assert lump("water", "20 degC", -20 - 333.4 - 83.95) == pytest.approx(-10, abs=0.02)


def one_phase(size, across=False):
    """Stefan's problem: the solid starts at its melting point."""
    block = {"region": "wax", "x": [0, 0.02]} | ({"y": [0, 0.001], "z": [0, 0.001]} if across else {})
    case = Case(
        geometry={"shape": "blocks", "blocks": [block]},
        mesh={"size": size},
        materials={"wax": WAX},
        regions={"wax": {"material": "wax"}},
        boundaries={"xmin": {"temperature": "350 K"}},
        time={"end": 3600, "initial": "330 K", "step": 90},
        outputs={"melted": {"melted": "wax"}},
    )
    root = brentq(lambda x: x * math.exp(x * x) * math.erf(x) - 0.2 / math.sqrt(math.pi), 0, 1)
    return solved(case), 2 * root * math.sqrt(0.2 / 1.6e6 * 3600) / 0.02


def test_a_front_in_3d_and_its_field():
    result, exact = one_phase(0.001, across=True)
    assert result.outputs["melted"] == pytest.approx(exact, rel=5e-3)
    grid = result.to_pyvista()
    assert np.all(grid["melted"][grid.points[:, 0] < 0.02 * exact - 0.001] == 1)
    assert np.all(grid["melted"][grid.points[:, 0] > 0.02 * exact + 0.001] < 1e-6)


def coarse_front():
    result, exact = one_phase(0.002)
    return result.outputs["melted"], exact


def test_three_ranks_agree():
    (serial, exact), (parallel, _) = coarse_front(), on_ranks(3, coarse_front)
    assert serial == pytest.approx(exact, rel=5e-3) and parallel == pytest.approx(serial, rel=1e-6)


def test_a_steady_front_lies_where_the_two_conductivities_put_it():
    case = Case(
        geometry={"shape": "blocks", "blocks": [{"region": "wax", "x": [0, 1]}]},
        materials={"wax": WAX | {"liquid": {"conductivity": 0.6}}},
        regions={"wax": {"material": "wax"}},
        boundaries={"xmin": {"temperature": "340 K"}, "xmax": {"temperature": "300 K"}},
        outputs={"heat": {"heat_flow": "xmin"}, "melted": {"melted": "wax"}},
    )
    assert solved(case).outputs == pytest.approx({"heat": 12, "melted": 0.5}, rel=1e-2)


def test_a_plain_melting_point_only_warns():
    plain = heated("node", WAX | {"heat_of_fusion": None}, 110)
    with pytest.raises(InputError, match="cannot melt"):
        solved(plain)
    result = solved(plain.with_values({"outputs.melted": None}))
    assert result.outputs["T"] == pytest.approx(355) and "melting is not modelled" in result.warnings[0]
