"""Refinement keeps every region, boundary and curve."""

from dataclasses import replace

import numpy as np
import pytest

from simmerx.meshes.distribute import cell_facets
from simmerx.meshes.refinement.refine import refine
from support.geometry import areas, cell_count, domain_of, exterior_area, volumes
from support.mpi import on_ranks
from support.shapes import FITTINGS, PAN, TANK, TUBS, blocks

GEOMETRIES = [
    (blocks(("a", [0, 1]), ("b", [1, 3])), 5),
    (TANK, 0.2),
    (TUBS["ellipse"] | FITTINGS, 0.2),
    (blocks(("a", [0, 1], [0, 1], [0, 1]), ("b", [0, 0.5], [0, 1], [1, 1.01])), 1),
    (PAN | {"dimension": 3}, 0.06),
]


def centres(domain):
    geometry = domain.mesh.geometry
    return geometry.x[geometry.dofmaps[0][:, : geometry.dim + 1], : geometry.dim].mean(axis=1)


def check_refinement(geometry, size):
    """As for a mesh file, whose cells are all that is known of its shape."""
    coarse = replace(domain_of(geometry, mesh={"size": size}), classification=None)
    dimension, count = coarse.mesh.topology.dim, len(coarse.cell_regions)
    marked = np.arange(0, count if coarse.mesh.comm.rank == 0 else 0, 5)
    uniform, local = refine(coarse), refine(coarse, marked)
    assert (np.bincount(uniform.parent_cells, minlength=count) == 2**dimension).all()
    assert (np.bincount(local.parent_cells, minlength=count)[marked] == 2**dimension).all()
    assert cell_count(coarse) < cell_count(local) < cell_count(uniform)
    for fine in (uniform, local, refine(local, np.arange(len(local.cell_regions))[::9])):
        assert volumes(fine) == pytest.approx(volumes(coarse), rel=1e-10)
        assert areas(fine) == pytest.approx(areas(coarse), rel=1e-4)
        assert exterior_area(fine) == pytest.approx(exterior_area(coarse), rel=1e-4)
        check_ghosts_are_named(fine)
    if coarse.mesh.geometry.dofmaps[0].shape[1] == dimension + 1:
        sums = np.zeros((count, dimension))
        np.add.at(sums, uniform.parent_cells, centres(uniform))
        assert sums / 2**dimension == pytest.approx(centres(coarse))


def check_ghosts_are_named(domain):
    numbering = domain.mesh.topology.index_map(domain.mesh.topology.dim - 1)
    here = numbering.local_to_global(np.unique(cell_facets(domain.mesh)))
    for facets in domain.boundaries.values():
        named = numbering.local_to_global(facets)
        assert set(named) == set(here) & set(np.concatenate(domain.mesh.comm.allgather(named)))


@pytest.mark.parametrize(("geometry", "size"), GEOMETRIES)
def test_refinement(geometry, size):
    check_refinement(geometry, size)


def check_all():
    for geometry, size in GEOMETRIES:
        check_refinement(geometry, size)
    return fingerprint()


def fingerprint():
    """Of a refined mesh with many edges of equal length, whatever its numbering."""
    fine = domain_of(PAN | {"dimension": 3}, mesh={"size": 0.06, "refine": 1})
    return fine.mesh.comm.allreduce(np.sin(centres(fine) @ [1234.5, 3456.7, 2345.1]).sum())


def test_three_ranks_refine_as_one_does():
    assert on_ranks(3, check_all) == pytest.approx(fingerprint(), abs=1e-7)
