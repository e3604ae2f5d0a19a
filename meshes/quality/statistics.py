"""The sizes, positions and quality of a mesh, for a person to look over."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.distribute import cell_facets
from simmerx.meshes.domain import Domain
from simmerx.meshes.quality.inverted_cells import determinants
from simmerx.meshes.serial_mesh import GMSH_EDGES, SIDES, SerialMesh

# gmsh's node order of a degree-2 cell, as positions in DOLFINx's.
TO_GMSH = {1: (0, 1, 2), 2: (0, 1, 2, 5, 3, 4), 3: (0, 1, 2, 3, 9, 6, 8, 7, 4, 5)}


@dataclass(frozen=True, eq=False)
class Part:
    """A region or a boundary. `size` is its volume or area, of the full revolution if the mesh is axisymmetric."""

    name: str
    count: int
    size: float
    low: NDArray
    high: NDArray
    # The regions beside a boundary, and whether it has faces between cells.
    beside: tuple[str, ...] = ()
    inner: bool = False


@dataclass(frozen=True, eq=False)
class Survey:
    mesh: SerialMesh
    axisymmetric: bool
    regions: list[Part]
    boundaries: list[Part]
    # Per cell: 1 if it is regular, 0 if it is flat.
    quality: NDArray
    edge_lengths: NDArray


def survey(domain: Domain) -> Survey:
    """The statistics of a domain that lies on one rank."""
    dimension = domain.mesh.topology.dim
    points, nodes = domain.mesh.geometry.x[:, :dimension], domain.mesh.geometry.dofmaps[0].astype(np.int64)
    cells = nodes[:, TO_GMSH[dimension][: nodes.shape[1]]]
    side_nodes = np.array([_side_nodes(side, dimension, cells.shape[1]) for side in SIDES[dimension]])
    facets = cell_facets(domain.mesh).ravel()

    def part(
        name: str, simplices: NDArray, of_dimension: int, beside: tuple[str, ...] = (), inner: bool = False
    ) -> Part:
        at = points[simplices]
        size = simplex_sizes(at, of_dimension, domain.axisymmetric).sum()
        return Part(name, len(at), float(size), at.min(axis=(0, 1)), at.max(axis=(0, 1)), beside, inner)

    regions = [part(name, cells[domain.cell_regions == at], dimension) for at, name in enumerate(domain.region_names)]
    boundaries, vertices, order = [], {}, np.argsort(facets)
    ordered, assembly = facets[order], domain.assembly
    for name, members in domain.boundaries.items():
        starts, ends = np.searchsorted(ordered, members), np.searchsorted(ordered, members, side="right")
        if len(sides := np.unique(order[np.r_[starts, ends - 1]])):
            owners, side = np.divmod(sides[np.unique(facets[sides], return_index=True)[1]], dimension + 1)
            simplices = cells[owners[:, None], side_nodes[side]]
            beside = tuple(domain.region_names[at] for at in np.unique(domain.cell_regions[sides // (dimension + 1)]))
            boundaries.append(part(name, simplices, dimension - 1, beside, len(sides) > len(members)))
            if assembly and assembly.cover and name not in assembly.buried:
                covered = assembly.cover.weights[np.isin(assembly.cover.facets, members)].sum()
                boundaries[-1] = replace(boundaries[-1], size=boundaries[-1].size - covered)
            vertices[name] = simplices[:, :dimension]
    mesh = SerialMesh(points, cells, domain.cell_regions, domain.region_names, vertices, domain.warnings)

    lengths = np.linalg.norm(np.diff(points[cells[:, GMSH_EDGES[dimension]]], axis=2)[:, :, 0], axis=2)
    regular = math.sqrt((dimension + 1) / 2**dimension) / math.factorial(dimension)
    ratios = simplex_sizes(points[mesh.corners], dimension, False) / regular
    quality = ratios ** (2 / dimension) / (lengths**2).mean(axis=1)
    return Survey(mesh, domain.axisymmetric, regions, boundaries, quality, lengths)


def _side_nodes(side: list[int], dimension: int, node_count: int) -> list[int]:
    if node_count == dimension + 1 or dimension == 1:
        return side
    edges = [set(edge) for edge in GMSH_EDGES[dimension]]
    return side + [dimension + 1 + edges.index({side[a], side[b]}) for a, b in GMSH_EDGES[dimension - 1]]


def simplex_sizes(nodes: NDArray, dimension: int, revolved: bool) -> NDArray:
    """The lengths, areas or volumes of simplices of degree 1 or 2, from their (simplices, nodes, axes) coordinates."""
    import basix

    if not dimension:
        return np.ones(len(nodes))
    curved = nodes.shape[1] > dimension + 1
    kind = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)[dimension - 1]
    slopes = np.vstack([-np.ones(dimension), np.eye(dimension)])
    first, second = np.array(GMSH_EDGES[dimension]).T
    places, weights = map(np.asarray, basix.make_quadrature(kind, 4 if curved else 1))
    total = np.zeros(len(nodes))
    for place, weight in zip(places, weights, strict=True):
        at = np.r_[1 - np.sum(place), place]
        values, derivatives = at, slopes
        if curved:
            values = np.r_[at * (2 * at - 1), 4 * at[first] * at[second]]
            across = 4 * (at[first, None] * slopes[second] + at[second, None] * slopes[first])
            derivatives = np.vstack([(4 * at - 1)[:, None] * slopes, across])
        tangents = derivatives.T @ nodes
        if dimension == nodes.shape[2]:  # signed, so that a fold does not count twice
            density = determinants(tangents)
        else:
            density = np.sqrt(np.abs(determinants(tangents @ tangents.transpose(0, 2, 1))))
        total += weight * density * (2 * np.pi * nodes[:, :, 0] @ values if revolved else 1)
    return np.abs(total)
