"""summary.json, history.csv and the fields, read back by other readers than our own."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
import pyvista

import simmerx
from simmerx.results.storage import vtu
from simmerx.results.storage.atomic import csv_text
from support.made_up import SIDES, box_grid, box_solution, snapshot_of, temperature_at, write
from support.mpi import on_ranks


def strict_json(path):
    return json.loads(path.read_text(), parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def frame_at(folder, time):
    reader = pyvista.get_reader(folder / "fields.pvd")
    reader.set_active_time_value(time)
    return reader.read()[0]


def test_summary_has_the_promised_form(tmp_path):
    write(box_solution(transient=True, errors={"hottest": 0.004}, warnings=("hot",)), tmp_path)
    summary = strict_json(tmp_path / "summary.json")
    assert (summary["format"], summary["time"], summary["warnings"]) == (1, 2.0, ["hot"])
    assert summary["outputs"]["hottest"] == {"value": 373.15, "unit": "K", "error": 0.004}
    assert summary["outputs"]["power"] == {"value": 5.0, "unit": "W", "error": None}
    assert summary["timings"] == {"mesh": 0.2, "solve": 0.4}
    assert summary["energy"]["imbalance"] == 3e-11
    assert [term["value"] for term in summary["energy"]["terms"]] == [5, 5, 2]
    assert summary["case"]["boundaries"]["xmin"]["temperature"] == pytest.approx(573.15)
    assert summary["versions"]["simmerx"] == simmerx.__version__


def test_numbers_that_json_lacks_become_null(tmp_path):
    outputs = {"hottest": math.nan, "spread": np.float32(math.inf), "power": np.float32(2)}
    write(box_solution(outputs=outputs, statistics={"cells": np.int64(3)}), tmp_path, report=True)
    summary = strict_json(tmp_path / "summary.json")
    assert [output["value"] for output in summary["outputs"].values()] == [None, None, 2]
    assert (summary["time"], summary["warnings"]) == (None, [])
    assert math.isnan(simmerx.load_result(tmp_path).outputs["hottest"])


def test_history_has_units_and_every_digit(tmp_path):
    solution = box_solution(transient=True, nodes={"water": 3.0}, node_history={"water": np.array([1.0, 2, 3])})
    write(solution, tmp_path)
    header, *rows = csv.reader((tmp_path / "history.csv").read_text().splitlines())
    assert header == ["time [s]", "hottest [K]", "spread [K]", "power [W]", "nodes.water [K]"]
    assert [float(cell) for cell in rows[1]] == [1 / 3, 371.15 + 1 / 3, 8 + 1 / 3, 3 + 1 / 3, 2]


@pytest.mark.parametrize("name", ["=cmd()", "+1", "-1+cmd()", "@SUM(A1)", " =cmd()", "\t=cmd()", "\r=cmd()"])
def test_a_formula_stays_text_in_csv(name, tmp_path):
    assert next(csv.reader([csv_text([name], [])]))[0].startswith("'")
    history = {"time": np.array([0.0, 2]), name: np.array([-1.0, -2])}
    write(box_solution(transient=True, outputs={name: -2.0}, units={name: "W"}, history=history), tmp_path)
    header, first, _ = csv.reader((tmp_path / "history.csv").read_text().splitlines())
    assert header[1].startswith("'")
    assert first[1] == "-1.0"
    assert simmerx.load_result(tmp_path).history[name].tolist() == [-1, -2]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_vtk_reads_the_frames(dimension, order, tmp_path):
    write(box_solution(dimension, order, transient=True, flowing=True), tmp_path, times=(0, 1 / 3, 2))
    assert pyvista.get_reader(tmp_path / "fields.pvd").time_values == [0, 1 / 3, 2]
    frame = frame_at(tmp_path, 1 / 3)
    assert frame["temperature"] == pytest.approx(temperature_at(frame.points, order, 1 / 3), rel=1e-14)
    assert frame["heat_flux"] == pytest.approx(2 * frame.points)
    assert frame["velocity"].shape == (frame.n_points, 3)
    sizes = abs(frame.compute_cell_sizes()[("Length", "Area", "Volume")[dimension - 1]])
    right = frame["region"] == frame.field_data["region: right"][0]
    assert sizes[right].sum() == pytest.approx(math.prod(SIDES[:dimension]) / 2)
    assert frame.cell_centers().points[right, 0].min() > SIDES[0] / 2


@pytest.mark.parametrize("block", [64, 100, 1 << 22])
def test_arrays_of_several_blocks_come_back_whole(block, tmp_path, monkeypatch):
    monkeypatch.setattr(vtu, "_BLOCK", block)
    snapshot = snapshot_of(replace(box_grid(2, 2), region_names=('a "<b>" & µ', "c\x00")))
    (tmp_path / "piece.vtu").write_text(vtu.piece_text(snapshot), encoding="utf-8")
    assert np.array_equal(pyvista.read(tmp_path / "piece.vtu")["temperature"], snapshot.temperature)
    assert np.array_equal(vtu.read_piece(tmp_path / "piece.vtu", None, (), False).heat_flux, snapshot.heat_flux)


def write_in_pieces(folder):
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    grid = box_grid(2, 2, keep=[slice(0, 0), slice(0, 11), slice(11, None)][comm.rank])
    solution = box_solution(transient=True, comm=comm, grid=grid)
    result = write(solution, folder, report=True, times=(0,))
    in_memory = simmerx.Result._of(solution)
    return comm.gather((result.warnings, result.to_pyvista(0).n_cells, in_memory.to_pyvista().n_cells))


def test_each_rank_writes_its_piece_even_if_empty(tmp_path):
    assert on_ranks(3, write_in_pieces, tmp_path) == [((), 32, 32)] * 3
    assert len(list(tmp_path.glob("fields/*.vtu"))) == 6
    frame = frame_at(tmp_path, 2)
    assert frame.area == pytest.approx(0.02)
    assert frame["temperature"] == pytest.approx(temperature_at(frame.points, 2, 2))
    assert (tmp_path / "report.html").exists()
