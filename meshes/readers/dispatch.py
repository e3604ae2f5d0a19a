"""Which reader a file needs, what else that file draws on, and the mesh that it gives."""

import functools
import hashlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from simmerx.meshes.readers import abaqus_syntax, xdmf
from simmerx.meshes.readers.abaqus import read_inp
from simmerx.meshes.readers.cad.meshing import MeshRequest
from simmerx.meshes.readers.cad.solids import read_cad
from simmerx.meshes.readers.cell_tags import require_arrays
from simmerx.meshes.readers.convert import add_facets, assemble, checked, merge_nodes
from simmerx.meshes.readers.isolation import apart
from simmerx.meshes.readers.med import read_med
from simmerx.meshes.readers.msh import check_msh, read_msh, run_script
from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.meshes.readers.vtk import read_vtk
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.runtime.errors import InputError, SimmerxError

if TYPE_CHECKING:
    from simmerx.meshes.shapes.from_file import FileGeometry
    from simmerx.model.case import Case

_MOST_HASHED = 4_000_000
_JOIN_SOLIDS = "They are too far apart to fuse; close the gap in the CAD program if they should touch."


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever a parser trips over becomes one error that names the file."""
    try:
        yield
    except SimmerxError as error:
        error.file = error.file or str(path)
        raise
    except (OSError, ValueError, LookupError, SyntaxError, TypeError, OverflowError, RuntimeError) as error:
        explained = damaged(f"{error} is missing" if isinstance(error, KeyError) else error)
        explained.file = str(path)
        raise explained from error


def fingerprint(path: Path) -> Hashable:
    """Changes with the file's content. A sweep asks at every point, so a large file goes by its dates."""
    try:
        status = path.stat()
        if status.st_size <= _MOST_HASHED:
            return hashlib.sha1(path.read_bytes(), usedforsecurity=False).digest()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def sources(path: Path, form: str) -> list[Path]:
    """The file, and those that it takes data from."""
    with reading(path):
        if form == "xdmf":
            return [path, *xdmf.data_files(path)]
        return survey_deck(path)[0] if form == "inp" else [path]


_surveys: dict[Path, tuple[Hashable, list[Path], bool]] = {}


def survey_deck(path: Path) -> tuple[list[Path], bool]:
    """An Abaqus deck's files, and whether its elements are axisymmetric."""
    known = _surveys.get(path)
    if known is None or known[0] != tuple(map(fingerprint, known[1])):
        with reading(path):
            cards, files = abaqus_syntax.read_cards(path)
        types = [card.options.get("TYPE", "") for card in cards if card.keyword == "ELEMENT"]
        known = _surveys[path] = tuple(map(fingerprint, files)), files, any(map(abaqus_syntax.is_revolved, types))
    return known[1], known[2]


def check_sizes(geometry: "FileGeometry", case: "Case") -> None:
    for path, form in geometry.paths():
        with reading(path):
            limit = functools.partial(case.limits.enforce, "file_size", key="geometry", mend="Use a smaller file")
            limit(path.stat().st_size)
            for each in sources(path, form):
                if each.is_file():
                    limit(each.stat().st_size)
            if not path.stat().st_size:
                raise InputError("the file is empty", "Export it again.")


def read_file(geometry: "FileGeometry", case: "Case") -> SerialMesh:
    check_sizes(geometry, case)
    (path, form), *second = geometry.paths()
    request = MeshRequest(case.mesh.size, not case.has_flow, case.limits)
    with reading(path):
        if geometry.is_cad:
            raw, scale = apart(read_cad, path, form, geometry.scaling, request)
            return assemble(checked(raw), scale, case, _JOIN_SOLIDS)
        if form == "geo":
            raw, scale = apart(run_script, path, geometry.scaling, request)
            return assemble(checked(raw), scale, case)
        raw, arrays = _read_mesh(path, form, geometry.groups)
        raw = checked(raw)
        for other_path, other_form in second:
            with reading(other_path):
                other, more = _read_mesh(other_path, other_form, geometry.groups)
                add_facets(raw, other)
                raw, arrays = checked(raw), arrays + more
        require_arrays(geometry.groups, arrays)
        stated = [raw.unit] if raw.unit else []
        scale = geometry.scaling.resolve(stated, raw.points.min(axis=0), raw.points.max(axis=0))
        if geometry.merge_nodes:
            merge_nodes(raw)
        return assemble(raw, scale, case)


def _read_mesh(path: Path, form: str, groups: tuple[str, ...]) -> tuple[RawMesh, list[str]]:
    """The mesh, and the arrays that could hold its groups."""
    if form == "xdmf":
        return xdmf.read_xdmf(path, groups)
    if form == "vtk":
        return apart(read_vtk, path, groups)
    if form == "msh":
        check_msh(path)
        return apart(read_msh, path), []
    return (read_inp(path) if form == "inp" else apart(read_med, path)), []
