"""Splitting cells, keeping the regions and the boundaries, and moving new nodes onto the true shape."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simmerx.meshes.contact.ties import retied
from simmerx.meshes.distribute import cell_facets, connect, create_mesh
from simmerx.meshes.domain import Domain
from simmerx.meshes.refinement.project_nodes import project_nodes
from simmerx.meshes.serial_mesh import EDGES, SIDES

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

# DOLFINx splits a face by its longest edge, and breaks ties by a numbering that changes with the number of ranks.
# This slight and irregular strain of the mesh that it sees leaves no ties.
_SKEW = np.eye(3) + 1e-7 * np.sqrt([[2, 3, 5], [7, 11, 13], [17, 19, 23]])
_OFF_SHAPE = "The refined mesh could not follow the curved faces everywhere"
_REMEDY = "Set a smaller mesh.size."


def refine(domain: Domain, cells: ArrayLike | None = None) -> Domain:
    """Halve the edges of these local cells (None: of all cells, on every rank), and of enough others to conform.

    Every rank must call it. Children stay on their parent's rank; the result's `parent_cells` names the parents.
    """
    from simmerx.runtime.backend import dolfinx

    coarse = domain.mesh
    dimension = coarse.topology.dim
    curved = coarse.geometry.dofmaps[0].shape[1] > dimension + 1
    of_cells = _cell_edges(coarse)
    edges = None if cells is None else np.unique(of_cells[np.asarray(cells, dtype=np.int64)])
    coarse.topology.create_connectivity(1, dimension)
    straight = _straightened(coarse)
    fine, parents, _ = dolfinx.mesh.refine(straight, edges, None, dolfinx.mesh.RefinementOption.parent_cell)
    parents = np.asarray(parents)[connect(fine)]

    # Only the children of cells at a named boundary need a look.
    tied = domain.assembly.surfaces if domain.assembly else ()
    kept = [np.empty(0, np.int32), *domain.boundaries.values(), *itertools.chain(*tied)]
    named = np.isin(cell_facets(coarse), np.concatenate(kept))
    near = np.flatnonzero(named.any(axis=1)[parents])
    on_side = (_places(fine, near, straight, parents[near])[:, SIDES[dimension]] == 0).all(axis=2)
    child, side, parent_side = np.nonzero(on_side)
    child, parent_facets = near[child], cell_facets(coarse)[parents[near[child]], parent_side]
    every = np.arange(len(parents) if curved or domain.classification else 0)
    places = _places(fine, every, straight, parents[every])
    if curved:
        fine, source = _curved(fine, places, coarse, parents)
        parents, child, places = parents[source], np.argsort(source)[child], places[source]
    else:
        _unskew(fine, straight, coarse, parents)
    classification, warnings = None, domain.warnings
    if domain.classification:
        origins = ((places > 0) @ (1 << np.arange(dimension + 1))).astype(np.uint8)
        classification, gap = project_nodes(fine, coarse, domain.classification(), parents, origins)
        if gap or cells is None:
            warnings = tuple(each for each in warnings if not each.startswith(_OFF_SHAPE))
        if gap:
            far = f"up to {1e3 * gap:.2g} mm" if gap < np.inf else "an unknown distance"
            warnings += (f"{_OFF_SHAPE}: some nodes lie {far} off them, which no error estimate includes. {_REMEDY}",)
    facets = cell_facets(fine)[child, side]

    def children(own: NDArray) -> NDArray:
        return np.unique(facets[np.isin(parent_facets, own)])

    surfaces = tuple((children(first), children(second)) for first, second in tied)
    refined = replace(
        domain,
        mesh=fine,
        cell_regions=domain.cell_regions[parents],
        boundaries={name: children(own) for name, own in domain.boundaries.items()},
        parent_cells=parents.astype(np.int32),
        refinements=domain.refinements + 1,
        classification=(lambda: classification) if classification else None,
        warnings=warnings,
        assembly=domain.assembly and replace(domain.assembly, surfaces=surfaces),
    )
    return retied(refined)


def _cell_edges(mesh: "Mesh") -> NDArray[np.int32]:
    dimension = mesh.topology.dim
    mesh.topology.create_connectivity(dimension, 1)
    return mesh.topology.connectivity(dimension, 1).array.reshape(-1, len(EDGES[dimension]))


def _straightened(mesh: "Mesh") -> "Mesh":
    """The same topology with straight cells, which are all that DOLFINx can refine, and skewed."""
    from simmerx.runtime.backend import dolfinx  # isort: skip
    import basix.ufl
    import ufl

    geometry, dimension = mesh.geometry, mesh.topology.dim
    corners = dolfinx.mesh.create_geometry(
        geometry.index_map(),
        np.ascontiguousarray(geometry.dofmaps[0][:, : dimension + 1]),
        dolfinx.fem.coordinate_element(mesh.topology.cell_type, 1),
        geometry.x[:, :dimension] @ _SKEW[:dimension, :dimension],
        geometry.input_global_indices,
    )
    element = basix.ufl.element("Lagrange", mesh.basix_cell(), 1, shape=(dimension,))
    joined = type(mesh._cpp_object)(mesh.comm, mesh.topology._cpp_object, corners._cpp_object)
    return dolfinx.mesh.Mesh(joined, ufl.Mesh(element))


def _nodes(mesh: "Mesh", cells: NDArray) -> NDArray:
    return mesh.geometry.x[mesh.geometry.dofmaps[0][cells], : mesh.topology.dim]


def _places(fine: "Mesh", children: NDArray, coarse: "Mesh", parents: NDArray) -> NDArray:
    """The barycentric coordinates (0, ½ or 1) of each vertex of these straight children in their parents."""
    corners = _nodes(coarse, parents)[:, : coarse.topology.dim + 1]
    local = (_nodes(fine, children) - corners[:, :1]) @ np.linalg.inv(corners[:, 1:] - corners[:, :1])
    local = np.round(2 * local) / 2
    return np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)


def _unskew(fine: "Mesh", straight: "Mesh", coarse: "Mesh", parents: NDArray) -> None:
    """Put each vertex exactly at a parent's vertex, or half way between two."""
    nodes = fine.geometry.dofmaps[0]
    holder = np.empty(len(fine.geometry.x), dtype=np.int32)
    holder[nodes] = np.arange(len(nodes))[:, None]
    cells = np.unique(holder)
    places = _places(fine, cells, straight, parents[cells]) @ _nodes(coarse, parents[cells])
    fine.geometry.x[nodes[cells], : fine.topology.dim] = places


def _curved(fine: "Mesh", at: NDArray, coarse: "Mesh", parents: NDArray) -> tuple["Mesh", NDArray[np.int64]]:
    """The straight children, at these places in their parents, as cells of degree 2, placed by the parents' maps."""
    topology, dimension = fine.topology, fine.topology.dim
    first, second = np.array(EDGES[dimension]).T
    at = np.concatenate([at, (at[:, first] + at[:, second]) / 2], axis=1).astype(np.float32)  # exact in quarters
    nodes = np.concatenate([at * (2 * at - 1), 4 * at[..., first] * at[..., second]], axis=2) @ _nodes(coarse, parents)

    entities = [topology.connectivity(dimension, 0).array.reshape(-1, dimension + 1), _cell_edges(fine)]
    vertices, edges = topology.index_map(0), topology.index_map(1)
    points = np.empty((vertices.size_local + edges.size_local, dimension))
    for local, index_map, places, start in (
        (entities[0], vertices, nodes[:, : dimension + 1], 0),
        (entities[1], edges, nodes[:, dimension + 1 :], vertices.size_local),
    ):
        owned = local < index_map.size_local
        points[start + local[owned]] = places[owned]
    # Each rank's points are its vertices and then its edges, so each kind's numbers shift by those of the other.
    shifts = np.array(fine.comm.allgather((edges.local_range[0], vertices.local_range[1])))
    numbers = [_numbers(each, shifts[:, kind], fine.comm.rank) for kind, each in enumerate((vertices, edges))]
    return create_mesh(fine.comm, np.hstack([numbers[0][entities[0]], numbers[1][entities[1]]]), points)


def _numbers(index_map: Any, shifts: NDArray, rank: int) -> NDArray[np.int64]:
    owned = np.arange(*index_map.local_range) + shifts[rank]
    return np.concatenate([owned, index_map.ghosts + shifts[index_map.owners]])
