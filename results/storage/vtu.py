"""VTK's XML files, written and read without VTK, whose import takes longer than a small solve."""

import base64
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from markupsafe import escape
from numpy.typing import NDArray

from simmerx.results.fields.quantities import point_arrays, with_arrays
from simmerx.solvers.fem.vtu_arrays import ARRAY_TYPES, CELL_TYPES, read_arrays
from simmerx.solvers.post.snapshot import Grid, Snapshot

_BLOCK = 1 << 22
_REGION = "region: "
_ACTIVE = 'Scalars="temperature" Vectors="heat_flux"'


def cell_type(grid: Grid) -> int:
    return CELL_TYPES[grid.dimension, grid.cells.shape[1]] if len(grid.cells) else 0


def region_numbers(grid: Grid) -> dict[str, int]:
    return {f"{_REGION}{name}": index for index, name in enumerate(grid.region_names)}


def _file(kind: str, content: str) -> str:
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64" '
        f'compressor="vtkZLibDataCompressor">\n{content}</VTKFile>\n'
    )


def _described(name: str, kind: str, components: int) -> str:
    shown = escape("".join(letter if letter.isprintable() else " " for letter in name))
    return f'type="{kind}" Name="{shown}"' + (f' NumberOfComponents="{components}"' if components > 1 else "")


def _components(values: NDArray) -> int:
    return 1 if values.ndim == 1 else values.shape[1]


def _array(name: str, values: NDArray, kind: str, components: int = 1) -> str:
    raw = np.ascontiguousarray(values, ARRAY_TYPES[kind]).tobytes()
    # Computed values hardly compress, and trying would take most of a frame's time.
    level = 0 if kind == "Float64" and name != "points" else 1
    blocks = [zlib.compress(raw[start : start + _BLOCK], level) for start in range(0, len(raw), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(raw) % _BLOCK, *map(len, blocks)], "<u8").tobytes()
    encoded = (base64.b64encode(header) + base64.b64encode(b"".join(blocks))).decode()
    return f'<DataArray {_described(name, kind, components)} format="binary">{encoded}</DataArray>\n'


def mesh_text(grid: Grid) -> str:
    """The part of a piece that all frames share."""
    count = len(grid.cells)
    offsets = np.arange(1, count + 1) * (grid.cells.size // max(count, 1))
    return (
        f"<Points>\n{_array('points', grid.points, 'Float64', 3)}</Points>\n<Cells>\n"
        + _array("connectivity", grid.cells, "Int64")
        + _array("offsets", offsets, "Int64")
        + _array("types", np.full(count, cell_type(grid)), "UInt8")
        + f"</Cells>\n<CellData>\n{_array('region', grid.cell_regions, 'Int32')}</CellData>\n"
    )


def _field_data(grid: Grid) -> str:
    arrays = (
        f'<DataArray {_described(name, "Int32", 1)} NumberOfTuples="1" format="ascii">{index}</DataArray>\n'
        for name, index in region_numbers(grid).items()
    )
    return f"<FieldData>\n{''.join(arrays)}</FieldData>\n"


def piece_text(snapshot: Snapshot, mesh: str | None = None) -> str:
    grid = snapshot.grid
    arrays = "".join(
        _array(name, values, "Float64", _components(values)) for name, values in point_arrays(snapshot).items()
    )
    return _file(
        "UnstructuredGrid",
        f"<UnstructuredGrid>\n{_field_data(grid)}"
        f'<Piece NumberOfPoints="{len(grid.points)}" NumberOfCells="{len(grid.cells)}">\n{mesh or mesh_text(grid)}'
        f"<PointData {_ACTIVE}>\n{arrays}</PointData>\n</Piece>\n</UnstructuredGrid>\n",
    )


def index_text(snapshot: Snapshot, pieces: Iterable[str]) -> str:
    """The .pvtu file that joins the ranks' pieces."""
    arrays = "".join(
        f"<PDataArray {_described(name, 'Float64', _components(values))}/>\n"
        for name, values in point_arrays(snapshot).items()
    )
    sources = "".join(f'<Piece Source="{name}"/>\n' for name in pieces)
    return _file(
        "PUnstructuredGrid",
        f'<PUnstructuredGrid GhostLevel="0">\n{_field_data(snapshot.grid)}'
        f"<PPoints><PDataArray {_described('points', 'Float64', 3)}/></PPoints>\n"
        f"<PCellData><PDataArray {_described('region', 'Int32', 1)}/></PCellData>\n"
        f"<PPointData {_ACTIVE}>\n{arrays}</PPointData>\n{sources}</PUnstructuredGrid>\n",
    )


def collection_text(frames: Iterable[tuple[float, str]]) -> str:
    """The .pvd file that gives each frame its time."""
    entries = "".join(f'<DataSet timestep="{float(time)!r}" part="0" file="{name}"/>\n' for time, name in frames)
    return _file("Collection", f"<Collection>\n{entries}</Collection>\n")


def read_piece(path: Path, time: float | None, region_names: Sequence[str], axisymmetric: bool) -> Snapshot:
    """Reads what `piece_text` wrote. The file holds no boundaries."""
    groups = read_arrays(path)
    arrays, values = groups["Points"] | groups["Cells"] | groups["CellData"], groups["PointData"]
    kinds = {code: kind for kind, code in CELL_TYPES.items()}
    dimension, size = kinds[arrays["types"][0]] if len(arrays["types"]) else (1, 2)
    cells, order = arrays["connectivity"].reshape(-1, size), 1 if size == dimension + 1 else 2
    grid = Grid(arrays["points"], cells, arrays["region"], tuple(region_names), {}, dimension, order, axisymmetric)
    return with_arrays(Snapshot(grid, time, values["temperature"], values["heat_flux"]), values)
