"""Choosing among materials. The thinnest wall that passes at most 100 W is k × 10 K × 1 m² / 100 W thick."""

import json

import pytest

import simmerx
from simmerx.studies.optimise import NoOptimumError

KEY = "links.wall.conduction.material"


def wall(variables, most="100 W"):
    """A square metre across 10 K."""
    materials = {"cork": (0.05, 200), "foam": (0.03, 30), "wool": (0.02, 100)}
    return simmerx.Case(
        parameters={"d": "4 mm"},
        materials={n: {"conductivity": k, "density": rho, "specific_heat": 1} for n, (k, rho) in materials.items()}
        | {"bare": {"density": 1}},
        nodes={"hot": {"temperature": "30 degC"}, "cold": {"temperature": "20 degC"}},
        links={"wall": {"between": ["hot", "cold"], "conduction": {"material": "cork", "area": 1, "thickness": "d"}}},
        outputs={"loss": {"heat_flow": "wall"}, "depth": {"expression": "d"}},
        optimise={"minimise": "depth" if "d" in variables else "loss", "variables": variables, "starts": 1}
        | {"constraints": {"loss": {"at_most": most}}},
    )


def test_each_material_gets_its_own_best_design(tmp_path):
    found = simmerx.optimise(wall({"d": ["1 mm", "4.5 mm"], KEY: ["cork", "foam", "wool", "bare"]}), out=tmp_path)
    assert (found.materials, found.variables) == ({KEY: "wool"}, {"d": pytest.approx(0.002)})
    ranked = [(each.materials[KEY], each.status) for each in found.candidates]
    assert ranked == [("wool", "converged"), ("foam", "converged"), ("cork", "infeasible"), ("bare", "failed")]
    assert found.candidates[1].objective == pytest.approx(0.003)
    assert "1 of 4 choices" in found.warnings[0]
    assert simmerx.solve(tmp_path / "best.toml").outputs["loss"] == pytest.approx(100)
    assert json.loads((tmp_path / "summary.json").read_text())["materials"] == {KEY: "wool"}


def test_materials_alone(tmp_path):
    found = simmerx.optimise(wall({KEY: ["cork", "wool", "foam"]}), out=tmp_path)
    assert (found.materials, found.objective) == ({KEY: "wool"}, pytest.approx(50))
    with pytest.raises(NoOptimumError, match="With wool, the limit on loss") as caught:
        simmerx.optimise(wall({KEY: ["cork", "wool"]}, "10 W"), out=tmp_path)
    assert caught.value.closest.conflict == ("loss",)


@pytest.mark.parametrize(
    ("variables", "words"), [({KEY: ["coper"]}, "copper"), ({"nodes.hot.material": "metals"}, "no such key")]
)
def test_a_wrong_choice_is_refused_on_reading(variables, words):
    with pytest.raises(simmerx.InputError, match=words):
        wall(variables)
