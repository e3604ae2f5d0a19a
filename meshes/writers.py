"""A mesh as files: gmsh's format, which keeps its names, and VTK's, for ParaView."""

import io
import tempfile
from pathlib import Path

import numpy as np

from simmerx.meshes.serial_mesh import SerialMesh

# gmsh's element types, by dimension and number of nodes.
_GMSH_TYPES = {(0, 1): 15, (1, 2): 1, (1, 3): 8, (2, 3): 2, (2, 6): 9, (3, 4): 4, (3, 10): 11}
_MESHIO_TYPES = {1: "line", 8: "line3", 2: "triangle", 9: "triangle6", 4: "tetra", 11: "tetra10"}


def _in_space(mesh: SerialMesh) -> np.ndarray:
    return np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dimension)))


def msh_text(mesh: SerialMesh) -> str:
    """Version 2.2, in metres. A face is listed once for each of its boundaries."""
    groups = [(mesh.dimension, name, mesh.cells[mesh.cell_regions == at]) for at, name in enumerate(mesh.region_names)]
    groups += [(mesh.dimension - 1, name, facets) for name, facets in mesh.boundaries.items()]
    text = io.StringIO()
    text.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(groups)}\n")
    for tag, (dimension, name, _) in enumerate(groups, 1):
        text.write(f'{dimension} {tag} "{" ".join(name.replace('"', "'").split())}"\n')
    text.write(f"$EndPhysicalNames\n$Nodes\n{len(mesh.points)}\n")
    np.savetxt(text, np.column_stack([np.arange(1, len(mesh.points) + 1), _in_space(mesh)]), "%.17g")
    text.write(f"$EndNodes\n$Elements\n{sum(len(nodes) for _, _, nodes in groups)}\n")
    first = 1
    for tag, (dimension, _, nodes) in enumerate(groups, 1):
        heads = np.tile([_GMSH_TYPES[dimension, nodes.shape[1]], 2, tag, tag], (len(nodes), 1))
        np.savetxt(text, np.column_stack([first + np.arange(len(nodes)), heads, nodes + 1]), "%d")
        first += len(nodes)
    return text.getvalue() + "$EndElements\n"


def vtu_bytes(mesh: SerialMesh, quality: np.ndarray) -> bytes:
    import meshio

    kind = _MESHIO_TYPES[_GMSH_TYPES[mesh.dimension, mesh.cells.shape[1]]]
    cells = mesh.cells[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]] if kind == "tetra10" else mesh.cells
    arrays = {"region": [mesh.cell_regions], "quality": [quality]}
    with tempfile.TemporaryDirectory() as folder:
        meshio.write(path := Path(folder, "mesh.vtu"), meshio.Mesh(_in_space(mesh), [(kind, cells)], cell_data=arrays))
        return path.read_bytes()
