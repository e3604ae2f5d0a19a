"""The unit of a STEP or IGES file, as OpenCASCADE applies it.

OpenCASCADE converts what it reads to millimetres, and does not say by what factor. So it is given a file with the same
statement of units and a line of length 1. Reading the unit ourselves could disagree with it, and so scale twice.
"""

import math
import re
from pathlib import Path
from typing import Any

from simmerx.meshes.readers.cad.metadata import Step
from simmerx.meshes.readers.raw_mesh import damaged

MILLIMETRE = 1e-3
# The places of the unit's flag and name in an IGES file's global section, and the flag of millimetres.
_IGES_FLAG, _IGES_NAME, _IGES_MILLIMETRES = 13, 14, "2"
_STEP_LINE = """#{0}1=APPLICATION_CONTEXT('');#{0}2=PRODUCT_CONTEXT('',#{0}1,'');#{0}3=PRODUCT('','','',(#{0}2));
#{0}4=PRODUCT_DEFINITION_FORMATION('','',#{0}3);#{0}5=PRODUCT_DEFINITION_CONTEXT('',#{0}1,'design');
#{0}6=PRODUCT_DEFINITION('','',#{0}4,#{0}5);#{0}7=PRODUCT_DEFINITION_SHAPE('','',#{0}6);
#{0}8=CARTESIAN_POINT('',(0.,0.,0.));#{0}9=CARTESIAN_POINT('',(1.,0.,0.));#{0}10=POLYLINE('',(#{0}8,#{0}9));
#{0}11=GEOMETRIC_CURVE_SET('',(#{0}10));#{0}13=SHAPE_DEFINITION_REPRESENTATION(#{0}7,#{0}12);
#{0}12=GEOMETRICALLY_BOUNDED_WIREFRAME_SHAPE_REPRESENTATION('',(#{0}11),#{1});
"""


def step_units(gmsh: Any, step: Step, folder: Path) -> set[float]:
    """Metres per unit. The parts of an assembly may each have their own; empty if none is stated or understood."""
    statements = {}
    for context in (number for number, body in step.entities.items() if "GLOBAL_UNIT_ASSIGNED_CONTEXT" in body):
        used = step.used_by([context])
        lengths = "".join(body for number in used if "LENGTH_" in (body := step.entities[number]))
        statements[re.sub(r"#\d+|\s", "", lengths)] = context, used
    units = set()
    for statement, (context, used) in statements.items():
        entities = "".join(f"#{number}={step.entities[number]};\n" for number in used)
        (probe := folder / "unit.step").write_text(
            "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\nFILE_NAME('','',(''),(''),'','','');\n"
            f"FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;\nDATA;\n{entities}"
            f"{_STEP_LINE.format(max(used), context)}ENDSEC;\nEND-ISO-10303-21;\n",
            encoding="latin-1",
        )
        converted = re.search(r"CONVERSION_BASED_UNIT\('(?!mm|milli)", statement, re.I)
        units |= _applied(gmsh, probe, in_millimetres=".MILLI." in statement and not converted)
    return units


def iges_units(gmsh: Any, text: str, folder: Path) -> set[float]:
    """Metres per unit; empty if that is not understood."""
    lines = text.splitlines()
    header = [line for line in lines if line[72:73] == "G"]
    if not header or not any(line[72:73] == "T" for line in lines[-5:]):
        raise damaged("it is not a whole IGES file")
    comma, fields = _global_fields("".join(line[:72] for line in header))
    line = comma.join(["110", "0.", "0.", "0.", "1.", "0.", "0."]) + (fields[1] or ";")
    probe = [
        f"{'':72}S{1:7}",
        *header,
        f"{110:8}{1:8}{0:8}{0:8}{0:8}{0:8}{0:8}{0:8}{0:08}D{1:7}",
        f"{110:8}{0:8}{0:8}{1:8}{0:8}{'':24}{0:8}D{2:7}",
        f"{line:64}{1:8}P{1:7}",
        f"S{1:7}G{len(header):7}D{2:7}P{1:7}{'':40}T{1:7}",
    ]
    (path := folder / "unit.iges").write_text("\n".join(probe) + "\n", encoding="latin-1")
    return _applied(gmsh, path, fields[_IGES_FLAG] == _IGES_MILLIMETRES or fields[_IGES_NAME].upper() == "MM")


def _global_fields(section: str) -> tuple[str, list[str]]:
    """The delimiter, and the fields up to the unit's name. A string is its length, an H, and its text."""
    comma = section[2] if section.startswith("1H") else ","
    fields = []
    for _ in range(_IGES_NAME + 1):
        string = re.match(r"\s*(\d+)H", section)
        end = string.end() + int(string[1]) if string else 0
        text = section[string.end() : end] if string else ""
        number, _, section = section[end:].partition(comma)
        fields.append(text or number.strip())
    return comma, fields


def _applied(gmsh: Any, probe: Path, in_millimetres: bool) -> set[float]:
    """A unit that OpenCASCADE does not understand gives the same factor of 1 as millimetres do."""
    occ = gmsh.model.occ
    try:
        occ.importShapes(str(probe), highestDimOnly=False)
    except Exception as error:  # gmsh raises nothing narrower
        raise damaged(f"its unit of length is garbled: {str(error).replace(str(probe), '')}") from None
    factor = sum(occ.getMass(*line) for line in occ.getEntities(1))
    gmsh.clear()
    if not factor:
        raise damaged("its unit of length is garbled")
    return {float(f"{factor * MILLIMETRE:.12g}")} if in_millimetres or not math.isclose(factor, 1) else set()
