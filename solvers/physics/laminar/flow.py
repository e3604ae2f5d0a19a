"""One fluid's laminar flow, as its outputs, its fields and its monitor read it from the unknowns."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.model.laminar_scales import LaminarScales
from simmerx.solvers.equations.unknowns import Block
from simmerx.solvers.fem.elements import reference_element, shape_functions
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.physics.laminar.border import Border
from simmerx.solvers.physics.laminar.fluid import Fluid
from simmerx.solvers.physics.laminar.taylor_hood import Nodes, TaylorHood


@dataclass(eq=False)
class LaminarFlow:
    """Every method is called on all ranks together. `T` is the local vector of all unknowns."""

    circuit: Circuit
    elements: TaylorHood
    border: Border
    fluid: Fluid
    scales: LaminarScales
    velocity_block: Block
    pressure_block: Block

    def velocity(self, T: NDArray) -> NDArray:
        """In m/s, as (velocity nodes, axes)."""
        return self.velocity_block.values(T).reshape(-1, self.elements.space.dimension)

    def pressure(self, T: NDArray) -> NDArray:
        """In Pa, as (pressure nodes, 1). In a part with no outlet its mean is zero."""
        pressure = self.pressure_block.values(T)[:, None]
        if self._closed:
            at_unknowns = self._at_unknowns(self.elements.pressure, pressure)[:, 0]
            for nodes, weights in self._closed:
                pressure[nodes] -= self.elements.space.layout.sum(weights @ at_unknowns)
        return pressure

    @functools.cached_property
    def _closed(self) -> list[tuple[NDArray, NDArray]]:
        """For each part with no outlet: a mask of its pressure nodes, and the weights of its mean on the unknowns."""
        elements, space, found = self.elements, self.elements.space, []
        volumes, labels = np.zeros(space.field_size), np.full(space.field_size, -1)
        for patch in map(space.region, self.circuit.regions):
            volumes[patch.rows] += patch.weights
        labels[space.cell_unknowns[elements.cells]] = elements.parts[elements.pressure.of_cells[elements.cells, :1]]
        for label in self.border.closed_parts():
            weights = volumes * (labels == label)
            found.append((elements.parts == label, weights / space.layout.sum(weights.sum())))
        return found

    def _at_unknowns(self, nodes: Nodes, values: NDArray) -> NDArray:
        """From (nodes, components) to the same at the temperature's unknowns; zero outside this rank's fluid."""
        space, cells = self.elements.space, self.elements.cells
        shapes = shape_functions(space.dimension, nodes.degree, reference_element(space.dimension, space.order).points)
        found = np.zeros((space.field_size, values.shape[1]))
        found[space.cell_unknowns[cells]] = shapes[0] @ values[nodes.of_cells[cells]]
        return found

    def velocity_in(self, region: str, T: NDArray, time: float = 0.0) -> NDArray:
        """At the region's rows."""
        return self._at_unknowns(self.elements.velocity, self.velocity(T))[self.elements.space.region(region).rows]

    def pressure_in(self, region: str, T: NDArray, time: float = 0.0) -> NDArray:
        """At the region's rows."""
        return self._at_unknowns(self.elements.pressure, self.pressure(T))[self.elements.space.region(region).rows, 0]
