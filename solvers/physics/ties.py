"""Heat across faces whose meshes do not match, by Nitsche's method.

The flux is the two sides' own, weighted towards the poorer conductor, plus a penalty on the jump in temperature. A
contact's conductance enters as Juntunen and Stenberg have it (Math. Comp. 78, 2009), which holds from zero to perfect.
"""

import functools
import operator
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.model.case import Case
from simmerx.model.melting import melting_in
from simmerx.model.quantities.values import Value
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.ties import Side, Tie
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.local_properties import conducted
from simmerx.solvers.problem import Problem

# The penalty, in units of the least that keeps the matrix positive definite.
_PENALTY = 4.0
_NUDGE = 1e-4  # K, for the derivatives of the coefficients by finite differences


def add_ties(problem: Problem) -> None:
    """Those that no contact names are perfect."""
    if (space := problem.space) is None or space.domain.assembly is None:
        return
    assembly, plane = space.domain.assembly, space.dimension == 2 and not space.domain.axisymmetric
    if assembly.joints:
        problem.details["joints"] = lambda _: assembly.table(plane)
    names, parted = space.domain.region_names, [set(between) for _, between in space.options.contacts]
    for first, second in assembly.tied:
        _refuse_fluid(problem.case, (names[first], names[second]))
        if {names[first], names[second]} not in parted:
            problem.system.inner.append(tied_faces(problem, (names[first], names[second])))


def _refuse_fluid(case: Case, between: tuple[str, str]) -> None:
    """A tie only conducts: no flow passes it, and a gas's radiation and convection do not find their walls by it."""
    clear = {name for enclosure in case.enclosures.values() for name in enclosure.through}
    regions = [case.regions[name] for name in between]
    gas = clear.intersection(between) or any(each.flow == "cavity" for each in regions)
    if gas or (all(each.given("velocity", "flow") for each in regions) and regions[0].material == regions[1].material):
        raise InputError(
            f"the fluid needs shared faces, but '{between[0]}' and '{between[1]}' were meshed apart",
            "Make their faces coincide, and mesh them together.",
            "geometry",
        )


def tied_faces(
    problem: Problem, between: tuple[str, str], conductance: Value | None = None, key: str = ""
) -> "TiedFaces":
    tie, case = problem.meshed.tie(between), problem.case
    first, second = (_Conductor(side, case, name) for side, name in zip(tie.sides, between, strict=True))
    return TiedFaces(tie, (first, second), conductance, key)


class _Conductor:
    """One side's outward heat flux: minus the sum of some `slopes` of the temperature, each times a coefficient."""

    def __init__(self, side: Side, case: Case, region: str) -> None:
        self._side, self._conducted = side, functools.partial(conducted, case, region)
        values = case.material(case.regions[region].material).across_phases("conductivity", melting_in(case, region))
        self.constant = not any("T" in value.variables for value in values)
        self.slopes = [side.normal_slopes] if len(values) == 1 else side.gradients
        self._latest: tuple[list[NDArray], NDArray] | None = None

    def coefficients(self, T: NDArray) -> tuple[list[NDArray], NDArray]:
        """Also the conductivity along the normal."""
        if self._latest is None or not self.constant:
            along = self._conducted(T, self._side.places, self._side.normals)
            normal = (along * self._side.normals).sum(axis=1)
            self._latest = [normal] if len(self.slopes) == 1 else list(along.T), normal
        return self._latest


@dataclass(eq=False)
class TiedFaces(Term):
    """With the jump [T] and the mean flux F from the first side to the second, the flux is θ (F + γ [T]).

    γ is the penalty, and θ = h / (h + γ) for a `conductance` h, or 1 without one.
    """

    tie: Tie
    conductors: tuple[_Conductor, _Conductor]
    conductance: Value | None = None
    conductance_key: str = ""

    def __post_init__(self) -> None:
        varying = self.conductance.variables if self.conductance else frozenset()
        self._follows_temperature = "T" in varying or not all(each.constant for each in self.conductors)
        self.linear = not self._follows_temperature and "t" not in varying
        self._slopes = [slope for each in self.conductors for slope in each.slopes]

    def key(self) -> Hashable:
        return "tie", self.tie

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows, columns = self.tie.pattern
        yield self.tie.rows[rows], self.tie.rows[columns]

    def _faces(self, T: NDArray) -> list[NDArray]:
        return [side.values @ T[self.tie.rows] for side in self.tie.sides]

    def _conditions(self, faces: list[NDArray], time: float) -> dict[str, Any]:
        return {"T": (faces[0] + faces[1]) / 2, "t": time, **self.tie.sides[0].position}

    def _coefficients(self, faces: list[NDArray], time: float) -> tuple[list[NDArray], NDArray, Any, Any]:
        """Per point: the factor of each slope in F; then γ, θ and 1 / (h + γ)."""
        (first, one), (second, other) = (each.coefficients(T) for each, T in zip(self.conductors, faces, strict=True))
        one, other = one * self.tie.trace_constants[0], other * self.tie.trace_constants[1]
        weight = other / (one + other)
        factors = [-weight * each for each in first] + [(1 - weight) * each for each in second]
        penalty = _PENALTY * weight * one
        if self.conductance is None:
            return factors, penalty, 1.0, 0.0
        h = self.conductance(self._conditions(faces, time))
        return factors, penalty, h / (h + penalty), 1 / (h + penalty)

    def _fluxes(self, T: NDArray, time: float, nudges: Any = (0, 0)) -> tuple[NDArray, NDArray, list[NDArray]]:
        """Per point, times its weight: the flux, and the misfit that keeps the matrix symmetric. Then F's factors."""
        # A constant conducts nothing, and taking one off keeps rounding from making heat.
        level = T[self.tie.rows[:1]].sum()
        own = T[self.tie.rows] - level
        faces = [side.values @ own for side in self.tie.sides]
        warmed = [level + face + nudge for face, nudge in zip(faces, nudges, strict=True)]
        factors, penalty, fraction, resistance = self._coefficients(warmed, time)
        mean = sum(factor * (slope @ own) for factor, slope in zip(factors, self._slopes, strict=True))
        jump, weights = faces[0] - faces[1], self.tie.weights
        return weights * fraction * (mean + penalty * jump), weights * (fraction * jump - resistance * mean), factors

    def add(self, T: NDArray, time: float, into: NDArray) -> Any:
        if not len(self.tie.rows):
            return 0.0
        flux, misfit, factors = self._fluxes(T, time)
        heat = flux @ self.tie.sides[1].values - flux @ self.tie.sides[0].values
        for factor, slope in zip(factors, self._slopes, strict=True):
            heat -= (factor * misfit) @ slope
        into[self.tie.rows] += heat
        return -float(flux.sum())

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        if not len(self.tie.rows):
            yield np.empty(0)
        else:
            yield self._constant_entries if self.linear else self._entries(T, time)

    @functools.cached_property
    def _constant_entries(self) -> NDArray:
        return self._entries(np.zeros(self.tie.rows.max() + 1), 0.0)

    def _entries(self, T: NDArray, time: float) -> NDArray:
        sides, weights = self.tie.sides, self.tie.weights
        factors, penalty, fraction, resistance = self._coefficients(self._faces(T), time)
        mean = functools.reduce(operator.add, map(_scaled, factors, self._slopes))
        jump = sides[0].values - sides[1].values
        # All but the coefficients' own derivatives is symmetric, so one product gives it.
        half = csr_array(jump.T) @ _scaled(weights * fraction, mean + _scaled(penalty / 2, jump))
        matrix = half + half.T
        if self.conductance is not None:
            matrix -= mean.T @ _scaled(weights * resistance, mean)
        if self._follows_temperature:
            present = self._fluxes(T, time)[0]
            changes = [(self._fluxes(T, time, nudges)[0] - present) / _NUDGE for nudges in _NUDGE * np.eye(2)]
            matrix += csr_array(jump.T) @ (_scaled(changes[0], sides[0].values) + _scaled(changes[1], sides[1].values))
        matrix = csr_array(matrix)
        matrix.sort_indices()
        return -matrix[self.tie.pattern]

    def anchors(self, size: int) -> Iterator[Anchor]:
        first, second = (self.tie.rows[side.columns[:, 0]] for side in self.tie.sides)
        conducts = np.zeros(len(first), bool)
        for T in (200.0, 2500.0):
            conducts |= self._coefficients([np.full(len(first), T)] * 2, 0.0)[2] > 0
        pairs = np.unique(first[conducts].astype(np.int64) * size + second[conducts])
        yield Anchor(*np.divmod(pairs, size))
        yield Anchor(*np.divmod(pairs, size)[::-1])

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        value = self.conductance
        if value is not None and not value.stated() and (solved or "T" not in value.variables):
            check_formula(layout, self.conductance_key, value, self._conditions(self._faces(T), time))


def _scaled(factors: NDArray, matrix: Any) -> csr_array:
    entries = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)
