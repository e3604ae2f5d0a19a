"""What a STEP file says in words and gmsh does not pass on: the names of its solids and faces."""

import contextlib
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from simmerx.meshes.readers.raw_mesh import damaged
from simmerx.runtime.errors import InputError

_STRING = r"'(?:[^']|'')*+'"
_ESCAPE = re.compile(
    r"\\(?:\\|P(?P<page>[A-I])\\|S\\(?P<upper>[ -~])|X\\(?P<byte>[0-9A-Fa-f]{2})"
    r"|X2\\(?P<short>(?:[0-9A-Fa-f]{4})+)\\X0\\|X4\\(?P<long>(?:[0-9A-Fa-f]{8})+)\\X0\\)"
)
_PLAIN = " !#$&()*+,:;<=>?@[]^{|}"
_SOLIDS = "MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS"
_NUMBERED = r"[\s_:.<(-]*\d*[>)]?"
_GENERIC = re.compile(
    rf"(|solid|compound|shell|face|shapes?|(part)?body|none|unnamed|default|null){_NUMBERED}|=>.*|\[?\d+(:\d+)+\]?",
    re.I,
)
_MACHINE_MADE = re.compile(
    r"[0-9a-f]{8}([-_][0-9a-f]{4}){3}[-_][0-9a-f]{12}|[0-9a-f]{32}|translator|open ?cascade|processor \d"
    r"|^(boss-|cut-)?(extrude|revolve|fillet|chamfer|imported|nauo)\d+",
    re.I,
)


def usable_name(*candidates: str) -> str:
    """The first that a person chose, or "". Words such as SOLID yield to the next; a UUID ends the search."""
    name = next((name for each in candidates if not _GENERIC.fullmatch(name := each.strip())), "")
    return "" if _MACHINE_MADE.search(name) else name


def decoded(string: str) -> str:
    """The text of a STEP string, with its quotation marks: ISO 10303-21's escapes, or UTF-8 as some programs write."""
    text = re.sub("[\r\n]", "", string[1:-1]).replace("''", "'")
    with contextlib.suppress(UnicodeError):
        text = text.encode("latin-1").decode()
    page = "iso8859-1"

    def unescaped(match: re.Match[str]) -> str:
        nonlocal page
        if match["page"]:
            page = f"iso8859-{ord(match['page']) - ord('A') + 1}"
            return ""
        if match["upper"]:
            return bytes([ord(match["upper"]) + 128]).decode(page, "replace")
        for group, encoding in (("byte", "latin-1"), ("short", "utf-16-be"), ("long", "utf-32-be")):
            if match[group]:
                return bytes.fromhex(match[group]).decode(encoding, "replace")
        return "\\"

    return _ESCAPE.sub(unescaped, text)


def _protected(match: re.Match[str]) -> str:
    """A string in which all that OpenCASCADE or gmsh would alter or split at is percent-encoded; no comment."""
    string = match[1] or ""
    return f"'{quote(decoded(string), safe=_PLAIN)}'" if re.search(r"[^ -~]|[/\\%]", string) else string


@dataclass(frozen=True)
class Step:
    """A STEP file, with its strings percent-encoded, and the text of each entity by its number."""

    text: str
    entities: dict[int, str]

    @classmethod
    def of(cls, text: str) -> "Step":
        if "ISO-10303-21" not in text[:2000] or "END-ISO-10303-21" not in text[-2000:]:
            raise damaged("it is not a whole STEP file")
        text = re.sub(rf"({_STRING})|/\*.*?\*/", _protected, text, flags=re.S)
        plain = text.replace("\r", "").replace("\n", "")
        found = re.findall(rf"#(\d+)\s*=\s*((?:[^;']++|{_STRING})*+);", plain)
        return cls(text, {int(number): body for number, body in found})

    def _references(self, number: int) -> list[int]:
        return [int(each) for each in re.findall(r"#(\d+)", re.sub(_STRING, "", self.entities.get(number, "")))]

    def _of_type(self, types: str) -> list[int]:
        pattern = re.compile(rf"({types})\s*\(")
        return [number for number, body in self.entities.items() if pattern.match(body)]

    def check(self) -> None:
        """OpenCASCADE would leave out, unannounced, a solid that it cannot build or find."""
        for number in self._of_type("DOCUMENT_FILE"):
            if part := re.search(r"'([^']*\.ste?p)'", self.entities[number], re.I):
                cause = f"the assembly keeps parts in other files, such as {part[1]}"
                raise InputError(cause, "Export it as one STEP file.")
        self.used_by(self._of_type(_SOLIDS))

    def used_by(self, entities: list[int]) -> list[int]:
        """These entities and all that they refer to."""
        needed = set(pending := list(entities))
        for number in pending:
            if number not in self.entities:
                raise damaged(f"entity #{number} is used but not defined")
            new = set(self._references(number)) - needed
            needed |= new
            pending += sorted(new)
        return pending

    def _name(self, number: int) -> str:
        written = re.search(_STRING, self.entities[number])
        return usable_name(unquote(written[0][1:-1].replace("''", "'"))) if written else ""

    def face_names(self) -> dict[int, tuple[str, str]]:
        """For each face that has a name or bounds a solid with one: the two names."""
        names = {face: (self._name(face), "") for face in self._of_type("ADVANCED_FACE|FACE_SURFACE")}
        for solid in self._of_type(_SOLIDS):
            if name := self._name(solid):
                faces = [face for shell in self._references(solid)[:1] for face in self._references(shell)]
                names |= {face: (names[face][0], name) for face in faces if face in names}
        return {face: pair for face, pair in names.items() if any(pair)}

    def painted(self) -> tuple[str, dict[int, tuple[str, str]]]:
        """The file with a colour for each pair of names, and the names by colour. gmsh does pass colours on."""
        names = self.face_names()
        contexts = [number for number, body in self.entities.items() if "GEOMETRIC_REPRESENTATION_CONTEXT" in body]
        if not names or not contexts:
            return self.text, {}
        lines: list[str] = []
        first = max(self.entities) + 1

        def add(body: str) -> str:
            lines.append(f"#{first + len(lines)} = {body};\n")
            return f"#{first + len(lines) - 1}"

        colours = {pair: number for number, pair in enumerate(dict.fromkeys(names.values()), 1)}
        styles = {}
        for pair, number in colours.items():
            # Six bits per channel, which survive rounding.
            channels = ",".join(f"{(4 * (number >> shift & 63) + 2) / 255:.6f}" for shift in (12, 6, 0))
            style = add(f"COLOUR_RGB('',{channels})")
            for wrapper in (
                "FILL_AREA_STYLE_COLOUR('',{})",
                "FILL_AREA_STYLE('',({}))",
                "SURFACE_STYLE_FILL_AREA({})",
                "SURFACE_SIDE_STYLE('',({}))",
                "SURFACE_STYLE_USAGE(.BOTH.,{})",
                "PRESENTATION_STYLE_ASSIGNMENT(({}))",
            ):
                style = add(wrapper.format(style))
            styles[pair] = style
        items = ",\n".join(add(f"STYLED_ITEM('',({styles[pair]}),#{face})") for face, pair in names.items())
        add(f"MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',({items}),#{contexts[0]})")
        # The file's own colours no longer count once their lists are plain representations.
        text = re.sub(
            r"MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION|DRAUGHTING_MODEL\b", "REPRESENTATION", self.text
        )
        end = text.rindex("ENDSEC")
        return text[:end] + "".join(lines) + text[end:], {number: pair for pair, number in colours.items()}


def colour_number(red: int, green: int, blue: int) -> int:
    return (red >> 2) << 12 | (green >> 2) << 6 | blue >> 2
