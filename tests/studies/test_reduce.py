"""Lumped networks from fields. Expected values are from the exact solutions for slabs and fins."""

import csv
import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import simmerx
from simmerx.cli.main import main
from simmerx.examples import example_text
from simmerx.model.files.toml import dumps
from support.mpi import on_ranks


def slab(k, half, end, **changes):
    """Half of a slab at 100 °C in air at 20 °C."""
    return simmerx.Case(
        parameters={"h": 25, "half": f"{half} m"},
        geometry={"shape": "blocks", "blocks": [{"region": "slab", "x": [0, "half"]}]},
        mesh={"size": half / 20},
        materials={"own": {"conductivity": k, "density": 2000, "specific_heat": 1000}},
        regions={"slab": {"material": "own"}},
        boundaries={"xmax": {"convection": {"h": "h", "ambient": "20 degC"}}},
        time={"end": end, "initial": "100 degC"},
        outputs={"mean": {"mean": "slab"}, "centre": {"at": 0}, "lost": {"energy": "xmax"}},
    ).with_values(changes)


def exact_mean(biot, fourier):
    """The mean excess of a slab over its ambient, as a share of the first (Incropera and DeWitt, section 5.5)."""
    roots = np.array(
        [brentq(lambda z: z * math.sin(z) - biot * math.cos(z), n * math.pi, (n + 0.5) * math.pi) for n in range(200)]
    )
    amounts = 4 * np.sin(roots) ** 2 / (roots * (2 * roots + np.sin(2 * roots)))
    return np.exp(-np.outer(fourier, roots**2)) @ amounts


def wall(**changes):
    """Three layers between two fixed temperatures, with a contact between the last two."""
    blocks = [{"region": name, "x": span} for name, span in zip("abc", ([0, 1], [1, 3], [3, 4]), strict=True)]
    return simmerx.Case(
        parameters={"hot": "400 K", "gap": 2},
        geometry={"shape": "blocks", "blocks": blocks},
        mesh={"size": 0.1},
        materials={name: {"conductivity": k} for name, k in zip("abc", (1, 4, 0.5), strict=True)},
        regions={name: {"material": name} for name in "abc"},
        contacts={"joint": {"between": ["b", "c"], "conductance": "gap"}},
        boundaries={"xmin": {"temperature": "hot"}, "xmax": {"temperature": "300 K"}},
        outputs={"through": {"heat_flow": "xmin"}, "across": {"heat_flow": "joint"}, "b": {"mean": "b"}},
    ).with_values(changes)


def test_a_thin_copper_part_is_accepted():
    result = simmerx.reduce(slab(400, 0.002, 300, **{"outputs.spread": {"spread": "slab"}}))
    assert result.trusted and list(result.nodes) == ["slab"] and result.case.geometry is None
    assert result.regions["slab"].biot == pytest.approx(25 * 0.002 / 400, rel=1e-6)
    assert result.outputs["mean"].lumped == pytest.approx(293.15 + 80 * math.exp(-25 * 300 / 4000), abs=0.02)
    assert result.outputs["mean"].relative < 1e-3


def test_a_thick_insulator_is_rejected_by_its_true_error():
    result = simmerx.reduce(slab(0.1, 0.04, 20_000))
    assert result.verdict == "rejected" and "Do not use" in result.reason
    assert result.regions["slab"].biot == pytest.approx(10, rel=1e-6)
    fourier = np.linspace(0, 0.1 * 20_000 / (2e6 * 0.04**2), 2000)
    field, lumped = exact_mean(10, fourier), np.exp(-10 * fourier)
    worst = np.abs(field - lumped).max()
    assert worst > 1.5 * abs(field - lumped)[-1]  # so the final value alone would flatter it
    assert result.outputs["mean"].error == pytest.approx(80 * worst, rel=3e-3)
    assert result.outputs["mean"].relative == pytest.approx(worst / (1 - field[-1]), rel=3e-3)


def test_more_nodes_converge_at_second_order():
    coarse, fine = (simmerx.reduce(slab(0.1, 0.04, 20_000, **{"mesh.size": 5e-4}), nodes) for nodes in (5, 9))
    assert (len(coarse.nodes), len(fine.nodes)) == (5, 9) and fine.trusted
    assert coarse.outputs["centre"].error > 3 * fine.outputs["centre"].error
    assert fine.outputs["mean"].lumped == pytest.approx(293.15 + 80 * exact_mean(10, [0.625])[0], abs=0.2)


@pytest.mark.parametrize(("nodes", "verdict"), [(None, "doubtful"), (6, "trusted")])
def test_a_layered_wall_keeps_its_resistance_under_other_loads(nodes, verdict):
    result = simmerx.reduce(wall(), nodes)
    assert result.verdict == verdict and result.regions["a"].biot == math.inf
    outputs = simmerx.solve(result.case.with_values({"hot": "500 K", "gap": 1})).outputs
    flow = 200 / (1 + 0.5 + 1 + 2)
    assert outputs["through"] == pytest.approx(flow, rel=1e-3)
    assert outputs["across"] == pytest.approx(flow, rel=1e-3)
    assert outputs["b"] == pytest.approx(500 - 1.25 * flow, abs=0.1)


def test_the_network_follows_a_varying_conductivity():
    changes = {"contacts": None, "regions.b.material": "a", "regions.c.material": "a"}
    result = simmerx.reduce(wall(**changes, **{"materials.a.conductivity": "T/100", "outputs.across": None}), 4)
    flow = simmerx.solve(result.case.with_values({"hot": "700 K"})).outputs["through"]
    assert flow == pytest.approx((700**2 - 300**2) / 200 / 4, rel=2e-3)


def test_the_two_ends_of_a_fin_get_their_own_nodes():
    fin = simmerx.Case(
        geometry={
            "shape": "blocks",
            "cross_section": 1e-4,
            "perimeter": 0.04,
            "blocks": [{"region": 1, "x": [0, 0.2]}],
        },
        materials={"own": {"conductivity": 200}},
        regions={"1": {"material": "own"}},
        boundaries={
            "xmin": {"temperature": "373 K"},
            "xmax": {"temperature": "373 K"},
            "side": {"convection": {"h": 50, "ambient": "293 K"}},
        },
        outputs={"root": {"heat_flow": "xmin"}, "coldest": {"min": 1}, "variance": {"variance": 1}},
    )
    result = simmerx.reduce(fin, 9)
    assert result.trusted and len(result.nodes) == 9
    assert result.outputs["root"].lumped == pytest.approx(200 * 1e-4 * 10 * 80 * math.tanh(1), rel=3e-3)
    assert result.outputs["coldest"].lumped == pytest.approx(293 + 80 / math.cosh(1), abs=0.15)


@pytest.mark.parametrize("nodes", [None, 3])
def test_a_thermostat_a_coupled_node_and_a_stop(nodes):
    changes = {
        "boundaries.xmax.convection": {"h": 100, "ambient": "water"},
        "boundaries.xmin": {"radiation": {"emissivity": 0.1, "ambient": "20 degC"}},
        "nodes.water": {"capacity": 20_000, "initial": "20 degC"},
        "heaters.slab": {
            "on": "slab",
            "power": "10 kW",
            "thermostat": {"sensor": "centre", "off_above": "110 degC", "on_below": "90 degC"},
        },
        "time.stop_when": {"output": "water", "reaches": "35 degC"},
        "outputs.water": {"mean": "water"},
        "outputs.when": {"expression": "t"},
        "outputs.power": {"heat_flow": "slab"},
        "mesh.size": 0.001,
    }
    result = simmerx.reduce(slab(400, 0.002, 1000, **changes), nodes)
    assert result.trusted, result.reason
    switches = {event.time: event.what for event in simmerx.solve(result.case).events}
    assert list(switches.values())[:2] == ["off", "on"]  # a heater's pieces switch together
    assert result.outputs["when"].lumped == pytest.approx(result.outputs["when"].field, rel=2e-3)
    assert result.outputs["lost"].lumped == pytest.approx(-15 * 20_000, rel=1e-5)


@pytest.mark.parametrize("nodes", [None, 4])
def test_loads_that_vary_with_position_keep_their_energy_in_3d(nodes):
    block = simmerx.Case(
        geometry={"shape": "blocks", "blocks": [{"region": "block", "x": [0, 0.02], "y": [0, 0.01], "z": [0, 0.01]}]},
        mesh={"size": "5 mm"},
        materials={"own": {"conductivity": [100, 200, 300], "density": 8000, "specific_heat": 500}},
        regions={"block": {"material": "own", "source": "1e8*x*(t < 3)", "initial": "300 + 100*x"}},
        boundaries={"zmax": {"flux": 1e4}, "half": {"where": {"z": 0.01, "x": [0, 0.01]}}},
        time={"end": 5, "step": 0.5},
        outputs={"mean": {"mean": "block"}, "stored": {"stored": "block"}, "half": {"energy": "half"}},
    )
    outputs = simmerx.reduce(block, nodes).outputs
    assert outputs["stored"].lumped == pytest.approx(2 * 3 + 2 * 5, rel=1e-5)
    assert outputs["half"].lumped == pytest.approx(5, rel=1e-5)
    assert outputs["mean"].lumped == pytest.approx(301 + 16 / 8, abs=2e-3)


def test_a_steady_formula_is_not_measured_against_absolute_kelvin():
    changes = {"time": None, "regions.slab.source": 1e3, "outputs.lost": None}
    outputs = simmerx.reduce(slab(0.1, 0.04, 1, **changes, **{"outputs.same": {"expression": "1*centre"}})).outputs
    surface, inside = 1e3 * 0.04 / 25, 1e3 * 0.04**2 / 0.2
    assert outputs["centre"].relative == pytest.approx(inside / (surface + inside), rel=1e-5)
    assert outputs["same"].relative == pytest.approx(outputs["centre"].relative, rel=1e-5)


def test_the_command_writes_a_case_that_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pan.toml").write_text(example_text("pan").replace("Three-ply", "<script>"))
    assert main(["reduce", "pan.toml", "--nodes", "8"]) == 0
    assert "Verdict: trusted" in capsys.readouterr().out
    assert main(["run", "pan.toml", "--no-report"]) == main(["run", "pan_reduced/reduced.toml", "--no-report"]) == 0
    field, lumped = (json.loads((tmp_path / f"{n}_results/summary.json").read_text()) for n in ("pan", "reduced"))
    with (tmp_path / "pan_reduced/errors.csv").open() as stream:
        stated = {row["output"]: float(row["error"]) for row in csv.DictReader(stream)}
    assert list(stated) == list(field["outputs"])
    for name, error in stated.items():
        assert error == pytest.approx(abs(field["outputs"][name]["value"] - lumped["outputs"][name]["value"]), abs=1e-5)
    assert "<script>" not in (tmp_path / "pan_reduced/report.html").read_text()
    # The network's sizes are fixed, so the thickness must not seem to be adjustable.
    assert main(["run", "pan_reduced/reduced.toml", "--set", "core=2mm"]) == 2


def test_a_load_from_a_file_is_found_from_the_new_folder(tmp_path):
    (tmp_path / "power.csv").write_text("t [s],power [W]\n0,0\n10,2000\n")
    changes = {
        "heaters.h": {"on": "xmin", "power": {"file": str(tmp_path / "power.csv")}},
        "outputs.in": {"energy": "h"},
    }
    (tmp_path / "slab.toml").write_text(dumps(slab(400, 0.002, 10, **changes)).replace(f"{tmp_path}/", ""))
    simmerx.reduce(tmp_path / "slab.toml", out=tmp_path / "deep/out", report=False)
    assert simmerx.solve(tmp_path / "deep/out/reduced.toml").outputs["in"] == pytest.approx(10_000, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"regions.slab.velocity": 1e-5}, {}, "flow cannot be lumped"),
        ({"regions.slab.source": "x*t*T"}, {}, "position, time and temperature"),
        ({}, {"nodes": 0}, "not a number of nodes"),
        ({}, {"tolerance": "1 K"}, "not a share"),
    ],
)
def test_what_cannot_be_lumped_is_refused(changes, options, words, tmp_path):
    with pytest.raises(simmerx.InputError, match=words):
        simmerx.reduce(slab(400, 0.002, 1, **changes), **options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_network_and_too_few_nodes_are_refused():
    with pytest.raises(simmerx.InputError, match="no field"):
        simmerx.reduce(simmerx.Case(nodes={"room": {"temperature": "300 K"}}))
    with pytest.raises(simmerx.InputError, match="at least 2 nodes"):
        simmerx.reduce(wall(), 1)


def flows_of_all_ranks():
    from mpi4py import MPI

    return MPI.COMM_WORLD.gather(simmerx.reduce(wall()).outputs["through"].lumped)


def test_every_rank_gets_the_reduction():
    assert on_ranks(2, flows_of_all_ranks) == pytest.approx([25, 25], rel=1e-4)
