"""Moving the nodes of a gmsh mesh onto a model with the same entities and other dimensions."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.serial_mesh import GMSH_EDGES, SerialMesh


@dataclass(frozen=True)
class Anchors:
    """The nodes inside one entity of a gmsh model, and the vertices around them."""

    dimension: int
    tag: int
    nodes: NDArray
    rim: NDArray
    # On a curve, each node's fraction of the way along it.
    fractions: NDArray


def layout(gmsh: Any) -> tuple[Any, ...]:
    """Equal for two models whose entities are numbered and joined alike."""
    return tuple((entity, tuple(gmsh.model.getAdjacencies(*entity)[1])) for entity in gmsh.model.getEntities())


def find_anchors(gmsh: Any) -> list[Anchors]:
    tags = np.sort(gmsh.model.mesh.getNodes(returnParametricCoord=False)[0])
    found = []
    for dimension, tag in gmsh.model.getEntities():
        inside, _, fractions = gmsh.model.mesh.getNodes(dimension, tag, returnParametricCoord=dimension == 1)
        rim = np.setdiff1d(gmsh.model.mesh.getNodes(dimension, tag, True, False)[0], inside)
        if dimension == 1:
            (low,), (high,) = gmsh.model.getParametrizationBounds(1, tag)
            fractions = (fractions - low) / (high - low)
        if len(inside):
            found.append(Anchors(dimension, tag, np.searchsorted(tags, inside), np.searchsorted(tags, rim), fractions))
    return found


def warped_points(gmsh: Any, mesh: SerialMesh, anchors: list[Anchors]) -> NDArray:
    """The moved nodes: those on points and curves exactly, those in surfaces and volumes by Laplacian smoothing."""
    from scipy.sparse import coo_array

    count, axes = mesh.points.shape
    pairs = mesh.corners[:, list(itertools.combinations(range(axes + 1), 2))].reshape(-1, 2)
    joined = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count)).tocsr()
    joined = ((joined + joined.T) > 0).astype(float)
    # The two vertices of each node's edge; a vertex has itself twice.
    ends = np.repeat(np.arange(count)[:, None], 2, axis=1)
    if mesh.degree == 2:
        ends[mesh.cells[:, axes + 1 :]] = mesh.cells[:, GMSH_EDGES[axes]]
    is_vertex = ends[:, 0] == ends[:, 1]

    shifts = np.zeros_like(mesh.points)
    for entity in anchors:
        nodes, places = entity.nodes, None
        if entity.dimension == 0:
            places = gmsh.model.getValue(0, entity.tag, [])
        elif entity.dimension == 1:
            (low,), (high,) = gmsh.model.getParametrizationBounds(1, entity.tag)
            places = gmsh.model.getValue(1, entity.tag, low + (high - low) * entity.fractions)
        else:
            if len(inner := nodes[is_vertex[nodes]]):
                shifts[inner] = _follow(mesh.points, shifts, joined, inner, entity.rim[is_vertex[entity.rim]])
            shifts[nodes] = shifts[ends[nodes]].mean(axis=1)
            if entity.dimension < axes and gmsh.model.getType(2, entity.tag) != "Plane":
                places, _ = gmsh.model.getClosestPoint(2, entity.tag, (mesh.points + shifts)[nodes].ravel())
        if places is not None:
            shifts[nodes] = np.reshape(places, (-1, 3))[:, :axes] - mesh.points[nodes]
    return mesh.points + shifts


def _follow(points: NDArray, shifts: NDArray, joined: Any, inner: NDArray, rim: NDArray) -> NDArray:
    """The affine displacement that best fits the boundary's, plus the harmonic extension of the remainder."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import cg

    centre, mean = points[rim].mean(axis=0), shifts[rim].mean(axis=0)
    strain = np.linalg.lstsq(points[rim] - centre, shifts[rim] - mean, rcond=1e-6)[0]
    among, to_rim = joined[inner][:, inner], joined[inner][:, rim]
    laplacian = diags_array(among.sum(axis=1) + to_rim.sum(axis=1)) - among
    loads = to_rim @ (shifts[rim] - mean - (points[rim] - centre) @ strain)
    rest = np.column_stack([cg(laplacian, load, rtol=1e-11)[0] for load in loads.T])
    return mean + (points[inner] - centre) @ strain + rest
