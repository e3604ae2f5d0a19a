"""gmsh's own meshes."""

import re
from pathlib import Path

import numpy as np

from simmerx.meshes.generate.gmsh_session import gmsh_session
from simmerx.meshes.readers.gmsh_model import read_with_gmsh, with_cad_surfaces
from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.meshes.refinement.cad_surfaces import without_comment
from simmerx.runtime.errors import InputError

_BOM = b"\xef\xbb\xbf"


def check_msh(path: Path) -> None:
    """gmsh runs as a script whatever does not start as a mesh, and accepts some meshes that are cut short."""
    with path.open("rb") as file:
        head = file.read(200).removeprefix(_BOM).lstrip()
        file.seek(max(path.stat().st_size - 200, 0))
        tail = file.read()
    if not head.startswith(b"$MeshFormat"):
        raise InputError(
            "this is not a gmsh mesh: it does not start with $MeshFormat",
            "Export it from gmsh in version 2.2 or 4.1. A gmsh script needs the ending .geo and allow_script = true.",
        )
    if not re.search(rb"\$End(Elements|Periodic|GhostElements|Parametrizations|\w*Data|Comments|Interp\w+)\s*$", tail):
        raise damaged("it ends before its elements do")


def read_msh(path: Path) -> RawMesh:
    content, cad = without_comment(path.read_bytes().removeprefix(_BOM).lstrip())
    if not content.startswith(b"$MeshFormat"):
        raise damaged("it changed while it was read")
    if content.split(maxsplit=3)[2] == b"0":
        content = content.replace(b"\r\n", b"\n")
    if content.startswith(b"$MeshFormat\n2"):
        with gmsh_session():
            content = _entities_by_group(content)
    return with_cad_surfaces(read_with_gmsh(content, path, ".msh"), cad)


def _entities_by_group(content: bytes) -> bytes:
    """Version 2.2 has a group per element, but gmsh keeps them per entity, and would merge those that share one.

    Converters often write one entity for all. Where that is so, each pair of group and entity becomes an entity.
    """
    start, end = content.find(b"$Elements\n"), content.rfind(b"$EndElements")
    if start < 0:
        raise damaged("it has no elements")
    count, _, body = content[start + 10 : end].partition(b"\n")
    pairs: dict[tuple[int, int], int] = {}

    def entity(group: int, old: int) -> int:
        return pairs.setdefault((group, old), 2**30 + len(pairs)) if group else old

    if content.split(maxsplit=3)[2] == b"0":
        rows = [line.split() for line in body.splitlines() if line.strip()]
        if len(rows) != int(count):
            raise damaged(f"it has {len(rows)} elements, not the {int(count)} that it announces")
        for row in rows:
            if int(row[2]) == 1:
                row[2:4] = [b"2", row[3], b"0"]
            if int(row[2]):
                row[4] = b"%d" % entity(int(row[3]), int(row[4]))
        body = b"".join(b" ".join(row) + b"\n" for row in rows)
    elif content[content.index(b"\n", 12) + 1] == 1:  # little-endian
        import gmsh

        numbers, at = np.frombuffer(body, "<i4", len(body) // 4).copy(), 0
        widths: dict[int, int] = {}
        while at < len(numbers):
            kind, run, tags = numbers[at : at + 3].tolist()
            if kind not in widths:
                widths[kind] = gmsh.model.mesh.getElementProperties(kind)[3]
            if run < 1 or tags < 0:
                raise damaged("its elements are garbled")
            table = numbers[at + 3 : at + 3 + run * (1 + tags + widths[kind])].reshape(run, 1 + tags + widths[kind])
            if tags > 1:
                table[:, 2] = [entity(*pair) for pair in table[:, 1:3].tolist()]
            at += 3 + table.size
        body = numbers.tobytes() + b"\n"
    return content[: start + 10] + count + b"\n" + body + content[end:]
