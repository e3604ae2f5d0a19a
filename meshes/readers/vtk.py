"""VTK's unstructured grids. VTK reads them itself, since meshio skips the cells that it does not know."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.meshes.arrays import Indices
from simmerx.meshes.readers.cell_tags import choose_array, tagged_blocks, whole_numbers
from simmerx.meshes.readers.raw_mesh import KINDS, Block, RawMesh, damaged
from simmerx.runtime.errors import InputError

_TYPES = {
    "point": (1,),
    "line": (3, 21, 68),
    "triangle": (5, 22, 34, 69),
    "quadrilateral": (8, 9, 23, 28, 70),
    "tetrahedron": (10, 24, 71),
    "pyramid": (14, 27),
    "wedge": (13, 26, 32, 73),
    "hexahedron": (11, 12, 25, 29, 72),
}
_KINDS = {code: kind for kind, codes in _TYPES.items() for code in codes}
_PIXEL, _VOXEL = 8, 11
_MOST_NODES = {"line": 3, "triangle": 7, "quadrilateral": 9, "tetrahedron": 10, "wedge": 18, "hexahedron": 27}


def read_vtk(path: Path, wanted: tuple[str, ...]) -> tuple[RawMesh, list[str]]:
    """The mesh, and the arrays that could hold its groups."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    grid = _read_grid(path)
    if not grid.GetNumberOfCells():
        return RawMesh(np.empty((0, 3)), []), []

    def arrays(data: Any) -> dict[str, np.ndarray]:
        found = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
        return {array.GetName(): vtk_to_numpy(array) for array in found if array is not None}

    numbers = {name: values for name, values in arrays(grid.GetCellData()).items() if whole_numbers(values)}
    chosen = choose_array(numbers, wanted)
    names = {tuple(pair.ravel().tolist()): name for name, pair in arrays(grid.GetFieldData()).items() if pair.size == 2}
    raw = RawMesh(vtk_to_numpy(grid.GetPoints().GetData()).copy(), [])
    for block, cells in cell_blocks(grid, raw.warnings):
        raw.blocks += tagged_blocks(block.kind, block.nodes, numbers[chosen][cells] if chosen else None, names)
    return raw, list(numbers)


def cell_blocks(grid: Any, warnings: list[str]) -> Iterator[tuple[Block, Indices]]:
    """Each kind of cell in a VTK grid, with the places of those cells."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    codes = np.array([grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())])
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    flat = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    for code, count in np.unique(np.column_stack([codes, np.diff(offsets)]), axis=0).tolist():
        if code not in _KINDS:
            raise InputError(f"the mesh has cells of VTK type {code}", "Mesh it without polygons and polyhedra.")
        kind, cells = _KINDS[code], np.flatnonzero((codes == code) & (np.diff(offsets) == count))
        nodes = flat[offsets[cells, None] + np.arange(count)]
        if count < KINDS[kind].corners:
            raise damaged(f"a {kind} has {count} nodes")
        if code in (_PIXEL, _VOXEL):
            nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][:count]]
        elif count > _MOST_NODES.get(kind, count):
            nodes = nodes[:, : KINDS[kind].corners]
            warnings.append("cells above order 2 are read with straight edges; order 2 keeps their curves")
        yield Block(kind, nodes), cells


def _read_grid(path: Path) -> Any:
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    if path.suffix.lower() == ".vtu":
        reader: Any = vtkXMLUnstructuredGridReader()
    else:
        reader = vtkUnstructuredGridReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
    reader.SetFileName(str(path))
    return updated(reader)


def updated(reader: Any) -> Any:
    """The output of a VTK reader, which reports faults only in words."""
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    complaints = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(complaints)
    reader.Update()
    if "error" in (said := complaints.GetOutput()).lower():
        raise damaged(said.strip().split("\n\n")[0].splitlines()[-1].split("): ")[-1])
    return reader.GetOutput()
