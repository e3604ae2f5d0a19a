"""summary.json and history.csv. Both are in SI."""

import csv
import functools
import importlib.metadata
import json
import platform
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.output_units import shown_unit
from simmerx.results.report.unit_format import Scale, symbol, temperature_scale
from simmerx.results.storage.atomic import column_title, csv_text, plain
from simmerx.solvers.solution import Solution

FORMAT = 1
_LIBRARIES = ("dolfinx", "petsc4py", "mpi4py", "gmsh", "numpy", "scipy", "CoolProp", "ht")
type History = dict[str, NDArray]


def summary_of(solution: Solution) -> dict[str, Any]:
    """`field` and `files` are filled in as the files are written."""
    case, ledger = solution.case, solution.ledger
    outputs: dict[str, dict[str, Any]] = {
        name: {"value": value, "unit": solution.units[name], "error": solution.errors.get(name)}
        for name, value in solution.outputs.items()
    }
    for name, error in solution.rough_errors.items():
        outputs[name]["rough_error"] = error
    for name in outputs.keys() & case.outputs.keys():
        if shown := shown_unit(case, name, solution.units[name]):
            outputs[name]["shown"] = asdict(Scale(symbol(shown.text), shown.factor, shown.offset))
    return plain(
        {
            "format": FORMAT,
            "title": case.title,
            "time": solution.time,
            "outputs": outputs,
            "energy": {"imbalance": ledger.imbalance, "unit": ledger.unit, "terms": [*map(asdict, ledger.entries)]},
            "timings": {"mesh": 0.0, "solve": 0.0} | solution.timings,
            "warnings": solution.warnings,
            "events": [*map(asdict, solution.events)],
            "nodes": solution.nodes,
            "details": solution.details,
            "statistics": {"ranks": solution.comm.size} | solution.statistics,
            "temperature_unit": asdict(temperature_scale(case.temperature_unit)),
            "field": None,
            "files": [],
            "case": case.model_dump(mode="json", exclude_none=True),
            "case_as_written": _as_data(case.written()),
            "versions": _versions(),
        }
    )


def _as_data(written: Any) -> Any:
    """Python objects, such as functions, become their names."""
    return json.loads(json.dumps(plain(written), default=lambda each: getattr(each, "__name__", None) or str(each)))


@functools.cache
def _own_version() -> str:
    return importlib.metadata.version("simmerx")


def _versions() -> dict[str, str]:
    """Of the libraries that the run loaded."""
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
    found = {name: str(version) for name, version in loaded.items() if version}
    return {"simmerx": _own_version(), "python": platform.python_version()} | found


def _columns(summary: Mapping[str, Any]) -> list[tuple[bool, str, str]]:
    """Whether each column after the time is a node's, its name, and its title."""
    outputs = {name: output for name, output in summary["outputs"].items() if name != "time"}  # that is the clock's
    return [
        *((False, name, column_title(name, output["unit"])) for name, output in outputs.items()),
        *((True, name, column_title(f"nodes.{name}", "K")) for name in summary["nodes"]),
    ]


def history_text(summary: Mapping[str, Any], history: History, node_history: History) -> str:
    times, columns = history["time"], _columns(summary)
    missing = np.full(len(times), np.nan)
    table = [(node_history if is_node else history).get(name, missing) for is_node, name, _ in columns]
    rows = (row.tolist() for row in np.column_stack([times, *table]))
    return csv_text(["time [s]", *(title for _, _, title in columns)], rows)


def read_history(path: Path, summary: Mapping[str, Any]) -> tuple[History, History]:
    """The outputs' history and the nodes'."""
    with path.open(encoding="utf-8", newline="") as stream:
        rows = csv.reader(stream)
        next(rows, None)
        times, *table = np.array([[float(cell) for cell in row] for row in rows]).T
    history: History = {"time": times}
    node_history: History = {}
    for (is_node, name, _), values in zip(_columns(summary), table, strict=True):
        (node_history if is_node else history)[name] = values
    return history, node_history
