"""A fluid that is well mixed across each section of one coordinate, such as height or distance along a stream."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simmerx.model.sections.geometry import AXES
from simmerx.solvers.fem.quadrature import Patch, Quadrature
from simmerx.solvers.fem.slicing import Slices, slice_patch

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space


class SectionPoints(Quadrature):
    """Gauss points in sections, for a density that depends on position."""

    def __init__(self, rows: NDArray, owners: NDArray, weights: NDArray, places: NDArray) -> None:
        self.rows, self.index, self._owners, self.weights = rows, rows, owners, weights
        self.position = dict(zip(AXES, places.T, strict=False))

    def at(self, values: Any) -> Any:
        return values[self._owners]

    def spread(self, density: Any) -> Any:
        return np.bincount(self._owners, self.weights * density, len(self.rows)) * 1.0

    def total_slope(self, slope: Any) -> Any:
        return self.spread(slope)

    def entries(self, slope: Any) -> Any:
        return self.spread(slope)


@dataclass(eq=False)
class SectionPatch(Patch):
    """Cells or faces of a sectioned fluid. Its rows are the sections that they reach, and its weights this rank's part.

    `meshed` holds the same cells or faces as patches of the mesh.
    """

    gauss: SectionPoints | None = None
    meshed: list[Patch] = field(default_factory=list)

    @functools.cached_property
    def sampled(self) -> Quadrature:
        assert self.gauss is not None
        return self.gauss


class WallPoints(Quadrature):
    """Gauss points on the faces between a sectioned fluid and a wall, whose unknowns are the `rows`.

    Each point has its section in `sections`, and the unit normal out of the fluid in `normals`.
    """

    def __init__(self, rows: NDArray, elements: NDArray, slices: Slices, normals: NDArray) -> None:
        self.rows, self.index, self.weights, self.sections = rows, rows, slices.weights, slices.sections
        self.position = dict(zip(AXES, slices.places.T, strict=False))
        self.normals = normals[slices.elements]
        self._elements, self._shapes = elements, slices.shapes
        count, width = self._shapes.shape
        starts = np.arange(count + 1) * width
        self._at = csr_array((self._shapes.ravel(), elements[slices.elements].ravel(), starts), (count, len(rows)))
        self._spread = self._at.T.tocsr()
        # A piece is the part of one face in one section.
        stride = self.sections.max(initial=0) + 1
        pieces, piece_of = np.unique(slices.elements * stride + self.sections, return_inverse=True)
        self._pieces = np.divmod(pieces, stride)
        self._by_piece, self._by_element = (
            csr_array((self.weights, (groups, np.arange(count))), (size, count))
            for groups, size in ((piece_of, len(pieces)), (slices.elements, len(elements)))
        )

    def at(self, values: Any) -> Any:
        return self._at @ values

    def spread(self, density: Any) -> Any:
        return self._spread @ (self.weights * density)

    def pattern(self) -> tuple[NDArray, NDArray]:
        count = self._elements.shape[1]
        return np.repeat(self._elements, count, axis=1).ravel(), np.tile(self._elements, count).ravel()

    def entries(self, slope: Any) -> Any:
        weighted = self._shapes * np.reshape(slope, (-1, 1))
        return np.hstack([self._by_element @ (weighted * each[:, None]) for each in self._shapes.T]).ravel()

    def pairs(self) -> tuple[NDArray, NDArray]:
        """The wall's unknowns and the sections that face each other."""
        elements, sections = self._pieces
        return self.rows[self._elements[elements]].ravel(), sections.repeat(self._elements.shape[1])

    def pair_entries(self, slope: Any) -> NDArray:
        """For each of the `pairs`, the integral of this times the unknown's shape function over the section."""
        return (self._by_piece @ (self._shapes * np.reshape(slope, (-1, 1)))).ravel()


class Sections:
    """The sections of touching `regions`, between the `edges` of a `coordinate` that is given at the field's unknowns.

    Each section has one temperature, at its entry of `rows`, on every rank. The regions' own unknowns only show these,
    but for those on the `thin_walls`: facets with no mesh beyond, where they are the temperatures of a wall of no
    thickness. `openings` are the facets where fluid enters or leaves. All ranks call every method together.
    """

    def __init__(
        self,
        space: "Space",
        regions: tuple[str, ...],
        coordinate: NDArray,
        edges: NDArray,
        thin_walls: NDArray,
        openings: NDArray,
    ) -> None:
        self.space, self.regions, self.coordinate, self.edges = space, regions, coordinate, edges
        self.rows = space.section_rows[regions[0]]
        self.index = slice(int(self.rows[0]), int(self.rows[-1]) + 1)
        self.count, self.centres = len(self.rows), (edges[1:] + edges[:-1]) / 2
        assert len(edges) == self.count + 1
        faces, self._numbers = space.faces, [space.domain.region_names.index(name) for name in regions]
        low, high = np.isin(faces.low, self._numbers), np.isin(faces.high, self._numbers)
        self._within = low & high
        self._thin = self._within & faces.mask(thin_walls) & ~faces.mask(openings)
        # The facets whose laws and outputs are those of the fluid itself.
        self.exposed = (self._within & ~self._thin) | ((low | high) & faces.mask(openings))
        self.patches: dict[str, SectionPatch] = {}
        volumes, swept = np.zeros((2, self.count))
        for name in regions:
            patch = space.region(name)
            slices = slice_patch(patch, self._corners(patch), edges)
            self.patches[name] = self._patch([(patch, slices)])
            steepness = np.linalg.norm(self.gradients(space.cells(name)), axis=1)
            volumes += self.sums(slices.sections, slices.weights)
            swept += self.sums(slices.sections, slices.weights * steepness[slices.elements])
        # Each section's volume, and its mean area across the coordinate and length along it.
        self.volumes, self.areas = volumes, swept / np.diff(edges)
        self.lengths = volumes / np.maximum(self.areas, 1e-300)
        # By the name of the wall's region; a thin wall has the fluid's name.
        self.walls: list[tuple[str, str, WallPoints]] = [
            (name, wall, self._wall(name, wall, facets))
            for name in regions
            for wall, facets in self._borders(name)
            if space.any(facets >= 0)
        ]

    def sums(self, sections: NDArray, values: NDArray) -> NDArray:
        """The sum of the values in each section, over all ranks."""
        return self.space.layout.sum(np.bincount(sections, values, self.count) * 1.0)

    def amounts(self, patch: Patch) -> NDArray:
        """A section patch's measure in each section, over all ranks."""
        return self.sums(patch.rows - self.rows[0], patch.weights)

    def means(self, region: str, function: Callable[[Mapping[str, NDArray]], Any]) -> NDArray:
        """The mean of a function of position, at the rows of the region's patch."""
        points = self.patches[region].sampled
        return points.spread(function(points.position)) / points.spread(1.0)

    def from_field(self, region: str, values: NDArray) -> NDArray:
        """From values at the region's meshed unknowns, to the rows of its patch."""
        meshed, rows = self.space.region(region), self.patches[region].rows - self.rows[0]
        coordinates, sizes = self.coordinate[meshed.rows], meshed.sizes()
        within = self.edges[1:-1].searchsorted(coordinates)
        size, *moments = (self.sums(within, sizes * each) for each in (1.0, coordinates, values))
        places, means = (each[size > 0] / size[size > 0] for each in moments)
        return np.interp(self.centres[rows], places, means)

    def gradients(self, cells: NDArray) -> NDArray:
        """The coordinate's gradient in each of these cells."""
        corners = self.space.cell_unknowns[cells, : self.space.dimension + 1]
        return np.einsum("ci,cia->ca", self.coordinate[corners], self._barycentric_gradients(cells))

    def interpolation(self, coordinates: NDArray) -> csr_array:
        """From the sections' values to those at these coordinates: linear between the centres, and level beyond."""
        place = np.interp(coordinates, self.centres, np.arange(self.count))
        lower = np.minimum(place.astype(int), self.count - 2)
        weights, columns = np.column_stack([1 + lower - place, place - lower]), np.column_stack([lower, lower + 1])
        return csr_array((weights.ravel(), columns.ravel(), 2 * np.arange(len(place) + 1)), (len(place), self.count))

    @functools.cached_property
    def meshed_rows(self) -> tuple[NDArray, NDArray]:
        """The regions' own unknowns: those that show the sections, and those of thin walls."""
        layout = self.space.layout
        role = np.zeros(layout.size)
        for name in self.regions:
            role[self.space.region(name).rows] = 1.0
        for _, wall, points in self.walls:
            role[points.rows] = 2.0 if wall in self.regions else role[points.rows]
        role = layout.combined(role, "max")
        return np.flatnonzero(role == 1), np.flatnonzero(role == 2)

    def surface(self, key: Hashable, facets: NDArray) -> SectionPatch:
        """The fluid's side of these facets, which are known by `key`."""

        def make() -> SectionPatch:
            parts, left, faces = [], facets, self.space.faces
            for number, name in zip(self._numbers, self.regions, strict=True):
                own = (faces.low[left] == number) | (faces.high[left] == number)
                patch, slices, _ = self._sliced_faces((self, key), name, left[own])
                parts.append((patch, slices))
                left = left[~own]
            return self._patch(parts)

        return self.space.keep((self, "surface", key), make)

    def _corners(self, patch: Patch) -> NDArray:
        return self.coordinate[patch.rows[patch.elements[:, : patch.dimension + 1]]]

    def _barycentric_gradients(self, cells: NDArray) -> NDArray:
        corners = self.space.points[self.space.cell_unknowns[cells, : self.space.dimension + 1]]
        later = np.linalg.inv(corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
        return np.hstack([-later.sum(axis=1, keepdims=True), later])

    def _sliced_faces(self, key: Hashable, region: str, facets: NDArray) -> tuple[Patch, Slices, NDArray]:
        """The region's side of these facets, its slices, and each face's normal out of the fluid."""
        space, number = self.space, self.space.domain.region_names.index(region)
        patch, (cells, faces) = space.surface((key, region), facets, number), space.faces.sides(facets, number).T
        opposite = faces if space.dimension > 1 else 1 - faces
        normals = -self._barycentric_gradients(cells)[np.arange(len(cells)), opposite]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        rising = np.einsum("ca,ca->c", normals, self.gradients(cells)) > 0
        # A face with fluid on both sides counts as a floor, whichever side this rank holds.
        found = space.faces.of_cells[cells, faces]
        inside = space.faces.interior[found] & self._within[found]
        normals[rising & inside] *= -1
        # A level face of a body in the fluid, such as a heater's underside, belongs to the section beside that body.
        corners, areas = self._corners(patch), np.pad(self.areas, 1)
        edge = self.centres.searchsorted(corners[:, 0])
        own, beyond = areas[edge + ~rising], areas[edge + rising]
        return patch, slice_patch(patch, corners, self.edges, (rising ^ (beyond > own / 2)) & ~inside), normals

    def _borders(self, region: str) -> list[tuple[str, NDArray]]:
        faces, names = self.space.faces, self.space.domain.region_names
        own = names.index(region)
        others = [(name, faces.between(own, other)) for other, name in enumerate(names) if other not in self._numbers]
        return [*others, (region, np.flatnonzero(self._thin & (faces.low == own)))]

    def _wall(self, region: str, wall: str, facets: NDArray) -> WallPoints:
        patch, slices, normals = self._sliced_faces((self, "wall", wall), region, facets)
        numbering = self.space.numbering
        across = numbering.seen_from(self.space.domain.region_names.index(wall))[numbering.dofs[patch.rows]]
        return WallPoints(across, patch.elements, slices, normals)

    def _patch(self, parts: list[tuple[Patch, Slices]]) -> SectionPatch:
        sections, weights, places = (
            np.concatenate([getattr(slices, name) for _, slices in parts]) for name in ("sections", "weights", "places")
        )
        reached, owners = np.unique(sections, return_inverse=True)
        gauss = SectionPoints(self.rows[reached], owners, weights, places)
        sizes = gauss.spread(1.0)
        centroids = np.column_stack([gauss.spread(axis) for axis in places.T]) / np.maximum(sizes, 1e-300)[:, None]
        lumped = replace(
            parts[0][0],
            rows=gauss.rows,
            elements=np.arange(len(reached))[:, None],
            points=centroids,
            weights=sizes,
            make_mass=None,
            measure=sum(patch.measure for patch, _ in parts),
            dimension=0,
            order=1,
        )
        fields = {name: getattr(lumped, name) for name in Patch.__dataclass_fields__}
        return SectionPatch(**fields, gauss=gauss, meshed=[patch for patch, _ in parts])
