"""Repairing cells that curve inside out, as in a thin wall whose faces are curved and whose inner edges are not."""

import numpy as np

from simmerx.meshes.arrays import Floats, Indices
from simmerx.meshes.quality.inverted_cells import determinants, edge_slopes, tangled
from simmerx.meshes.serial_mesh import GMSH_EDGES, SerialMesh

# Jacobians, relative to the straight cell's: below the first a cell is pushed towards the second.
_LEAST, _AIM = 0.05, 0.2


def untangle(mesh: SerialMesh, skin: Indices) -> None:
    """Move mid-edge nodes in place: inner ones first, and those on the `skin` facets only where that is not enough."""
    if not tangled(mesh).any():
        return
    points, middles = mesh.points, mesh.cells[:, mesh.dimension + 1 :]
    ends = np.zeros((len(points), 2), dtype=np.int64)
    ends[middles] = np.sort(mesh.cells[:, GMSH_EDGES[mesh.dimension]], axis=2)
    skin_edges = np.sort(skin[:, GMSH_EDGES[mesh.dimension - 1]], axis=2)
    on_skin = np.isin(ends @ [len(points), 1], skin_edges @ [len(points), 1])
    for skin_mobility in (0.0, 0.05, 1.0):
        bent = ~np.isclose(points, points[ends].mean(axis=1), rtol=1e-12, atol=0).all(axis=1)
        mobility = np.where(on_skin, skin_mobility, 1.0)
        suspects = mesh.cells[bent[middles].any(axis=1)]
        for _ in range(60):
            if not len(moved := _push(points, suspects, mobility)):
                break
            touched = np.zeros(len(points), dtype=bool)
            touched[moved] = True
            suspects = mesh.cells[np.logical_or.reduce(touched[middles.T])]


def _push(points: Floats, cells: Indices, mobility: Floats) -> Indices:
    """One Newton step on each bad cell's least Jacobian, averaged at shared nodes. Gives the nodes that moved."""
    count = points.shape[1] + 1
    corners, middles = points[cells[:, :count]], cells[:, count:]
    straight = corners[:, 1:] - corners[:, :1]
    bulges = points[middles] - corners[:, GMSH_EDGES[count - 1]].mean(axis=2)
    slopes, volumes = edge_slopes(*np.array(GMSH_EDGES[count - 1]).T), determinants(straight)
    ratios = np.array([determinants(straight + each @ bulges) for each in slopes]) / volumes
    bad = ratios.min(axis=0) < _LEAST
    worst, middles = slopes[ratios[:, bad].argmin(axis=0)], middles[bad]
    jacobians = straight[bad] + worst @ bulges[bad]
    if count == 4:
        cofactors = np.cross(jacobians[:, [1, 2, 0]], jacobians[:, [2, 0, 1]])
    else:
        cofactors = jacobians[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    gradients = worst.transpose(0, 2, 1) @ cofactors / volumes[bad, None, None]
    directions = gradients * mobility[middles][:, :, None]
    # The floor keeps a node that can hardly help from being sent far.
    reach = np.maximum((gradients * directions).sum(axis=(1, 2)), 0.02 * (gradients**2).sum(axis=(1, 2)) + 1e-300)
    steps = directions * ((_AIM - ratios[:, bad].min(axis=0)) / reach)[:, None, None]
    moving = steps.any(axis=2)
    moved, places, counts = np.unique(middles[moving], return_inverse=True, return_counts=True)
    np.add.at(points, middles[moving], steps[moving] / counts[places, None])
    return moved
