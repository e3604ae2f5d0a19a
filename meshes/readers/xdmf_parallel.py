"""Reading a large XDMF mesh so that each rank holds only its part."""

from typing import Any

import numpy as np

from simmerx.meshes.arrays import REMESH, Indices
from simmerx.meshes.distribute import cell_facets, connect
from simmerx.meshes.domain import Domain
from simmerx.meshes.quality.folds_and_cracks import cracks
from simmerx.meshes.quality.inverted_cells import orientations, tangled
from simmerx.meshes.quality.statistics import TO_GMSH
from simmerx.meshes.readers.cell_tags import choose_array, require_arrays, whole_numbers
from simmerx.meshes.readers.convert import JOIN_MESHES, padded, spanned_axes
from simmerx.meshes.readers.dispatch import check_sizes, reading
from simmerx.meshes.readers.groups import in_order, respell
from simmerx.meshes.readers.raw_mesh import KINDS, damaged
from simmerx.meshes.readers.source import Source
from simmerx.meshes.readers.xdmf import Array, Grid, read_grids
from simmerx.meshes.selection.boxes import exterior_facets
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import limit_cells
from simmerx.model.case import Case
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root, together

# Below this, rank 0 reads the file in a few seconds, and checks it more fully.
LEAST_CELLS = 300_000
_SIMPLICES = {"line": "interval", "triangle": "triangle", "tetrahedron": "tetrahedron"}
# DOLFINx's node order of a cell of degree 2, as positions in XDMF's.
_FROM_XDMF = {2: (0, 1, 2, 4, 5, 3), 3: (0, 1, 2, 3, 9, 8, 5, 7, 6, 4)}
# The grid with the chosen array of groups, and a rank's slice of that array.
type Tagged = tuple[Grid, np.ndarray]


def read_in_parallel(source: Source, case: Case, comm: Comm) -> Domain | None:
    """None unless the file is a large mesh of one kind of simplex, with its data in HDF5."""
    paths = source.paths
    if comm.size == 1 or source.merge_nodes or source.omit or any(form != "xdmf" for _, form in paths):
        return None
    with reading(paths[0][0]):
        with together(comm):
            check_sizes(source, case)
            grids = [grid for path, _ in paths for grid in read_grids(path)]
            suitable = _suitable(grids, comm)
        return _read(grids, source, case, comm) if all(comm.allgather(suitable)) else None


def _slice(array: Array, comm: Comm) -> np.ndarray:
    count = array.shape[0]
    return array.read(slice(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size))


def _suitable(grids: list[Grid], comm: Comm) -> bool:
    if not grids or not all(grid.kind in _SIMPLICES and len(grid.cells.shape) == 2 for grid in grids):
        return False
    main = grids[0]
    if main.points is None or not main.cells.file or main.cells.shape[0] < LEAST_CELLS or main.kind == "line":
        return False
    if any(_dimension(grid) > _dimension(main) or (grid is not main and not grid.arrays) for grid in grids):
        return False
    others = {grid.points for grid in grids if grid.points} - {main.points}
    return all(np.array_equal(padded(_slice(each, comm)), padded(_slice(main.points, comm))) for each in others)


def _dimension(grid: Grid) -> int:
    return KINDS[str(grid.kind)].dimension


def _read(grids: list[Grid], source: Source, case: Case, comm: Comm) -> Domain:
    from simmerx.runtime.backend import dolfinx  # isort: skip
    import basix.ufl

    main, dimension = grids[0], _dimension(grids[0])
    assert main.points is not None
    case.limits.enforce("cells", main.cells.shape[0], "geometry", "Use a coarser mesh")
    limit_cells(case, main.cells.shape[0], dimension)
    with together(comm):
        points, cells = padded(_slice(main.points, comm)), _slice(main.cells, comm).astype(np.int64)
        if cells.min(initial=0) < 0 or cells.max(initial=0) >= main.points.shape[0]:
            raise damaged("a cell uses a node that is not defined")
    ends = np.array(comm.allgather([points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)]))
    low, high = ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)
    warnings: list[str] = []
    points = points[:, spanned_axes(low, high, dimension, warnings)] * source.scaling.resolve((), low, high)
    tagged = _tagged(grids, source.groups, comm)

    degree = 2 if cells.shape[1] > dimension + 1 else 1
    cells = np.ascontiguousarray(cells[:, _FROM_XDMF[dimension]] if degree == 2 else cells[:, : dimension + 1])
    element: Any = basix.ufl.element("Lagrange", _SIMPLICES[str(main.kind)], degree, shape=(dimension,))
    mesh = dolfinx.mesh.create_mesh(comm, cells, element, np.ascontiguousarray(points))
    connect(mesh)
    with together(comm):
        _check_cells(mesh)

    regions = _groups(mesh, dimension, tagged.get(dimension))
    cell_regions = np.full(mesh.topology.index_map(dimension).size_local, len(regions), dtype=np.int32)
    for index, members in enumerate(regions.values()):
        cell_regions[members] = index
    names = tuple(respell(regions, case.regions).values())
    if comm.allreduce(int((cell_regions == len(regions)).sum())):
        names += ("ungrouped" if regions else "1",)
    faces = _groups(mesh, dimension - 1, tagged.get(dimension - 1))
    boundaries = {spelled: faces[name] for name, spelled in respell(faces, case.boundaries).items()}
    warnings += _cracks(Domain(mesh, names, cell_regions, {}))
    return Domain(
        mesh, names, cell_regions, boundaries, bool(case.geometry and case.geometry.revolved), tuple(warnings)
    )


def _tagged(grids: list[Grid], wanted: tuple[str, ...], comm: Comm) -> dict[int, Tagged]:
    """The grid that holds the groups, with this rank's slice of them, by dimension."""
    with together(comm):
        arrays = {(at, name): _slice(each, comm) for at, grid in enumerate(grids) for name, each in grid.arrays.items()}
    whole = np.all(comm.allgather([whole_numbers(values) for values in arrays.values()]), axis=0)
    found: dict[int, dict[str, Tagged]] = {}
    for ((at, name), values), keep in zip(arrays.items(), whole, strict=True):
        if keep:
            found.setdefault(_dimension(grids[at]), {})[name] = grids[at], values.ravel()
    require_arrays(wanted, [name for each in found.values() for name in each])
    return {dimension: each[chosen] for dimension, each in found.items() if (chosen := choose_array(each, wanted))}


def _groups(mesh: Any, dimension: int, tagged: Tagged | None) -> dict[str, np.ndarray]:
    """Each group's local entities, ghosts included."""
    from simmerx.runtime.backend import dolfinx

    if tagged is None:
        return {}
    grid, tags = tagged
    numbers = np.unique(np.concatenate(mesh.comm.allgather(np.unique(tags))))
    with together(mesh.comm):
        nodes: Indices = np.ascontiguousarray(_slice(grid.cells, mesh.comm)[:, : dimension + 1], dtype=np.int64)
    # DOLFINx wants all the nodes of a curved entity, but uses only its vertices.
    width = len(mesh.geometry.cmaps[0].create_dof_layout().entity_closure_dofs(dimension, 0))
    nodes = np.pad(nodes, ((0, 0), (0, width - nodes.shape[1])))
    places = np.searchsorted(numbers, tags).astype(np.int32)
    entities, values = dolfinx.io.distribute_entity_data(mesh, dimension, nodes, places)
    mesh.topology.create_connectivity(dimension, 0)
    local = dolfinx.mesh.meshtags_from_entities(mesh, dimension, dolfinx.graph.adjacencylist(entities), values)
    groups = {grid.names.get((int(n), dimension), str(int(n))): local.find(at) for at, n in enumerate(numbers)}
    counts = mesh.comm.allreduce(np.array([len(members) for members in groups.values()]))
    return {name: groups[name] for name in in_order(name for name, n in zip(groups, counts, strict=True) if n)}


def _check_cells(mesh: Any) -> None:
    dimension = mesh.topology.dim
    nodes = mesh.geometry.dofmaps[0].astype(np.int64)
    cells = nodes[:, TO_GMSH[dimension][: nodes.shape[1]]]
    local = SerialMesh(mesh.geometry.x[:, :dimension], cells, np.zeros(len(cells), dtype=np.int32), ())
    if not orientations(local).all() or tangled(local).any():
        raise InputError("some cells have no volume, or curve inside out", REMESH)


def _cracks(domain: Domain) -> list[str]:
    """The warnings of cracks, for which only the outer facets are gathered."""
    comm, (facets, corners) = domain.mesh.comm, exterior_facets(domain)
    behind = np.zeros(cell_facets(domain.mesh).max(initial=0) + 1, dtype=np.int64)
    behind[cell_facets(domain.mesh)] = domain.cell_regions[:, None]
    gathered = comm.gather((corners, behind[facets]))

    def search() -> list[str]:
        outer, regions = (np.concatenate(each) for each in zip(*gathered, strict=True))
        return cracks(outer, regions, regions, domain.region_names, JOIN_MESHES)

    return on_root(comm, search)
