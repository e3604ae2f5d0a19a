"""Closed STL surfaces, filled with tetrahedra."""

import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.meshes.arrays import Floats, Indices, number_rows, position
from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.meshes.quality.folds_and_cracks import connected_parts
from simmerx.meshes.quality.inverted_cells import determinants
from simmerx.meshes.quality.statistics import simplex_sizes
from simmerx.meshes.readers.cad.meshing import MeshRequest, cell_size
from simmerx.meshes.readers.cad.metadata import usable_name
from simmerx.meshes.readers.cad.parts import distinct, omitted_names
from simmerx.meshes.readers.cad.solids import part_refusal
from simmerx.meshes.readers.gmsh_model import read_model
from simmerx.meshes.readers.raw_mesh import RawMesh, concatenated, damaged
from simmerx.meshes.readers.source import Source
from simmerx.meshes.serial_mesh import GMSH_EDGES
from simmerx.runtime.errors import InputError
from simmerx.runtime.progress import report_progress

# Triangles that meet at more than this angle lie on two faces.
_FEATURE_ANGLE = np.radians(40)
# A new surface mesh is kept if the volume within it is right to this fraction.
_VOLUME_ERROR = 0.003
# Fractions of the default size to try. The last resort is the file's own triangles.
_REFINEMENTS = (1.0, 0.5, 0.25, None)


@dataclass(frozen=True, eq=False)
class _Shell:
    """One closed surface."""

    name: str
    points: Floats
    triangles: Indices

    @property
    def volume(self) -> float:
        return abs(determinants((self.points - self.points.mean(axis=0))[self.triangles]).sum()) / 6

    def encloses(self, other: "_Shell") -> bool:
        """By the solid angle that it subtends at a few points of the other."""
        angles = []
        for point in other.points[other.triangles[:: len(other.triangles) // 4]].mean(axis=1):
            rays = self.points[self.triangles] - point
            rays /= np.linalg.norm(rays, axis=2, keepdims=True) + 1e-300
            cosines = (rays * np.roll(rays, 1, axis=1)).sum(axis=(1, 2))
            angles.append(2 * np.arctan2(determinants(rays), 1 + cosines).sum())
        return bool(self.volume > other.volume and (np.abs(angles) > 3 * np.pi).all())


def read_stl(source: Source, request: MeshRequest) -> tuple[RawMesh, float]:
    """The mesh, and the metres per unit of its points. A surface within another is a cavity, unless it is named."""
    solids = _solids(source.paths[0][0])
    corners = np.vstack([each for _, each in solids])
    scale = source.scaling.resolve((), corners.min(axis=(0, 1)), corners.max(axis=(0, 1)))
    try:
        shells = [shell for name, each in solids for shell in _shells(name, each, scale)]
    except InputError:  # the file's solids may be the patches of one surface
        shells = _shells("", corners, scale)
    within = {shell: [other for other in shells if other is not shell and other.encloses(shell)] for shell in shells}
    holder = {shell: min(around, key=lambda each: each.volume) for shell, around in within.items() if around}
    bodies = [shell for shell in shells if sum(other.name == shell.name for other in within[shell]) % 2 == 0]
    names = distinct([(usable_name(body.name), "") for body in bodies])
    omitted = omitted_names(source.omit, names)
    skins = {
        name: [body, *(shell for shell in holder if holder[shell] is body)]
        for name, body in zip(names, bodies, strict=True)
        if name not in omitted
    }
    area = sum(simplex_sizes(each.points[each.triangles], 2, False).sum() for skin in skins.values() for each in skin)
    size = cell_size(request, scale, 3, sum(map(_volume, skins.values())), area)
    meshes, faces = [], 0
    for done, (name, skin) in enumerate(skins.items()):
        report_progress(f"Meshing '{name}'", done / len(skins))
        raw = _filled(name, skin, size, len(skins) > 1)
        own = sorted({block.entity or 0 for block in raw.blocks if block.dimension == 2})
        numbers = {entity: faces + at for at, entity in enumerate(own, 1)}
        raw.blocks = [replace(b, entity=numbers.get(b.entity or 0)) for b in raw.blocks if b.dimension >= 2]
        meshes.append(raw)
        faces += len(own)
    return concatenated(meshes), scale


def _volume(skin: list[_Shell]) -> float:
    return skin[0].volume - sum(shell.volume for shell in skin[1:])


def _solids(path: Path) -> list[tuple[str, Floats]]:
    """The name of each, and the corners of its triangles. meshio reads one at a time."""
    import meshio

    content = path.read_bytes()
    binary = len(content) == 84 + 50 * int.from_bytes(content[80:84], "little")
    texts = [] if binary else re.findall(rb"(?is)(solid([^\r\n]*).*?endsolid)", content)
    solids = []
    with tempfile.TemporaryDirectory() as folder, np.errstate(over="ignore"):  # meshio tries text as binary first
        for text, name in [(content, b"")] if binary else texts:
            (copy := Path(folder, "solid.stl")).write_bytes(text if binary else text.lower().ljust(100) + b"\n")
            if (mesh := meshio.stl.read(copy)).cells:
                solids.append((name.decode("latin-1").strip(), mesh.points[mesh.cells[0].data].astype(np.float64)))
    if not solids:
        raise damaged("it is not a whole STL file")
    # A lone solid is named after the program that wrote it.
    return solids if len(solids) > 1 else [("", solids[0][1])]


def _shells(name: str, corners: Floats, scale: float) -> list[_Shell]:
    from scipy.spatial import KDTree

    points, triangles = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    # STL holds single precision, and writers round the same vertex differently from one face to the next.
    twins = KDTree(points).query_pairs(1e-6 * np.abs(points).max(), output_type="ndarray")
    _, first, merged = np.unique(connected_parts(len(points), twins), return_index=True, return_inverse=True)
    points, triangles = points[first], merged[triangles].reshape(-1, 3)
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    edges = triangles[:, GMSH_EDGES[2]].reshape(-1, 2)
    examples, numbers = number_rows(edges)
    if (faulty := np.bincount(numbers) != 2).any():
        place = position(scale * points[edges[examples[faulty][0]]].mean(axis=0))
        raise InputError(
            f"the surface is not closed: {faulty.sum()} edges do not join two triangles, the first at {place}",
            "Export a watertight STL, with one named solid for each part; or STEP, which is the better format.",
        )
    labels = connected_parts(len(triangles), np.argsort(numbers, kind="stable").reshape(-1, 2) // 3)
    shells = []
    for label in range(labels.max() + 1):
        used, own = np.unique(triangles[labels == label], return_inverse=True)
        shells.append(_Shell(name, points[used], own.reshape(-1, 3)))
    return shells


def _filled(name: str, skin: list[_Shell], size: float, others_remain: bool) -> RawMesh:
    failure = "it got no cells"
    for refinement in _REFINEMENTS:
        with gmsh_session() as gmsh:
            try:
                _fill(gmsh, name, skin, size * (refinement or 1), remesh=refinement is not None)
                gmsh.model.mesh.setOrder(2 if refinement else 1)
                volume = gmsh.model.mesh.getElementQualities(gmsh.model.mesh.getElements(3)[1][0], "volume").sum()
            except Exception as error:  # gmsh raises nothing narrower
                failure = str(error)
                continue
            if abs(volume / _volume(skin) - 1) < _VOLUME_ERROR or refinement is None:
                return read_model(gmsh)
    raise part_refusal([name], f": {failure}", others_remain)


def _fill(gmsh: Any, name: str, skin: list[_Shell], size: float, remesh: bool) -> None:
    model, first = gmsh.model, 1
    for shell in skin:
        tags = first + np.arange(len(shell.points))
        model.mesh.addNodes(2, surface := model.addDiscreteEntity(2), tags, shell.points.ravel())
        model.mesh.addElementsByType(surface, 2, [], tags[shell.triangles].ravel())
        first += len(tags)
    if remesh:
        model.mesh.classifySurfaces(_FEATURE_ANGLE, True, True, _FEATURE_ANGLE)
        model.mesh.createGeometry()
    body = model.geo.addVolume([model.geo.addSurfaceLoop([tag for _, tag in model.getEntities(2)])])
    model.geo.synchronize()
    model.addPhysicalGroup(3, [body], name=name)
    set_options({"Mesh.MeshSizeMax": min(size, float(np.linalg.norm(np.ptp(skin[0].points, axis=0))) / 3)})
    model.mesh.generate(3)
