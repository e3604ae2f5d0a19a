"""gmsh's scripts."""

from pathlib import Path

from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.meshes.readers.cad.meshing import CURVES, MeshRequest, bounds_of, mesh_drawing
from simmerx.meshes.readers.gmsh_model import read_model, with_cad_surfaces
from simmerx.meshes.readers.length_unit import Scaling
from simmerx.meshes.readers.raw_mesh import RawMesh
from simmerx.meshes.refinement.cad_surfaces import cad_surfaces_of
from simmerx.runtime.errors import InputError


def run_script(path: Path, scaling: Scaling, request: MeshRequest) -> tuple[RawMesh, float]:
    """The mesh of a .geo file, and the metres per unit of its points."""
    with gmsh_session() as gmsh:
        set_options(CURVES)
        try:
            gmsh.merge(str(path))
        except Exception as error:
            raise InputError(f"the script failed: {error}", "Open it in gmsh, and fix it there.") from None
        if not gmsh.model.getEntities():
            raise InputError("the script draws nothing", "Open it in gmsh, and fix it there.")
        scale = scaling.resolve((), *bounds_of(gmsh))
        mesh_drawing(gmsh, request, scale)
        return with_cad_surfaces(read_model(gmsh), cad_surfaces_of(gmsh)), scale
