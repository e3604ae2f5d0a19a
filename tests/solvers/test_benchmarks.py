"""The published benchmarks, on the default mesh and steps, and the command that runs them."""

import subprocess
import sys
from dataclasses import replace

import pytest

from simmerx.cli.main import main
from simmerx.studies.verify import BENCHMARKS, verify
from support.mpi import mpiexec


@pytest.mark.parametrize("name", [name for name, each in BENCHMARKS.items() if not each.slow])
def test_a_benchmark_meets_its_published_targets(name):
    (verdict,) = verify([name])
    for target, result in verdict.results:
        assert result == pytest.approx(target.value, abs=target.tolerance), target.name
    assert verdict.passed and not verdict.notes


def test_a_miss_is_shown_and_gives_status_1(monkeypatch, capsys):
    right = BENCHMARKS["two_masses"]
    monkeypatch.setitem(BENCHMARKS, "two_masses", replace(right, targets=[replace(right.targets[0], value=340.0)]))
    assert main(["verify", "two_masses", "ttlp100"]) == 1
    printed = capsys.readouterr().out
    assert printed.count("MISS") == 1 and "Missed 1 of 2: two_masses" in printed and "5369.1" in printed


def test_an_unknown_benchmark_gets_the_nearest_name(capsys):
    assert main(["verify", "wilsen"]) == 2
    assert "wilson" in capsys.readouterr().err


def test_verify_prints_once_under_mpiexec():
    command = [*mpiexec(2), sys.executable, "-m", "simmerx", "verify", "nafems_t2", "ttlp100", "two_masses"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Passed 3 of 3") == 1
