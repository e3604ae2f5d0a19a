"""A solved field as a DOLFINx function."""

from typing import Any

import basix.ufl
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from simmerx.results.fields.gather import place_numbers
from simmerx.runtime.backend import dolfinx
from simmerx.runtime.mpi import Comm
from simmerx.solvers.fem.assembly import CELLS
from simmerx.solvers.post.snapshot import Grid, Snapshot

_SAME_PLACE = 1e-9  # of the body's size
_JUMP = 1e-9  # K


def as_function(snapshot: Snapshot, comm: Comm, source: Any = None) -> Any:
    """The temperature of a whole snapshot, which every rank holds. It lies on the `source` mesh if that fits."""
    grid, places = snapshot.grid, place_numbers(snapshot.grid.points)
    centres = KDTree(grid.points[grid.cells[:, : grid.dimension + 1]].mean(axis=1))
    mesh = source if source is not None and _has_cells(source, grid, centres) else _mesh_of(grid, places, comm)
    joined = np.empty(places.max() + 1)
    joined[places] = snapshot.temperature
    continuous = np.abs(joined[places] - snapshot.temperature).max() <= _JUMP
    space = dolfinx.fem.functionspace(mesh, ("Lagrange" if continuous else "DG", grid.order))
    function, dofs = dolfinx.fem.Function(space, name="temperature"), space.dofmap.list
    points = grid.cells[centres.query(_centres(mesh))[1]]
    coordinates = space.tabulate_dof_coordinates()
    for column in dofs.T:
        gaps = grid.points[points] - coordinates[column, None]
        nearest = np.einsum("cpa,cpa->cp", gaps, gaps).argmin(axis=1)
        function.x.array[column] = snapshot.temperature[points[np.arange(len(points)), nearest]]
    return function


def _centres(mesh: Any) -> NDArray:
    return mesh.geometry.x[mesh.geometry.dofmaps[0][:, : mesh.topology.dim + 1]].mean(axis=1)


def _has_cells(mesh: Any, grid: Grid, centres: KDTree) -> bool:
    if mesh.topology.cell_name() != CELLS[grid.dimension]:
        return False
    gap = centres.query(_centres(mesh))[0].max(initial=0.0)
    same_count = mesh.topology.index_map(grid.dimension).size_global == len(grid.cells)
    return same_count and mesh.comm.allreduce(gap, max) <= _SAME_PLACE * np.ptp(grid.points)


def _mesh_of(grid: Grid, places: NDArray, comm: Comm) -> Any:
    points = np.empty((places.max() + 1, grid.dimension))
    points[places] = grid.points[:, : grid.dimension]
    name = CELLS[grid.dimension]
    cells = places[grid.cells][:, dolfinx.io.utils.cell_perm_vtk(dolfinx.mesh.to_type(name), grid.cells.shape[1])]
    element: Any = basix.ufl.element("Lagrange", name, grid.order, shape=(grid.dimension,))
    own = slice(None if comm.rank == 0 else 0)
    return dolfinx.mesh.create_mesh(comm, np.ascontiguousarray(cells[own], np.int64), element, points[own])
