"""A region's conduction, heat content and source."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.model.materials.anisotropy import Cylindrical
from simmerx.model.melting import has_front, melting_in
from simmerx.model.quantities.values import Constant, Value
from simmerx.model.sections.regions import FILMS
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.terms import Term
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.gradients import GaussPoints
from simmerx.solvers.fem.quadrature import Patch, entry_rows
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.basic_laws import given
from simmerx.solvers.physics.closed_regions import kept_density
from simmerx.solvers.physics.loads import apply_law
from simmerx.solvers.physics.local_properties import (
    LocalCapacity,
    LocalConduction,
    check_positive,
    depends_on_position,
    principal_directions,
)
from simmerx.solvers.physics.melting import MeltingEnthalpy, add_melting, gauss_points_of, lumped_patch, mark_kinks
from simmerx.solvers.physics.property_curves import REFERENCE, Curve, curve
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.problem import Problem

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space


def add_regions(problem: Problem) -> None:
    for name, region in problem.case.regions.items():
        space, key, body = problem.meshed, f"regions.{name}", ("region", name)
        patch = space.region(name)
        if region.thickness and name not in (space.domain.sheets.regions if space.domain.sheets else ()):
            remedy = "Remove it; a plane model takes geometry.depth, and a washer geometry.sheets."
            raise InputError("only a surface of a mesh or CAD model can be a sheet", remedy, f"{key}.thickness")
        if has_front(problem.case, name):
            problem.lumped[name] = lumped_patch(problem, name)
        if region.source is not None:
            apply_law(problem, f"{key}.source", body, body, given(region.source), region.source)
        if region.flow in FILMS:  # it is mixed, and brings terms of its own
            continue
        problem.system.inner.extend(_conduction(problem, name))
        if region.mixing is not None:
            one = curve(Constant(1.0))
            problem.system.inner.append(Conduction(patch, space.stiffness(name), one, region.mixing, f"{key}.mixing"))
        if problem.case.time:
            _ = patch.mass  # now, so that the time loop assembles nothing
            problem.system.storages.append(_storage(problem, name))
        if melting := melting_in(problem.case, name):
            mark_kinks(problem, patch.rows, melting)
    add_melting(problem)


def _conduction(problem: Problem, name: str) -> Iterator[Term]:
    """A term for each of the material's conductivities."""
    case, space, called = problem.case, problem.meshed, problem.case.regions[name].material
    patch, material = space.region(name), case.material(called)
    values = material.across_phases("conductivity", melting_in(case, name))
    turned = material.axes or isinstance(material.conductivity, Cylindrical)
    if not (turned or depends_on_position(*values) or has_front(case, name)):
        for axis, value in enumerate(values):
            yield Conduction(patch, space.stiffness(name, axis if len(values) > 1 else None), curve(value))
        return
    points = gauss_points_of(problem, name)
    for value, direction in zip(values, principal_directions(case, material, points.places), strict=True):
        if depends_on_position(value):
            yield LocalConduction(f"materials.{called}.conductivity", points, value, direction)
        else:
            yield Conduction(patch, _stiffness_along(space, points, direction), curve(value))


def _stiffness_along(space: "Space", points: GaussPoints, direction: NDArray | None) -> csr_array:
    # The directions follow from few numbers, but every rank must find the same ones changed.
    key = "stiffness along", points, tuple(space.layout.gather(direction is None or hash(direction.tobytes())))
    return space.keep(key, lambda: points.matrix(points.stiffness_entries(points.gradients(direction))))


def _storage(problem: Problem, name: str) -> Enthalpy:
    case, space, called = problem.case, problem.meshed, problem.case.regions[name].material
    material, melting, body = case.material(called), melting_in(case, name), ("region", name)
    (density,), (specific_heat,) = (material.across_phases(key, melting) for key in ("density", "specific_heat"))
    local = depends_on_position(density, specific_heat)
    points = gauss_points_of(problem, name) if local else problem.region(name)
    kept = kept_density(case, space, name, points.position)
    factors, amount = ((density, specific_heat), 1.0) if kept is None else ((specific_heat,), kept)
    for key, value in (("density", density), ("specific_heat", specific_heat)):
        if depends_on_position(value):
            check_positive(space.layout, f"materials.{called}.{key}", value({"T": REFERENCE, **points.position}))
    capacity = LocalCapacity(factors, points.position) if local else curve(*factors)
    if melting is None:
        return Enthalpy(body, points, capacity, amount)
    at_rows = kept_density(case, space, name)
    at_rows = density({"T": melting.low, **space.region(name).position}) if at_rows is None else at_rows
    weights = gauss_points_of(problem, name).lumped_weights()
    return MeltingEnthalpy(
        body, points, capacity, amount, melting=melting, masses=at_rows * weights, volatile=has_front(case, name)
    )


@dataclass(eq=False)
class Conduction(Term):
    """−K·Θ(T), scaled by `mixing` in time if that is given."""

    patch: Patch
    stiffness: csr_array
    conductivity: Curve
    mixing: Value | None = None
    mixing_key: str = ""

    def __post_init__(self) -> None:
        self.linear = self.conductivity.constant and not (self.mixing and self.mixing.variables)

    def key(self) -> Hashable:
        return "conduction", self.patch, id(self.stiffness)

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows = self.patch.rows.astype(np.int32)
        yield rows[entry_rows(self.stiffness)], rows[self.stiffness.indices]

    def _scaled(self, values: Any, time: float) -> Any:
        return values if self.mixing is None else values * self.mixing({"t": time})

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        slope = self._scaled(-self.conductivity(T[self.patch.index]), time)
        yield (slope if np.ndim(slope) == 0 else slope[self.stiffness.indices]) * self.stiffness.data

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        potential = self._scaled(self.conductivity.integral(T[self.patch.index]), time)
        # A constant conducts nothing, and taking one off keeps rounding from making heat.
        into[self.patch.index] -= self.stiffness @ (potential - potential[:1])

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        if self.mixing is not None:
            check_formula(layout, self.mixing_key, self.mixing, {"t": time})
