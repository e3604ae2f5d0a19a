"""I-deas universal files, as Salome writes them, and Nastran bulk data: both through gmsh."""

import re
from pathlib import Path

from simmerx.meshes.readers.gmsh_model import read_with_gmsh
from simmerx.meshes.readers.raw_mesh import RawMesh, damaged
from simmerx.runtime.errors import InputError

_CELL_CARD = re.compile(rb"^C(?:TETRA|HEXA|PENTA|PYRAM?|TRIA[36RX]|TRAX|QUAD)", re.M)


def read_unv(path: Path) -> RawMesh:
    """The file's unit is not used: Salome writes "metre" whatever the model was drawn in."""
    content = path.read_bytes().replace(b"\r\n", b"\n")
    marks = re.findall(rb"^ +-1 *$", content, re.M)
    if not marks or len(marks) % 2 or not content.rstrip().endswith(b"-1"):
        raise damaged("it is not a whole universal file")
    return read_with_gmsh(content, path, ".unv")


def read_nastran(path: Path) -> RawMesh:
    """Cells are grouped by their property's number. What gmsh would pass over unannounced is refused."""
    content = path.read_bytes().replace(b"\r\n", b"\n").upper().expandtabs(8)
    content = re.sub(rb"(?m)^\$.*\n", b"", content.rpartition(b"BEGIN BULK")[2])
    if re.search(rb"^INCLUDE", content, re.M):
        raise InputError("the deck includes other files", "Export the mesh as one file.")
    if b"ENDDATA" not in content:
        raise damaged("it ends before ENDDATA")
    if re.search(rb"^CORD", content, re.M) and any(map(_has_own_axes, re.findall(rb"^GR[ID][DS].*", content, re.M))):
        raise InputError("some nodes are in a local coordinate system", "Export all nodes in the basic system.")
    raw = read_with_gmsh(content, path, ".bdf")
    found = sum(len(block.nodes) for block in raw.blocks if block.dimension > 1)
    if found < (listed := len(_CELL_CARD.findall(content))):
        raise InputError(
            f"only {found} of its {listed} elements are of a known type",
            "Use CTETRA, CHEXA, CPENTA, CPYRAM, CTRIA3, CTRIA6, CQUAD4 or CQUAD8.",
        )
    return raw


def _has_own_axes(card: bytes) -> bool:
    """By the third field of a GRID or GRDSET card, in free, large or small format."""
    field = card.split(b",")[2] if b"," in card else card[24:40] if b"*" in card[:8] else card[16:24]
    return field.strip() not in (b"", b"0")
