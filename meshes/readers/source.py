"""What a case says about the files of its geometry."""

from dataclasses import dataclass
from pathlib import Path

from simmerx.meshes.readers.length_unit import Scaling

# The formats, by the ending of the file's name.
CAD_FORMS = {".step": "step", ".stp": "step", ".iges": "iges", ".igs": "iges", ".brep": "brep", ".brp": "brep"}
CAD_FORMS |= {".dxf": "dxf", ".stl": "stl"}
MESH_FORMS = {".msh": "msh", ".med": "med", ".inp": "inp", ".xdmf": "xdmf", ".xmf": "xdmf", ".vtu": "vtk"}
MESH_FORMS |= {".vtk": "vtk", ".unv": "unv", ".bdf": "bdf", ".nas": "bdf", ".fem": "bdf"}
MESH_FORMS |= dict.fromkeys((".exo", ".e", ".g", ".ex2", ".gen"), "exodus")
FORMS = CAD_FORMS | MESH_FORMS | {".geo": "geo"}


@dataclass(frozen=True)
class Source:
    """The file and any file of facets, each with its format; then the keys of [geometry] that a reader needs."""

    paths: list[tuple[Path, str]]
    scaling: Scaling
    groups: tuple[str, ...] = ()
    merge_nodes: bool = False
    omit: tuple[str, ...] = ()
    fit: float | None = None
