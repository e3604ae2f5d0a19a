"""The mesh of a gmsh model in memory, and of a file that gmsh reads."""

import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.meshes.generate.gmsh_session import gmsh_session
from simmerx.meshes.readers.isolation import time_limit
from simmerx.meshes.readers.raw_mesh import KINDS, Block, RawMesh, damaged, kind_of, look_up
from simmerx.meshes.refinement.cad_surfaces import CadSurfaces


def read_with_gmsh(content: bytes, path: Path, ending: str) -> RawMesh:
    """The ending chooses gmsh's reader; `path` is for messages."""
    with gmsh_session() as gmsh, tempfile.TemporaryDirectory() as folder:
        # Alone in a folder, since gmsh also runs any script NAME.opt that lies beside a file.
        (copy := Path(folder, f"mesh{ending}")).write_bytes(content)
        try:
            with time_limit(copy):
                gmsh.merge(str(copy))
        except Exception as error:  # gmsh raises nothing narrower
            raise damaged(str(error).replace(str(copy), path.name)) from None
        return read_model(gmsh)


def read_model(gmsh: Any, entities: Collection[tuple[int, int]] | None = None) -> RawMesh:
    """The mesh of gmsh's current model, or of these entities of it."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    raw = RawMesh(coordinates.reshape(-1, 3), [])
    found = []
    for dimension, entity in gmsh.model.getEntities() if entities is None else entities:
        numbers = [abs(int(tag)) for tag in gmsh.model.getPhysicalGroupsForEntity(dimension, entity) if tag]
        groups = [_group_name(gmsh, dimension, number) for number in numbers]
        for code, _, flat in zip(*gmsh.model.mesh.getElements(dimension, entity), strict=True):
            _, _, degree, count, places, corners = gmsh.model.mesh.getElementProperties(code)
            kind = kind_of(dimension, corners)
            columns = list(range(corners))
            if degree == 2 and dimension:
                places = places.reshape(count, -1)
                middles = places[np.array(KINDS[kind].edges)].mean(axis=1)
                columns += np.abs(places - middles[:, None]).sum(axis=2).argmin(axis=1).tolist()
            elif degree > 2:
                raw.warnings.append(f"cells of order {degree} are read with straight edges; order 2 keeps their curves")
            found.append((kind, flat.reshape(-1, count)[:, columns].astype(np.int64), groups or [""], entity))
    if found:
        indices = look_up(tags.astype(np.int64), np.concatenate([each[1].ravel() for each in found]), "node")
        ends = np.cumsum([each[1].size for each in found])
        for (kind, labels, groups, entity), nodes in zip(found, np.split(indices, ends[:-1]), strict=True):
            raw.blocks += [Block(kind, nodes.reshape(labels.shape), group, entity) for group in groups]
    return raw


def with_cad_surfaces(raw: RawMesh, cad: CadSurfaces | None) -> RawMesh:
    """The mesh, told of the model that it was made from, so that refinement can follow the true shape."""
    raw.cad = cad
    by_entity: dict[tuple[int, int | None], dict[str, Block]] = {}
    for block in raw.blocks:
        by_entity.setdefault((block.dimension, block.entity), {})[block.kind] = block
    raw.on_curved = [list(by_entity.get((at[0], at[1]), {}).values()) for at in (cad.entities if cad else ())]
    return raw


def _group_name(gmsh: Any, dimension: int, number: int) -> str:
    try:
        return gmsh.model.getPhysicalName(dimension, number).strip() or str(number)
    except UnicodeDecodeError as error:
        return error.object.decode("cp1252", errors="replace").strip()
