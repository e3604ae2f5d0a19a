"""From the whole mesh on rank 0 to each rank's part."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.domain import Domain
from simmerx.meshes.quality.inverted_cells import made_valid
from simmerx.meshes.refinement.entity_labels import Classification, classify
from simmerx.meshes.selection.imprint import cut_along
from simmerx.meshes.serial_mesh import SerialMesh, Sheets
from simmerx.model.sections.geometry import Box
from simmerx.runtime.mpi import Comm, together

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

# DOLFINx's node order of a degree-2 cell, as positions in gmsh's.
_FROM_GMSH = {1: (0, 1, 2), 2: (0, 1, 2, 4, 5, 3), 3: (0, 1, 2, 3, 8, 9, 5, 7, 6, 4)}


@dataclass(frozen=True)
class _Part:
    points: NDArray[np.float64]
    cells: NDArray[np.int64]
    cell_regions: NDArray[np.int32]
    region_names: tuple[str, ...]
    # Per name, cell × sides per cell + side.
    sides: dict[str, NDArray[np.int64]]
    warnings: tuple[str, ...]
    curved: bool
    ties: tuple[tuple[str, str], ...]
    sheets: Sheets | None


def distribute(
    mesh: SerialMesh | None,
    comm: Comm,
    axisymmetric: bool = False,
    boxes: Sequence[Box] = (),
    split_like: SerialMesh | None = None,
) -> Domain:
    """Partition rank 0's mesh, cut along the boxes. With `split_like`, cells go where those of that mesh would."""
    parts, partition = None, []
    with together(comm):
        if mesh and comm.rank == 0:
            mesh = cut_along(made_valid(mesh), boxes)
            partition = _partition(mesh if mesh.cuts else split_like or mesh, comm.size)
            parts = _split(mesh, partition)
    part = parts[0] if parts and comm.size == 1 else comm.scatter(parts)
    del parts
    built, source = create_mesh(comm, part.cells, part.points)
    facets = np.empty_like(cell_facets(built))
    facets[source] = cell_facets(built)
    boundaries = {name: np.unique(facets.ravel()[sides]) for name, sides in part.sides.items()}
    classification = (
        functools.cache(functools.partial(_classification, mesh, partition, source, comm)) if part.curved else None
    )
    regions = part.cell_regions[source]
    return Domain(
        built,
        part.region_names,
        regions,
        boundaries,
        axisymmetric,
        part.warnings,
        classification=classification,
        ties=part.ties,
        sheets=part.sheets,
    )


def _classification(mesh: SerialMesh | None, partition: list[NDArray], source: NDArray, comm: Comm) -> Classification:
    """This rank's classification, put off until the first refinement, which most runs never make."""
    parts = None
    with together(comm):
        if mesh and comm.rank == 0:
            whole = classify(mesh)
            parts = [replace(whole, labels=whole.labels[owned]) for owned in partition]
    own = comm.scatter(parts)
    return replace(own, labels=own.labels[source])


def create_mesh(comm: Comm, cells: NDArray, points: NDArray) -> tuple["Mesh", NDArray[np.int64]]:
    """A mesh in which each rank keeps the cells that it gives, and for each of its cells the row that gave it.

    `cells` are in DOLFINx's node order, and index the points of all ranks laid end to end.
    """
    from simmerx.runtime.backend import dolfinx  # isort: skip
    import basix.ufl

    def stay(*_: Any) -> Any:
        return dolfinx.graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))._cpp_object

    dimension = points.shape[1]
    degree = 1 if cells.shape[1] == dimension + 1 else 2
    kind = ("interval", "triangle", "tetrahedron")[dimension - 1]
    element: Any = basix.ufl.element("Lagrange", kind, degree, shape=(dimension,))
    if comm.size > 1:
        mesh = dolfinx.mesh.create_mesh(comm, cells, element, points, stay)
    else:
        mesh = _create_alone(comm, cells, element, points)
    return mesh, connect(mesh)


def _create_alone(comm: Comm, cells: NDArray, element: Any, points: NDArray) -> "Mesh":
    """A serial mesh, made several times faster than by DOLFINx, which spends most of its time on ordering the cells."""
    from simmerx.runtime.backend import dolfinx  # isort: skip
    import dolfinx.cpp as cpp
    import ufl

    corners = points.shape[1] + 1
    order = _banded_order(cells[:, :corners], len(points))
    cells = cells[order]
    vertices, vertex_sources = _renumbered(cells[:, :corners], len(points))
    nodes, sources = _renumbered(cells, len(points))
    numbering = functools.partial(dolfinx.common.IndexMap, comm)
    topology = cpp.mesh.Topology(
        dolfinx.mesh.to_type(element.cell_type.name),
        numbering(len(vertex_sources)),
        numbering(len(cells)),
        cpp.graph.AdjacencyList_int32(vertices),
        order,
    )
    mapping = dolfinx.fem.coordinate_element(topology.cell_type, element.degree)
    geometry = dolfinx.mesh.create_geometry(numbering(len(sources)), nodes, mapping, points[sources], sources)
    return dolfinx.mesh.Mesh(cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object), ufl.Mesh(element))


def _banded_order(corners: NDArray, point_count: int) -> NDArray[np.int64]:
    """A reverse Cuthill–McKee order of the cells. Unknowns follow it, which helps the cache and ILU."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    ends = corners.astype(np.int32)
    graph = coo_array(
        (np.ones(ends.size, dtype=bool), (ends.ravel(), np.roll(ends, 1, axis=1).ravel())), shape=(point_count,) * 2
    )
    places = np.argsort(reverse_cuthill_mckee(graph.tocsr()))
    return np.argsort(places[corners].max(axis=1), kind="stable")


def _renumbered(cells: NDArray, point_count: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """The cells with their points numbered as they are first met, and each point's old number."""
    first = np.full(point_count, cells.size)
    np.minimum.at(first, cells.ravel(), np.arange(cells.size))
    sources = np.argsort(first)[: np.count_nonzero(first < cells.size)]
    first[sources] = np.arange(len(sources))
    return np.ascontiguousarray(first[cells], dtype=np.int32), sources


def connect(mesh: "Mesh") -> NDArray[np.int64]:
    """Create the facets. Gives each cell's place in this rank's input, for a mesh whose cells stayed on their ranks."""
    topology = mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    topology.create_connectivity(topology.dim, topology.dim - 1)
    return topology.original_cell_index - topology.index_map(topology.dim).local_range[0]


def cell_facets(mesh: "Mesh") -> NDArray[np.int32]:
    """Per local cell, the facet opposite each vertex."""
    dimension = mesh.topology.dim
    facets = mesh.topology.connectivity(dimension, dimension - 1).array.reshape(-1, dimension + 1)
    return facets[:, ::-1] if dimension == 1 else facets


def _partition(mesh: SerialMesh, ranks: int) -> list[NDArray]:
    cells = np.arange(len(mesh.cells))
    return _bisect(mesh.points[mesh.corners].mean(axis=1), cells, ranks) if ranks > 1 else [cells]


def _split(mesh: SerialMesh, partition: list[NDArray]) -> list[_Part]:
    used = np.zeros(len(mesh.points), dtype=bool)
    used[mesh.cells] = True
    cells = (np.cumsum(used) - 1)[mesh.cells[:, _FROM_GMSH[mesh.dimension][: mesh.cells.shape[1]]]]
    sides = {name: np.divmod(found, mesh.dimension + 1) for name, found in mesh.find_sides(mesh.boundaries).items()}
    return [
        _Part(
            points,
            cells[owned],
            mesh.cell_regions[owned].astype(np.int32),
            mesh.region_names,
            _sides_in(owned, sides, mesh.dimension + 1),
            mesh.warnings,
            mesh.curved is not None and any(map(len, mesh.curved.simplices)),
            mesh.ties,
            mesh.sheets,
        )
        for owned, points in zip(partition, np.array_split(mesh.points[used], len(partition)), strict=True)
    ]


def _sides_in(owned: NDArray, sides: Mapping[str, tuple[NDArray, NDArray]], per_cell: int) -> dict[str, NDArray]:
    found, ended = {}, np.r_[owned, -1]
    for name, (cells, side) in sides.items():
        places = np.searchsorted(owned, cells)
        found[name] = (places * per_cell + side)[ended[places] == cells]
    return found


def _bisect(centres: NDArray, cells: NDArray, ranks: int) -> list[NDArray]:
    """A balanced partition by recursive coordinate bisection: quick, and sound with fewer cells than ranks."""
    if ranks == 1 or len(cells) < 2:
        return [np.sort(cells)] + [cells[:0]] * (ranks - 1)
    lower = ranks // 2
    count = -(-len(cells) * lower // ranks)
    order = np.argsort(centres[cells, centres[cells].std(axis=0).argmax()], kind="stable")
    return _bisect(centres, cells[order[:count]], lower) + _bisect(centres, cells[order[count:]], ranks - lower)
