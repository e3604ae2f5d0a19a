"""Reading a large mesh, and meshing and solving an assembly. As a script, it runs one job of these workloads."""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.measure import Bench, Command, program, run

_LEDGER = 1e-6
_CELLS_PER_SIDE = 41  # of six tetrahedra each: 413,526 cells
_CASE = """
[geometry]
file = {file}
[regions."*"]
material = "aluminium"
[heaters.all]
on = "regions.*"
power = "5 W"
[boundaries.rest]
convection = {{ h = 10, ambient = "20 degC" }}
[outputs]
hottest = {{ max = "regions.*" }}
"""


def reading(bench: Bench) -> None:
    """A .msh of 400,000 tetrahedra, from its text to the checked mesh, and on to DOLFINx's."""
    run(_job("write_cube", path := bench.folder / "cube.msh"))
    read, whole = bench.time({"read and checked": _job("read", path), "with its topology": _job("build", path)})
    bench.accurate("cells that are missing", 6 * _CELLS_PER_SIDE**3 - whole.found["cells"], 0)
    bench.at_most("seconds to read", read.seconds, 2)


def assembly(bench: Bench) -> None:
    """A plate with 74 screws that fit badly; or the STEP file that SIMMERX_ASSEMBLY names. The whole command."""
    if not (file := os.environ.get("SIMMERX_ASSEMBLY")):
        run(_job("write_plate", file := str(bench.folder / "plate.step"), 74))
    (case := bench.folder / "assembly.toml").write_text(_CASE.format(file=json.dumps(str(Path(file).absolute()))))
    command: Command = [program("simmerx"), "run", case, "--out", out := bench.folder / "assembly"]
    (whole,) = bench.time({"simmerx, whole command": command})
    bench.accurate("ledger", json.loads((out / "summary.json").read_text())["energy"]["imbalance"], _LEDGER)
    bench.at_most("seconds", whole.seconds, 180)
    bench.at_most("GB", whole.memory / 1e9, 6)


def _job(name: str, *arguments: Any) -> Command:
    return [sys.executable, "-m", "benchmarks.imports", name, json.dumps(arguments, default=str)]


def write_cube(path: str) -> dict[str, Any]:
    from simmerx.meshes.generate.gmsh_session import gmsh_session

    with gmsh_session() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.setTransfiniteAutomatic(recombine=False)
        for _, curve in gmsh.model.getEntities(1):
            gmsh.model.mesh.setTransfiniteCurve(curve, _CELLS_PER_SIDE + 1)
        gmsh.model.mesh.generate(3)
        gmsh.write(path)
    return {}


def write_plate(path: str, screws: int) -> dict[str, Any]:
    """In mm. Each screw is up to 0.05 mm off the centre of its hole."""
    import numpy as np

    from simmerx.meshes.generate.gmsh_session import gmsh_session

    places = 12.0 * np.column_stack(np.divmod(np.arange(screws), 10)) + 6
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ
        plate = occ.addBox(0, 0, 0, *(places.max(axis=0) + 6), 6)
        occ.cut([(3, plate)], [(3, occ.addCylinder(x, y, -1, 0, 0, 8, 2)) for x, y in places])
        for x, y in places + np.random.default_rng(0).uniform(-0.035, 0.035, places.shape):
            occ.fuse([(3, occ.addCylinder(x, y, -4, 0, 0, 10, 2))], [(3, occ.addCylinder(x, y, 6, 0, 0, 3, 3.5))])
        occ.synchronize()
        gmsh.write(path)
    return {}


def read(path: str, whole: bool = False) -> dict[str, Any]:
    import scipy.sparse.csgraph
    import scipy.spatial  # noqa: F401  (any solve imports these)

    import simmerx
    import simmerx.runtime.backend
    from simmerx.meshes.build import build_domain
    from simmerx.runtime.mpi import alone

    geometry = simmerx.FileGeometry(file=path, unit="m")
    case = simmerx.Case(geometry=geometry, time={"end": 1})
    started = time.perf_counter()
    mesh = build_domain(case, alone()) if whole else geometry.serial_mesh(case)
    return {"seconds": time.perf_counter() - started, "cells": len(mesh.cell_regions)}


def build(path: str) -> dict[str, Any]:
    return read(path, whole=True)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
