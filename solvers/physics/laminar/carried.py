"""The enthalpy that a laminar flow carries through its inlets and outlets."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.quantities.values import Value
from simmerx.model.sections.geometry import AXES
from simmerx.solvers.equations.terms import Anchor, Term
from simmerx.solvers.equations.unknowns import Block
from simmerx.solvers.equations.value_checks import check_formula
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.laminar.fluid import Fluid
from simmerx.solvers.physics.laminar.taylor_hood import TaylorHood


@dataclass(eq=False)
class Carried(Term):
    """Through the `sides` of a mask. Fluid comes in at the temperature `entering`, or else at that which it finds."""

    elements: TaylorHood
    fluid: Fluid
    velocity: Block
    sides: NDArray
    entering: Value | None
    entering_key: str
    identity: Hashable
    linear = False
    advective = limited = True

    def __post_init__(self) -> None:
        elements = self.elements
        self._rows, self._shapes = elements.side_unknowns[self.sides], elements.side_shapes[elements.space.order][0]
        self._position = dict(zip(AXES, np.moveaxis(elements.positions[self.sides], -1, 0), strict=False))

    def _outward(self, T: NDArray) -> NDArray:
        return self.elements.outward(self.sides, self.velocity.values(T).reshape(-1, self.elements.space.dimension))

    def _given(self, time: float) -> NDArray:
        assert self.entering is not None
        return self.entering({"t": time, **self._position}) + 0 * self._position["x"]

    def passing(self, T: NDArray, time: float) -> tuple[NDArray, NDArray]:
        """At each Gauss point: the outward flow in m³/s, and the temperature of what passes."""
        outward, inside = self._outward(T), T[self._rows] @ self._shapes.T
        return outward, inside if self.entering is None else np.where(outward < 0, self._given(time), inside)

    def inlet(self, T: NDArray, time: float) -> tuple[NDArray, NDArray]:
        """The unknowns of the sides through which fluid enters, and its given temperatures on each."""
        inwards = self._outward(T).sum(axis=1) < 0
        return self._rows[inwards], self._given(time)[inwards]

    def leaving(self, T: NDArray) -> tuple[NDArray, NDArray]:
        """The unknowns of the sides through which fluid leaves, and each one's part of that flow."""
        outwards = (outward := self._outward(T)).sum(axis=1) > 0
        return self._rows[outwards].ravel(), (outward[outwards] @ self._shapes).ravel()

    def _enthalpy(self, T: NDArray, time: float, outward: NDArray) -> NDArray:
        inside = self.fluid.enthalpy(T[self._rows]) @ self._shapes.T
        return (
            inside if self.entering is None else np.where(outward < 0, self.fluid.enthalpy(self._given(time)), inside)
        )

    def add(self, T: NDArray, time: float, into: NDArray) -> NDArray:
        outward = self._outward(T)
        heat = -outward * self._enthalpy(T, time, outward)
        np.add.at(into, self._rows, heat @ self._shapes)
        return heat

    def key(self) -> Hashable:
        return "carried", self.elements, self.identity

    def pattern(self) -> Iterator[tuple[Any, Any]]:
        nodes = self.elements.velocity
        moving = self.velocity.rows.start + nodes.spread(nodes.of_sides[self.sides])
        for columns in (self._rows, moving.reshape(len(moving), moving.shape[1] * moving.shape[2])):
            yield np.repeat(self._rows, columns.shape[1], axis=1).ravel(), np.tile(columns, self._rows.shape[1]).ravel()

    def slopes(self, T: NDArray, time: float) -> Iterator[Any]:
        outward, shapes = self._outward(T), self._shapes
        own = outward if self.entering is None else np.maximum(outward, 0)
        capacity = self.fluid.heat_capacity(T[self._rows]) + np.zeros(self._rows.shape)
        yield -np.einsum("sq,qi,qj,sj->sij", own, shapes, shapes, capacity, optimize=True).ravel()
        by_velocity = (
            -self.velocity.scale * self._enthalpy(T, time, outward)[..., None] * self.elements.normals[self.sides]
        )
        yield np.einsum("sqa,qi,qj->sija", by_velocity, shapes, self.elements.side_shapes[2][0], optimize=True).ravel()

    def anchors(self, size: int) -> Iterator[Anchor]:
        if self.entering is not None:
            yield Anchor(self._rows.ravel())

    def given_temperatures(self, time: float) -> Iterator[NDArray]:
        if self.entering is not None:
            yield self._given(time).ravel()

    def check(self, layout: Layout, T: NDArray, time: float, solved: bool) -> None:
        if self.entering is not None:
            check_formula(layout, self.entering_key, self.entering, {"t": time, **self._position})
