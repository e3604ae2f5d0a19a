"""Unmeshed layers, against closed forms and against the same bodies meshed."""

import math

import pytest

import simmerx
from simmerx import Case, InputError
from simmerx.run import run
from support.mpi import on_ranks

MATERIALS = {
    "steel": {"conductivity": 15, "density": 8000, "specific_heat": 500},
    "coat": {"conductivity": 0.25, "density": 2200, "specific_heat": 1000},
    "foil": {"conductivity": 400, "density": 8900, "specific_heat": 390},
}
AIR = {"convection": {"h": 50, "ambient": "300 K"}}
HOT = {"temperature": "400 K"}


def blocks(parts, geometry=None, **sections):
    return Case(
        geometry={
            "shape": "blocks",
            "blocks": [{"region": name, **at} for name, at in parts.items()],
            **(geometry or {}),
        },
        materials=MATERIALS,
        regions={name: {"material": name.rstrip("2")} for name in parts},
        **sections,
    )


def solved(case):
    result = simmerx.Solver().solve(case)
    assert result.ledger.imbalance < 1e-6
    return result


def layers(**thicknesses):
    return [{"material": name, "thickness": each} for name, each in thicknesses.items()]


def coated_wall(law=AIR, **sections):
    return blocks(
        {"steel": {"x": [0, 0.01]}},
        boundaries={"xmin": HOT, "xmax": {"layers": layers(foil=1e-4, coat=1e-3), **law}},
        outputs={"heat": {"heat_flow": "xmax"}, "outside": {"mean": "xmax"}},
        **sections,
    )


def test_resistances_add_up():
    wall = 0.01 / 15 + 1e-4 / 400 + 1e-3 / 0.25
    found = solved(coated_wall()).outputs
    assert found == pytest.approx({"heat": -100 / (wall + 1 / 50), "outside": 300 + 2 / (wall + 1 / 50)})
    assert solved(coated_wall({"temperature": "300 K"})).outputs["heat"] == pytest.approx(-100 / wall)


def lagged_pipe():
    case = blocks(
        {"steel": {"x": [0.01, 0.02], "y": [0, 0.1]}},
        {"axisymmetric": True},
        mesh={"size": 0.002},
        boundaries={"xmin": HOT, "xmax": {"layers": layers(coat=1e-3), **AIR}},
        outputs={"heat": {"heat_flow": "xmin"}},
    )
    exact = 100 * 2 * math.pi * 0.1 / (math.log(2) / 15 + math.log(1.05) / 0.25 + 1 / (50 * 0.021))
    return solved(case).outputs["heat"], exact, 1e-5


def pad(conductance=None):
    case = blocks(
        {"steel": {"x": [0, 0.01], "y": [0, 0.1]}, "steel2": {"x": [0.01, 0.02], "y": [0, 0.1]}},
        mesh={"size": 0.01},
        contacts={"pad": {"between": ["steel", "steel2"], "layers": layers(coat=1e-3), "conductance": conductance}},
        boundaries={"xmin": HOT, "xmax": AIR},
        outputs={"heat": {"heat_flow": "pad"}},
    )
    return solved(case).outputs["heat"], 10 / (0.02 / 15 + 4e-3 + 1 / 50 + 1 / (conductance or math.inf)), 1e-7


def pad_with_contact():
    return pad(200)


def spreading_foil():
    """A hot spot on a poor conductor, which a foil spreads in time: in 3D, against the foil meshed."""
    face, spot = {"x": [0, 0.04], "y": [0, 0.04]}, {"x": [0, 0.01], "y": [0, 0.01]}
    common = {"mesh": {"size": 0.005}, "time": {"end": 30, "initial": "300 K", "step": 3}}
    common["outputs"] = {"T": {"mean": "spot"}}
    thin = blocks(
        {"coat": face | {"z": [0, 0.002]}},
        boundaries={"zmax": {"layers": layers(foil=1e-4), **AIR}, "spot": {"where": spot | {"z": 0.002}, "flux": 2e4}},
        **common,
    )
    meshed = blocks(
        {"coat": face | {"z": [0, 0.002]}, "foil": face | {"z": [0.002, 0.0021]}},
        boundaries={"zmax": AIR, "spot": {"where": spot | {"z": 0.0021}, "flux": 2e4}},
        **common,
    )
    return solved(thin).outputs["T"] - 300, solved(meshed).outputs["T"] - 300, 5e-3


def storing_coat():
    common = {"time": {"end": 5, "initial": "400 K"}, "outputs": {"lost": {"energy": "xmax"}}, "mesh": {"size": 0.001}}
    strip, quench = {"y": [0, 0.03]}, {"convection": {"h": 2000, "ambient": "300 K"}}
    thin = blocks(
        {"steel": strip | {"x": [0, 0.002]}}, boundaries={"xmax": {"layers": layers(coat=2e-3), **quench}}, **common
    )
    meshed = blocks(
        {"steel": {"x": [0, 0.002]}, "coat": {"x": [0.002, 0.004]}},
        {"cross_section": 0.03},
        boundaries={"xmax": quench},
        **common | {"mesh": {}},
    )
    return solved(thin).outputs["lost"], solved(meshed).outputs["lost"], 5e-3


def coated_all_round():
    """The coat's corners count: without them, the loss is 1.5 % too small."""
    common = {"outputs": {"T": {"mean": "steel"}}, "heaters": {"inner": {"on": "steel", "power": 100}}}
    core, coat = {"x": [0, 0.02], "y": [0, 0.02]}, {"x": [0, 0.0203], "y": [0, 0.0203]}
    thin = blocks(
        {"steel": core},
        boundaries={"skin": {"where": [{"x": 0.02}, {"y": 0.02}], "layers": layers(coat=3e-4), **AIR}},
        **common,
    )
    meshed = blocks({"coat": coat, "steel": core}, boundaries={"xmax": AIR, "ymax": AIR}, **common)
    return solved(thin).outputs["T"] - 300, solved(meshed).outputs["T"] - 300, 5e-3


PAIRS = [lagged_pipe, pad, pad_with_contact, spreading_foil, storing_coat, coated_all_round]


@pytest.mark.parametrize("pair", PAIRS)
def test_layers_match(pair):
    found, expected, tolerance = pair()
    assert found == pytest.approx(expected, rel=tolerance)


def small_pairs():
    return [pair() for pair in (lagged_pipe, pad, pad_with_contact)]


def test_layers_match_on_three_ranks():
    for found, expected, tolerance in on_ranks(3, small_pairs):
        assert found == pytest.approx(expected, rel=tolerance)


def test_layers_survive_a_checkpoint(tmp_path, monkeypatch):
    def interrupt(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    case = coated_wall(time={"end": 10, "initial": "300 K", "step": 1})
    monkeypatch.setenv("SIMMERX_CHECKPOINT_SECONDS", "0")
    with pytest.raises(KeyboardInterrupt):
        run(case, tmp_path, report=False, progress=interrupt)
    resumed = simmerx.solve(case, tmp_path, report=False, resume=True)
    assert resumed.outputs == pytest.approx(simmerx.solve(case).outputs, rel=1e-6)


def test_thick_and_doubled_layers_are_named():
    def square(**boundaries):
        return blocks(
            {"steel": {"x": [0, 0.02], "y": [0, 0.02]}}, mesh={"size": 0.01}, boundaries={"xmin": HOT, **boundaries}
        )

    assert "boundaries.xmax.layers: at 10 mm" in solved(square(xmax={"layers": layers(coat=0.01)})).warnings[0]
    with pytest.raises(InputError, match="have layers already"):
        solved(square(xmax={"layers": layers(coat=1e-4)}, twin={"where": {"x": 0.02}, "layers": layers(coat=1e-4)}))
