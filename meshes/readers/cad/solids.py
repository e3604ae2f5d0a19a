"""STEP, IGES and BREP files: their solids, fused, named and meshed."""

import re
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.meshes.readers.cad.meshing import MeshRequest, bounds_of, mesh_solids
from simmerx.meshes.readers.cad.metadata import Step, colour_number, iges_unit, usable_name
from simmerx.meshes.readers.cad.sewing import Entity, close_surfaces
from simmerx.meshes.readers.convert import spanned_axes
from simmerx.meshes.readers.isolation import impatiently
from simmerx.meshes.readers.length_unit import Scaling
from simmerx.meshes.readers.msh import read_model
from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.meshes.refinement.cad_surfaces import drawing_of
from simmerx.runtime.errors import InputError

# OpenCASCADE's tolerances are made for millimetres, to which it converts what states a unit.
_MILLIMETRE = 1e-3


def read_cad(path: Path, form: str, scaling: Scaling, request: MeshRequest) -> tuple[RawMesh, float]:
    """The mesh, and the metres per unit of its points."""
    text = path.read_bytes().removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    names_by_colour: dict[int, tuple[str, str]] = {}
    stated: set[float] = set()
    if form == "step":
        step = Step.of(text)
        step.check()
        stated, (text, names_by_colour) = step.units(), step.painted()
    elif form == "iges":
        stated = set(filter(None, [iges_unit(text)]))
    elif "CASCADE Topology" not in text[:200] or not re.search(r"\*\s+[-+ie]\d+ \d+[\s\d]*$", text[-200:]):
        raise damaged("it is not a whole BREP file")

    with gmsh_session() as gmsh, tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"model.{form}")
        copy.write_bytes(text.encode("latin-1"))
        set_options({"Geometry.OCCImportLabels": 1})
        try:
            with impatiently(copy):
                gmsh.model.occ.importShapes(str(copy), highestDimOnly=False)
        except Exception as error:
            raise damaged(str(error).replace(str(copy), path.name)) from None
        gmsh.model.occ.synchronize()
        if not gmsh.model.getEntities(2):
            raise InputError("the file holds no solids or faces", "Export the solid bodies, not a sketch or a mesh.")
        low, high = bounds_of(gmsh)
        scale = scaling.resolve(stated, low, high, _MILLIMETRE if stated else None)
        warnings: list[str] = []
        painted = {
            face: names_by_colour.get(colour_number(*colour[:3]), ("", "")) if colour[3] else ("", "")
            for face in gmsh.model.getEntities(2)
            for colour in [gmsh.model.getColor(*face)]
        }
        if form == "iges":  # in STEP, gmsh labels faces after their part
            labels = {face: (_label(gmsh, face), "") for face in painted}
            painted = labels if len(set(labels.values())) > 1 else painted
        _group_bodies(gmsh, painted, scale, warnings)
        warnings += mesh_solids(gmsh, request, scale)
        raw = read_model(gmsh, drawing_of(gmsh))
        numbers = {each: at for d in (1, 2) for at, each in enumerate(gmsh.model.getEntities(d), 1)}
    # Fusing leaves gaps in gmsh's numbers.
    raw.blocks = [replace(block, entity=numbers.get((block.dimension, block.entity))) for block in raw.blocks]
    raw.warnings += warnings
    return raw, scale


def _group_bodies(gmsh: Any, painted: dict[Entity, tuple[str, str]], scale: float, warnings: list[str]) -> None:
    """Fuse the bodies, and give each, and each named face, a physical group."""
    model, (low, high) = gmsh.model, bounds_of(gmsh)
    extent = float(np.linalg.norm(high - low))
    set_options({"Geometry.ToleranceBoolean": 1e-6 * extent})
    flat = (high - low).min() < 1e-5 * extent and not model.getEntities(3)
    dimension = 2 if flat else 3
    if flat:
        spanned_axes(low, np.where(high - low < 1e-5 * extent, low, high), 2, [])
    faces = {face: name for face in painted if (name := painted[face][0]) and not flat}
    if not model.getEntities(dimension):
        faces = close_surfaces(gmsh, faces)
    for lower in range(dimension - 1, -1, -1):
        loose = [each for each in model.getEntities(lower) if not len(model.getAdjacencies(*each)[0])]
        if loose and lower == 2:
            warnings.append(f"{len(loose)} surfaces bound no solid, and are left out")
        model.occ.remove(loose, recursive=True)
        model.occ.synchronize()
    faces = {face: name for face, name in faces.items() if face in model.getEntities(2)}

    bodies = model.getEntities(dimension)
    names = _distinct([_body_name(gmsh, body, painted) for body in bodies])
    sizes = [abs(model.occ.getMass(*body)) for body in bodies]
    became = [[each] for each in (*bodies, *faces)]
    if len(bodies) > 1:
        try:
            # gmsh loses track of a body's own faces, but follows copies, which fuse with them.
            became = model.occ.fragment(bodies, [model.occ.copy([face])[0] for face in faces])[1]
        except Exception as error:
            raise InputError(f"its solids could not be fused: {error}", "Heal them in the CAD program.") from None
        model.occ.synchronize()
    owners: dict[Entity, int] = {}
    lost: Counter[tuple[int, int]] = Counter()
    # Where bodies overlap the smaller wins, as an insert does in the part that holds it.
    for index in sorted(range(len(bodies)), key=lambda at: (float(f"{sizes[at]:.8g}"), -at)):
        for piece in became[index]:
            if owners.setdefault(piece, index) != index:
                lost[index, owners[piece]] += model.occ.getMass(*piece)
    for (loser, winner), shared in lost.items():
        amount = f"{shared * scale**dimension:.3g} m{'²' if flat else '³'}"
        warnings.append(
            f"'{names[loser]}' and '{names[winner]}' overlap by {amount}, which counts as '{names[winner]}'"
        )
    for index, name in enumerate(names):
        if pieces := [tag for (_, tag), owner in owners.items() if owner == index]:
            model.addPhysicalGroup(dimension, pieces, name=name)
    groups: dict[str, list[int]] = {}
    for name, parts in zip(faces.values(), became[len(bodies) :], strict=True):
        groups.setdefault(name, []).extend(tag for _, tag in parts)
    for name, tags in groups.items():
        model.addPhysicalGroup(2, sorted(set(tags)), name=name)


def _label(gmsh: Any, entity: Entity) -> str:
    """The part's name, from a path such as Shapes/assembly/instance/part."""
    try:
        path = gmsh.model.getEntityName(*entity)
    except UnicodeDecodeError as error:
        path = error.object.decode("latin-1")
    return usable_name(*reversed(path.split("/")))


def _body_name(gmsh: Any, body: Entity, painted: dict[Entity, tuple[str, str]]) -> tuple[str, str]:
    """The name of its part, and its own."""
    if body[0] == 2:
        return _label(gmsh, body), painted.get(body, ("", ""))[0]
    own = Counter(painted.get((2, face), ("", ""))[1] for face in gmsh.model.getAdjacencies(*body)[1].tolist())
    return _label(gmsh, body), next((name for name, _ in own.most_common() if name), "")


def _distinct(found: list[tuple[str, str]]) -> list[str]:
    """A body goes by its part if it is that part's only one, else by its own name, else by its place in the file."""
    parts = Counter(part for part, _ in found)
    names = [part if part and parts[part] == 1 else own or part for part, own in found]
    counts = Counter(names)
    if len(counts) == 1 and len(names) > 1:
        names = [""] * len(names)
    distinct: list[str] = []
    for index, name in enumerate(names):
        name = f"{name}_{names[: index + 1].count(name)}" if name and counts[name] > 1 else name or str(index + 1)
        distinct.append(f"{name}_{index + 1}" if name in distinct else name)
    return distinct
