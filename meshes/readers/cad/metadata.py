"""What a CAD file says in words and gmsh does not pass on: its unit, and the names of its solids and faces."""

import re
from dataclasses import dataclass

from simmerx.meshes.readers.raw_mesh import damaged
from simmerx.runtime.errors import InputError

_PREFIXES = {"$": 1.0, ".KILO.": 1e3, ".DECI.": 0.1, ".CENTI.": 0.01, ".MILLI.": 1e-3, ".MICRO.": 1e-6, ".NANO.": 1e-9}
# By the flag in the global section.
_IGES_UNITS = {1: 0.0254, 2: 1e-3, 4: 0.3048, 5: 1609.344, 6: 1.0, 7: 1e3, 8: 2.54e-5, 9: 1e-6, 10: 0.01, 11: 2.54e-8}
_STRING = r"'(?:[^']|'')*+'"
_SOLIDS = "MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS"
_NUMBERED = r"[\s_:.<(-]*\d*[>)]?"
_GENERIC = re.compile(
    rf"(|solid|compound|shell|face|shapes?|(part)?body|none|unnamed|default|null){_NUMBERED}|=>.*", re.I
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


def iges_unit(text: str) -> float | None:
    lines = text.splitlines()
    rest = "".join(line[:72] for line in lines if line[72:73] == "G")
    if not rest or not any(line[72:73] == "T" for line in lines[-5:]):
        raise damaged("it is not a whole IGES file")
    comma = rest[2] if rest.startswith("1H") else ","
    fields: list[str] = []
    while rest and len(fields) < 15:
        string = re.match(r"\s*(\d+)H", rest)
        end = string.end() + int(string[1]) if string else 0
        field, _, rest = rest[end:].partition(comma)
        fields.append(field.strip())
    flag = int(float(fields[13] or 1)) if len(fields) > 13 else 0
    return _IGES_UNITS.get(flag)


@dataclass(frozen=True)
class Step:
    text: str
    entities: dict[int, str]

    @classmethod
    def of(cls, text: str) -> "Step":
        if "ISO-10303-21" not in text[:2000] or "END-ISO-10303-21" not in text[-2000:]:
            raise damaged("it is not a whole STEP file")
        plain = re.sub(rf"({_STRING})|/\*.*?\*/", lambda match: match[1] or "", text, flags=re.S)
        plain = plain.replace("\r", "").replace("\n", "")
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
        needed = set(pending := self._of_type(_SOLIDS))
        for number in pending:
            if number not in self.entities:
                raise damaged(f"entity #{number} is used but not defined")
            new = set(self._references(number)) - needed
            needed |= new
            pending += new

    def units(self) -> set[float]:
        """Metres per unit. The parts of an assembly may each have their own."""
        contexts = [number for number, body in self.entities.items() if "GLOBAL_UNIT_ASSIGNED_CONTEXT" in body]
        return {size for context in contexts for each in self._references(context) if (size := self._length(each))}

    def _length(self, number: int, depth: int = 0) -> float | None:
        body = "".join(self.entities.get(number, "").split())
        if metric := re.search(r"SI_UNIT\((?:\*,)?([^,]+),\.METRE\.\)", body):
            return _PREFIXES.get(metric[1])
        if depth < 4 and "CONVERSION_BASED_UNIT" in body and "LENGTH_UNIT" in body:
            for measure in self._references(number):
                if factor := re.search(r"LENGTH_MEASURE\s*\(([^)]+)\)[^#]*#(\d+)", self.entities.get(measure, "")):
                    return float(factor[1]) * (self._length(int(factor[2]), depth + 1) or 0) or None
        return None

    def _name(self, number: int) -> str:
        written = re.search(_STRING, self.entities[number])
        name = written[0][1:-1].replace("''", "'") if written else ""
        name = re.sub(
            r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\", lambda m: bytes.fromhex(m[1]).decode("utf-16-be", "replace"), name
        )
        name = re.sub(r"\\X\\([0-9A-F]{2})", lambda match: chr(int(match[1], 16)), name)
        try:
            return usable_name(name.encode("latin-1").decode())
        except UnicodeError:
            return usable_name(name)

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
