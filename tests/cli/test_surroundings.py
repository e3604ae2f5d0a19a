"""Launchers and limits around a command."""

import os
import subprocess
import sys

import pytest

from simmerx import InputError
from simmerx.runtime.mpi import world

CASE = """
geometry = { shape = "blocks", blocks = [{ region = "a", x = [0, 0.1], y = [0, 0.1], z = [0, 0.1] }] }
mesh.size = "2 mm"
regions.a.material = "steel"
boundaries.xmin.temperature = "100 degC"
"""
STEP = {"SLURM_PROCID": "0", "SLURM_NTASKS": "32", "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "32"}


def run(folder, *words, before="", **environment):
    (folder / "case.toml").write_text(CASE)
    command = ["sh", "-c", f'{before} exec "$@"', "sh", sys.executable, "-m", "simmerx", *words]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )


def test_tasks_that_mpi_cannot_join_are_refused(tmp_path):
    done = run(tmp_path, "run", "case.toml", **STEP)
    assert done.returncode == 2 and "srun started 32 tasks" in done.stderr and "--mpi" in done.stderr


@pytest.mark.parametrize(
    ("environment", "refused"),
    [
        ({"SLURM_PROCID": "3", "SLURM_NTASKS": "32"}, True),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "32"}, False),  # the batch script itself
        (STEP | {"SLURM_STEP_NUM_TASKS": "1"}, False),
        (STEP | {"SIMMERX_INDEPENDENT_TASKS": "1"}, False),
    ],
)
def test_only_a_step_of_several_tasks_is_refused(monkeypatch, environment, refused):
    world()
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    if refused:
        with pytest.raises(InputError, match="srun"):
            world()
    else:
        assert world().size == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
@pytest.mark.parametrize("megabytes", [150, 300, 450, 900])
def test_a_memory_limit_gives_a_message(tmp_path, megabytes):
    done = run(tmp_path, "run", "case.toml", "--no-report", before=f"ulimit -v {megabytes}000;")
    assert done.returncode == 1 and "out of memory" in done.stderr and "(ulimit)" in done.stderr, done.stderr


def test_under_an_ample_limit_a_command_ends_as_it_would_without(tmp_path):
    good, bad = (run(tmp_path, "check", name, before="ulimit -v 8000000;") for name in ("case.toml", "none.toml"))
    assert (good.returncode, bad.returncode) == (0, 2) and "is valid" in good.stdout and "memory" not in bad.stderr
