"""Cells that are flat, inside out or tangled, and their repair."""

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.serial_mesh import GMSH_EDGES, SerialMesh
from simmerx.runtime.errors import InputError

# The nodes of a cell once its first two vertices are swapped.
_MIRRORED = {1: (1, 0, 2), 2: (1, 0, 2, 3, 5, 4), 3: (1, 0, 2, 3, 4, 6, 5, 9, 8, 7)}


def determinants(rows: NDArray) -> NDArray:
    """The determinants of a stack of small matrices, several times faster than LAPACK."""
    if rows.shape[-1] == 1:
        return rows[..., 0, 0]
    if rows.shape[-1] == 2:
        return rows[..., 0, 0] * rows[..., 1, 1] - rows[..., 0, 1] * rows[..., 1, 0]
    (a, b, c), (d, e, f), (g, h, i) = np.moveaxis(rows, (-2, -1), (0, 1))
    return a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g)


def edge_slopes(first: NDArray, second: NDArray) -> NDArray:
    """(samples, reference axes, edges): on a lattice, the derivatives of the shape functions between these vertices."""
    unit = np.eye(count := max(*first, *second) + 1)
    samples = np.array(
        [unit[list(each)].mean(axis=0) for each in itertools.combinations_with_replacement(range(count), 4)]
    )
    slopes = 4 * (samples[:, first, None] * unit[second] + samples[:, second, None] * unit[first])
    return (slopes[:, :, 1:] - slopes[:, :, :1]).transpose(0, 2, 1)


def orientations(mesh: SerialMesh) -> NDArray:
    """Per cell 1 or -1, or 0 where its vertices span no volume."""
    # Laid out as (axes, vertices, cells), so that every operation runs along contiguous memory.
    corners = np.ascontiguousarray(mesh.points.T).take(mesh.corners.T, axis=1)
    edges = corners[:, 1:] - corners[:, :1]
    signed = determinants(edges.T)
    return np.sign(signed) * (np.abs(signed) > 1e-14 * np.sqrt(np.einsum("avc,avc->vc", edges, edges)).prod(axis=0))


def tangled(mesh: SerialMesh) -> NDArray[np.bool_]:
    """The curved cells whose Jacobian nearly vanishes, or changes sign, at a node or the centre."""
    found = np.zeros(len(mesh.cells), dtype=bool)
    if mesh.degree == 1:
        return found
    count = mesh.dimension + 1
    first, second = np.array(GMSH_EDGES[mesh.dimension]).T
    corners = mesh.points[mesh.corners]
    bulges = mesh.points[mesh.cells[:, count:]] - (corners[:, first] + corners[:, second]) / 2
    straight = corners[:, 1:] - corners[:, :1]
    volumes = determinants(straight)
    unit = np.eye(count)
    for at in (*unit, *(unit[first] + unit[second]) / 2, np.full(count, 1 / count)):
        slopes = 4 * (at[first, None] * unit[second] + at[second, None] * unit[first])
        found |= determinants(straight + (slopes[:, 1:] - slopes[:, :1]).T @ bulges) / volumes < 0.02
    return found


def distorted(before: NDArray, after: NDArray, edges: tuple[tuple[int, int], ...]) -> NDArray[np.bool_]:
    """The cells that lose most of their Jacobian somewhere when their nodes so move. `edges` gives the nodes' order."""
    count = before.shape[2] + 1
    first, second = np.array(edges).T
    slopes = edge_slopes(first, second)

    def jacobians(nodes: NDArray) -> NDArray:
        straight = nodes[:, 1:count] - nodes[:, :1]
        if nodes.shape[1] == count:
            return determinants(straight)[None]
        bulges = nodes[:, count:] - (nodes[:, first] + nodes[:, second]) / 2
        return np.array([determinants(straight + each @ bulges) for each in slopes])

    old = jacobians(before)
    return (jacobians(after) * old < 0.2 * old**2).any(axis=0)


def made_valid(mesh: SerialMesh) -> SerialMesh:
    """The mesh with every cell right side out, and with tangled cells straightened."""
    signs = orientations(mesh)
    if not signs.all():
        place = ", ".join(f"{x:.4g}" for x in mesh.points[mesh.corners[np.argmin(np.abs(signs))]].mean(axis=0))
        cause = f"{np.count_nonzero(signs == 0)} cells have no volume, the first at ({place}) m"
        raise InputError(cause, "Remove the sliver from the geometry, or mesh it again.", "geometry")
    cells = mesh.cells.copy()
    cells[signs < 0] = cells[signs < 0][:, _MIRRORED[mesh.dimension][: cells.shape[1]]]
    mesh = replace(mesh, cells=cells, points=mesh.points.copy())
    straightened = np.zeros(len(cells), dtype=bool)
    while (bad := tangled(mesh)).any():
        straightened |= bad
        ends = mesh.points[cells[bad][:, GMSH_EDGES[mesh.dimension]]]
        mesh.points[cells[bad, mesh.dimension + 1 :]] = ends.mean(axis=2)
    if straightened.any():
        note = f"{straightened.sum()} curved cells were tangled, and were made straight. A finer mesh avoids this."
        return replace(mesh, warnings=(*mesh.warnings, note))
    return mesh
