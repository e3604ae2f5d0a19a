"""A linear model as an FMI 2 co-simulation unit: one C file, compiled here, and its description."""

import hashlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from numpy.typing import NDArray

import simmerx
from simmerx.runtime.errors import SolveError
from simmerx.studies.export.linear_model import LinearModel

_SOURCE = "simmerx_export.c"
_FOLDER, _SUFFIX = ("darwin64", "dylib") if sys.platform == "darwin" else ("linux64", "so")
_ABILITIES = (
    "canHandleVariableCommunicationStepSize",
    "canNotUseMemoryManagementFunctions",
    "canGetAndSetFMUstate",
    "canSerializeFMUstate",
)
_HORIZON, _POINTS = 5.0, 500  # of the default experiment: slowest time constants, and steps in them
# FMI's exponents of the base units, for those that outputs and loads usually have.
_BASE_UNITS = {
    "K": {"K": 1},
    "W": {"kg": 1, "m": 2, "s": -3},
    "W/K": {"kg": 1, "m": 2, "s": -3, "K": -1},
    "W/m": {"kg": 1, "m": 1, "s": -3},
    "W/m^2": {"kg": 1, "s": -3},
    "kg": {"kg": 1},
    "kg/s": {"kg": 1, "s": -1},
    "m/s": {"m": 1, "s": -1},
    "m^3/s": {"m": 3, "s": -1},
    "Pa": {"kg": 1, "m": -1, "s": -2},
}


def compiler() -> list[str]:
    """The command of the C compiler."""
    for command in (shlex.split(os.environ.get("CC", "")), ["cc"], ["gcc"], ["clang"]):
        if command and shutil.which(command[0]):
            return command
    raise SolveError("an FMU needs a C compiler, and there is none", "Install one, or name it in the variable CC.")


def fmu_bytes(model: LinearModel, name: str) -> bytes:
    """Its variables are the inputs and the outputs themselves, and start at the steady state."""
    identifier = re.sub(r"[^A-Za-z0-9_]|^(?=\d)", "_", name)
    tables = _tables(model)
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(tables.encode()).digest()[:16])}}}"
    source = f'#define GUID "{guid}"\n{tables}\n'
    source += Path(__file__).with_name("state_space.c").read_text(encoding="utf-8")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("modelDescription.xml", _description(model, identifier, guid))
        archive.writestr(f"sources/{_SOURCE}", source)
        archive.writestr(f"binaries/{_FOLDER}/{identifier}.{_SUFFIX}", _compiled(source))
    return buffer.getvalue()


def _tables(model: LinearModel) -> str:
    def table(name: str, values: NDArray) -> str:
        # C has no empty arrays.
        return f"static const double {name}[] = {{{', '.join(map(repr, [*np.ravel(values).tolist(), 0.0]))}}};\n"

    counts = {"STATES": len(model.A), "INPUTS": len(model.inputs), "OUTPUTS": len(model.outputs)}
    arrays = {"A": model.A, "SETTLED": -np.linalg.solve(model.A, model.B), "C": model.C, "D": model.D}
    arrays |= {"U0": np.array(list(model.inputs.values())), "Y0": np.array(list(model.outputs.values()))}
    return "".join(
        [*(f"#define {name} {count}\n" for name, count in counts.items()), *map(table, arrays, arrays.values())]
    )


def _compiled(source: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / _SOURCE).write_text(source, encoding="utf-8")
        command = [*compiler(), "-O2", "-shared", "-fPIC", "-fvisibility=hidden", _SOURCE, "-o", "library"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SolveError(f"the FMU could not be compiled: {done.stderr.strip()[-500:]}", "Run `simmerx doctor`.")
        return (Path(folder) / "library").read_bytes()


def _description(model: LinearModel, identifier: str, guid: str) -> bytes:
    title = "".join(each for each in model.title if each.isprintable())
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=identifier,
        guid=guid,
        description=f"{title or 'A case'}, linear about its steady state",
        generationTool=f"simmerx {simmerx.__version__}",
        variableNamingConvention="flat",
    )
    kind = SubElement(root, "CoSimulation", dict.fromkeys(_ABILITIES, "true"), modelIdentifier=identifier)
    SubElement(SubElement(kind, "SourceFiles"), "File", name=_SOURCE)
    if units := sorted({*model.input_units.values(), *model.output_units.values()} - {""}):
        definitions = SubElement(root, "UnitDefinitions")
        for unit in units:
            defined = SubElement(definitions, "Unit", name=unit)
            if unit in _BASE_UNITS:
                SubElement(defined, "BaseUnit", {base: str(power) for base, power in _BASE_UNITS[unit].items()})
    stop = _HORIZON / float(np.abs(np.linalg.eigvals(model.A).real).min()) if len(model.A) else 1.0
    stop = float(f"{stop:.2g}")
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=f"{stop:g}", stepSize=f"{stop / _POINTS:g}")
    variables = SubElement(root, "ModelVariables")

    def declare(name: str, causality: str, unit: str, **more: str) -> None:
        variable = SubElement(
            variables, "ScalarVariable", name=name, valueReference=str(len(variables)), causality=causality
        )
        SubElement(variable, "Real", more | ({"unit": unit} if unit else {}))

    for name, value in model.inputs.items():
        declare(name, "input", model.input_units[name], start=repr(value))
    for name in model.outputs:
        declare(f"outputs.{name}" if name in model.inputs else name, "output", model.output_units[name])
    structure = SubElement(root, "ModelStructure")
    for group in (SubElement(structure, each) for each in ("Outputs", "InitialUnknowns")):
        for index, row in enumerate(model.D, len(model.inputs) + 1):
            SubElement(group, "Unknown", index=str(index), dependencies=" ".join(map(str, np.flatnonzero(row) + 1)))
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)
