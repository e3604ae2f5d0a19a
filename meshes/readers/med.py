"""Salome's MED files."""

from pathlib import Path
from typing import Any

import numpy as np

from simmerx.meshes.arrays import Indices
from simmerx.meshes.readers.raw_mesh import Block, RawMesh
from simmerx.model.quantities.units import unit
from simmerx.runtime.errors import InputError

_TYPES = {
    "point": "PO1",
    "line": "SE2 SE3",
    "triangle": "TR3 TR6 TR7",
    "quadrilateral": "QU4 QU8 QU9",
    "tetrahedron": "TE4 T10",
    "pyramid": "PY5 P13",
    "wedge": "PE6 P15 P18",
    "hexahedron": "HE8 H20 H27",
}
_KINDS = {code: kind for kind, codes in _TYPES.items() for code in codes.split()}


def read_med(path: Path) -> RawMesh:
    import h5py

    with h5py.File(path, "r") as file:
        if len(names := list(file["ENS_MAA"])) != 1:
            raise InputError(f"the file holds {len(names)} meshes: {', '.join(names)}", "Export one mesh alone.")
        mesh = file["ENS_MAA"][names[0]]
        step = mesh if "NOE" in mesh else mesh[min(mesh)]
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{names[0]}", {})
        points = step["NOE/COO"][()].reshape(int(mesh.attrs["ESP"]), -1).T
        raw = RawMesh(points, [], unit=_stated_unit(mesh.attrs.get("UNI", b"")))
        raw.node_sets = _members(step["NOE"], families.get("NOEUD", {}))
        for code, cells in step.get("MAI", {}).items():
            if code not in _KINDS:
                raise InputError(f"the mesh has cells of type {code}", "Mesh it without polygons and polyhedra.")
            nodes = cells["NOD"][()].reshape(-1, int(cells["NOD"].attrs["NBR"])).T - 1
            groups = _members(cells, families.get("ELEME", {}))
            raw.blocks += [Block(_KINDS[code], nodes[members], name) for name, members in groups.items()]
            raw.blocks.append(Block(_KINDS[code], nodes))
    return raw


def _members(items: Any, families: Any) -> dict[str, Indices]:
    """The items of each group. An item has one family, and a family lists its groups."""
    if "FAM" not in items:
        return {}
    numbers: dict[str, list[int]] = {}
    for family in families.values():
        for row in family["GRO/NOM"][()] if "GRO" in family else ():
            numbers.setdefault(_text(row.tobytes()), []).append(int(family.attrs["NUM"]))
    of_item = items["FAM"][()]
    return {name: np.flatnonzero(np.isin(of_item, each)) for name, each in numbers.items()}


def _text(stored: bytes) -> str:
    stored = stored.split(b"\0")[0].strip()
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("latin-1")


def _stated_unit(stored: bytes | str) -> float | None:
    words = (stored if isinstance(stored, str) else _text(stored)).lower().split()
    return unit(words[0]).factor if len(set(words)) == 1 and words[0] in ("m", "cm", "mm", "um", "in", "ft") else None
