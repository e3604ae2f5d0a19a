"""The sections that state a model, and what can be read from them. A `Case` checks them, and makes changed copies."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

import functools
from typing import Any, Self

from pydantic import PrivateAttr

from simmerx.model.materials.material import Material
from simmerx.model.parsing.context import Scope, within
from simmerx.model.parsing.field_types import as_list, read_formula
from simmerx.model.parsing.overrides import written_value
from simmerx.model.parsing.parameters import dependency_order
from simmerx.model.parsing.section import Section, as_written, values_in
from simmerx.model.quantities.units import Unit, parse_quantity, unit
from simmerx.model.quantities.values import Value
from simmerx.model.sections.boundaries import Boundary
from simmerx.model.sections.controllers import AnyController
from simmerx.model.sections.enclosures import Enclosure
from simmerx.model.sections.geometry import AnyGeometry, MeshOptions
from simmerx.model.sections.heaters import Heater
from simmerx.model.sections.limits import Limits
from simmerx.model.sections.network import Link, Node
from simmerx.model.sections.outputs import Output
from simmerx.model.sections.phases import Phase
from simmerx.model.sections.regions import Contact, Region
from simmerx.model.sections.time import AnyQuantity, Time
from simmerx.runtime.errors import InputError

_PHYSICS = (
    "materials",
    "regions",
    "boundaries",
    "contacts",
    "nodes",
    "links",
    "heaters",
    "controllers",
    "enclosures",
    "time",
)
_NO_TEMPERATURES = ("tolerance", "material")


class Contents(Section):
    """What the checks across sections read, while the case is still being made."""

    title: str = ""
    parameters: dict[str, AnyQuantity] = {}
    geometry: AnyGeometry | None = None
    mesh: MeshOptions = MeshOptions.model_construct()
    materials: dict[str, Material] = {}
    regions: dict[str, Region] = {}
    boundaries: dict[str, Boundary] = {}
    contacts: dict[str, Contact] = {}
    nodes: dict[str, Node] = {}
    links: dict[str, Link] = {}
    heaters: dict[str, Heater] = {}
    enclosures: dict[str, Enclosure] = {}
    controllers: dict[str, AnyController] = {}
    phases: tuple[Phase, ...] = ()
    time: Time | None = None
    outputs: dict[str, Output] = {}
    limits: Limits = Limits.model_construct()

    _scope: Scope = PrivateAttr(default_factory=Scope)
    _file: str = PrivateAttr(default="")
    _unexpanded: Self | None = PrivateAttr(default=None)

    @property
    def file(self) -> str:
        return self._file

    @property
    def scope(self) -> Scope:
        return self._scope

    def written(self) -> dict[str, Any]:
        """A copy of the case as plain data, with its units and expressions as they were written."""
        return as_written(self)

    def written_at(self, key: str) -> Any:
        return written_value(self.written(), key, list(type(self).model_fields))

    @property
    def unexpanded(self) -> Self:
        """The case with its patterns as they were written."""
        return self._unexpanded or self

    @functools.cached_property
    def outer_names(self) -> tuple[str, ...]:
        """Which of the boundaries `exterior` and `rest` the case uses."""
        used = [*self.boundaries, *(face for each in self.boundaries.values() for face in each.faces or ())]
        used += [name for each in self.heaters.values() for name in as_list(each.on)]
        used += [name for each in self.enclosures.values() for name in each.emissivity]
        used += [str(each.subject) for each in self.outputs.values()]
        return tuple(name for name in ("exterior", "rest") if name in used or f"boundaries.{name}" in used)

    def material(self, name: str, key: str = "") -> Material:
        """The case's own material, or else the library's."""
        from simmerx.model.materials.library import find_material

        return find_material(name, self.materials, key)

    @functools.cached_property
    def varying(self) -> dict[str, Value]:
        """Every value of the physics that is not a constant, by dotted key."""
        sections = {name: getattr(self, name) for name in _PHYSICS}
        return {key: value for key, value in values_in(sections) if value.variables}

    @functools.cached_property
    def formulas(self) -> dict[str, Value]:
        """The outputs that are expressions, each after those that it uses. A parameter yields to an output."""
        found = {}
        for name, output in self.outputs.items():
            if output.expression is not None:
                others = [other for other in self.outputs if other != name or name not in self.parameters]
                try:
                    with within(self._scope):
                        found[name] = read_formula(
                            output.expression, [*others, *self.controllers, *(["t"] if self.time else [])]
                        )
                except InputError as error:
                    error.key = f"outputs.{name}.expression"
                    raise
        return {
            name: found[name]
            for name in dependency_order({n: sorted(f.variables) for n, f in found.items()}, "outputs")
        }

    @property
    def has_flow(self) -> bool:
        return any(region.velocity or region.flow for region in self.regions.values()) or any(
            boundary.inflow for boundary in self.boundaries.values()
        )

    @property
    def upwinded(self) -> bool:
        """Whether some fluid has a given velocity, or a potential or a Stokes flow."""
        stated = [each for each in self.regions.values() if each.velocity or each.flow]
        return any(each.flow in (None, "potential", "stokes") for each in stated) if stated else self.has_flow

    @property
    def order(self) -> int:
        return self.mesh.order or 2

    @functools.cached_property
    def temperature_unit(self) -> Unit:
        """The unit in which most of the case's temperatures are written, material data aside."""
        written = self.written()
        found = _temperature_units([written.get(name) for name in ("parameters", *_PHYSICS) if name != "materials"])
        offsets = [each.offset for each in found]
        return max(found, key=lambda each: (offsets.count(each.offset), each.offset)) if found else unit("K")


def _temperature_units(written: Any) -> list[Unit]:
    if isinstance(written, dict | list):
        parts = [v for k, v in written.items() if k not in _NO_TEMPERATURES] if isinstance(written, dict) else written
        return [found for part in parts for found in _temperature_units(part)]
    try:
        quantity = parse_quantity(written) if isinstance(written, str) else None
    except InputError:  # a name that starts with a digit
        return []
    return [quantity.unit] if quantity and quantity.unit and quantity.unit.base == "K" else []
