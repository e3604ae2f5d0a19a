"""A case as terms, with the names by which outputs, controls and checks find them."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.names import Names
from simmerx.model.sections.outputs import Output
from simmerx.solvers.equations.accounts import Account
from simmerx.solvers.equations.bounds import Bounds
from simmerx.solvers.equations.exchange import Exchange
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.equations.system import System
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.fem.quadrature import Lump, Patch, Quadrature
from simmerx.solvers.fem.sections import Sections

if TYPE_CHECKING:
    from simmerx.solvers.fem.layers import Stack
    from simmerx.solvers.fem.space import Space

type Effect = Callable[["Problem"], None]  # adds its terms
type Gauge = Callable[[Reading], float]
# From the unknowns and the time to a field in one region: at its rows, as (rows,) or (rows, axes), or in each of its
# cells, as (cells, points, axes).
type FieldValues = Callable[[NDArray, float], NDArray]

# Of the run. It is no round fraction, at which a load might just be switching.
_TYPICAL_TIME = 0.37


@dataclass(frozen=True)
class Crossing:
    """An account of what passes through the faces of a boundary, and how to open one for a part of them."""

    account: int
    facets: NDArray
    part: Callable[[str, NDArray], int]
    carried: bool = False


@dataclass(eq=False)
class Problem:
    """What the effects in physics/ build: a system, and what each has to offer to outputs, pictures and reports."""

    case: Case
    names: Names
    system: System
    heaters: dict[str, list[Exchange]] = field(default_factory=dict)
    # Per node that has a mass: how that is read.
    masses: dict[str, Gauge] = field(default_factory=dict)
    crossings: list[Crossing] = field(default_factory=list)
    moving: set[str] = field(default_factory=set)  # regions with a flow
    sections: dict[str, Sections] = field(default_factory=dict)  # per region that is well mixed in sections
    lumped: dict[str, Patch] = field(default_factory=dict)  # per region with a melting front
    coats: list[tuple[NDArray, "Stack"]] = field(default_factory=list)  # a mask of facets, and the layers on them
    layers: dict[str, tuple[str, Patch]] = field(default_factory=dict)  # by key: its material, and its body
    # Per kind of output that an effect brings: from the output and its key, to how it is read.
    gauges: dict[str, Callable[[Output, str], Gauge]] = field(default_factory=dict)
    # Fields beside the temperature and the heat flux, by name and then by region. They are zero in other regions.
    fields: dict[str, dict[str, FieldValues]] = field(default_factory=dict)
    # By name: from the last state to JSON data for the summary and the report, the same on every rank.
    details: dict[str, Callable[[Reading], Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unbounded: set[str] = field(default_factory=set)  # outputs that have no limit as the mesh is refined
    seconds_per_mesh: float = 0.0  # nominal, of work such as ray tracing that each new mesh needs again

    def __post_init__(self) -> None:
        self.space, self.node_rows = self.system.space, self.system.node_rows

    @functools.cached_property
    def bounds(self) -> Bounds:
        return Bounds(self.system)

    @property
    def typical_time(self) -> float:
        """A moment at which to sample the loads."""
        return _TYPICAL_TIME * self.case.time.end if self.case.time else 0.0

    def shown(self, T: float) -> str:
        """A temperature in the case's own unit, for a message."""
        unit = self.case.temperature_unit
        return f"{unit.from_si(T):.4g} {unit.text.replace('deg', '°')}"

    @property
    def meshed(self) -> "Space":
        assert self.space is not None
        return self.space

    @property
    def per(self) -> str:
        """What follows the unit of a field's flows and sizes, if its geometry leaves a dimension out."""
        space, geometry = self.space, self.case.geometry
        if space is None or geometry is None or space.domain.axisymmetric or geometry.cross_section or geometry.depth:
            return ""
        return ("", "/m", "/m^2")[3 - space.dimension]

    def lump(self, node: str) -> Lump:
        return Lump(self.node_rows[node], self.system.layout.owns_replicated)

    def is_flat(self, boundary: str) -> bool:
        """Whether this is a face along a dimension that the geometry leaves out."""
        return boundary not in self.meshed.domain.boundaries

    def places(self, body: Body) -> list[tuple[Quadrature, float]]:
        """The quadratures that cover a body, each with the factor from its measure to the body's."""
        if len(members := self.names.members(body)) > 1:
            return [place for member in members for place in self.places(member)]
        sort, name = body
        if sort == "node":
            return [(self.lump(name), 1.0)]
        if sort == "region":
            return [(self.region(name), 1.0)]
        if sort == "contact":
            return [(self.meshed.contact(self.case.contacts[name].between)[0], 1.0)]
        if self.is_flat(name):
            assert self.case.geometry is not None
            return [(self.region(region), self.case.geometry.flat_faces()[name]) for region in self.case.regions]
        return [(patch, 1.0) for patch, _ in self.surfaces(name, self.meshed.domain.boundaries[name])]

    def region(self, name: str) -> Patch:
        """What a region's loads act on: its cells, or its sections."""
        return (
            self.sections[name].patches[name]
            if name in self.sections
            else self.lumped.get(name) or self.meshed.region(name)
        )

    def surfaces(self, key: Hashable, facets: NDArray) -> list[tuple[Patch, NDArray]]:
        """What a law on these facets acts on, each with its facets: the sections that they expose, and the field."""
        space, parts = self.meshed, list[tuple[Patch, NDArray]]()
        for sections in dict.fromkeys(self.sections.values()):
            if space.any(exposed := sections.exposed[facets]):
                parts.append((sections.surface(key, facets[exposed]), facets[exposed]))
                key, facets = (key, sections), facets[~exposed]
        return parts if parts and not space.any(facets >= 0) else parts + self.outsides(key, facets)

    def outsides(self, key: Hashable, facets: NDArray) -> list[tuple[Patch, NDArray]]:
        """The outer faces over these facets, each with its facets: those of any layers, and the field's own."""
        space, parts = self.meshed, list[tuple[Patch, NDArray]]()
        for number, (covered, stack) in enumerate(self.coats):
            if space.any(coated := covered[facets]):
                parts.append((stack.outside(space.surface((key, "under", number), facets[coated])), facets[coated]))
                key, facets = (key, "beside", number), facets[~coated]
        return parts if parts and not space.any(facets >= 0) else [*parts, (space.surface(key, facets), facets)]

    def measure(self, body: Body) -> float:
        tied = 0.0
        if body[0] == "contact" and self.meshed.is_tied(between := self.case.contacts[body[1]].between):
            tied = self.system.layout.sum(self.meshed.tie(between).weights.sum())
        return tied + sum(
            factor * (quadrature.measure if isinstance(quadrature, Patch) else 1.0)
            for quadrature, factor in self.places(body)
        )

    def open(self, key: str, owner: Body, meter: Any, body: Body, source: Body | None = None, **options: Any) -> int:
        """Add a term, or a reaction, with its line in the ledger. The arguments are those of `Account`."""
        return self.system.open_account(Account(key, owner, meter, body, source, **options))
