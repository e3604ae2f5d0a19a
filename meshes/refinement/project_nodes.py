"""Moving the nodes of a refined mesh onto the true shape, as far as that leaves its cells valid."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.quality.inverted_cells import distorted
from simmerx.meshes.refinement.analytic_surfaces import Projection
from simmerx.meshes.refinement.entity_labels import FIRST_ENTITY, FIXED, FREE, Classification
from simmerx.meshes.serial_mesh import EDGES
from simmerx.runtime.mpi import Comm, together

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

# A node that moves takes others along, up to so many times as far away as it goes.
_REACH, _NEIGHBOURS = 30, 6
# A point found further away than this fraction of the parent cell's size is some other part of the shape.
_FARTHEST = 0.5
_CHUNK = 50_000


def project_nodes(
    fine: "Mesh", coarse: "Mesh", classification: Classification, parents: NDArray, origins: NDArray
) -> tuple[Classification, float]:
    """Move the fine mesh's nodes. `origins` has the bits of the parent's vertices that each child's vertex is between.

    Gives the fine mesh's classification, and the greatest distance left to the true shape, if those left matter.
    It is infinite if the shape was not found.
    """
    from simmerx.runtime.backend import MPI

    comm, dimension = fine.comm, fine.topology.dim
    nodes, points = fine.geometry.dofmaps[0], fine.geometry.x[:, :dimension]
    above = coarse.geometry.x[coarse.geometry.dofmaps[0], :dimension]
    within = np.zeros((len(parents), classification.labels.shape[1]), dtype=np.uint8)
    for vertex in range(dimension + 1):
        within[:, 1 << vertex : 2 << vertex] = within[:, : 1 << vertex] | origins[:, vertex, None]
    classification = replace(classification, labels=classification.labels[parents[:, None], within])

    # Any cell that holds a node tells the same about it.
    holder = np.empty(len(points), dtype=np.int64)
    holder[nodes] = np.arange(nodes.size).reshape(nodes.shape)
    cell, place = np.divmod(holder, nodes.shape[1])
    part = _node_bits(dimension)[place]
    labels, owned = classification.labels[cell, part], np.arange(len(points)) < fine.geometry.index_map().size_local
    split = np.bincount(parents)[parents] > 1
    chosen = np.flatnonzero(_anywhere(fine, nodes[split]) & owned & (labels >= FIRST_ENTITY))
    corners = above[parents[cell[chosen]], : dimension + 1]
    fixed = _fixed_coordinates(classification, corners, within[cell[chosen], part[chosen]])
    shifts = np.zeros_like(points)
    with together(comm):
        shifts[chosen] = _targets(classification, labels[chosen], points[chosen], fixed) - points[chosen]
    lost = chosen[~(np.linalg.norm(shifts[chosen], axis=1) < _FARTHEST * np.ptp(corners, axis=1).max(axis=1))]
    shifts[lost] = 0
    shifts[np.abs(shifts).max(axis=1) < 1e-14 * np.abs(points).max(axis=1)] = 0
    wanted = np.linalg.norm(shifts, axis=1)

    on_entity = (labels >= FIRST_ENTITY) & (labels < FIRST_ENTITY + classification.entity_count)
    loose = np.flatnonzero(owned & ~on_entity & (labels != FIXED) & (wanted == 0))
    along = _interpolated_shifts(comm, points[loose], points[wanted > 0], shifts[wanted > 0])
    normals = classification.normals[labels[loose]]
    along -= normals * (along * normals).sum(axis=1, keepdims=True)
    for axis, position in classification.cuts:
        along[(labels[loose] != FREE) & np.isclose(points[loose, axis], position, rtol=1e-12, atol=1e-15)] = 0
    shifts[loose] = along
    shifts = _synchronised(fine, shifts)

    fractions = _safe_fractions(fine, shifts, lambda cells, at: _misplaced(at, above[parents[cells]], origins[cells]))
    points += fractions[:, None] * shifts
    left = wanted * (1 - fractions)
    left[lost] = np.inf
    matters = comm.allreduce(left.sum()) > 0.05 * comm.allreduce(wanted.sum())
    return classification, comm.allreduce(left.max(initial=0), MPI.MAX) if matters else 0.0


def _node_bits(dimension: int) -> NDArray:
    return np.array([1 << v for v in range(dimension + 1)] + [1 << a | 1 << b for a, b in EDGES[dimension]])


def _synchronised(mesh: "Mesh", values: NDArray, added: bool = False) -> NDArray:
    """Per node, its owner's row of values, or the sum of all ranks' rows."""
    from simmerx.runtime.backend import dolfinx

    vector = dolfinx.la.vector(mesh.geometry.index_map(), values.shape[1])
    vector.array[:] = values.ravel()
    if added:
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
    vector.scatter_forward()
    return vector.array.reshape(values.shape).copy()


def _anywhere(mesh: "Mesh", nodes: NDArray) -> NDArray[np.bool_]:
    """Whether any rank names the node."""
    named = np.zeros((len(mesh.geometry.x), 1))
    named[nodes] = 1
    return _synchronised(mesh, named, added=True)[:, 0] > 0


def _fixed_coordinates(classification: Classification, corners: NDArray, bits: NDArray) -> NDArray:
    """Per node and axis, the position of a box's edge that it must stay on, or else NaN."""
    fixed = np.full((len(corners), corners.shape[2]), np.nan)
    others = (bits[:, None] >> np.arange(corners.shape[1])) & 1 == 0
    for axis, position in classification.cuts:
        fixed[(np.isclose(corners[:, :, axis], position, rtol=1e-12, atol=1e-15) | others).all(axis=1), axis] = position
    return fixed


def _targets(classification: Classification, labels: NDArray, points: NDArray, fixed: NDArray) -> NDArray:
    targets, curved = points.copy(), labels < FIRST_ENTITY + classification.entity_count
    if curved.any():
        with classification.projections.opened() as projections:
            for label in np.unique(labels[curved]):
                own, project = np.flatnonzero(labels == label), projections[label - FIRST_ENTITY]
                targets[own] = project(points[own])
                own = own[~np.isnan(fixed[own]).all(axis=1) & ~np.isnan(targets[own, 0])]
                targets[own] = _slide_along(project, targets[own], fixed[own])
    own = np.flatnonzero(~curved & ~np.isnan(fixed).all(axis=1))
    start, normals = points[own], classification.normals[labels[own]]
    targets[own] = _slide_along(
        lambda at: at - normals * ((at - start) * normals).sum(axis=1)[:, None], start, fixed[own]
    )
    return targets


def _slide_along(project: Projection, start: NDArray, fixed: NDArray) -> NDArray:
    """Slide points along their curved entity to the fixed coordinates, by the secant method. Those that fail stay."""
    points, gains = start, np.ones_like(start)
    slack = 1e-11 * np.abs(start).max(axis=1, keepdims=True)
    for _ in range(12):
        if (np.abs(missing := np.nan_to_num(fixed - points)) <= slack).all():
            break
        before, points = points, project(points + gains * missing)
        moved = np.abs(points - before)
        gains = np.where(moved > slack, np.clip(gains * np.abs(missing) / np.maximum(moved, 1e-100), 1, 20), gains)
    arrived = (np.abs(np.nan_to_num(fixed - points)) <= 1e3 * slack).all(axis=1) & ~np.isnan(points[:, 0])
    return np.where(arrived[:, None], np.where(np.isnan(fixed), points, fixed), start)


def _interpolated_shifts(comm: Comm, points: NDArray, sources: NDArray, shifts: NDArray) -> NDArray:
    """The shifts of points near those that move, by Shepard's interpolation. A thin wall thus moves as a whole."""
    from scipy.spatial import KDTree

    farthest = _REACH * max(comm.allgather(np.linalg.norm(shifts, axis=1).max(initial=0)))
    boxes = comm.allgather((points.min(0, initial=np.inf) - farthest, points.max(0, initial=-np.inf) + farthest))
    known = np.hstack([sources, shifts])
    near = [known[((low <= sources) & (sources <= high)).all(axis=1)] for low, high in boxes]
    sources, shifts = np.hsplit(np.vstack(comm.alltoall(near)), 2)
    carried = np.zeros_like(points)
    if not len(sources):
        return carried
    tree = KDTree(sources)
    close = np.flatnonzero(np.isfinite(tree.query(points, distance_upper_bound=farthest)[0]))
    distances, nearest = tree.query(points[close], _NEIGHBOURS, distance_upper_bound=farthest)
    distances, theirs = np.clip(distances, 1e-30, farthest), shifts[nearest % len(sources)]
    # The last neighbour has no weight, so that it does not matter which of several at one distance it is.
    weights = (1 / distances - 1 / distances[:, -1:]) ** 2
    weights /= weights.sum(axis=1, keepdims=True) + (1e-4 / distances[:, -1:]) ** 2
    weights *= np.maximum(1 - distances / (_REACH * np.linalg.norm(theirs, axis=2)), 0)
    carried[close] = np.einsum("pn,pnx->px", weights, theirs)
    return carried


def _safe_fractions(mesh: "Mesh", shifts: NDArray, misplaced: Callable[[NDArray, NDArray], NDArray]) -> NDArray:
    """The fraction of its shift that each node can take: less and less at the nodes of cells that would be damaged."""
    nodes, points = mesh.geometry.dofmaps[0], mesh.geometry.x[:, : mesh.topology.dim]
    fractions, changed = np.ones(len(points)), shifts.any(axis=1)
    while mesh.comm.allreduce(int(changed.sum())):
        suspects, damaged = np.flatnonzero(changed[nodes].any(axis=1)), []
        for cells in np.array_split(suspects, len(suspects) // _CHUNK + 1):
            before, moves = points[nodes[cells]], (fractions[:, None] * shifts)[nodes[cells]]
            bad = distorted(before, before + moves, EDGES[points.shape[1]]) | misplaced(cells, before + moves)
            # Those that move far are held back first.
            lengths = np.linalg.norm(moves[bad], axis=2)
            damaged.append(nodes[cells[bad]][lengths > 0.31 * lengths.max(axis=1, keepdims=True)])
        changed = _anywhere(mesh, np.concatenate(damaged))
        fractions[changed] = np.where(fractions[changed] > 0.1, 0.7 * fractions[changed], 0)
    return fractions


def _misplaced(nodes: NDArray, parents: NDArray, origins: NDArray) -> NDArray[np.bool_]:
    """The cells with a vertex that is nearer to another corner or edge's middle of the parent than to its own."""
    count = nodes.shape[2] + 1
    if parents.shape[1] == count:
        parents = np.hstack([parents, parents[:, EDGES[count - 1]].mean(axis=2)])
    gaps = ((nodes[:, :count, None] - parents[:, None]) ** 2).sum(axis=3)
    own = _node_bits(count - 1) == origins[:, :, None]
    return (gaps[own].reshape(-1, count) > 0.9 * np.where(own, np.inf, gaps).min(axis=2)).any(axis=1)
