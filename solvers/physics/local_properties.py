"""Properties that depend on position or direction, which are taken at Gauss points."""

import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.case import Case
from simmerx.model.materials.anisotropy import Cylindrical, Line, cylindrical_directions
from simmerx.model.materials.material import Material
from simmerx.model.melting import melting_in
from simmerx.model.quantities.values import Constant, Value
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.terms import Term
from simmerx.solvers.equations.value_checks import check_value
from simmerx.solvers.fem.gradients import GaussPoints
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.property_curves import REFERENCE, curve

_NUDGE = 1e-4  # K
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(12)


def depends_on_position(*values: Value | None) -> bool:
    return any(value is not None and value.variables - {"T"} for value in values)


def principal_directions(case: Case, material: Material, points: NDArray) -> Sequence[NDArray | None]:
    """For each of the material's conductivities, its unit vector at these points; None if it holds for all."""
    count, conductivity = points.shape[-1], material.conductivity or ()
    if isinstance(conductivity, Cylindrical):
        assert case.geometry is not None
        axis = conductivity.axis or material.axis
        if case.geometry.revolved:
            if axis is not None and (abs(axis.direction[1]) < 1 or any(axis.through[::2])):
                raise InputError("an axisymmetric body's axis is y", "Remove the material's axis.", "materials")
            return [np.broadcast_to(each, points.shape) for each in np.array([[1.0, 0], [0, 0], [0, 1]])]
        up = Line(direction=(case.geometry.up_axis or "z")[-1])
        return cylindrical_directions(axis or up, points)
    if len(conductivity) == 1:
        return [None]
    axes = np.array(material.axes) if material.axes else np.eye(3)
    return [np.broadcast_to(each[:count], points.shape) for each in axes[: len(conductivity)]]


def conducted(case: Case, region: str, T: NDArray, points: NDArray, gradients: NDArray) -> NDArray:
    """The conductivity times these temperature gradients, (..., axes), at points of this region with these T."""
    material, found = case.material(case.regions[region].material), np.zeros_like(gradients)
    at = {"T": T, **dict(zip("xyz", np.moveaxis(points, -1, 0), strict=False))}
    values = material.across_phases("conductivity", melting_in(case, region))
    for value, direction in zip(values, principal_directions(case, material, points), strict=True):
        along = gradients if direction is None else direction * (direction * gradients).sum(axis=-1, keepdims=True)
        found += np.asarray(value(at) if depends_on_position(value) else curve(value)(T))[..., None] * along
    return found


def check_positive(layout: Layout, key: str, values: Any) -> None:
    """All ranks must call this."""
    check_value(layout, key, values)
    if layout.extremes(np.atleast_1d(values))[0] <= 0:
        raise InputError("the expression is not positive everywhere", "Bound it with max(...).", key)


class LocalConduction(Term):
    """Conduction by a conductivity of position, and perhaps of temperature, in one direction or in all."""

    def __init__(self, key: str, points: GaussPoints, conductivity: Value, direction: NDArray | None) -> None:
        self._key, self._points, self._conductivity = key, points, conductivity
        self._gradients = points.gradients(direction)
        self.linear = "T" not in conductivity.variables

    def _at(self, T: NDArray) -> dict[str, Any]:
        return {"T": self._points.at(T[self._points.index]), **self._points.position}

    def _slope_of(self, T: NDArray) -> NDArray:
        """Each element's test functions' gradients, dotted with the temperature's: (elements, points, functions)."""
        values = T[self._points.index][self._points.elements]
        gradient = np.einsum("eqai,ei->eqa", self._gradients, values - values[:, :1])
        return np.einsum("eqai,eqa->eqi", self._gradients, gradient)

    def key(self) -> Hashable:
        return "local conduction", self._points

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        rows, columns = self._points.pattern()
        yield self._points.rows[rows], self._points.rows[columns]

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        points, at = self._points, self._at(T)
        conductivity = self._conductivity(at)
        entries = points.stiffness_entries(self._gradients, conductivity)
        if not self.linear:
            change = points.weighted((self._conductivity(at | {"T": at["T"] + _NUDGE}) - conductivity) / _NUDGE)
            entries += np.einsum("eqi,qj->eij", change[..., None] * self._slope_of(T), points.shapes).ravel()
        yield -entries

    def add(self, T: NDArray, time: float, into: NDArray) -> None:
        points = self._points
        heat = np.einsum("eq,eqi->ei", points.weighted(self._conductivity(self._at(T))), self._slope_of(T))
        into[points.index] -= np.bincount(points.elements.ravel(), heat.ravel(), len(points.rows))

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        if solved or self.linear:
            check_positive(layout, self._key, self._conductivity(self._at(T)))


class LocalCapacity:
    """A product of values of temperature and position, at some points. It serves an `Enthalpy` as a `Curve` does."""

    def __init__(self, factors: Sequence[Value], position: Mapping[str, NDArray]) -> None:
        self._position = position
        self._curve = curve(Constant(1.0), *(each for each in factors if not depends_on_position(each)))
        local = [each for each in factors if depends_on_position(each)]
        self._mixed = [each for each in local if "T" in each.variables]
        self._weight = functools.reduce(np.multiply, [each(position) for each in local if each not in self._mixed], 1.0)
        self.constant = self._curve.constant and not self._mixed

    def __call__(self, T: Any) -> Any:
        mixed = [each({"T": T, **self._position}) for each in self._mixed]
        return functools.reduce(np.multiply, mixed, self._weight * self._curve(T))

    def integral(self, T: Any) -> Any:
        if not self._mixed:
            return self._weight * self._curve.integral(T)
        half = (T - REFERENCE) / 2
        return half * sum(
            w * self(REFERENCE + half * (1 + x)) for x, w in zip(_GAUSS_POINTS, _GAUSS_WEIGHTS, strict=True)
        )
