"""A case as terms, with the names by which outputs and controls find them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.names import Names
from simmerx.model.parsing.section import values_in
from simmerx.model.quantities.values import Value
from simmerx.solvers.checks.load_resolution import unresolved_loads
from simmerx.solvers.equations.accounts import Account
from simmerx.solvers.equations.system import System
from simmerx.solvers.equations.terms import Body, Exchange, Storage
from simmerx.solvers.fem.quadrature import Lump, Patch, Rule
from simmerx.solvers.physics.surface_laws import Law

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space
    from simmerx.solvers.physics.flow.flow_field import Stream


@dataclass(frozen=True)
class Crossing:
    """An account of what passes through the faces of a boundary, and how to open one for a part of them."""

    account: int
    facets: NDArray
    part: Callable[[str, NDArray], int]
    carried: bool = False


@dataclass(frozen=True)
class Boiler:
    """A node that can boil. Its enthalpy counts from the boiling point, so that losing mass there changes none."""

    storage: Storage
    account: int
    mass: float
    point: float
    latent_heat: float


@dataclass(eq=False)
class Problem:
    case: Case
    names: Names
    system: System
    space: "Space | None" = None
    heaters: dict[str, list[Exchange]] = field(default_factory=dict)
    masses: dict[str, float] = field(default_factory=dict)
    boilers: dict[str, Boiler] = field(default_factory=dict)
    crossings: list[Crossing] = field(default_factory=list)
    streams: list["Stream"] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unbounded: set[str] = field(default_factory=set)  # outputs that have no limit as the mesh is refined

    def __post_init__(self) -> None:
        layout = self.system.layout
        self.node_rows = {name: layout.size - len(self.case.nodes) + i for i, name in enumerate(self.case.nodes)}
        self._counts_nodes = layout.comm is None or layout.comm.rank == layout.comm.size - 1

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
        return Lump(self.node_rows[node], self._counts_nodes)

    def is_flat(self, boundary: str) -> bool:
        """Whether this is a face along a dimension that the geometry leaves out."""
        return boundary not in self.meshed.domain.boundaries

    def places(self, body: Body) -> list[tuple[Rule, float]]:
        """The rules that cover a body, each with the factor from its measure to the body's."""
        sort, name = body
        if sort == "node":
            return [(self.lump(name), 1.0)]
        if sort == "region":
            return [(self.meshed.region(name), 1.0)]
        if sort == "contact":
            return [(self.meshed.contact(self.case.contacts[name].between)[0], 1.0)]
        if self.is_flat(name):
            assert self.case.geometry is not None
            return [(self.meshed.region(region), self.case.geometry.flat_faces()[name]) for region in self.case.regions]
        return [(self.meshed.boundary(name), 1.0)]

    def measure(self, body: Body) -> float:
        return sum(factor * (rule.measure if isinstance(rule, Patch) else 1.0) for rule, factor in self.places(body))

    def exchange(self, key: str, rule: Rule, law: Law, written: Any, **options: Any) -> Exchange:
        """A term for a law whose values stand in `written`, at `key`."""
        inputs = {name: value for name, value in values_in(written, key) if value.variables}
        if isinstance(rule, Patch) and any(value.variables - {"T", "t"} for value in inputs.values()):
            time = 0.37 * self.case.time.end if self.case.time else 0.0
            self.warnings.extend(unresolved_loads(self.meshed, rule, inputs, time))
            rule = rule.sampled
        return Exchange(rule, law, inputs=inputs, **options)

    def facing(self, ambient: Value | str) -> tuple[dict[str, Any], Body | None]:
        """The options of a term with this ambient, and the body that its heat comes from."""
        if isinstance(ambient, str):
            return {"partner": self.node_rows[ambient]}, ("node", ambient)
        return {"ambient": ambient}, None

    def open(self, key: str, owner: Body, meter: Any, body: Body, source: Body | None = None, **options: Any) -> int:
        return self.system.open_account(Account(key, owner, meter, body, source, **options))

    def initial(self) -> NDArray:
        """Where regions that start at different temperatures meet, the mean that keeps their heat content."""
        case, layout = self.case, self.system.layout
        assert case.time is not None
        T, weight = np.zeros(layout.size), np.zeros(layout.size)
        for storage in self.system.storages:
            if storage.body[0] == "region":
                patch, value = storage.rule, case.regions[storage.body[1]].initial or case.time.initial
                assert isinstance(patch, Patch) and value is not None
                start = self._at_rows(patch, value)
                share = (patch.sizes() + 1e-30) * storage.capacity(np.nan_to_num(start))
                T[patch.index] += share * start
                weight[patch.index] += share
        T = layout.combined(T) / np.maximum(layout.combined(weight), 1e-300)
        for name, row in self.node_rows.items():
            T[row] = node_start(case, name)
        return T

    def _at_rows(self, patch: Patch, value: Value) -> NDArray:
        """Where the value jumps at a row, the mean of what the cells around it see."""
        exact = value(patch.position) + np.zeros(len(patch.rows))
        if not value.variables:
            return exact
        layout, points = self.system.layout, patch.points[patch.elements]
        within = points + 1e-8 * (points.mean(axis=1, keepdims=True) - points)
        seen = value(dict(zip("xyz", np.moveaxis(within, -1, 0), strict=False)))
        corners = points[:, : patch.dimension + 1]
        sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None] + 0 * seen
        rows = patch.rows[patch.elements].ravel()
        total, size = (layout.combined(np.bincount(rows, w.ravel(), layout.size) * 1.0) for w in (sizes * seen, sizes))
        mean = total[patch.index] / size[patch.index]
        return np.where(np.abs(mean - exact) > 1e-5, mean, exact)


def node_start(case: Case, name: str) -> float:
    node = case.nodes[name]
    if node.temperature is not None:
        return float(node.temperature({"t": 0.0}))
    if node.initial is not None:
        return node.initial
    return float(case.time.initial({})) if case.time and case.time.initial else 293.15
