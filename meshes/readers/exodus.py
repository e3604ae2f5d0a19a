"""Exodus II, through VTK, which unlike meshio keeps the side sets and the names of blocks."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.meshes.readers.vtk import cell_blocks, updated


def read_exodus(path: Path) -> RawMesh:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOExodus import vtkExodusIIReader

    reader = vtkExodusIIReader()
    if not reader.CanReadFile(str(path)):
        raise damaged("it is not an Exodus II file")
    reader.SetFileName(str(path))
    reader.SetSqueezePoints(False)  # so that every block numbers the nodes alike
    reader.SetApplyDisplacements(False)
    reader.UpdateInformation()
    sorts = {"Element Blocks": reader.ELEM_BLOCK, "Side Sets": reader.SIDE_SET, "Node Sets": reader.NODE_SET}
    for each in sorts.values():
        for index in range(reader.GetNumberOfObjects(each)):
            reader.SetObjectStatus(each, index, 1)
    whole, raw = updated(reader), RawMesh(np.empty((0, 3)), [])
    for at in range(whole.GetNumberOfBlocks()):
        if (sort := sorts.get(whole.GetMetaData(at).Get(whole.NAME()))) is None:
            continue
        for index in range(whole.GetBlock(at).GetNumberOfBlocks()):
            if (grid := whole.GetBlock(at).GetBlock(index)) is None or not grid.GetNumberOfCells():
                continue
            name = reader.GetObjectName(sort, index).strip()
            name = str(reader.GetObjectId(sort, index)) if re.match(r"Unnamed (block|set) ID|$", name) else name
            if sort == reader.NODE_SET:
                raw.node_sets[name] = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).astype(np.int64)
            else:
                raw.points = vtk_to_numpy(grid.GetPoints().GetData()).copy()
                raw.blocks += [replace(block, group=name) for block, _ in cell_blocks(grid, raw.warnings)]
    return raw
