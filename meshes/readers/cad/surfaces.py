"""A CAD model whose free faces are sheets. They are fused with each other and with any solids."""

from collections.abc import Collection
from typing import Any

from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.readers.cad.meshing import CURVES, MeshRequest, mesh_drawing
from simmerx.meshes.readers.cad.parts import FaceNames, body_name, distinct, omitted_names
from simmerx.meshes.readers.gmsh_model import read_model
from simmerx.meshes.readers.raw_mesh import RawMesh


def mesh_with_sheets(gmsh: Any, names: FaceNames, omit: Collection[str], request: MeshRequest, scale: float) -> RawMesh:
    """Each solid and each free face is a region. Faces that share a name are one; the others go by their place."""
    model = gmsh.model
    solids = model.getEntities(3)
    free = [face for face in model.getEntities(2) if not len(model.getAdjacencies(*face)[0])]
    found = [body_name(gmsh, body, names) for body in solids + free]
    called = distinct(found[: len(solids)]) + [
        own or part or str(place) for place, (part, own) in enumerate(found[len(solids) :], len(solids) + 1)
    ]
    regions, omitted = dict(zip(solids + free, called, strict=True)), omitted_names(omit, called)
    model.occ.remove([body for body, name in regions.items() if name in omitted], recursive=True)
    regions = {body: name for body, name in regions.items() if name not in omitted}
    named = regions | {face: name for face, (name, _) in names.items() if name and face not in free and not omitted}
    pieces = model.occ.fragment(list(named), [])[1] if len(regions) > 1 else [[each] for each in named]
    model.occ.synchronize()
    groups: dict[tuple[int, str], list[int]] = {}
    for ((dimension, _), name), own in zip(named.items(), pieces, strict=True):
        groups.setdefault((dimension, name), []).extend(tag for _, tag in own)
    for (dimension, name), tags in groups.items():
        model.addPhysicalGroup(dimension, tags, name=name)
    set_options(CURVES)
    mesh_drawing(gmsh, request, scale)
    return read_model(gmsh)
