import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from simmerx import InputError, Material
from simmerx.model.materials import fluids
from simmerx.model.materials.library import cookware_metals, entries, find_entry, find_material

SHARED_METALS = Path(__file__).parents[4] / "shared/data/metals.csv"


@pytest.mark.parametrize(
    ("name", "conductivity", "density", "specific_heat"),
    [
        ("copper", 401, 8933, 385),
        ("IRON", 80.2, 7870, 447),
        ("Aluminum", 237, 2702, 903),
        ("aluminium", 237, 2702, 903),
        ("AISI 304", 14.9, 7900, 477),
        ("aisi304", 14.9, 7900, 477),
        ("Stainless_Steel", 14.9, 7900, 477),
        ("brass", 110, 8530, 380),
        ("nichrome", 12, 8400, 420),
        ("cast\u00a0iron", 50, 7500, 450),
        ("fiberglass insulation", 0.043, 12, 840),
        ("stainless 430", 25, 7700, 460),
        ("316L", 15, 8000, 500),
        ("aluminum 3003", 193, 2730, 893),
        ("die cast aluminum", 109, 2760, 963),
    ],
)
def test_everyday_names_give_the_handbook_values(name, conductivity, density, specific_heat):
    material = find_material(name, {})
    found = [value({"T": 300.0}) for value in (*material.conductivity, material.density, material.specific_heat)]
    assert found == pytest.approx([conductivity, density, specific_heat])
    assert find_material(name.upper(), {}) is material


def test_every_entry_is_whole_and_owns_its_names():
    for entry in entries():
        material = entry.material
        assert material.conductivity and material.density and material.specific_heat and material.reference
        assert all(find_entry(name) is entry for name in entry.names)


def test_the_papers_metals_are_in_its_order():
    names = cookware_metals()
    assert len(names) == 49
    assert [names[code - 1] for code in (4, 9, 31, 40, 49)] == ["bismuth", "copper", "nichrome", "silver", "zirconium"]
    molten = [name for name in names if (find_material(name, {}).melting_point or np.inf) < 773]
    assert molten == ["bismuth", "cadmium", "lead", "tin", "zinc"]


@pytest.mark.skipif(not SHARED_METALS.exists(), reason="the transcription is absent")
def test_the_metals_match_their_transcription():
    for row in csv.DictReader(SHARED_METALS.read_text().splitlines()):
        material, at = entries()[int(row["code"]) - 1].material, {"T": float(row["T_K"])}
        assert find_material(row["name"], {}) is material
        assert material.density(at) == float(row["density_kg_m3"])
        assert material.melting_point == (float(row["melting_K"]) if row["melting_K"] else None)
        for value, figure in ((material.conductivity[0], row["k_W_mK"]), (material.specific_heat, row["cp_J_kgK"])):
            if figure and (row["code"], figure) != ("10", "785"):
                assert value(at) == pytest.approx(float(figure))


def test_figures_from_ht_match_its_tables():
    import ht

    from_ht = [entry.material for entry in entries() if "ht library" in entry.material.reference]
    assert len(from_ht) > 40
    for material in from_ht:
        name = material.reference.partition("library: ")[2].removesuffix(", standing in for enamel")
        found = material.conductivity[0]({}), material.density({}), material.specific_heat({})
        assert found == (ht.k_material(name), ht.rho_material(name), ht.Cp_material(name))


def test_a_cases_own_material_comes_first():
    own = {"Copper": Material(conductivity=1), "my alloy": Material(conductivity=2)}
    assert find_material("copper", own) is own["Copper"]
    with pytest.raises(InputError, match="Did you mean 'my alloy'"):
        find_material("my aloy", own)
    with pytest.raises(InputError, match="could be"):
        find_material("copper", own | {"COPPER": own["my alloy"]})


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match=r"regions.a.material: .*\nDid you mean 'copper'"):
        find_material("coper", {}, "regions.a.material")


def test_water_is_liquid_from_freezing_to_boiling():
    water = find_material("water", {})
    assert (water.boiling_point, water.melting_point) == (373.15, None)
    assert water.latent_heat == pytest.approx(2256.4e3, rel=1e-4)
    assert (water.density.points[0], water.density.points[-1]) == (273.15, 373.15)
    assert water.density({"T": 373.15}) == pytest.approx(958.35, abs=0.02)


@pytest.mark.parametrize(
    ("name", "temperature", "expected", "tolerance"),
    [
        ("water", 293.15, (998.21, 4184.1, 0.5980, 1.0016e-3, 2.068e-4), 1e-3),  # IAPWS
        ("air", 300.0, (101325 / 287.05 / 300, 1007, 0.0263, 1.846e-5, 1 / 300), 6e-3),  # Incropera, Table A.4
        ("argon", 300.0, (101325 / 208.13 / 300, 521.5, 0.0178, 2.27e-5, 1 / 300), 6e-3),  # Lemmon and Jacobsen (2004)
    ],
)
def test_fluids_match_published_tables(name, temperature, expected, tolerance):
    fluid = fluids.fluid(name)
    curves = fluid.density, fluid.specific_heat, fluid.conductivity, fluid.viscosity, fluid.expansion
    assert [curve(temperature) for curve in curves] == pytest.approx(expected, rel=tolerance)
    material, at = find_material(name, {}), {"T": temperature}
    assert material.viscosity(at) == pytest.approx(expected[3], rel=tolerance)
    slope = (material.density({"T": temperature - 0.1}) - material.density({"T": temperature + 0.1})) / 0.2
    assert slope / material.density(at) == pytest.approx(expected[4], rel=tolerance)
    for curve in curves:
        assert curve(np.array([1.0, 1e4])) == pytest.approx([curve(fluid.low), curve(fluid.high)])


def test_water_is_densest_near_four_degrees():
    expansion = fluids.fluid("water").expansion
    assert expansion(273.15 + 3.9) < 0 < expansion(273.15 + 4.1)


def test_saturation_matches_the_steam_tables():
    pressures = fluids.saturation_pressure(np.array([273.16, 323.15, 373.15, 450.0]))
    assert pressures == pytest.approx([611.657, 12352, 101418, 932200], rel=1e-4)
    assert fluids.saturation_pressure(240.0) == pytest.approx(37.667, rel=5e-3)  # Murphy and Koop (2005)
    assert (np.diff(fluids.saturation_pressure(np.linspace(200, 600, 999))) > 0).all()
    assert fluids.latent_heat(323.15) == pytest.approx(2382e3, rel=1e-4)


def test_slow_libraries_load_once_and_a_damaged_cache_heals(tmp_path):
    (tmp_path / "fluids-2.json").write_text('{"water.density": 3}')
    (tmp_path / "units-2.json").write_text('{"K": [1')
    script = """
import json, sys
from simmerx.model.materials.library import find_material
print(json.dumps([find_material("water", {}).latent_heat, "CoolProp" in sys.modules, "pint" in sys.modules]))"""
    environment = os.environ | {"SIMMERX_CACHE": str(tmp_path)}
    cold, warm = (json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment)) for _ in "12")
    assert cold[1:] == [True, True]
    assert warm == [cold[0], False, False]
