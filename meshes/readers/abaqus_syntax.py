"""The syntax of an Abaqus or CalculiX input deck: cards, includes and the names of element types."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from simmerx.model.files.encoding import decode
from simmerx.runtime.errors import InputError

_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= dict.fromkeys((8, 20, 27), "hexahedron")
_PLANES = {2: "line", 3: "triangle", 6: "triangle"} | dict.fromkeys((4, 8, 9), "quadrilateral")
_LINES = {2: "line", 3: "line"}
_SHELL = r"(?:STRI|DS|S|M3D|R3D|SFM3D)(\d)"
_REVOLVED = r"(?:C|CG|DC|DCC|AC)AX(\d)"
_FAMILIES = (
    (r"(?:(?:C|DC|DCC|AC|F|Q|EMC)3D|SC|CSS)(\d+)", _SOLIDS),
    (r"(?:CPS|CPEG?|(?:DC|DCC|AC|EMC)2D)(\d)", _PLANES),
    (_REVOLVED, _PLANES),
    (_SHELL, _PLANES),
    (r"(?:T[23]D|DCC?1D|R2D|D?SAX(?=3))(\d)", _LINES),
)
_CONNECTORS = r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|D?GAP|CONN|DCOUP|D$"


@dataclass
class Card:
    """`keyword` and the keys of `options` are in capitals, with no spaces."""

    keyword: str
    options: dict[str, str]
    lines: list[str] = field(default_factory=list)

    def rows(self) -> list[list[str]]:
        return [[word.strip().strip('"') for word in line.rstrip(", \t").split(",")] for line in self.lines]


def element_type(name: str) -> tuple[str, int] | None:
    """The kind of cell and its number of nodes; None for a spring, a point mass and the like."""
    name = name.upper()
    for pattern, kinds in _FAMILIES:
        if (match := re.match(pattern, name)) and int(match[1]) in kinds:
            return kinds[int(match[1])], int(match[1])
    if match := re.match(r"(?:B[23]|D?SAX)([123])", name):
        return "line", 3 if match[1] == "2" else 2
    if re.match(_CONNECTORS, name):
        return None
    raise InputError(f"the element type {name} is not known", "Use solid, plane or axisymmetric elements.")


def is_shell(name: str) -> bool:
    return bool(re.match(_SHELL, name.upper()))


def is_revolved(name: str) -> bool:
    return bool(re.match(_REVOLVED, name.upper()))


def _card(line: str) -> Card:
    keyword, *options = (part.partition("=") for part in re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""])
    return Card(
        "".join(keyword[0].upper().split()),
        {"".join(key.upper().split()): value.strip().strip('"') for key, _, value in options},
    )


def _included(card: Card, path: Path, top: Path) -> Path | None:
    if "INPUT" not in card.options or card.keyword not in ("INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET"):
        return None
    name = card.options["INPUT"].replace("\\", "/")
    for folder in (top.parent, path.parent):
        if (folder / name).is_file():
            return (folder / name).resolve()
    raise InputError(f"the included file {name} is missing", f"Put it beside {top.name}.")


def _lines(path: Path, chain: tuple[Path, ...], files: list[Path]) -> Iterator[str | Card]:
    if path in chain or len(files) > 10_000:
        raise InputError(f"{path.name} includes itself", "Remove that *INCLUDE line.")
    files.append(path)
    chain = (*chain, path)
    lines = (
        line for each in decode(path.read_bytes()).splitlines() if (line := each.strip()) and not line.startswith("**")
    )
    held = ""
    for line in lines:
        # A keyword line that ends in a comma goes on, though some writers leave one before the data.
        if held and "=" in line and not line.startswith("*"):
            line, held = held + line, ""
        if held:
            yield from _expanded(_card(held), chain, files)
            held = ""
        if not line.startswith("*"):
            yield line
        elif line.endswith(","):
            held = line
        else:
            yield from _expanded(_card(line), chain, files)
    if held:
        yield from _expanded(_card(held), chain, files)


def _expanded(card: Card, chain: tuple[Path, ...], files: list[Path]) -> Iterator[str | Card]:
    if card.keyword != "INCLUDE":
        yield card
    if included := _included(card, chain[-1], chain[0]):
        yield from _lines(included, chain, files)


def read_cards(path: Path) -> tuple[list[Card], list[Path]]:
    """The cards with their data, and every file that they came from."""
    cards: list[Card] = []
    files: list[Path] = []
    for line in _lines(path.resolve(), (), files):
        if isinstance(line, Card):
            cards.append(line)
        elif cards:
            cards[-1].lines.append(line)
    return cards, files
