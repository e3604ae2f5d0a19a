"""The arrays in the VTK files that a run writes."""

import base64
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

# By dimension and points per cell.
CELL_TYPES = {(1, 2): 3, (1, 3): 21, (2, 3): 5, (2, 6): 22, (3, 4): 10, (3, 10): 24}
ARRAY_TYPES = {"Float64": "<f8", "Int64": "<i8", "Int32": "<i4", "UInt8": "u1"}


def read_collection(path: Path) -> list[tuple[float, Path]]:
    entries = ElementTree.parse(path).iter("DataSet")
    return [(float(entry.attrib["timestep"]), path.parent / entry.attrib["file"]) for entry in entries]


def piece_paths(frame: Path) -> list[Path]:
    if frame.suffix == ".vtu":
        return [frame]
    return [frame.parent / piece.attrib["Source"] for piece in ElementTree.parse(frame).iter("Piece")]


def read_arrays(path: Path) -> dict[str, dict[str, NDArray]]:
    """Those of one piece, by their group, such as "PointData", and their name."""
    return {
        group.tag: {element.attrib["Name"]: _decoded(element) for element in group}
        for group in ElementTree.parse(path).iterfind("*/Piece/*")
    }


def _decoded(element: ElementTree.Element) -> NDArray:
    text = element.text or ""
    count = int.from_bytes(base64.b64decode(text[:12])[:8], "little")
    header_end = 4 * -(-8 * (3 + count) // 3)
    ends = np.cumsum(np.frombuffer(base64.b64decode(text[:header_end]), "<i8")[3:]).tolist()
    packed = base64.b64decode(text[header_end:])
    raw = bytearray().join(zlib.decompress(packed[start:end]) for start, end in zip([0, *ends], ends, strict=False))
    values = np.frombuffer(raw, ARRAY_TYPES[element.attrib["type"]])
    return values.reshape(-1, 3) if "NumberOfComponents" in element.attrib else values
