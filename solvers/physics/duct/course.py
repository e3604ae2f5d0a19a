"""The course of a duct: its sections from inlet to outlet, and their sizes.

The sections follow the equipotentials of a potential flow, which cross any channel squarely, however it bends.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from simmerx.model.sections.boundaries import LAWS
from simmerx.runtime.errors import InputError
from simmerx.solvers.algebra.linear_solver import LinearSolver, methods_for
from simmerx.solvers.fem.elements import reference_edges
from simmerx.solvers.fem.mapped_cells import Sparsity
from simmerx.solvers.fem.sections import Sections
from simmerx.solvers.fem.slicing import slice_patch
from simmerx.solvers.fem.space import Space
from simmerx.solvers.physics.flow.circuits import Circuit, check_drive
from simmerx.solvers.physics.sections.setup import divide
from simmerx.solvers.problem import Problem

_SURVEY = 60  # even steps of the potential, from whose volumes the distance along the stream is found
_LEVELS = (np.arange(12) + 0.5) / 12  # fractions of the length at which branches are counted


def divide_along_stream(problem: Problem, circuit: Circuit) -> Sections:
    """Sections of nearly equal length, from the inlet on."""
    space, case = problem.meshed, problem.case
    if space.dimension == 1:
        remedy = 'Remove it: a 1D stream is mixed already. Include the film in the coefficient on its "side".'
        raise InputError("a duct needs walls, in 2D or 3D", remedy, f"{circuit.key}.flow")
    check_drive(problem, circuit)

    def layout(count: int) -> tuple[NDArray, NDArray]:
        potential, levels = _potential(space, circuit), np.linspace(0, 1, _SURVEY + 1)
        volumes = np.zeros(_SURVEY)
        for patch in map(space.region, circuit.regions):
            slices = slice_patch(patch, potential[patch.rows[patch.elements[:, : space.dimension + 1]]], levels)
            volumes += space.layout.sum(np.bincount(slices.sections, slices.weights, _SURVEY) * 1.0)
        if not np.all(volumes > 0):
            raise InputError("its inlet and its outlet are not joined", "Check the channel's geometry.", circuit.key)
        # A step of the potential is as long as its section is wide, so its volume goes as its length squared.
        distances = np.r_[0, np.cumsum(np.sqrt(volumes))]
        return potential, np.interp(np.linspace(0, distances[-1], count + 1), distances, levels)

    heated = [name for name, each in case.boundaries.items() if each.given("temperature", *LAWS) or each.layers]
    bodies = [body for each in case.heaters.values() for body in np.ravel(each.on).tolist()]
    return divide(problem, circuit, layout, [*heated, *(str(each).removeprefix("boundaries.") for each in bodies)])


def _potential(space: Space, circuit: Circuit) -> NDArray:
    """At the field's unknowns: 0 at the inlets, 1 at the outlets, and linear in each cell."""
    layout, count = space.layout, space.dimension + 1
    unknowns = space.cell_unknowns[circuit.cells]
    corners = space.points[unknowns[:, :count]]
    spans = corners[:, 1:] - corners[:, :1]
    later = np.linalg.inv(spans).swapaxes(1, 2)
    gradients = np.hstack([-later.sum(axis=1, keepdims=True), later])
    sizes = np.abs(np.linalg.det(spans)) * (corners[..., 0].mean(axis=1) if space.domain.axisymmetric else 1.0)
    sparsity = Sparsity(unknowns[:, :count], unknowns[:, :count], (layout.size,) * 2)
    stiffness = sparsity.matrix(sizes[:, None, None] * gradients @ gradients.swapaxes(1, 2))

    def marked(rows: NDArray) -> NDArray:
        return layout.combined(np.bincount(rows.ravel(), minlength=layout.size) * 1.0) > 0

    inlets, outlets = (marked(space.side_unknowns(circuit.sides[circuit.sides_of(k)])) for k in ("inflow", "outflow"))
    free, given = 1.0 * (marked(unknowns[:, :count]) & ~inlets & ~outlets), 1.0 * outlets
    matrix = csr_array(diags_array(free) @ stiffness @ diags_array(free) + diags_array(1 - free))
    matrix.sort_indices()
    solver = LinearSolver(layout, matrix, methods_for(layout, space.dimension, local=False))
    solver.set_values(matrix.data)
    potential = np.clip(given + layout.local(solver.solve(-layout.owned(free * (stiffness @ given)), 1e-10)), 0, 1)
    if space.order == 2:
        potential[unknowns[:, count:]] = potential[unknowns[:, reference_edges(space.dimension)]].mean(axis=2)
    return layout.combined(potential, "max")[: space.field_size]


@dataclass(frozen=True, eq=False)
class Course:
    """Per section, in SI.

    Attributes:
        distances: Of the sections' edges from the inlet.
        areas: Across the stream.
        diameters: The hydraulic ones.
        roundness: 4π × area / perimeter², which is 1 for a circle and 0 for a slot.
        branches: The most separate streams that one section has.
    """

    distances: NDArray
    areas: NDArray
    diameters: NDArray
    roundness: NDArray
    branches: int

    @classmethod
    def of(cls, problem: Problem, circuit: Circuit, sections: Sections) -> "Course":
        space, boundaries = problem.meshed, problem.case.boundaries
        slipping = [space.domain.boundaries[name] for name, each in boundaries.items() if each.slip]
        wetted = ~circuit.sides_of("inflow", "outflow") & ~np.isin(circuit.facets, np.concatenate([[], *slipping]))
        key = "wetted", *((each.body, each.kind) for each in circuit.openings), len(slipping)
        walls = sections.amounts(sections.surface(key, np.unique(circuit.facets[wetted])))
        if not walls.sum() > 0:
            raise InputError("the duct has no walls", "Remove slip from those that are.", f"{circuit.key}.flow")
        distances = np.r_[0, np.cumsum(sections.lengths)]
        # A section may be shorter than a cell, so each is measured over a diameter.
        middles, reach = (distances[1:] + distances[:-1]) / 2, 2 * sections.volumes.sum() / walls.sum()
        near = (middles.searchsorted(middles - reach), middles.searchsorted(middles + reach, "right"))
        volumes, walls, lengths = (
            np.diff(np.r_[0, np.cumsum(each)][np.array(near)], axis=0)[0]
            for each in (sections.volumes, walls, sections.lengths)
        )
        walls = np.maximum(walls, 1e-3 * walls.mean())
        planar = space.dimension == 2 and not space.domain.axisymmetric
        branches = _branches(space, circuit, sections)
        roundness = np.minimum(4 * np.pi * branches * volumes * lengths / walls**2, 1.0) * (not planar)
        return cls(distances, volumes / lengths, 4 * volumes / walls, roundness, int(branches.max()))


def _branches(space: Space, circuit: Circuit, sections: Sections) -> NDArray:
    """For each section, how many separate streams the nearest of a few sampled ones has."""
    corners = space.cell_unknowns[circuit.cells, : space.dimension + 1]
    values, counts = sections.coordinate[corners], []
    for level in sections.edges[(_LEVELS * sections.count).astype(int)]:
        crossed = space.layout.numbers[corners[(values.min(axis=1) <= level) & (values.max(axis=1) > level)]]
        _, cells = np.unique(crossed := np.concatenate(space.layout.gather(crossed)), return_inverse=True)
        cells = cells.reshape(crossed.shape)
        links = coo_array((np.ones(cells.size), (cells.ravel(), np.roll(cells, 1, axis=1).ravel())))
        counts.append(connected_components(links, directed=False)[0])
    return np.array(counts)[np.arange(sections.count) * len(counts) // sections.count]
