"""Tolerances against closed forms, and the Ishigami function's Sobol indices."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.stats import norm

import simmerx
from simmerx.cli.main import main
from support.mpi import mpiexec

# The rise is P / G.
HEATED = """
parameters = { P = "100 W", G = "2 W/K", room = "20 degC" }
nodes = { block = { capacity = 1 }, air = { temperature = "room" } }
links.loss = { between = ["block", "air"], conductance = "G" }
heaters.element = { on = "block", power = "P" }
outputs = { block_T = { mean = "block" }, given = { heat_flow = "element" }, air_T = { mean = "air" } }
[uncertainty]
P = { mean = "100 W", deviation = "10 %" }
G = { from = "1.5 W/K", to = "2.5 W/K" }
limits.given = { at_most = "0.11 kW" }
"""


@pytest.fixture
def heated(tmp_path):
    (tmp_path / "heated.toml").write_text(HEATED)
    return tmp_path / "heated.toml"


def formulas(uncertainty, **outputs):
    parameters = {name: 1.0 for name in uncertainty if name != "limits"}
    return simmerx.Case(
        parameters=parameters, outputs={n: {"expression": e} for n, e in outputs.items()}, uncertainty=uncertainty
    )


def test_a_network_meets_its_closed_form_and_goes_on_from_its_folder_on_other_ranks(heated, tmp_path, capsys):
    words = ["uncertainty", str(heated), "--out", str(tmp_path / "out")]
    command = [*mpiexec(2), str(Path(sys.executable).with_name("simmerx")), *words, "--samples", "32"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert main([*words, "--samples", "50"]) == 0
    assert "64 samples of P, G: 256 solves, 128 of them from an earlier run" in capsys.readouterr().out
    found = json.loads((tmp_path / "out/uncertainty.json").read_text())
    block, mean = found["outputs"]["block_T"], 100 * math.log(2.5 / 1.5)
    deviation = math.sqrt((100**2 + 10**2) / (1.5 * 2.5) - mean**2)
    assert abs(block["mean"] - 293.15 - mean) < block["mean_error"] < 0.02 * mean
    assert abs(block["deviation"] - deviation) < block["deviation_error"] < 0.15 * deviation
    assert abs(found["passing"]["value"] - norm.cdf(1)) < found["passing"]["error"] < 0.1
    assert found["outputs"]["given"]["total"]["G"]["value"] == pytest.approx(0, abs=1e-12)
    assert (found["outputs"]["air_T"]["deviation"], found["outputs"]["air_T"]["total"]) == (0, {})
    assert "<h2>air_T" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert simmerx.uncertainty(heated, 64).outputs["block_T"].mean == pytest.approx(block["mean"], abs=1e-7)


def test_the_ishigami_function():
    """Ishigami and Homma (1990), with a = 7 and b = 0.1."""
    inputs = {name: {"from": -math.pi, "to": math.pi} for name in ("a", "b", "c")}
    found = simmerx.uncertainty(formulas(inputs, f="sin(a) + 7*sin(b)**2 + 0.1*c**4*sin(a)"), 512).outputs["f"]
    first, second, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    variance = first + second + joint
    assert (found.mean, found.deviation) == pytest.approx((3.5, math.sqrt(variance)), rel=0.005)
    for indices, parts in ((found.first_order, (first, second, 0)), (found.total, (first + joint, second, joint))):
        for index, part in zip(indices.values(), parts, strict=True):
            assert abs(index.value - part / variance) < min(
                2 * index.error, 0.01
            )  # of six 95 % intervals, one may miss


def test_a_walls_thickness_moves_its_mesh():
    case = simmerx.Case(
        parameters={"d": "10 mm", "hot": "80 degC"},
        geometry={"shape": "blocks", "blocks": [{"region": "wall", "x": [0, "d"]}]},
        materials={"m": {"conductivity": 1}},
        regions={"wall": {"material": "m"}},
        boundaries={"xmin": {"temperature": "hot"}, "xmax": {"temperature": "20 degC"}},
        outputs={"q": {"heat_flow": "xmin"}, "face": {"mean": "xmin"}},
        uncertainty={"d": {"plus_minus": "2 mm"}, "hot": {"deviation": "2 degC"}},
    )
    found = simmerx.uncertainty(case, 32, indices=False)
    assert found.values["q"] == pytest.approx((found.inputs["hot"] - 293.15) / found.inputs["d"])
    assert found.outputs["q"].mean == pytest.approx(60 * math.log(12 / 8) / 0.004, rel=5e-3)
    assert (found.outputs["face"].mean, found.outputs["face"].deviation) == pytest.approx((353.15, 2), abs=0.15)


def test_samples_that_fail_are_counted_and_meet_no_limit(heated):
    case = simmerx.load(heated).with_values(
        {"uncertainty": {"G": {"from": -1, "to": 3}, "limits": {"given": {"at_most": 200}}}}
    )
    found = simmerx.uncertainty(case, 32)
    assert (found.statistics["failed"], found.passing["given"].value) == (8, 0.75)
    assert "8 of 32 solves failed" in found.warnings[0]


def test_a_limit_that_every_sample_meets_is_not_certain():
    found = simmerx.uncertainty(
        formulas({"a": {"deviation": 1, "from": 0}, "limits": {"f": {"at_least": 0}}}, f="a"), 64
    )
    assert found.passing_all == (1, 3 / 64)
    assert found.outputs["f"].mean == pytest.approx(1 + norm.pdf(1) / norm.cdf(1), rel=0.01)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"Q": {"deviation": 1}}, "uncertainty.Q"),
        ({"P": {"mean": "1 kW"}}, "makes no distribution"),
        ({"P": {"mean": 1, "sigma": 1}}, "uncertainty.P.sigma"),
        ({"P": {"deviation": "1 mm"}}, "wrong dimension"),
        ({"P": {"deviation": 0}}, "not positive"),
        ({"P": {"from": 2, "to": 1}}, "not below"),
        ({"P": [1, 2]}, "not a distribution"),
        ({"room": {"deviation": "5 %"}}, "ambiguous"),
        ({"room": {"from": 15, "to": 25}}, "no unit"),
        ({"P": {"deviation": 1}, "limits": {"block": {"at_most": 1}}}, "block_T"),
    ],
)
def test_a_faulty_section_is_refused(heated, section, words):
    with pytest.raises(simmerx.InputError, match=words):
        simmerx.load(heated).with_values({"uncertainty": section})
