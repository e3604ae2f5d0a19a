"""The named parts of an OpenCASCADE model that has just been read."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np

from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.readers.cad.meshing import Entity, bounds_of
from simmerx.meshes.readers.cad.metadata import usable_name
from simmerx.meshes.readers.cad.sewing import close_surfaces
from simmerx.meshes.readers.convert import spanned_axes
from simmerx.model.patterns import matching
from simmerx.runtime.errors import InputError

# Per face: its own name, and that of the solid that it bounds.
type FaceNames = dict[Entity, tuple[str, str]]

# Fractions of the model's size: within the first, faces coincide; a model thinner than the second is flat.
_COINCIDENT, _FLAT = 1e-6, 1e-5


@dataclass(frozen=True)
class Part:
    """A solid, or a face of a 2D model, with its volume, its thickness and its named faces."""

    name: str
    body: Entity
    volume: float
    thickness: float
    faces: dict[Entity, str]


def find_parts(gmsh: Any, names: FaceNames, omit: Collection[str], warnings: list[str]) -> list[Part]:
    """In the file's order. Whatever else the model holds is removed from it, as are the parts to `omit`."""
    model, (low, high) = gmsh.model, bounds_of(gmsh)
    extent = float(np.linalg.norm(high - low))
    set_options({"Geometry.ToleranceBoolean": _COINCIDENT * extent})
    flat = (high - low).min() < _FLAT * extent and not model.getEntities(3)
    dimension = 2 if flat else 3
    if flat:
        spanned_axes(low, np.where(high - low < _FLAT * extent, low, high), 2, [])
    faces = {face: name for face in names if (name := names[face][0]) and not flat}
    if not model.getEntities(dimension):
        faces = close_surfaces(gmsh, faces)
    if loose := remove_loose(gmsh, dimension):
        warnings.append(f"{loose} surfaces bound no solid, and are left out")

    bodies = model.getEntities(dimension)
    parts = [
        Part(
            name,
            body,
            abs(model.occ.getMass(*body)),
            thickness(gmsh, body),
            {face: faces[face] for face in sides if face in faces},
        )
        for name, body in zip(distinct([body_name(gmsh, body, names) for body in bodies]), bodies, strict=True)
        for sides in [[(dimension - 1, tag) for tag in sorted(model.getAdjacencies(*body)[1].tolist())]]
    ]
    if omitted := omitted_names(omit, [part.name for part in parts]):
        model.occ.remove([part.body for part in parts if part.name in omitted], recursive=True)
        model.occ.synchronize()
    return [part for part in parts if part.name not in omitted]


def thickness(gmsh: Any, entity: Entity, known: dict[Entity, float] | None = None) -> float:
    """Twice its size over that of its boundary, which for a plate is its thickness. An edge's is its length."""
    known = {} if known is None else known

    def size(each: Entity) -> float:
        if each not in known:
            known[each] = abs(gmsh.model.occ.getMass(*each))
        return known[each]

    if entity[0] == 1:
        return size(entity)
    around = sum(size((entity[0] - 1, tag)) for tag in gmsh.model.getAdjacencies(*entity)[1].tolist())
    return 2 * size(entity) / around if around else 0.0


def omitted_names(omit: Collection[str], names: Collection[str]) -> list[str]:
    omitted = matching(omit, names, "part", "geometry.omit")
    if len(omitted) == len(names):
        raise InputError("this leaves out every part", "Keep at least one.", "geometry.omit")
    return omitted


def remove_loose(gmsh: Any, dimension: int) -> int:
    """Remove what bounds no body. Gives the number of surfaces among that."""
    model, surfaces = gmsh.model, 0
    for lower in range(dimension - 1, -1, -1):
        loose = [each for each in model.getEntities(lower) if not len(model.getAdjacencies(*each)[0])]
        surfaces += len(loose) if lower == 2 else 0
        if loose:
            model.occ.remove(loose, recursive=True)
            model.occ.synchronize()
    return surfaces


def label(gmsh: Any, entity: Entity) -> str:
    """The part's name, from a path such as Shapes/assembly/instance/part."""
    try:
        path = gmsh.model.getEntityName(*entity)
    except UnicodeDecodeError as error:
        path = error.object.decode("latin-1")
    return usable_name(*map(unquote, reversed(path.split("/"))))


def body_name(gmsh: Any, body: Entity, names: FaceNames) -> tuple[str, str]:
    """The name of its part, and its own."""
    if body[0] == 2:
        return label(gmsh, body), names.get(body, ("", ""))[0]
    own = Counter(names.get((2, face), ("", ""))[1] for face in gmsh.model.getAdjacencies(*body)[1].tolist())
    return label(gmsh, body), next((name for name, _ in own.most_common() if name), "")


def distinct(found: list[tuple[str, str]]) -> list[str]:
    """A body goes by its part if it is that part's only one, else by its own name, else by its place in the file."""
    parts = Counter(part for part, _ in found)
    names = [part if part and parts[part] == 1 else own or part for part, own in found]
    counts = Counter(names)
    if len(counts) == 1 and len(names) > 1:
        names = [""] * len(names)
    unique: list[str] = []
    for index, name in enumerate(names):
        name = f"{name}_{names[: index + 1].count(name)}" if name and counts[name] > 1 else name or str(index + 1)
        unique.append(f"{name}_{index + 1}" if name in unique else name)
    return unique
