"""XDMF files, as DOLFINx, DOLFIN and meshio write them. Arrays are read on demand, whole or in part."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from simmerx.meshes.arrays import Indices
from simmerx.meshes.readers.cell_tags import choose_array, tagged_blocks, whole_numbers
from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.runtime.errors import InputError

# XDMF's name: its number in a mixed topology, the kind, and the nodes.
_TYPES = {
    "polyvertex": (1, "point", 1),
    "polyline": (2, "line", 2),
    "triangle": (4, "triangle", 3),
    "quadrilateral": (5, "quadrilateral", 4),
    "tetrahedron": (6, "tetrahedron", 4),
    "pyramid": (7, "pyramid", 5),
    "wedge": (8, "wedge", 6),
    "hexahedron": (9, "hexahedron", 8),
    "edge_3": (34, "line", 3),
    "quadrilateral_9": (35, "quadrilateral", 9),
    "triangle_6": (36, "triangle", 6),
    "quadrilateral_8": (37, "quadrilateral", 8),
    "tetrahedron_10": (38, "tetrahedron", 10),
    "pyramid_13": (39, "pyramid", 13),
    "wedge_15": (40, "wedge", 15),
    "wedge_18": (41, "wedge", 18),
    "hexahedron_20": (48, "hexahedron", 20),
    "hexahedron_27": (50, "hexahedron", 27),
}
_SHORT = {"tri": "triangle", "quad": "quadrilateral", "tet": "tetrahedron", "hex": "hexahedron"}
_BY_NUMBER = {number: (kind, count) for number, kind, count in _TYPES.values()}


@dataclass(frozen=True)
class Array:
    shape: tuple[int, ...]
    # The numbers themselves, or the name of their data set in the HDF5 file.
    text: str
    file: Path | None
    # What is taken off each number: the number of the first node, in a list of cells.
    offset: int = 0

    def read(self, rows: slice = slice(None)) -> np.ndarray:
        return self._stored(rows) - self.offset if self.offset else self._stored(rows)

    def _stored(self, rows: slice) -> np.ndarray:
        if self.file is None:
            return np.array(self.text.split(), dtype=float).reshape(self.shape)[rows]
        import h5py

        if not self.file.is_file():
            raise InputError(f"its data file {self.file.name} is missing", "Keep the two files in one folder.")
        with h5py.File(self.file, "r") as file:
            stored = file[self.text]
            return stored[rows] if stored.shape == self.shape else stored[()].reshape(self.shape)[rows]


@dataclass(frozen=True)
class Grid:
    """`kind` is None for mixed cells; `points` is None in a file of tags for a mesh that lies elsewhere."""

    kind: str | None
    node_count: int
    cells: Array
    points: Array | None
    arrays: dict[str, Array]
    names: dict[tuple[int, int], str]
    # The number of the first node, for mixed cells, whose list also holds their types.
    offset: int = 0


def read_grids(path: Path) -> list[Grid]:
    root = ElementTree.parse(path).getroot()
    if root.tag != "Xdmf":
        raise damaged("it is not XDMF")

    def array(holder: ElementTree.Element | None) -> Array | None:
        if holder is None or (item := holder.find("DataItem")) is None:
            return None
        form, text = item.get("Format", "XML").upper(), (item.text or "").strip()
        if form not in ("XML", "HDF") or item.get("ItemType", "Uniform") != "Uniform" or item.get("Reference"):
            raise InputError("its data are neither plain XML nor HDF5", "Export it with HDF5 data.")
        shape = tuple(map(int, item.attrib["Dimensions"].split()))
        file, _, name = text.rpartition(":")
        return Array(shape, name, path.parent / file) if form == "HDF" else Array(shape, text, None)

    grids: list[Grid] = []
    for grid in _first_instant(root):
        if (cells := array(topology := grid.find("Topology"))) is None or topology is None:
            continue
        stem, bar, count = (topology.get("TopologyType") or topology.get("Type") or "").lower().partition("_")
        name = _SHORT.get(stem, stem) + bar + count
        if name != "mixed" and name not in _TYPES:
            raise InputError(f"the mesh has cells of type '{name}'", "Export an unstructured mesh of order 1 or 2.")
        if len(grid.findall("Geometry/DataItem")) > 1:
            raise InputError("its coordinates are stored axis by axis", "Export them as one XY or XYZ array.")
        per_cell = {
            each.get("Name", ""): found
            for each in grid.findall("Attribute")
            if each.get("Center") == "Cell" and (found := array(each)) and found.shape[1:] in ((), (1,))
        }
        kind, nodes = (None, 0) if name == "mixed" else _TYPES[name][1:]
        if (points := array(geometry := grid.find("Geometry"))) and geometry is not None and len(points.shape) == 1:
            axes = len(geometry.get("GeometryType") or geometry.get("Type") or "XYZ")
            points = replace(points, shape=(points.shape[0] // axes, axes))
        points = points or (grids[-1].points if grids else None)
        offset = int(topology.get("BaseOffset") or topology.get("Offset") or 0)
        cells = replace(cells, offset=offset if kind else 0)
        grids.append(Grid(kind, nodes, cells, points, per_cell, _names(grid), offset))
    return grids


def _first_instant(holder: ElementTree.Element) -> Iterator[ElementTree.Element]:
    inner = holder.findall("Domain") + holder.findall("Grid")
    for each in inner[:1] if holder.get("CollectionType") == "Temporal" else inner:
        yield each
        yield from _first_instant(each)


def _names(grid: ElementTree.Element) -> dict[tuple[int, int], str]:
    """The names of gmsh's groups, which meshio may carry over."""
    text = (grid.findtext("Information") or "").strip()
    entries = ElementTree.fromstring(text).findall("map") if text.startswith("<main") else []
    return {(int(entry.text or 0), int(entry.attrib["dim"])): entry.attrib["key"] for entry in entries}


def data_files(path: Path) -> list[Path]:
    arrays = [each for grid in read_grids(path) for each in (grid.cells, grid.points, *grid.arrays.values())]
    return sorted({each.file for each in arrays if each and each.file})


def read_xdmf(path: Path, wanted: tuple[str, ...]) -> tuple[RawMesh, list[str]]:
    """The mesh, and the arrays that could hold its groups."""
    grids = read_grids(path)
    numbers = [
        {name: values for name, array in grid.arrays.items() if whole_numbers(values := array.read())} for grid in grids
    ]
    raw = RawMesh(np.empty((0, 3)), [])
    starts: dict[bytes, int] = {}
    for grid, tags, chosen in zip(grids, numbers, choose_arrays(grids, numbers, wanted), strict=True):
        start = 0
        if grid.points is not None:
            points = grid.points.read()
            points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
            if (start := starts.setdefault(points.tobytes(), len(raw.points))) == len(raw.points):
                raw.points = np.vstack([raw.points, points])
        for kind, nodes, rows in _cells(grid):
            raw.blocks += tagged_blocks(kind, start + nodes, tags[chosen][rows] if chosen else None, grid.names)
    return raw, [name for tags in numbers for name in tags]


def choose_arrays(grids: list[Grid], numbers: list[dict[str, np.ndarray]], wanted: tuple[str, ...]) -> list[str | None]:
    """Per grid, its array of groups. Grids of one kind of cell compete, since DOLFINx writes one per array."""
    chosen = []
    for grid, own in zip(grids, numbers, strict=True):
        rivals = {
            name: 0 for other, each in zip(grids, numbers, strict=True) if other.kind == grid.kind for name in each
        }
        name = choose_array(rivals, wanted)
        chosen.append(name if name in own else None)
    return chosen


def _cells(grid: Grid) -> list[tuple[str, Indices, Indices]]:
    """Each kind of cell, with their nodes and their places in the grid."""
    flat = grid.cells.read().astype(np.int64).ravel()
    if grid.kind is not None:
        return [(grid.kind, flat.reshape(-1, grid.node_count), np.arange(len(flat) // grid.node_count))]
    found: dict[tuple[str, int], list[tuple[int, int]]] = {}
    listed, at, place = flat.tolist(), 0, 0
    while at < len(listed):
        if listed[at] not in _BY_NUMBER:
            raise InputError(f"the mesh has cells of XDMF type {listed[at]}", "Mesh it without polygons and polyhedra.")
        kind, count = _BY_NUMBER[listed[at]]
        if listed[at] <= 2:  # these state their number of nodes
            at += 1
            if listed[at] != count:
                raise damaged(f"a {kind} has {listed[at]} nodes")
        found.setdefault((kind, count), []).append((at + 1, place))
        at, place = at + 1 + count, place + 1
    return [
        (kind, flat[np.array(each)[:, :1] + np.arange(count)] - grid.offset, np.array(each)[:, 1])
        for (kind, count), each in found.items()
    ]
