"""The commands that need no case: materials, schema and doctor."""

import json
import os

import pytest

from simmerx import SimmerxError
from simmerx.cli import doctor
from simmerx.cli.main import main
from simmerx.model.materials.library import entries


def test_materials_lists_the_library_and_shows_one(capsys):
    assert main(["materials"]) == 0
    listed = capsys.readouterr().out
    assert all(entry.name in listed for entry in entries())
    assert main(["materials", "stainless", "steel"]) == 0
    shown = capsys.readouterr().out
    assert "Incropera" in shown
    assert ["400", "126.85", "16.6", "7900", "515"] in [line.split() for line in shown.splitlines()]
    assert main(["materials", "coper"]) == 2
    assert "Did you mean 'copper'" in capsys.readouterr().err


def test_schema_is_printed_or_saved(capsys, tmp_path):
    assert main(["schema"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert main(["schema", "--out", str(tmp_path / "case.json")]) == 0
    assert json.loads((tmp_path / "case.json").read_text()) == printed
    assert main(["schema", "--out", str(tmp_path / "absent/case.json")]) == 2


def test_doctor_finds_a_second_stack(tmp_path, monkeypatch):
    for name in ("fenics_dolfinx", "dolfinx_solver_real"):
        (tmp_path / f"{name}-0.11.dist-info").mkdir()
        (tmp_path / f"{name}-0.11.dist-info/METADATA").write_text(f"Name: {name}\nVersion: 0.11\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(SimmerxError, match="two builds of DOLFINx"):
        doctor.check_stack()


def test_doctor_finds_the_launcher_of_another_mpi(tmp_path, monkeypatch):
    (tmp_path / "mpiexec").write_text('#!/bin/sh\nshift 2\n"$@"\n')
    (tmp_path / "mpiexec").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(SimmerxError, match=f"{tmp_path}/mpiexec belongs to another MPI"):
        doctor.check_launcher()


def test_doctor_fails_only_where_nothing_could_be_solved(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SIMMERX_CACHE", str(tmp_path / "file/cache"))
    monkeypatch.setenv("CC", "no-such-compiler")
    checks = doctor.CHECKS
    monkeypatch.setattr(doctor, "CHECKS", {name: checks[name] for name in ("gmsh", "cache")})
    assert main(["doctor"]) == 0
    assert "SIMMERX_CACHE" in capsys.readouterr().out
    monkeypatch.setattr(doctor, "CHECKS", {"compiler": checks["compiler"]})
    assert main(["doctor"]) == 1
    assert "apt-get install gcc" in capsys.readouterr().out
