"""The syntax of an Abaqus or CalculiX input deck: cards, includes and the names of element types."""

import re
from collections.abc import Iterable, Iterator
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
# The keywords that describe the mesh, each with its parameters. Abaqus lets a deck cut either short.
_KEYWORDS = {
    "NODE": "NSET INPUT SYSTEM",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "SURFACE": "NAME TYPE COMBINE INTERNAL TRIM",
    "PART": "NAME",
    "ENDPART": "",
    "INSTANCE": "NAME PART",
    "ENDINSTANCE": "",
    "INCLUDE": "INPUT",
    "SOLIDSECTION": "ELSET MATERIAL",
    "SHELLSECTION": "ELSET MATERIAL",
    "TIE": "NAME NOROTATION NOTEMPERATURE NOTHICKNESS CYCLICSYMMETRY MULTISTAGE",
    "CONTACT": "",
    "CONTACTPAIR": "INTERACTION SMALLSLIDING TIED",
    "SYSTEM": "",
}
# A shorter word could be the start of a keyword or parameter that is not listed above.
_SHORTEST_FORM = 3
_FIELD = re.compile(r'((?:"[^"]*"|[^,])*)(?:,|$)')


@dataclass
class Card:
    """`keyword` and the keys of `options` are in capitals, with no spaces."""

    keyword: str
    options: dict[str, str]
    lines: list[str] = field(default_factory=list)

    def rows(self) -> list[list[str]]:
        """The fields of each data line, without quotation marks."""
        return [_fields(line.rstrip(", \t")) for line in self.lines]


def _fields(line: str) -> list[str]:
    words = _FIELD.findall(line)[:-1] if '"' in line else line.split(",")
    return [word.replace('"', "").strip() for word in words]


def in_full(word: str, choices: Iterable[str]) -> str:
    """The one choice of which the word is a short form; or else the word, in capitals and with no spaces."""
    word = "".join(word.upper().split())
    longer = [choice for choice in choices if choice.startswith(word)]
    return longer[0] if len(longer) == 1 and len(word) >= _SHORTEST_FORM else word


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
    first, *rest = _fields(line[1:])
    keyword = in_full(first, _KEYWORDS)
    known = _KEYWORDS.get(keyword, "").split()
    options = {}
    for key, _, value in (each.partition("=") for each in rest if each):
        if (name := in_full(key, known)) not in known and keyword in ("NSET", "ELSET"):
            longer = [each for each in known if each.startswith(name)]
            if len(longer) != 1:  # to pass over it could change what the set holds
                raise InputError(f"*{keyword} has the unknown parameter {name}", f"Use one of: {', '.join(known)}.")
            name = longer[0]
        options[name] = value.strip()
    return Card(keyword, options)


def _continues(keyword_line: str, line: str) -> bool:
    """Whether the line holds more parameters, and not the first data."""
    known = _KEYWORDS.get(_card(keyword_line).keyword, "").split()
    return not line.startswith("*") and ("=" in line or in_full(_fields(line)[0], known) in known)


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
        if held and _continues(held, line):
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
