"""A mesh with its unknowns, and the matrices on it. Each is assembled when it is first needed, and then kept."""

import functools
import gc
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.meshes.domain import Domain
from simmerx.runtime.backend import dolfinx
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm
from simmerx.solvers.fem.assembly import assemble, form_over
from simmerx.solvers.fem.dof_numbering import number_unknowns
from simmerx.solvers.fem.facets import Faces
from simmerx.solvers.fem.gradients import without_rounding
from simmerx.solvers.fem.layers import ELEMENTS, Levels, with_levels
from simmerx.solvers.fem.quadrature import Patch, entry_rows
from simmerx.solvers.fem.space_options import SpaceOptions, sectioned_fluids
from simmerx.solvers.fem.ties import Tie, make_tie, uncovered, with_tied_unknowns
from simmerx.solvers.fem.vector_layout import Layout

# Of a well-mixed fluid. They grow with the order and double with each refinement, so that error estimates cover them.
_SECTIONS, _MOST_SECTIONS = 100, 3200
_sizes_since_sweep: list[int] = []

# A form, and the unknown of every degree of freedom in it.
type Part = tuple[Any, NDArray]


class Space:
    """Every method that makes a matrix must be called on all ranks together."""

    def __init__(self, domain: Domain, options: SpaceOptions, comm: Comm) -> None:
        self.domain, self.options, self.comm = domain, options, comm
        self.dimension: int = domain.mesh.topology.dim
        self.order, self.thickness = options.order, options.thickness
        self.functions = dolfinx.fem.functionspace(domain.mesh, ("Lagrange", self.order))
        dofmap = self.functions.dofmap
        labels = {domain.region_names.index(name): label for name, label in options.sectioned}
        self.faces = Faces(domain, comm, list(labels))
        fluids, walls = sectioned_fluids(labels, self.faces.touching)
        section_count = min(_SECTIONS * self.order * 2**domain.refinements, _MOST_SECTIONS)
        self.cell_dofs = dofmap.list
        self.face_dofs = np.array(
            [dofmap.dof_layout.entity_closure_dofs(self.dimension - 1, face) for face in range(self.dimension + 1)]
        )
        self.numbering = number_unknowns(
            Layout.of(comm, dofmap.index_map),
            self.cell_dofs,
            domain.cell_regions,
            self.faces.touching,
            [self._touching_pair(name, between) for name, between in options.contacts] + walls,
            len(fluids) * section_count + options.node_count,
        )
        self.points = self.functions.tabulate_dof_coordinates()[self.numbering.dofs, : self.dimension]
        self.cell_unknowns = self.cell_dofs.copy() if self.numbering.moved else self.cell_dofs
        for region in self.numbering.moved:
            cells = domain.cell_regions == region
            self.cell_unknowns[cells] = self.numbering.seen_from(region)[self.cell_dofs[cells]]
        if domain.assembly and domain.assembly.tied:
            self.numbering, self.points, self._tied_unknowns = with_tied_unknowns(
                self.numbering, self.cell_unknowns, self.points, domain.assembly.interface
            )
        self.levels = {(sort, name): self._add_levels(sort, name, n, free) for sort, name, n, free in options.layered}
        if sheets := domain.sheets:
            from simmerx.solvers.fem.sheets import with_sheets

            thin = np.isin(domain.cell_regions, [domain.region_names.index(name) for name in sheets.regions])
            self.numbering = with_sheets(self.numbering, self.cell_unknowns, thin, self.points, sheets.lines)
        self.layout = self.numbering.layout
        self.field_size = len(self.numbering.dofs)
        # Per region that is mixed in sections: their unknowns, which lie between the field's and the nodes'.
        self.section_rows = {
            domain.region_names[region]: self.field_size + number * section_count + np.arange(section_count)
            for number, regions in enumerate(fluids)
            for region in regions
        }
        self._kept: dict[Hashable, Any] = {}
        _sweep_up(self.layout.size)

    def _add_levels(self, sort: str, name: Any, layers: int, free: bool) -> Levels:
        if sort == "boundary":
            sides = self.faces.sides(self.domain.boundaries.get(name, np.empty(0, int)))
        else:
            first, second = map(self.domain.region_names.index, name)
            sides = self.faces.sides(self.faces.between(first, second), first)
        count = 2 * ELEMENTS[self.dimension] * layers - (not free)
        self.numbering, levels = with_levels(self.numbering, self.side_unknowns(sides), count)
        self.points = np.vstack([self.points, np.repeat(self.points[levels.base], count, axis=0)])
        return levels

    def _touching_pair(self, name: str, between: tuple[str, str]) -> tuple[int, int]:
        low, high = sorted(map(self.domain.region_names.index, between))
        if (low, high) not in self.faces.touching and not self.is_tied(between):
            cause = f"the regions '{between[0]}' and '{between[1]}' share no face"
            raise InputError(cause, "Name two regions that touch, or raise geometry.fit.", f"contacts.{name}.between")
        return low, high

    def is_tied(self, between: tuple[str, str]) -> bool:
        """Whether faces of these regions touch but share no nodes."""
        pair, assembly = tuple(sorted(map(self.domain.region_names.index, between))), self.domain.assembly
        return assembly is not None and pair in assembly.tied

    def tie(self, between: tuple[str, str]) -> Tie:
        def make() -> Tie:
            assert self.domain.assembly is not None
            first, second = map(self.domain.region_names.index, between)
            sizes = self.order, self.dimension, self.thickness, self.domain.axisymmetric
            return make_tie(self.domain.assembly.interface, self._tied_unknowns, (first, second), *sizes)

        return self.keep(("tie", between), make)

    def keep[T](self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def cells(self, region: str) -> NDArray:
        return np.flatnonzero(self.domain.cell_regions == self.domain.region_names.index(region))

    def region(self, name: str) -> Patch:
        def make() -> Patch:
            cells = self.cells(name)
            weights, _ = self._form("weights", cells, name)
            sums = self.thickness * dolfinx.fem.assemble_vector(weights).array
            parts = [self._form("mass", cells, name)]
            return self._patch(self.cell_unknowns[cells], self.dimension, parts, sums[self.numbering.dofs])

        return self.keep(("region", name), make)

    def stiffness(self, region: str, axis: int | None = None) -> csr_array:
        """Over the rows of the region's patch."""

        def make() -> csr_array:
            part = self._form("stiffness" if axis is None else axis, self.cells(region), region)
            return without_rounding(_restricted([part], self.region(region).rows, self.field_size, self.thickness))

        return self.keep(("stiffness", region, axis), make)

    def boundary(self, name: str) -> Patch:
        buried = self.domain.assembly is not None and name in self.domain.assembly.buried
        return self.surface(name, self.domain.boundaries[name], whole=buried)

    def surface(self, key: Hashable, facets: NDArray, region: int | None = None, whole: bool = False) -> Patch:
        """The patch of these facets, which are known by `key`. Unless `whole`, it leaves out what ties cover."""

        def make() -> Patch:
            sides = self.faces.sides(facets, region)
            regions, names = self.domain.cell_regions[sides[:, 0]], self.domain.region_names
            if self.numbering.moved:
                used = sorted(set().union(*self.layout.gather(set(regions.tolist()))))
                parts = [self._form("face_mass", sides[regions == each], names[each]) for each in used]
            else:
                parts = [self._form("face_mass", sides, names[0])]
            patch, assembly = self._patch(self.side_unknowns(sides), self.dimension - 1, parts), self.domain.assembly
            if whole or assembly is None or assembly.cover is None:
                return patch
            own = self.faces.of_cells[sides[:, 0], sides[:, 1]]
            return uncovered(patch, own, assembly.cover, self.cell_unknowns, self.thickness)

        return self.keep(("surface", key), make)

    def side_unknowns(self, sides: NDArray) -> NDArray:
        return self.cell_unknowns[sides[:, :1], self.face_dofs[sides[:, 1]]]

    def contact(self, between: tuple[str, str]) -> tuple[Patch, NDArray]:
        """The first region's side, and the unknown across from each of its rows."""

        def make() -> tuple[Patch, NDArray]:
            first, second = map(self.domain.region_names.index, between)
            patch = self.surface(("contact", between), self.faces.between(first, second), first)
            return patch, self.numbering.seen_from(second)[self.numbering.dofs[patch.rows]]

        return self.keep(("contact", between), make)

    def meet(self, first: str, second: str) -> bool:
        """Whether two boundaries share a face."""
        boundaries = self.domain.boundaries
        return self.keep(("meet", first, second), lambda: self.any(np.isin(boundaries[first], boundaries[second])))

    def any(self, flags: NDArray) -> bool:
        return bool(self.layout.max(float(flags.any())))

    @functools.cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm([np.ptp(self.layout.extremes(axis)) for axis in self.points.T]))

    def _form(self, kind: str | int, entities: NDArray, region: str) -> Part:
        form = form_over(self.comm, self.functions, kind, entities, self.domain.axisymmetric)
        return form, self.numbering.seen_from(self.domain.region_names.index(region))

    def _patch(self, elements: NDArray, dimension: int, parts: list[Part], sums: NDArray | None = None) -> Patch:
        """Given the `sums` of its rows, the mass matrix waits until it is needed, which in a steady case is seldom."""
        used = np.zeros(self.field_size, bool)
        used[elements] = True
        rows = np.flatnonzero(used)
        mass = functools.cache(functools.partial(_restricted, parts, rows, self.field_size, self.thickness))
        weights = mass() @ np.ones(len(rows)) if sums is None else sums[rows]
        return Patch(
            rows,
            (np.cumsum(used, dtype=np.int32) - 1)[elements],
            self.points[rows],
            weights,
            mass,
            float(self.layout.sum(weights.sum())),
            dimension,
            self.order,
            self.domain.axisymmetric,
            self.layout.sum,
        )


def _sweep_up(unknowns: int) -> None:
    """Old spaces lie in reference cycles. Python counts objects, and not their arrays or MPI's few communicators."""
    _sizes_since_sweep.append(unknowns)
    if len(_sizes_since_sweep) >= 50 or sum(_sizes_since_sweep) >= 300_000:
        _sizes_since_sweep.clear()
        gc.collect()


def _restricted(parts: list[Part], rows: NDArray, size: int, thickness: float) -> csr_array:
    """The sum of the parts' matrices, over `rows`."""
    position = np.zeros(size, np.int32)
    position[rows] = np.arange(len(rows))
    shape = (len(rows), len(rows))
    total = None
    for form, unknowns in parts:
        matrix = assemble(form)
        matrix.data *= thickness
        # The cells of a face leave zeros in the pattern.
        matrix.eliminate_zeros()
        if matrix.shape != shape or len(rows) != size:
            places = position[unknowns]
            matrix = csr_array((matrix.data, (places[entry_rows(matrix)], places[matrix.indices])), shape=shape)
        total = matrix if total is None else total + matrix
    return csr_array(shape) if total is None else total
