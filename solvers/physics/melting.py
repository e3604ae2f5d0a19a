"""Melting and freezing, by the enthalpy."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.materials.material import Material
from simmerx.model.materials.phases import Melting
from simmerx.model.melting import has_front, melting_in
from simmerx.model.sections.outputs import Output
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.kinks import Kinks
from simmerx.solvers.equations.terms import Body
from simmerx.solvers.fem.gradients import GaussPoints, linearised
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Gauge, Problem


@dataclass(eq=False)
class MeltingEnthalpy(Enthalpy):
    """A heat content with the heat of fusion added at each row, for the `masses` of the rows.

    Lumped so, the latent heat leaves the elements their order wherever nothing melts. It counts from the named phase.
    """

    melting: Melting = field(kw_only=True)
    masses: NDArray = field(kw_only=True)
    volatile: bool = field(kw_only=True)

    def __post_init__(self) -> None:
        self.linear = False

    def _latent(self, T: NDArray) -> NDArray:
        melting = self.melting
        return melting.heat * self.masses * (melting.fraction(T[self.quadrature.index]) - melting.named_liquid)

    def key(self) -> Any:
        return "melting", super().key()

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        yield from super().pattern()
        yield self.quadrature.rows, self.quadrature.rows

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        yield from super().slopes(T, time)
        melting, values = self.melting, T[self.quadrature.index]
        within = (values >= melting.low) & (values <= melting.high)
        yield within * self.masses * (melting.heat / (melting.high - melting.low))

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        super().add(T, time, into)
        into[self.quadrature.index] += self._latent(T)

    def content(self, T: NDArray) -> float:
        return super().content(T) + float(self._latent(T).sum())


def gauss_points_of(problem: Problem, region: str) -> GaussPoints:
    space, linear = problem.meshed, has_front(problem.case, region)
    return space.keep(
        ("gauss points", region, linear),
        lambda: GaussPoints(linearised(space.region(region)) if linear else space.region(region)),
    )


def lumped_patch(problem: Problem, region: str) -> Patch:
    """What a region with a front stores its heat on, and so must take its loads on."""

    def make() -> Patch:
        weights = gauss_points_of(problem, region).lumped_weights()
        return replace(linearised(problem.meshed.region(region)), weights=weights, make_mass=None)

    return problem.meshed.keep(("lumped", region), make)


def mark_kinks(problem: Problem, rows: NDArray, melting: Melting, in_field: bool = True) -> None:
    """Tell Newton's method of a change of phase at these rows. All ranks must call this."""
    system = problem.system
    marked = np.zeros(system.layout.size)
    marked[rows] = 1.0
    rows = np.flatnonzero(system.layout.combined(marked))
    for index, other in enumerate(system.kinks):
        if (other.low, other.high, other.field) == (melting.low, melting.high, in_field):
            rows = np.union1d(rows, system.kinks.pop(index).rows)
            break
    system.kinks.append(Kinks(rows, melting.low, melting.high, in_field))


def add_melting(problem: Problem) -> None:
    """The `melted` output and field, and the nodes' kinks. Their heat of fusion is a peak in the specific heat."""
    case = problem.case
    for name, node in case.nodes.items() if case.time else ():
        if node.material is not None and (melting := case.material(node.material).melting):
            mark_kinks(problem, problem.lump(name).rows, melting, in_field=False)
    for name in case.regions:
        # Water is drawn as melted only where a case shows that it expects ice.
        melting = melting_in(case, name)
        if melting and (not melting.named_liquid or any(each.melted for each in case.outputs.values())):
            rows = problem.meshed.region(name).index
            problem.fields.setdefault("melted", {})[name] = lambda T, _, m=melting, rows=rows: m.fraction(T[rows])  # type: ignore[misc]
    problem.gauges["melted"] = lambda output, key: _melted(problem, output, key)


def _melted(problem: Problem, output: Output, key: str) -> Gauge:
    case, body = problem.case, problem.names.resolve(output.subject, "melted")
    if (melting := _melting_of(problem, body)) is None:
        remedy = "Give its material a melting_point and a heat_of_fusion. A region with a flow does not freeze."
        raise InputError(f"'{body[1]}' cannot melt or freeze", remedy, key)
    if body[0] == "node":
        return lambda reading: float(melting.fraction(reading.T[problem.node_rows[body[1]]]))
    patch, layout = problem.meshed.region(body[1]), problem.system.layout
    stores = [each for each in problem.system.storages if isinstance(each, MeltingEnthalpy) and each.body == body]
    masses = stores[0].masses if case.time else gauss_points_of(problem, body[1]).lumped_weights()
    total = layout.sum(masses.sum())
    return lambda reading: layout.sum(masses @ melting.fraction(reading.T[patch.index])) / total


def _melting_of(problem: Problem, body: Body) -> Melting | None:
    case, (sort, name) = problem.case, body
    if sort == "region":
        return melting_in(case, name)
    material: Material | None = case.material(given) if (given := case.nodes[name].material) else None
    return material.melting if material else None
