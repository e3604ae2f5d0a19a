"""Meshing a bare geometry, and measuring the mesh by quadrature."""

import basix
import numpy as np

from simmerx import Case
from simmerx.meshes.build import build_domain
from simmerx.meshes.distribute import cell_facets
from simmerx.model.sections.geometry import read_geometry
from simmerx.runtime.mpi import world


def bare_case(geometry, flow=False, **sections):
    """A valid case whose physics does not matter."""
    shape = read_geometry(geometry)
    region = {"material": "any"} | ({"velocity": [0] * shape.axis_count} if flow else {})
    return Case(
        geometry=geometry,
        materials={"any": {"conductivity": 1, "density": 1, "specific_heat": 1}},
        regions=dict.fromkeys(shape.region_names(), region),
        time={"end": 1, "initial": "300 K"},
        **sections,
    )


def domain_of(geometry, flow=False, **sections):
    return build_domain(bare_case(geometry, flow, **sections), world())


def _integrate(domain, cells, corners):
    """Per cell, the measure of the image of the reference simplex with these corners."""
    mesh = domain.mesh
    dimension = mesh.topology.dim
    nodes = mesh.geometry.x[mesh.geometry.dofmaps[0][cells], :dimension]
    if len(corners) == 1:
        return np.ones(len(cells))
    kind = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)[len(corners) - 2]
    points, weights = basix.make_quadrature(kind, 4)
    edges = corners[1:] - corners[0]
    table = mesh.ufl_domain().ufl_coordinate_element().basix_element.tabulate(1, corners[0] + points @ edges)[..., 0]
    total, signs = 0, None
    for at, weight in enumerate(weights):
        tangents = edges @ table[1:, at] @ nodes
        if len(edges) == dimension:
            density = np.linalg.det(tangents)
            signs = np.sign(density) if signs is None else signs
            density *= signs
            assert (density > 0).all()
        else:
            density = np.sqrt(np.linalg.det(tangents @ tangents.transpose(0, 2, 1)))
        total += weight * density * (2 * np.pi * nodes[:, :, 0] @ table[0, at] if domain.axisymmetric else 1)
    return total


def volumes(domain):
    each = _integrate(domain, np.arange(len(domain.cell_regions)), basix.geometry(domain.mesh.basix_cell()))
    sums = np.bincount(domain.cell_regions, each, len(domain.region_names))
    return dict(zip(domain.region_names, domain.mesh.comm.allreduce(sums), strict=True))


def area(domain, facets):
    mesh = domain.mesh
    corners = basix.geometry(mesh.basix_cell())
    owned = facets[facets < mesh.topology.index_map(mesh.topology.dim - 1).size_local]
    numbers, first = np.unique(cell_facets(mesh), return_index=True)
    cells, sides = np.divmod(first[np.searchsorted(numbers, owned)], len(corners))
    parts = [_integrate(domain, cells[sides == side], np.delete(corners, side, 0)) for side in range(len(corners))]
    return mesh.comm.allreduce(float(np.concatenate(parts).sum()))


def areas(domain):
    return {name: area(domain, facets) for name, facets in domain.boundaries.items()}


def exterior_area(domain):
    from simmerx.runtime.backend import dolfinx

    return area(domain, dolfinx.mesh.exterior_facet_indices(domain.mesh.topology))


def cell_count(domain):
    return domain.mesh.topology.index_map(domain.mesh.topology.dim).size_global


def unknowns(domain, order=2):
    topology = domain.mesh.topology
    topology.create_entities(1)
    return sum(topology.index_map(dimension).size_global for dimension in range(order))
