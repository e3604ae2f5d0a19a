"""Moving the nodes of a refined mesh onto the true shape, as far as its cells can bear it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.quality.inverted_cells import squeezed
from simmerx.meshes.refinement.analytic_surfaces import Locus
from simmerx.meshes.refinement.entity_labels import FIRST_LOCUS, FIXED, FREE, Outline
from simmerx.meshes.serial_mesh import EDGES
from simmerx.runtime.mpi import Comm, together

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

# A node that moves takes others along, up to so many times as far away as it goes.
_REACH, _NEIGHBOURS = 30, 6
# A point found further away than this share of the parent cell's size is some other part of the shape.
_FARTHEST = 0.5
_CHUNK = 50_000


def snap(fine: "Mesh", coarse: "Mesh", outline: Outline, parents: NDArray, origins: NDArray) -> tuple[Outline, float]:
    """Move the fine mesh's nodes. `origins` has the bits of the parent's vertices that each child's vertex is between.

    Gives the fine mesh's outline, and the greatest distance that is left to the true shape, if those left matter.
    It is infinite if the shape was not found.
    """
    from simmerx.runtime.backend import MPI

    comm, dimension = fine.comm, fine.topology.dim
    nodes, points = fine.geometry.dofmaps[0], fine.geometry.x[:, :dimension]
    above = coarse.geometry.x[coarse.geometry.dofmaps[0], :dimension]
    within = np.zeros((len(parents), outline.labels.shape[1]), dtype=np.uint8)
    for vertex in range(dimension + 1):
        within[:, 1 << vertex : 2 << vertex] = within[:, : 1 << vertex] | origins[:, vertex, None]
    outline = replace(outline, labels=outline.labels[parents[:, None], within])

    # Any cell that holds a node tells the same about it.
    holder = np.empty(len(points), dtype=np.int64)
    holder[nodes] = np.arange(nodes.size).reshape(nodes.shape)
    cell, place = np.divmod(holder, nodes.shape[1])
    part = _node_bits(dimension)[place]
    labels, owned = outline.labels[cell, part], np.arange(len(points)) < fine.geometry.index_map().size_local
    split = np.bincount(parents)[parents] > 1
    chosen = np.flatnonzero(_anywhere(fine, nodes[split]) & owned & (labels >= FIRST_LOCUS))
    corners = above[parents[cell[chosen]], : dimension + 1]
    held = _held(outline, corners, within[cell[chosen], part[chosen]])
    shifts = np.zeros_like(points)
    with together(comm):
        shifts[chosen] = _targets(outline, labels[chosen], points[chosen], held) - points[chosen]
    lost = chosen[~(np.linalg.norm(shifts[chosen], axis=1) < _FARTHEST * np.ptp(corners, axis=1).max(axis=1))]
    shifts[lost] = 0
    shifts[np.abs(shifts).max(axis=1) < 1e-14 * np.abs(points).max(axis=1)] = 0
    wanted = np.linalg.norm(shifts, axis=1)

    on_locus = (labels >= FIRST_LOCUS) & (labels < FIRST_LOCUS + outline.locus_count)
    loose = np.flatnonzero(owned & ~on_locus & (labels != FIXED) & (wanted == 0))
    along = _carried(comm, points[loose], points[wanted > 0], shifts[wanted > 0])
    normals = outline.normals[labels[loose]]
    along -= normals * (along * normals).sum(axis=1, keepdims=True)
    for axis, position in outline.cuts:
        along[(labels[loose] != FREE) & np.isclose(points[loose, axis], position, rtol=1e-12, atol=1e-15)] = 0
    shifts[loose] = along
    shifts = _shared(fine, shifts)

    shares = _bearable(fine, shifts, lambda cells, at: _strays(at, above[parents[cells]], origins[cells]))
    points += shares[:, None] * shifts
    left = wanted * (1 - shares)
    left[lost] = np.inf
    matters = comm.allreduce(left.sum()) > 0.05 * comm.allreduce(wanted.sum())
    return outline, comm.allreduce(left.max(initial=0), MPI.MAX) if matters else 0.0


def _node_bits(dimension: int) -> NDArray:
    return np.array([1 << v for v in range(dimension + 1)] + [1 << a | 1 << b for a, b in EDGES[dimension]])


def _shared(mesh: "Mesh", values: NDArray, added: bool = False) -> NDArray:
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
    return _shared(mesh, named, added=True)[:, 0] > 0


def _held(outline: Outline, corners: NDArray, bits: NDArray) -> NDArray:
    """Per node and axis, the position of a box's edge that it must stay on, or else NaN."""
    held = np.full((len(corners), corners.shape[2]), np.nan)
    others = (bits[:, None] >> np.arange(corners.shape[1])) & 1 == 0
    for axis, position in outline.cuts:
        held[(np.isclose(corners[:, :, axis], position, rtol=1e-12, atol=1e-15) | others).all(axis=1), axis] = position
    return held


def _targets(outline: Outline, labels: NDArray, points: NDArray, held: NDArray) -> NDArray:
    targets, curved = points.copy(), labels < FIRST_LOCUS + outline.locus_count
    if curved.any():
        with outline.loci.opened() as loci:
            for label in np.unique(labels[curved]):
                own, locus = np.flatnonzero(labels == label), loci[label - FIRST_LOCUS]
                targets[own] = locus(points[own])
                own = own[~np.isnan(held[own]).all(axis=1) & ~np.isnan(targets[own, 0])]
                targets[own] = _slid(locus, targets[own], held[own])
    own = np.flatnonzero(~curved & ~np.isnan(held).all(axis=1))
    start, normals = points[own], outline.normals[labels[own]]
    targets[own] = _slid(lambda at: at - normals * ((at - start) * normals).sum(axis=1)[:, None], start, held[own])
    return targets


def _slid(locus: Locus, start: NDArray, held: NDArray) -> NDArray:
    """From points on the locus, along it to the held coordinates, by the secant method. Those that fail stay."""
    points, gains = start, np.ones_like(start)
    slack = 1e-11 * np.abs(start).max(axis=1, keepdims=True)
    for _ in range(12):
        if (np.abs(missing := np.nan_to_num(held - points)) <= slack).all():
            break
        before, points = points, locus(points + gains * missing)
        moved = np.abs(points - before)
        gains = np.where(moved > slack, np.clip(gains * np.abs(missing) / np.maximum(moved, 1e-100), 1, 20), gains)
    arrived = (np.abs(np.nan_to_num(held - points)) <= 1e3 * slack).all(axis=1) & ~np.isnan(points[:, 0])
    return np.where(arrived[:, None], np.where(np.isnan(held), points, held), start)


def _carried(comm: Comm, points: NDArray, sources: NDArray, shifts: NDArray) -> NDArray:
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


def _bearable(mesh: "Mesh", shifts: NDArray, strays: Callable[[NDArray, NDArray], NDArray]) -> NDArray:
    """The share of its shift that each node can take: less and less at the nodes of cells that would be spoilt."""
    nodes, points = mesh.geometry.dofmaps[0], mesh.geometry.x[:, : mesh.topology.dim]
    shares, changed = np.ones(len(points)), shifts.any(axis=1)
    while mesh.comm.allreduce(int(changed.sum())):
        suspects, spoilt = np.flatnonzero(changed[nodes].any(axis=1)), []
        for cells in np.array_split(suspects, len(suspects) // _CHUNK + 1):
            before, moves = points[nodes[cells]], (shares[:, None] * shifts)[nodes[cells]]
            bad = squeezed(before, before + moves, EDGES[points.shape[1]]) | strays(cells, before + moves)
            # Those that move far are held back first.
            lengths = np.linalg.norm(moves[bad], axis=2)
            spoilt.append(nodes[cells[bad]][lengths > 0.31 * lengths.max(axis=1, keepdims=True)])
        changed = _anywhere(mesh, np.concatenate(spoilt))
        shares[changed] = np.where(shares[changed] > 0.1, 0.7 * shares[changed], 0)
    return shares


def _strays(nodes: NDArray, parents: NDArray, origins: NDArray) -> NDArray[np.bool_]:
    """The cells with a vertex that is nearer to another corner or edge's middle of the parent than to its own."""
    count = nodes.shape[2] + 1
    if parents.shape[1] == count:
        parents = np.hstack([parents, parents[:, EDGES[count - 1]].mean(axis=2)])
    gaps = ((nodes[:, :count, None] - parents[:, None]) ** 2).sum(axis=3)
    own = _node_bits(count - 1) == origins[:, :, None]
    return (gaps[own].reshape(-1, count) > 0.9 * np.where(own, np.inf, gaps).min(axis=2)).any(axis=1)
