"""Geometry from Python: a gmsh model in memory, and a user's function as a shape."""

import hashlib
import inspect
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import AfterValidator, Field, PlainValidator

from simmerx.meshes.generate.gmsh_session import gmsh_session, set_options
from simmerx.meshes.refinement.cad_surfaces import as_comment, cad_surfaces_of
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.from_file import FileGeometry, ImportedShape
from simmerx.model.laminar_checks import has_laminar_flow
from simmerx.model.parsing.field_types import Measured, read_quantity
from simmerx.model.quantities.units import parse_quantity
from simmerx.model.sections.geometry import Geometry, registered_shapes
from simmerx.runtime.cache import cache_folder
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

# Every element, its groups, and every digit.
_WRITING = {"Mesh.SaveAll": 1, "Mesh.Binary": 1, "Mesh.MshFileVersion": 4.1, "Mesh.ScalingFactor": 1, "Mesh.Format": 1}


def from_gmsh(*, unit: str, **keys: Any) -> Geometry:
    """gmsh's current model as a case's geometry. `unit` is that of its coordinates; `keys` are as for a mesh file.

    A model with no mesh gets one, by the options in force. All is copied, so gmsh may then be closed.
    """
    import gmsh

    if not gmsh.isInitialized() or not gmsh.model.getEntities():
        remedy = "Draw and synchronize the model first, and call gmsh.finalize() afterwards."
        raise InputError("gmsh has no model", remedy, "geometry")
    if not len(gmsh.model.mesh.getElementTypes(dimension := gmsh.model.getDimension())):
        degree = gmsh.option.getNumber("Mesh.ElementOrder")
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(max(int(degree), 2))
    earlier = {name: gmsh.option.getNumber(name) for name in _WRITING}
    with tempfile.TemporaryDirectory() as folder:
        try:
            for name, value in _WRITING.items():
                gmsh.option.setNumber(name, value)
            gmsh.write(f"{folder}/model.msh")
        finally:
            for name, value in earlier.items():
                gmsh.option.setNumber(name, value)
        content = Path(folder, "model.msh").read_bytes() + as_comment(cad_surfaces_of(gmsh))
    return FileGeometry(file=kept_in_cache(content), unit=unit, **keys)


def kept_in_cache(content: bytes) -> Path:
    """A case is plain data, so the mesh goes to a file, named after what it holds."""
    try:
        (home := cache_folder().absolute() / "meshes").mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=home), "draft")
    except OSError:  # a read-only home
        home = Path(tempfile.mkdtemp(prefix="simmerx-"))
        draft = Path(tempfile.mkdtemp(dir=home), "draft")
    draft.write_bytes(content)
    path = draft.replace(home / f"{hashlib.sha256(content).hexdigest()[:24]}.msh")
    draft.parent.rmdir()
    return path


class FunctionShape(ImportedShape):
    function: ClassVar[Callable[..., object]]

    axisymmetric: bool = False

    @property
    def revolved(self) -> bool:
        return self.axisymmetric

    def serial_mesh(self, case: "Case") -> SerialMesh:
        from simmerx.meshes.readers.cad.meshing import CURVES, MeshRequest, mesh_drawing
        from simmerx.meshes.readers.convert import assemble, checked
        from simmerx.meshes.readers.gmsh_model import read_model, with_cad_surfaces

        with gmsh_session() as gmsh:
            set_options(CURVES)
            type(self).function(
                **{name: getattr(self, name) for name in inspect.signature(type(self).function).parameters}
            )
            if not gmsh.isInitialized() or not gmsh.model.getEntities():
                remedy = "Call synchronize() after drawing, and neither gmsh.initialize() nor gmsh.finalize()."
                raise InputError(f"the shape '{self.shape_name}' drew nothing", remedy, "geometry")
            mesh_drawing(gmsh, MeshRequest(case.mesh.size, case.limits, has_laminar_flow(case)), 1.0)
            raw = with_cad_surfaces(read_model(gmsh), cad_surfaces_of(gmsh))
        return assemble(checked(raw), 1.0, case, "Join them with gmsh.model.occ.fragment.")


def register_shape(function: Any = None, /, *, name: str | None = None, axisymmetric: bool = False) -> Any:
    """Make a function that draws in gmsh, in metres, a shape like the built-in ones. Use it as a decorator.

    Its arguments become keys of [geometry], and arrive in SI. A default such as "50 mm" sets a key's dimension, and a
    whole number asks for whole numbers. Physical groups name the regions and boundaries.
    """
    if function is None:
        return lambda later: register_shape(later, name=name, axisymmetric=axisymmetric)
    title = name or function.__name__
    if not issubclass(registered_shapes().get(title, FunctionShape), FunctionShape):
        raise InputError(f"'{title}' is a built-in shape", 'Choose another, as in register_shape(name="...").')
    fields = {key: _field(argument) for key, argument in inspect.signature(function).parameters.items()}
    fields["axisymmetric"] = bool, axisymmetric
    body = {key: default for key, (_, default) in fields.items()}
    body |= {"__annotations__": {key: kind for key, (kind, _) in fields.items()}, "__module__": __name__}
    body |= {"__doc__": function.__doc__, "shape_name": title, "function": staticmethod(function)}
    type(title, (FunctionShape,), body)  # a subclass with a name registers itself
    return function


def _field(argument: inspect.Parameter) -> Any:
    name, default = argument.name, argument.default
    if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
        raise InputError(f"the argument '{argument}' cannot become a key", "Give each argument a name of its own.")
    if (
        name in ("shape", "file", "function", *FunctionShape.model_fields)
        or hasattr(FunctionShape, name)
        or name[0] == "_"
    ):
        raise InputError(f"the name '{name}' has another meaning under [geometry]", "Rename the argument.")
    kind: Any = Annotated[float, PlainValidator(_in_si, json_schema_input_type=float | str)]
    if isinstance(default, bool) or argument.annotation in (bool, "bool"):
        kind = bool
    elif argument.annotation in (int, "int") or (
        isinstance(default, int) and argument.annotation not in (float, "float")
    ):
        kind = Annotated[float, Measured(""), AfterValidator(_whole)]
    elif isinstance(default, str) and (quantity := parse_quantity(default)) and quantity.unit:
        length = quantity.unit.base == "m" and quantity.value > 0
        kind = Annotated[float, Measured(quantity.unit.base, above=0 if length else None)]
    elif isinstance(default, str) or argument.annotation in (str, "str"):
        kind = str
    elif isinstance(default, tuple | list):
        kind = tuple[kind, ...]
    if default is argument.empty:
        return kind, ...
    return (kind | None, None) if default is None else (kind, Field(default, validate_default=True))


def _in_si(written: Any) -> float:
    return read_quantity(written).value


def _whole(number: float) -> int:
    if abs(number - round(number)) > 1e-9:
        raise InputError(f"{number:g} is not a whole number", "Round it, or give the function a default such as 1.0.")
    return round(number)
