"""The temperatures with which an earlier run ended, from its folder of results."""

import json
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from numpy.typing import NDArray

from simmerx.model.errors import suggest
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import together
from simmerx.solvers.fem.transfer import interpolate
from simmerx.solvers.fem.vtu_arrays import CELL_TYPES, piece_paths, read_arrays, read_collection
from simmerx.solvers.problem import Problem

_KEY = "time.initial.results"
_SUMMARY, _FIELDS = "summary.json", "fields.pvd"
# Of the body's size. A point that is farther from the earlier body shows another shape, and not just another mesh.
_OTHER_SHAPE, _OTHER_BODY = 0.02, 0.5


def _summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / _SUMMARY).read_bytes())
        return {"nodes": dict(summary["nodes"]), "field": summary["field"]}
    except (OSError, ValueError, LookupError, TypeError):
        mend = "Name the folder that `simmerx run` wrote, from where the case file lies."
        raise InputError(f"there are no results in '{folder}'", mend, _KEY) from None


def earlier_node(folder: Path, name: str) -> float:
    """The last temperature of the node of this name."""
    nodes = _summary(folder)["nodes"]
    if nodes.get(name) is None:
        mend = f"{suggest(name, nodes) if nodes else ''} Or give this node an initial of its own.".strip()
        raise InputError(f"the run in '{folder}' has no node '{name}'", mend, f"nodes.{name}")
    return float(nodes[name])


def earlier_field(problem: Problem, folder: Path, regions: list[str]) -> dict[str, NDArray]:
    """At the rows of each of these regions: from the region of the same name, or else from whatever was there."""
    space, field = problem.meshed, _summary(folder)["field"]
    if not field:
        raise InputError(f"the run in '{folder}' has no field", "Give each region an initial of its own.", _KEY)
    with together(space.comm):
        points, cells, dimension, numbers, temperatures = _last_frame(folder)
    if (dimension, field["axisymmetric"]) != (space.dimension, space.domain.axisymmetric):
        mend = "Start from a run with the same dimension and symmetry."
        raise InputError(f"the run in '{folder}' is of another kind of geometry", mend, _KEY)
    found = {}
    for name in regions:
        own = cells[numbers == field["regions"].index(name)] if name in field["regions"] else cells
        targets = space.region(name).points
        found[name], gaps = interpolate(points[:, : targets.shape[1]], own, dimension, temperatures, targets)
        if (gap := space.layout.norm(gaps)) > _OTHER_SHAPE * space.extent:
            cause = f"regions.{name} reaches {gap:.3g} m beyond where it was in '{folder}'"
            if gap > _OTHER_BODY * space.extent:
                raise InputError(cause, "Check the folder, or give the region an initial of its own.", _KEY)
            problem.warnings.append(f"{_KEY}: {cause}. It starts there with the nearest temperatures.")
    return found


def _last_frame(folder: Path) -> tuple[NDArray, NDArray, int, NDArray, NDArray]:
    """Its points, cells, dimension, the cells' regions, and the temperatures."""
    try:
        pieces = [read_arrays(path) for path in piece_paths(read_collection(folder / _FIELDS)[-1][1])]
        pieces = [each for each in pieces if len(each["Cells"]["types"])]
        dimension, size = {code: kind for kind, code in CELL_TYPES.items()}[pieces[0]["Cells"]["types"][0]]
        points = [each["Points"]["points"] for each in pieces]
        starts = np.cumsum([0, *map(len, points)])
        cells = [each["Cells"]["connectivity"].reshape(-1, size) + at for each, at in zip(pieces, starts, strict=False)]
        regions = np.concatenate([each["CellData"]["region"] for each in pieces])
        temperatures = np.concatenate([each["PointData"]["temperature"] for each in pieces])
    except (OSError, ParseError, LookupError, ValueError, zlib.error):
        raise InputError(f"the field in '{folder}' cannot be read", "Run that case again.", _KEY) from None
    return np.concatenate(points), np.concatenate(cells), dimension, regions, temperatures
