"""What a release stored must open in every later one. Each folder here is one format, and is never rewritten."""

import shutil
from pathlib import Path

import pytest

import simmerx

FIRST = Path(__file__).parent / "1"
# The slab gains 1 K/s. The pot gains 2 K/s until its thermostat switches off.
EXACT = {"slab": 310, "pot": 304, "used": 400}


def test_results_of_format_1_open():
    result = simmerx.load_result(FIRST / "results")
    assert result.outputs == pytest.approx(EXACT)
    assert result.history["slab"] == pytest.approx(300 + result.history["time"])
    assert [(event.what, round(event.time, 3)) for event in result.events] == [("off", 2)]


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    shutil.copytree(FIRST / "checkpoint", tmp_path / ".simmerx-run-1" / "checkpoint")
    result = simmerx.solve(FIRST / "case.toml", out=tmp_path, report=False, resume=True)
    assert result.outputs == pytest.approx(EXACT)
    assert not result.warnings


def test_a_checkpoint_of_a_flow_on_linear_elements_resumes(tmp_path):
    """Hot water has filled 0.6 of the channel at the end."""
    shutil.copytree(FIRST / "flow_checkpoint", tmp_path / ".simmerx-run-1" / "checkpoint")
    result = simmerx.solve(FIRST / "flow.toml", out=tmp_path, report=False, resume=True, check=False)
    assert result.outputs == pytest.approx({"mean": 324, "behind": 340, "ahead": 300}, abs=0.1)
    assert result.history["mean"] == pytest.approx(300 + 40 * result.history["time"], abs=0.01)
    assert result.ledger.imbalance < 1e-6 and "earlier release" in result.warnings[0]
