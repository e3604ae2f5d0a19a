"""Imported geometry through the solver, on one rank and on several."""

import math
from pathlib import Path

import meshio
import numpy as np
import pytest

import simmerx
from simmerx.meshes.readers import dispatch, xdmf_parallel
from simmerx.runtime.mpi import world
from simmerx.solvers.solver import Solver
from support.geometry import areas, volumes
from support.imports import bricks, deck, drawing, read, refusal, two_boxes
from support.mpi import on_ranks

SHARED = Path(__file__).parents[4] / "shared" / "files"
HALF_DISC = math.pi / 2 * 1e-9


def test_a_cube_in_millimetres_rises_by_67_kelvin(tmp_path):
    points, cells = bricks(2, 2, 2)
    (path := tmp_path / "cube.inp").write_text(deck(points * 50, cells))
    case = simmerx.Case(
        geometry={"file": path, "unit": "mm"},
        regions={"1": {"material": "aluminium"}},
        heaters={"element": {"on": "1", "power": "40 W"}},
        boundaries={"exterior": {"convection": {"h": 10, "ambient": "300 K"}}},
        outputs={"skin": {"mean": "exterior"}},
    )
    assert simmerx.solve(case).outputs["skin"] - 300 == pytest.approx(40 / (10 * 0.06))


def polygon_of_mixedtriquad():
    """By the shoelace formula, over the outline that meshio reads."""
    mesh = meshio.read(SHARED / "mixedtriquad.msh", "gmsh")
    (x0, y0, _), (x1, y1, _) = mesh.points[mesh.cells_dict["line"]].transpose(1, 2, 0)
    return abs((x0 * y1 - x1 * y0).sum()) / 2


def others_files():
    """Each file's unit and the volumes of its regions, from the dimensions that it was drawn with."""
    discs = {"3": 40, "4": 50, "5": 10, "6": 10}
    cylinders = {"1": (170**2 - 100**2) * 500, "2": (200**2 - 190**2) * 610} | {n: 190**2 * h for n, h in discs.items()}
    return {
        "square_bin_physnames.msh": ("m", {"interior": 1}),
        "nested_cubes.msh": ("m", {"1": 7 / 8, "2": 1 / 8}),
        "mesh3d_p2_v2.msh": ("m", {"left": 1, "right": 1}),
        "mixedtriquad.msh": ("m", {"domain": polygon_of_mixedtriquad()}),
        "Mesh_1.med": ("mm", {"left_volume": 0.01, "right_volume": 0.01}),
        "multi_volume_cylinders.stp": (None, {name: HALF_DISC * size for name, size in cylinders.items()}),
    }


def solve_others_files():
    """All that a uniform source gives leaves through the outside."""
    found = {}
    for name, (unit, regions) in others_files().items():
        case = simmerx.Case(
            geometry={"file": SHARED / name, "unit": unit},
            regions={region: {"material": "copper", "source": 1000} for region in regions},
            boundaries={"exterior": {"temperature": "300 K"}},
            outputs={f"v{region}": {"volume": f"regions.{region}"} for region in regions}
            | {"loss": {"heat_flow": "exterior"}, "mean": {"mean": f"regions.{min(regions)}"}},
        )
        found[name] = dict(Solver().solve(case).outputs)
    return found


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the files that other people made")
def test_other_peoples_files_solve_alike_on_one_and_two_ranks():
    alone, shared = solve_others_files(), on_ranks(2, solve_others_files)
    for name, (_, regions) in others_files().items():
        assert {region: alone[name][f"v{region}"] for region in regions} == pytest.approx(regions, rel=2e-4)
        assert alone[name]["loss"] == pytest.approx(-1000 * sum(regions.values()), rel=2e-4)
        assert shared[name] == pytest.approx(alone[name], rel=1e-7)


def read_in_shares(folder):
    def forbidden(*_):
        raise AssertionError("one rank read the whole file")

    from simmerx.runtime.backend import dolfinx

    xdmf_parallel.LEAST_CELLS, dispatch.read_file = 0, forbidden
    found = {}
    for name, keys in (("cells", {"facets": folder / "facets.xdmf"}), ("curved", {}), ("apart", {})):
        domain = read(folder / f"{name}.xdmf", unit="cm", **keys)
        found[name] = volumes(domain), areas(domain), domain.warnings

    domain = read(folder / "curved.xdmf", unit="m")
    hot = domain.boundaries["xmin"]
    with dolfinx.io.XDMFFile(world(), folder / "dolfinx.xdmf", "w") as file:
        file.write_mesh(domain.mesh)
        for name, dimension, members, tags in (
            ("cell_tags", 3, np.arange(len(domain.cell_regions)), domain.cell_regions + 1),
            ("facet_tags", 2, hot, np.full(len(hot), 3, dtype=np.int32)),
        ):
            marks = dolfinx.mesh.meshtags(domain.mesh, dimension, members.astype(np.int32), tags)
            marks.name = name
            file.write_meshtags(marks, domain.mesh.geometry)
    domain = read(folder / "dolfinx.xdmf", unit="cm")
    found["dolfinx"] = volumes(domain), areas(domain), domain.warnings
    return found, refusal(folder / "cells.xdmf"), refusal(folder / "broken.xdmf", unit="m")


def test_a_large_xdmf_mesh_is_read_in_shares(tmp_path):
    for name, order, fused in (("cells", 1, True), ("curved", 2, True), ("apart", 1, False)):
        with drawing(path := tmp_path / "source.msh") as gmsh:
            two_boxes(gmsh, order, fused)
        source = meshio.read(path, "gmsh")
        for kind, cells in source.cells_dict.items():
            tags = {"name_to_read": [source.cell_data_dict["gmsh:physical"][kind]]}
            if kind.startswith("tetra") or name == "cells":
                target = tmp_path / f"{name if kind.startswith('tetra') else 'facets'}.xdmf"
                meshio.write(target, meshio.Mesh(source.points, [(kind, cells)], cell_data=tags))
    meshio.write(tmp_path / "broken.xdmf", meshio.Mesh(np.eye(4, 3), [("tetra", [[0, 1, 2, 9]])]))

    found, no_unit, broken = on_ranks(3, read_in_shares, tmp_path)
    serial = read(tmp_path / "dolfinx.xdmf", unit="cm")
    found["serial"] = volumes(serial), areas(serial), serial.warnings
    for name, (sizes, faces, warnings) in found.items():
        assert sizes == pytest.approx({"1": 1e-6, "2": 2e-6})
        assert faces["3" if name in ("cells", "dolfinx", "serial") else "xmin"] == pytest.approx(1e-4)
        assert ["'1' and '2' touch" in each for each in warnings] == [True] * (name == "apart")
    assert "x from 0 to 3" in no_unit
    assert "not defined" in broken
