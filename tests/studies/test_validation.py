"""The predictions of docs/validation.md. They need the logs, which are not part of the project."""

import os
from pathlib import Path

import pytest

from simmerx.studies.validation.bench_tests import board, pot
from simmerx.studies.validation.tanks import element, standby

LOGS = Path(os.environ.get("SIMMERX_MEASURED_LOGS") or Path(__file__).parents[3] / "shared" / "files")


@pytest.mark.parametrize(("study", "log", "most"), [(pot, "pot_1L.csv", 1.3), (board, "board_a.csv", 0.8)])
def test_unseen_runs_are_predicted(study, log, most):
    if not (LOGS / log).exists():
        pytest.skip(f"{log} is not in the folder that SIMMERX_MEASURED_LOGS names")
    assert study(LOGS).rms < most


@pytest.mark.skipif(not (LOGS / "tank_day.csv").exists(), reason="the tanks' logs are not in SIMMERX_MEASURED_LOGS")
def test_the_measured_tanks():
    assert abs(standby(LOGS).errors[121:]).max() < 1
    assert abs(element(LOGS).errors[:, :3]).max() < 1
