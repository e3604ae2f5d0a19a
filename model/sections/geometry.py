"""What every geometry has in common. Each shape subclasses `Geometry` in `simmerx.meshes`."""

import importlib
import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from simmerx.model import SHAPE_PACKAGES
from simmerx.model.errors import unknown
from simmerx.model.parsing.field_types import Area, Coordinate, Length, Measured
from simmerx.model.parsing.section import Section, as_written
from simmerx.runtime.errors import InputError

AXES = ("x", "y", "z")
_EARTH_GRAVITY = 9.81  # m/s²
# What `shape` may name. The entry "file" reads a [geometry] that has `file` in place of `shape`.
SHAPES: dict[str, type["Geometry"]] = {}
# The default fit: just over a machined clearance of 0.1 mm, but in a small model this fraction of its diagonal.
_USUAL_FIT, _FIT_PER_SIZE = 0.15e-3, 0.01


def default_fit(extents: Iterable[float]) -> float:
    """How near parts must be to touch, in a model whose bounding box has these sides; all in metres."""
    return min(_USUAL_FIT, _FIT_PER_SIZE * math.hypot(*extents))


class Geometry(Section):
    """The keys that every shape and geometry file has.

    Args:
        cross_section: Of a 1D column, m². Without it, results are per m².
        perimeter: Of that column, m. It gives the column a boundary "side".
        depth: Of a 2D plan, m. Without it, results are per m.
        up: The axis that points against gravity.
        gravity: Its acceleration, m/s²; by default 9.81.
    """

    shape_name: ClassVar[str] = ""

    cross_section: Area | None = None
    perimeter: Length | None = None
    depth: Length | None = None
    up: Literal["x", "y", "z", "-x", "-y", "-z", "none"] | None = None
    gravity: Annotated[float, Measured("m/s^2", least=0)] | None = None

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        if vars(cls).get("shape_name"):
            SHAPES[cls.shape_name] = cls

    def written_keys(self) -> dict[str, Any]:
        return ({} if self.shape_name == "file" else {"shape": self.shape_name}) | self._written

    @property
    def axis_count(self) -> int | None:
        """1, 2 or 3; None if only the mesh can tell."""
        return None

    @property
    def revolved(self) -> bool:
        """Whether x is a radius and y the axis."""
        return False

    @property
    def up_axis(self) -> str | None:
        """Such as "z" or "-y": the given `up`, or else z in 3D and y if revolved. None where nothing is up."""
        if self.up is not None:
            return None if self.up == "none" else self.up
        return "y" if self.revolved else "z" if self.axis_count == 3 else None

    @property
    def g(self) -> float:
        """The acceleration of gravity, in m/s²: `gravity`, or else the Earth's."""
        return _EARTH_GRAVITY if self.gravity is None else self.gravity

    def region_names(self) -> tuple[str, ...] | None:
        """None if only the mesh can tell."""
        return None

    def boundary_names(self) -> tuple[str, ...] | None:
        """None if only the mesh can tell."""
        return None

    def flat_faces(self) -> dict[str, float]:
        """The faces along the dimensions that a column or a plan leaves out, each with its area per volume."""
        if self.cross_section and self.perimeter:
            return {"side": self.perimeter / self.cross_section}
        return {"surface": 1 / self.depth, "floor": 1 / self.depth} if self.depth else {}

    def check_axes(self, axis_count: int) -> None:
        if axis_count != 1:
            self.forbid("cross_section", "perimeter", because="outside a 1D geometry")
        if axis_count != 2 or self.revolved:
            self.forbid("depth", because="outside a plane 2D geometry")
        if self.perimeter is not None:
            self.require("cross_section", because="a perimeter")
        if self.up not in (None, "none") and str(self.up)[-1] not in AXES[:axis_count]:
            raise InputError(f"the geometry has no axis {self.up}", "Name one of its axes, or 'none'.", "up")


def registered_shapes() -> dict[str, type[Geometry]]:
    for package in SHAPE_PACKAGES:
        importlib.import_module(package)
    return SHAPES


def read_geometry(written: Any) -> Geometry:
    keys = as_written(written)
    if not isinstance(keys, Mapping):
        raise InputError("expected a table of keys", 'Write [geometry], then shape = "..." or file = "...".')
    lowered = {key.lower(): key for key in keys}
    shapes = [name for name in registered_shapes() if name != "file"]
    if ("shape" in lowered) == ("file" in lowered):
        raise InputError("needs either shape or file", f"Give a file, or a shape from: {', '.join(shapes)}.")
    if "file" in lowered:
        return SHAPES["file"](**keys)
    name = str(keys[lowered["shape"]]).strip()
    if name not in shapes and (name := name.lower()) not in shapes:
        raise unknown("shape", name, shapes, "shape")
    shape, own = SHAPES[name], {key: value for key, value in keys.items() if key != lowered["shape"]}
    if "axisymmetric" not in lowered or "axisymmetric" in shape.model_fields:
        return shape(**own)
    # A shape knows whether it is revolved, and a case may say so too.
    stated = own.pop(lowered["axisymmetric"])
    geometry = shape(**own)
    if stated is not geometry.revolved:
        remedy = "Remove it; `dimension` chooses the model." if "dimension" in shape.model_fields else "Remove it."
        raise InputError(f"this {name} is {'' if geometry.revolved else 'not '}axisymmetric", remedy, "axisymmetric")
    return geometry


def _plain_geometry(geometry: Geometry) -> dict[str, Any]:
    shape = {} if geometry.shape_name == "file" else {"shape": geometry.shape_name}
    return shape | geometry.model_dump(mode="json", exclude_none=True)


AnyGeometry = Annotated[
    Geometry, PlainValidator(read_geometry, json_schema_input_type=dict), PlainSerializer(_plain_geometry)
]


def _as_pair(written: Any) -> Any:
    return written if isinstance(written, list | tuple) else (written, written)


Span = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_as_pair, json_schema_input_type=Any)]


class Box(Section):
    """A box that selects faces. An axis that is left out is unbounded.

    Args:
        x: A range or one position, m.
        y: The same.
        z: The same.
    """

    x: Span | None = None
    y: Span | None = None
    z: Span | None = None

    def check(self) -> None:
        for axis in self.given(*AXES):
            low, high = getattr(self, axis)
            if low > high:
                raise InputError(
                    f"the range runs backwards, from {low:g} to {high:g} m", "Put the lower end first.", axis
                )


class MeshOptions(Section):
    """The mesh and its elements. Each has a default that suits the geometry.

    Args:
        size: The length of a cell's edge, m.
        order: The degree of the elements: 1 for linear, 2 for quadratic.
        refine: How many times every edge is then halved.
    """

    size: Length | None = None
    order: Literal[1, 2] | None = None
    refine: Annotated[int, Field(ge=0, strict=True)] = 0
