"""Which reader a file needs, what else that file draws on, and the mesh that it gives."""

import functools
import hashlib
import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

from simmerx.meshes.readers import abaqus_syntax, xdmf
from simmerx.meshes.readers.abaqus import read_inp
from simmerx.meshes.readers.cad.meshing import MeshRequest
from simmerx.meshes.readers.cad.solids import READING, part_refusal, read_cad
from simmerx.meshes.readers.cell_tags import require_arrays
from simmerx.meshes.readers.convert import add_facets, assemble, checked, merge_nodes
from simmerx.meshes.readers.exodus import read_exodus
from simmerx.meshes.readers.geo import run_script
from simmerx.meshes.readers.groups import omit_groups
from simmerx.meshes.readers.isolation import ReaderCrash, in_subprocess
from simmerx.meshes.readers.med import read_med
from simmerx.meshes.readers.msh import check_msh, read_msh
from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.meshes.readers.source import CAD_FORMS, Source
from simmerx.meshes.readers.stl import read_stl
from simmerx.meshes.readers.unv_nastran import read_nastran, read_unv
from simmerx.meshes.readers.vtk import read_vtk
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.model.case import Case
from simmerx.model.laminar_checks import has_laminar_flow
from simmerx.runtime.errors import InputError, SimmerxError

_MOST_HASHED = 4_000_000
_READERS = {"msh": read_msh, "med": read_med, "unv": read_unv, "bdf": read_nastran, "exodus": read_exodus}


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


def check_sizes(source: Source, case: Case) -> None:
    for path, form in source.paths:
        with reading(path):
            limit = functools.partial(case.limits.enforce, "file_size", key="geometry", remedy="Use a smaller file")
            limit(path.stat().st_size)
            for each in sources(path, form):
                if each.is_file():
                    limit(each.stat().st_size)
            if not path.stat().st_size:
                raise InputError("the file is empty", "Export it again.")


def read_file(source: Source, case: Case) -> SerialMesh:
    check_sizes(source, case)
    (path, form), *second = source.paths
    sheets = any(region.thickness for region in case.regions.values())
    request = MeshRequest(case.mesh.size, case.limits, has_laminar_flow(case), sheets)
    with reading(path):
        if form in CAD_FORMS.values():
            raw, scale = in_subprocess(read_stl, source, request) if form == "stl" else _read_cad(source, request)
            return assemble(checked(raw), scale, case, None)
        if form == "geo":
            raw, scale = in_subprocess(run_script, path, source.scaling, request)
            return assemble(omit_groups(checked(raw), source.omit), scale, case)
        raw, arrays = _read_mesh(path, form, source.groups)
        raw = checked(raw)
        for other_path, other_form in second:
            with reading(other_path):
                other, more = _read_mesh(other_path, other_form, source.groups)
                add_facets(raw, other)
                raw, arrays = checked(raw), arrays + more
        require_arrays(source.groups, arrays)
        stated = [raw.unit] if raw.unit else []
        scale = source.scaling.resolve(stated, raw.points.min(axis=0), raw.points.max(axis=0))
        if source.merge_nodes:
            merge_nodes(raw)
        return assemble(omit_groups(raw, source.omit), scale, case)


def _read_cad(source: Source, request: MeshRequest) -> tuple[RawMesh, float]:
    """If gmsh crashes on the assembly, each part is tried alone; if it crashes on a part, that is named."""
    try:
        return in_subprocess(read_cad, source, request)
    except ReaderCrash as crash:
        if crash.stage in ("", READING):
            raise
    try:
        return in_subprocess(read_cad, source, request, True)
    except ReaderCrash as crash:
        if part := re.search(r"'(.*)'", crash.stage):
            raise part_refusal([part[1]], ": it crashed") from None
        raise


def _read_mesh(path: Path, form: str, groups: tuple[str, ...]) -> tuple[RawMesh, list[str]]:
    """The mesh, and the arrays that could hold its groups."""
    if form == "xdmf":
        return xdmf.read_xdmf(path, groups)
    if form == "vtk":
        return in_subprocess(read_vtk, path, groups)
    if form == "msh":
        check_msh(path)
    return (read_inp(path) if form == "inp" else in_subprocess(_READERS[form], path)), []
