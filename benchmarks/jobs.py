"""simmerx's side of each workload, and the peers' copies of its meshes. Each is run in a process of its own."""

import json
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import simmerx
from benchmarks.peers.calculix import write_deck
from simmerx.model.materials.library import cookware_metals
from simmerx.model.quantities.values import Table
from simmerx.runtime.backend import dolfinx
from simmerx.runtime.mpi import world
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.solver import Solver
from simmerx.studies.papers.cookware.pairs import FIRST, SECOND, conductivity, pan

# The peers know these by their place here, from 1.
_BOUNDARIES = ("ring", "cooking_surface", "inner_wall", "outer_wall")


def solve(path: str, values: dict[str, Any]) -> dict[str, Any]:
    solution = Solver().solve(simmerx.load(path).with_values(values))
    assert solution.problem is not None
    layout = solution.problem.system.layout
    return {
        "seconds": solution.timings["solve"],
        "imbalance": solution.ledger.imbalance,
        "halo": int(layout.max(layout.size - layout.owned_size)),
        **solution.outputs,
        **solution.statistics,
    }


def communication(path: str, values: dict[str, Any]) -> dict[str, Any]:
    """`solve`, with a count of the global reductions and the halo exchanges outside PETSc's solvers."""
    counts: Counter[str] = Counter()

    def count(method: str, name: str) -> None:
        real = getattr(Layout, method)

        def counted(*arguments: Any, **options: Any) -> Any:
            counts[name] += 1
            return real(*arguments, **options)

        setattr(Layout, method, counted)

    for method, name in (("sum", "reductions"), ("max", "reductions"), ("owned", "exchanges"), ("local", "exchanges")):
        count(method, name)
    return solve(path, values) | counts


def pans() -> dict[str, Any]:
    metals, started = list(cookware_metals()), time.perf_counter()
    means = simmerx.sweep(pan(), {FIRST: metals, SECOND: metals}).outputs["mean"]
    by_pair = {f"{metals[i]}/{metals[j]}": mean for (i, j), mean in np.ndenumerate(means)}
    return {"seconds": time.perf_counter() - started, "means": by_pair}


def list_pairs(path: str, every: int) -> dict[str, Any]:
    """A sample of the first layers, each with every second layer, to and fro in order of conductivity."""
    laws = {metal: conductivity(metal) for metal in cookware_metals()}
    metals = sorted(laws, key=lambda metal: laws[metal]({"T": 600.0}))
    firsts = metals[every // 2 :: every]
    pairs = [(first, second) for row, first in enumerate(firsts) for second in metals[:: (-1) ** row]]
    tables = {m: (k.points, k.values) if isinstance(k, Table) else ([300.0], [k({})]) for m, k in laws.items()}
    Path(path).write_text(json.dumps({"tables": tables, "pairs": pairs}))
    return {"pairs": pairs}


def export(path: str, target: str, values: dict[str, Any] | None = None) -> dict[str, Any]:
    """As XDMF, or for a target that ends in .inp as a CalculiX deck."""
    domain = Solver().domain(simmerx.load(path).with_values(values or {}))
    assert domain is not None
    mesh, dimension = domain.mesh, domain.mesh.topology.dim
    if target.endswith(".inp"):
        write_deck(Path(target), mesh.geometry.x, mesh.geometry.dofmaps[0])
        return {}
    faces = np.zeros(mesh.topology.index_map(dimension - 1).size_local, np.int32)
    for number, name in enumerate(_BOUNDARIES, 1):
        faces[domain.boundaries.get(name, [])] = number
    tagged: dict[str, Any] = {
        "regions": (dimension, np.arange(len(domain.cell_regions)), domain.cell_regions),
        "boundaries": (dimension - 1, np.flatnonzero(faces), faces[faces > 0]),
    }
    with dolfinx.io.XDMFFile(mesh.comm, target, "w") as file:
        file.write_mesh(mesh)
        for name, tags in tagged.items():
            marked = dolfinx.mesh.meshtags(mesh, *tags)
            marked.name = name
            file.write_meshtags(marked, mesh.geometry)
    return {}


def report(path: str, folder: str) -> dict[str, Any]:
    """The processor time that a run spends on its report, imports included, and the report's size."""
    from simmerx.results.storage import writer

    draw = writer._report
    found: dict[str, Any] = {}

    def timed(*arguments: Any) -> str:
        started = time.process_time()
        html = draw(*arguments)
        found.update(seconds=time.process_time() - started, bytes=len(html.encode()))
        return html

    writer._report = timed  # type: ignore[assignment]
    simmerx.solve(path, out=folder)
    return found


if __name__ == "__main__":
    found = globals()[sys.argv[1]](*json.loads(sys.argv[2]))
    if world().rank == 0:
        print(json.dumps(found))
