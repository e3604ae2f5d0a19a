"""How thick each fluid's thermal layer is, and the cells that it needs.

Heat gets as far from a wall as it can diffuse while the fluid passes: √(αt) if the fluid slips along the wall, and
(9αDt/8)^⅓ if it sticks (Lévêque), with t the mean time of passage and D the hydraulic diameter.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from simmerx.meshes.generate.coarsening import size_factor
from simmerx.meshes.morphing.replay import choose
from simmerx.meshes.selection.boxes import in_box
from simmerx.meshes.serial_mesh import SerialMesh, as_keys
from simmerx.meshes.thermal_layers.border import Border, border_of, inward_normals
from simmerx.meshes.thermal_layers.prisms import with_prisms
from simmerx.meshes.thermal_layers.scales import FlowScales, Fluid, flow_scales, sampled
from simmerx.model.laminar_scales import boxed_vessel, rounded_layer
from simmerx.model.patterns import matches, specificity
from simmerx.model.sections.geometry import AXES

if TYPE_CHECKING:
    from simmerx.model.case import Case

_FIRST = {2: 1 / 6, 3: 1 / 3}  # the first cell's thickness, over the layer's; quadratic cells need few
_WORTHWHILE = 1.8  # cells that are not so many times too thick get no layers
_GROWTH = 2.2  # from one layer to the next
_MOST_LAYERS, _MOST_CELLS = {2: 8, 3: 4}, 120_000
_MOST_LAMINAR_CELLS = 10_000  # each has four times the unknowns, and all are factorised together
_DEEPEST = 0.12  # all layers together, over the hydraulic diameter
_TOO_COARSE = 1.5  # a wall cell over the layer's thickness, beyond which the heat may be several per cent off
_TYPICAL_DENSITY = {"T": 313.15}


def with_thermal_layers(mesh: SerialMesh, case: "Case") -> SerialMesh:
    """The mesh with thin cells along the walls of each fluid that needs them. A user's own cells only get a warning."""
    if mesh.dimension == 1 or (scales := flow_scales(case)) is None:
        return mesh
    for fluid, cells in list(_bodies(_Facets(mesh, case), scales)):
        mesh = _Body(_Facets(mesh, case), scales, fluid, cells).layered()
    return mesh


class _Facets:
    """Every facet of a mesh, with the cells on its two sides."""

    def __init__(self, mesh: SerialMesh, case: "Case") -> None:
        self.mesh, self.case = mesh, case
        self.vertices, self.cells = mesh.facets()
        self.revolved = bool(case.geometry and case.geometry.revolved)
        self.slack = 1e-6 * np.abs(mesh.points).max()

    def named(self, name: str, among: NDArray) -> NDArray:
        """A mask of these facets, by their numbers: those that the boundary will have."""
        mesh, section = self.mesh, self.case.boundaries.get(name)
        corners, outer = mesh.points[self.vertices[among]], self.cells[among, 1] < 0
        if section and section.where:
            boxes = [box for box in section.where if not box.given(*AXES[mesh.dimension :])]
            return outer & np.any([in_box(box, corners, self.slack) for box in boxes], axis=0)
        if section and section.faces and name not in section.faces:
            return np.any([self._plain(face, among) for face in section.faces], axis=0)
        return self._plain(name, among)

    def _plain(self, name: str, among: NDArray) -> NDArray:
        """The same for a name of the geometry's own, or a pattern of such."""
        mesh = self.mesh
        corners, outer = mesh.points[self.vertices[among]], self.cells[among, 1] < 0
        if found := [each.reshape(-1, mesh.dimension) for own, each in mesh.boundaries.items() if matches(name, own)]:
            return np.isin(as_keys(self.vertices[among]), as_keys(np.vstack(found)))
        if name[0] in AXES[: mesh.dimension] and name[1:] in ("min", "max"):
            axis = AXES.index(name[0])
            end = getattr(mesh.points[mesh.corners, axis], name[1:])()
            return outer & (np.abs(corners[..., axis] - end) <= self.slack).all(axis=1)
        return outer if name in ("rest", "exterior") else outer & False

    def measures(self, simplices: NDArray) -> NDArray:
        corners, geometry = self.mesh.points[simplices], self.case.geometry
        edges = corners[:, 1:] - corners[:, :1]
        sizes = np.sqrt(np.abs(np.linalg.det(edges @ edges.swapaxes(1, 2)))) / math.factorial(edges.shape[1])
        depth = geometry.depth if geometry and self.mesh.dimension == 2 else None
        return sizes * (2 * np.pi * corners[..., 0].mean(axis=1) if self.revolved else depth or 1.0)


def _bodies(facets: _Facets, scales: FlowScales) -> Iterator[tuple[Fluid, NDArray]]:
    """The cells of each connected body of one moving fluid."""
    mesh, names = facets.mesh, facets.mesh.region_names
    sections = {name: [each for each in facets.case.regions if matches(each, name)] for name in names}
    chosen = {name: max(own, key=specificity) for name, own in sections.items() if own}
    present = [replace(each, name=name) for name in chosen for each in scales.fluids if each.name == chosen[name]]
    moving = {each.name: each for each in present if each.flow or each.velocity}
    outer = np.flatnonzero(facets.cells[:, 1] < 0)
    for inlet, _, _ in scales.inlets:
        touched = {names[index] for index in mesh.cell_regions[facets.cells[outer[facets.named(inlet, outer)], 0]]}
        unstated = [each for each in present if each.name in touched and not touched & moving.keys()]
        moving |= {each.name: each for each in [each for each in unstated if each.liquid] or unstated}
    joins = np.zeros((len(names),) * 2, bool)
    for first in moving.values():
        for second in (each for each in moving.values() if each.material == first.material):
            parted = {(first.name, second.name), (second.name, first.name)} & set(scales.parted)
            joins[names.index(first.name), names.index(second.name)] = not parted
    pairs = facets.cells[facets.cells[:, 1] >= 0]
    pairs = pairs[joins[*mesh.cell_regions[pairs].T]]
    labels = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(mesh.cells),) * 2))[1]
    for label in np.unique(labels[pairs]):
        cells = np.flatnonzero(labels == label)
        yield moving[names[mesh.cell_regions[cells[0]]]], cells


class _Body:
    """A body of one fluid, and the facets `around` it."""

    def __init__(self, facets: _Facets, scales: FlowScales, fluid: Fluid, cells: NDArray) -> None:
        self.facets, self.mesh, self.scales, self.fluid, self.cells = facets, facets.mesh, scales, fluid, cells
        self.inside = np.isin(facets.cells, cells)
        self.around = np.flatnonzero(self.inside.sum(axis=1) == 1)
        self.vertices, self.behind = facets.vertices[self.around], facets.cells[self.around][self.inside[self.around]]
        self.areas, self.volumes = facets.measures(self.vertices), facets.measures(self.mesh.corners[cells])
        self.corners = self.mesh.points[self.vertices]
        self.openings = self._openings()
        heated = [facets.named(name, self.around) for name in scales.heated]
        self.heated = np.any([facets.cells[self.around, 1] >= 0, *heated], axis=0) & (self.openings == 0)

    def _speeds(self, points: NDArray) -> NDArray:
        """The given velocity's greatest components in time: (points, axes)."""
        at = dict(zip(AXES, points.T, strict=False)) | {"t": self.scales.end * np.array([[0.2], [0.55], [0.9]])}
        found = [np.broadcast_to(sampled(each, at), (3, len(points))).max(axis=0) for each in self.fluid.velocity or ()]
        return np.column_stack(found)

    def _openings(self) -> NDArray:
        """For each facet around, the number of its opening; or 0 on a wall."""
        masks = [self.facets.named(name, self.around) for name in self.scales.openings]
        if self.fluid.velocity and len(self.fluid.velocity) == self.mesh.dimension:
            speeds = self._speeds(self.corners.mean(axis=1))
            normals = np.abs(inward_normals(self.mesh, self.vertices, self.behind))
            crossed = (speeds * normals).sum(axis=1) > 0.9 * np.linalg.norm(speeds, axis=1)
            masks.append(crossed & (normals.max(axis=1) > 1 - 1e-9) & (self.facets.cells[self.around, 1] < 0))
        masks.append(self.facets.revolved & (self.corners[..., 0].max(axis=1) <= self.facets.slack))
        return np.argmax([np.zeros(len(self.around), bool), *masks], axis=0)

    def _passage(self) -> tuple[float, bool]:
        """How often a second the fluid is renewed, and whether it sticks to the heated walls."""
        mesh, fluid, volume = self.mesh, self.fluid, self.volumes.sum()
        if not fluid.velocity:
            density = float(sampled(self.facets.case.material(fluid.material).density, _TYPICAL_DENSITY))  # type: ignore[arg-type]
            inlets = [each for each in self.scales.inlets if self.facets.named(each[0], self.around).any()]
            rate = sum(rate / density if of_mass else rate for _, rate, of_mass in inlets)
            return fluid.factor * rate / volume, fluid.flow in ("stokes", "laminar")
        if len(fluid.velocity) != mesh.dimension:
            return 0.0, False
        corners = mesh.points[mesh.corners[self.cells]]
        mean = self.volumes @ self._speeds(corners.mean(axis=1)) / volume
        at_walls = np.linalg.norm(self._speeds(self.corners[self.heated, 0]), axis=1).mean()
        return fluid.factor * (mean / np.ptp(corners, axis=(0, 1))).max(), at_walls < 0.1 * np.linalg.norm(mean)

    def _thickness(self, diameter: float) -> float:
        renewals, sticks = self._passage()
        if not renewals:
            return math.inf
        time = self.areas[self.heated].sum() / self.areas[self.openings == 0].sum() / renewals
        spread = self.fluid.diffusivity * time
        return (9 / 8 * spread * diameter) ** (1 / 3) if sticks else math.sqrt(spread)

    def _laminar_thickness(self) -> float:
        """Where buoyancy or a moving wall drives the flow, by the same measure: about twice the layer's own scale."""
        case, points = self.facets.case, self.corners.reshape(-1, self.mesh.dimension)
        if not self.fluid.nominal_layer:
            return math.inf
        bounds = np.column_stack([points.min(axis=0), points.max(axis=0)])
        section = max((each for each in case.regions if matches(each, self.fluid.name)), key=specificity)
        return 2 * rounded_layer(case, section, boxed_vessel(case, bounds, self.volumes.sum(), self.areas.sum()))

    def _heights(self) -> NDArray:
        """Of the cell behind each facet."""
        rises = self.mesh.points[self.mesh.corners[self.behind]] - self.corners[:, :1]
        return np.einsum("fva,fa->fv", rises, inward_normals(self.mesh, self.vertices, self.behind)).max(axis=1)

    def layered(self) -> SerialMesh:
        mesh, area = self.mesh, self.areas[self.heated].sum()
        if not area > 0:
            return mesh
        diameter = 4 * self.volumes.sum() / self.areas[self.openings == 0].sum()
        thickness = min(self._thickness(diameter), self._laminar_thickness())
        height = self.areas[self.heated] @ self._heights()[self.heated] / area
        first, left = _FIRST[mesh.dimension] * thickness * size_factor(), height
        if not mesh.from_file:
            cells = _MOST_LAMINAR_CELLS if self.fluid.flow == "laminar" else _MOST_CELLS
            most = min(_MOST_LAYERS[mesh.dimension], max(cells // (mesh.dimension * len(self.around)), 1))
            levels = choose("thermal layers", lambda: _levels(first / height, _DEEPEST * diameter / height, most))
            if len(levels) > 1 and (layered := self._with_levels(height * levels)):
                mesh, left = layered, height * levels[1]
        if left <= _TOO_COARSE * thickness * size_factor():
            return mesh
        warning = (
            f"regions.{self.fluid.name}: the thermal layer at its walls is about {thickness:.2g} m thick and the cells "
            f"there {left:.2g} m, so the heat through the walls may be far off. Make the cells along the walls "
            f'thinner than {first:.2g} m, or use flow = "{"duct" if self.scales.inlets else "stratified"}".'
        )
        return replace(mesh, warnings=(*mesh.warnings, warning))

    def _border(self) -> Border:
        facets, mesh = self.facets, self.mesh
        within = np.flatnonzero(self.inside.all(axis=1))
        kept = [facets.named(name, within) for name in mesh.boundaries]
        kept.append(np.diff(mesh.cell_regions[facets.cells[within]], axis=1)[:, 0] != 0)
        inner = facets.vertices[within[np.any(kept, axis=0)]]
        return border_of(mesh, self.cells, self.vertices, self.behind, self.openings, inner)

    def _with_levels(self, levels: NDArray) -> SerialMesh | None:
        """`levels` are the distances of the layers' faces from the wall. Beside small cells they are nearer."""
        sizes = np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=1), axis=2).max(axis=1)
        depths = np.full(len(self.mesh.points), levels[-1])
        np.minimum.at(depths, self.vertices, sizes[:, None])
        return with_prisms(self.mesh, self._border(), depths, levels / levels[-1])


def _levels(first: float, deepest: float, most: int) -> NDArray:
    """The layers' faces, for a wall whose cells are of height 1."""
    if first * _WORTHWHILE >= 1:
        return np.zeros(1)
    depth = min(deepest, 1.0)
    count = min(max(round(math.log(1 + depth / first * (_GROWTH - 1), _GROWTH)), 1), most)
    # Where so few layers must span a wide range, they grow faster.
    growth = min(max((depth / first) ** (1 / max(count - 1, 1)) - 0.7, _GROWTH), 2 * _GROWTH)
    levels = np.r_[0, np.cumsum(first * growth ** np.arange(count))]
    return levels * min(1.0, depth / levels[-1])
