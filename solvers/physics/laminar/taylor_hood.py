"""The elements of a flow: quadratic velocity and linear pressure on a fluid's cells, and quadrature on its border."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.runtime.backend import dolfinx
from simmerx.solvers.fem.connectivity import connected_parts
from simmerx.solvers.fem.elements import gauss_points, shape_functions
from simmerx.solvers.fem.space import Space
from simmerx.solvers.fem.vector_layout import Layout
from simmerx.solvers.physics.flow.circuits import Circuit

# Exact for the enthalpy that a velocity carries to a test function, on a curved face or with the radius.
_BORDER_DEGREE = 8


class Nodes:
    """The nodes of Lagrange elements of one degree that lie in the fluid, numbered on their own.

    Attributes:
        functions: The DOLFINx space, on the whole mesh, with so many `components` at each node.
        numbers: For each of its local nodes, the fluid's; −1 outside the fluid.
        of_cells: The nodes of each of the mesh's cells, and `of_sides` those of each side of the border.
    """

    def __init__(self, space: Space, circuit: Circuit, degree: int, components: int = 0) -> None:
        dimension, self.degree, self.components = space.dimension, degree, components or 1
        element = ("Lagrange", degree, (components,)) if components else ("Lagrange", degree)
        self.functions = dolfinx.fem.functionspace(space.domain.mesh, element)
        dofmap = self.functions.dofmap
        whole, used = (
            Layout.of(space.comm, dofmap.index_map),
            np.zeros(dofmap.index_map.size_local + dofmap.index_map.num_ghosts),
        )
        used[dofmap.list[circuit.cells]] = 1.0
        inside = whole.combined(used, "max") > 0
        owned = inside[: whole.owned_size]
        first = sum(whole.gather(int(owned.sum()))[: space.comm.rank])
        self.layout = Layout(
            space.comm, whole.local(first + np.cumsum(owned) - 1.0)[inside].astype(np.int64), int(owned.sum())
        )
        self.numbers = np.where(inside, np.cumsum(inside) - 1, -1)
        self.points = self.functions.tabulate_dof_coordinates()[inside, :dimension]
        self.of_cells = self.numbers[dofmap.list]
        on_face = np.array([dofmap.dof_layout.entity_closure_dofs(dimension - 1, f) for f in range(dimension + 1)])
        self.of_sides = self.of_cells[circuit.sides[:, :1], on_face[circuit.sides[:, 1]]]

    def spread(self, numbers: NDArray) -> NDArray:
        """From these numbers of nodes to those of their components, which lie side by side; −1 stays negative."""
        return self.components * numbers[..., None] + np.arange(self.components)

    def rows(self, start: int) -> NDArray:
        """For each entry of a function's array, its row in a block that starts here; −1 outside the fluid."""
        entries = self.spread(self.numbers).ravel()
        return np.where(entries >= 0, start + entries, -1)

    def on(self, sides: NDArray) -> NDArray:
        """A mask of the nodes that lie on these sides, on any rank."""
        found = np.zeros(self.layout.size)
        found[self.of_sides[sides]] = 1.0
        return self.layout.combined(found, "max") > 0

    def summed(self, sides: NDArray, values: NDArray) -> NDArray:
        """From (these sides, their nodes) to the sum at each node, over all ranks."""
        return self.layout.combined(np.bincount(self.of_sides[sides].ravel(), values.ravel(), self.layout.size) * 1.0)


class TaylorHood:
    """What a fluid's discretisation needs of the mesh alone. All ranks make it together.

    Attributes:
        positions: The Gauss points of the border, as (sides, points, axes).
        normals: Outwards at those points, each as long as its point's share of the area; `areas` are those shares.
        parts: For each pressure node, the label of the connected part of the fluid that it lies in.
    """

    def __init__(self, space: Space, circuit: Circuit) -> None:
        self.space, self.cells, self.sides, dimension = space, circuit.cells, circuit.sides, space.dimension
        self.velocity, self.pressure = Nodes(space, circuit, 2, dimension), Nodes(space, circuit, 1)
        own = self.velocity.layout
        self.velocity_layout = Layout(space.comm, self.velocity.spread(own.numbers).ravel(), dimension * own.owned_size)
        self.parts = connected_parts(self.pressure.layout, self.pressure.of_cells[self.cells])
        self.side_unknowns = space.side_unknowns(circuit.sides)
        points, weights = gauss_points(dimension - 1, _BORDER_DEGREE)
        # By degree: the values and the reference derivatives of a side's functions, as (1 + axes, points, functions).
        self.side_shapes = {degree: shape_functions(dimension - 1, degree, points) for degree in (1, 2)}
        corners = self.velocity.points[self.velocity.of_sides]
        self.positions = self.side_shapes[2][0] @ corners
        self.tangents = np.einsum("dqi,sia->sqda", self.side_shapes[2][1:], corners)
        first = self.tangents[:, :, 0]
        normals = np.cross(first, self.tangents[:, :, 1]) if dimension == 3 else first[..., ::-1] * [1, -1]
        centres = self.velocity.points[self.velocity.of_cells[circuit.sides[:, 0]]].mean(axis=1)
        normals *= np.sign(np.einsum("sqa,sa->s", normals, corners.mean(axis=1) - centres))[:, None, None]
        self.directions = normals / np.linalg.norm(normals, axis=2, keepdims=True)
        revolved = space.domain.axisymmetric
        self.on_axis = revolved & (corners[..., 0].max(axis=1) < 1e-9 * space.extent)
        widths = 2 * np.pi * self.positions[..., 0] * ~self.on_axis[:, None] if revolved else space.thickness
        self.normals = normals * (weights * widths)[..., None]
        self.areas = np.linalg.norm(self.normals, axis=2)

    def temperature_rows(self, functions: Any) -> NDArray:
        """For each node of a scalar space of the temperature's degree or of degree 1, its temperature's row or −1."""
        dofmap = functions.dofmap
        rows = np.full(dofmap.index_map.size_local + dofmap.index_map.num_ghosts, -1)
        rows[dofmap.list[self.cells]] = self.space.cell_unknowns[self.cells, : dofmap.list.shape[1]]
        return rows

    def outward(self, sides: NDArray, velocity: NDArray) -> NDArray:
        """The flow out through each Gauss point of these sides, in m³/s, of a velocity given as (nodes, axes)."""
        at_points = self.side_shapes[2][0] @ velocity[self.velocity.of_sides[sides]]
        return (at_points * self.normals[sides]).sum(axis=2)

    def bounds(self, points: NDArray) -> NDArray:
        """The least and the greatest coordinates of points on all ranks, as (axes, 2)."""
        return np.array([self.space.layout.extremes(points[..., axis].ravel()) for axis in range(points.shape[-1])])
