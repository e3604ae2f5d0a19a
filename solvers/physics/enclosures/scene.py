"""The faces that rays can meet, as flat pieces. Every rank holds them all, in an order that no partition changes."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.gradients import LINEAR_PARTS

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space

_DIGITS = 1e-9  # of the body's size: places are rounded to this before they are sorted
_TURN = 0.5  # of the faces' extent: how far apart two facets count, for each unit by which their normals differ


@dataclass(frozen=True, eq=False)
class Scene:
    """Facets, and the segments, triangles or points into which each is cut."""

    surfaces: NDArray  # per facet: the index of its named surface, or −1 if it only casts a shadow
    pieces: NDArray  # (pieces, corners, axes)
    normals: NDArray  # per piece: towards where the rays are
    areas: NDArray  # per piece, times the radius if revolved
    facet_of: NDArray  # per piece
    revolved: bool
    local: NDArray  # the facet of each of this rank's sides


def make_scene(space: "Space", sides: NDArray, surfaces: NDArray, inwards: NDArray) -> Scene:
    """From this rank's sides, the surface of each, and whether it faces into its own cell. All ranks must call this."""
    geometry, dimension = space.domain.mesh.geometry, space.dimension
    closure = geometry.cmaps[0].create_dof_layout().entity_closure_dofs
    nodes = geometry.dofmaps[0][sides[:, 0]]
    on_face = np.array([closure(dimension - 1, face) for face in range(dimension + 1)])[sides[:, 1]]
    own = geometry.x[np.take_along_axis(nodes, on_face, 1), :dimension]
    centres = geometry.x[nodes[:, : dimension + 1], :dimension].mean(axis=1)
    parts = space.layout.gather((own, centres, surfaces, inwards))
    start = sum(len(part[0]) for part in parts[: space.comm.rank])
    faces, centres, surfaces, inwards = (np.concatenate(each) for each in zip(*parts, strict=True))

    def rounded(places: NDArray) -> NDArray:
        return np.floor(places / (_DIGITS * space.extent) + 0.37)  # the odd shift keeps round figures off the edges

    # Two faces of a thin sheet or of a tie may coincide; their cells tell them apart.
    order = np.lexsort(np.hstack([rounded(centres), rounded(faces[:, :dimension].mean(axis=1))]).T)
    faces, centres, surfaces, inwards = faces[order], centres[order], surfaces[order], inwards[order]
    cut = LINEAR_PARTS[dimension - 1] if faces.shape[1] > dimension else [tuple(range(dimension))]
    pieces, facet_of = faces[:, cut].reshape(-1, dimension, dimension), np.repeat(np.arange(len(faces)), len(cut))
    pieces = np.take_along_axis(pieces, np.lexsort(np.moveaxis(rounded(pieces), -1, 0))[..., None], 1)
    pieces = pieces[np.lexsort([*rounded(pieces.mean(axis=1)).T, facet_of])]
    edges = pieces[:, 1:] - pieces[:, :1]
    normals = np.ones((len(pieces), 1))
    if dimension > 1:
        normals = np.cross(edges[:, 0], edges[:, 1]) / 2 if dimension == 3 else edges[:, 0, ::-1] * [1, -1]
    areas = np.linalg.norm(normals, axis=1)
    outwards = (faces[:, :dimension].mean(axis=1) - centres) * np.where(inwards, -1, 1)[:, None]
    # A curved facet's pieces are turned together, as one of them may lean past the cell's middle.
    chords = faces[:, 1:dimension] - faces[:, :1]
    flat = (
        outwards
        if dimension == 1
        else np.cross(chords[:, 0], chords[:, 1])
        if dimension == 3
        else chords[:, 0, ::-1] * [1, -1]
    )
    flat = flat * np.sign((flat * outwards).sum(axis=1))[:, None]
    normals = normals * (np.sign((normals * flat[facet_of]).sum(axis=1)) / areas)[:, None]
    if space.domain.axisymmetric:
        areas = areas * pieces[:, :, 0].mean(axis=1)
    local = np.argsort(order)[start : start + len(sides)]
    return Scene(surfaces, pieces, normals, areas, facet_of, space.domain.axisymmetric, local)


def gathered_into(scene: Scene, counts: Sequence[int]) -> list[NDArray]:
    """For each of these rising counts, the patch of every facet, or −1. Each patch lies within one of a lower count.

    The patch that is most spread out, in place and in direction, is split first. None holds two surfaces.
    """
    areas = np.bincount(scene.facet_of, scene.areas)
    named = (scene.surfaces >= 0) & (areas > 0)
    places = scene.pieces.mean(axis=1)
    extent = np.linalg.norm(np.ptp(scene.pieces[named[scene.facet_of]].reshape(-1, places.shape[1]), axis=0)) or 1.0
    features = np.column_stack(
        [np.bincount(scene.facet_of, scene.areas * each) for each in (*places.T / extent, *_TURN * scene.normals.T)]
    )
    features = np.round(features / np.maximum(areas, 1e-300)[:, None], 8)
    labels, queue, found = np.full(len(areas), -1), list[tuple[float, int, NDArray, NDArray]](), []

    def add(label: int, members: NDArray) -> None:
        labels[members] = label
        offsets = features[members] - np.average(features[members], axis=0, weights=areas[members])
        spread = areas[members] @ offsets**2
        # The rounding and the odd factors settle ties alike, whatever the last digits.
        beyond = offsets[:, np.argmax(spread * (1 + 1e-6 * np.arange(len(spread))))] > 1e-7
        if beyond.any() and not beyond.all():
            heapq.heappush(queue, (-float(f"{spread.sum():.6g}"), label, members, beyond))

    used = np.unique(scene.surfaces[named])
    for label, surface in enumerate(used):
        add(label, np.flatnonzero(named & (scene.surfaces == surface)))
    total = len(used)
    for count in counts:
        while queue and total < count:
            _, label, members, beyond = heapq.heappop(queue)
            add(label, members[~beyond])
            add(total, members[beyond])
            total += 1
        found.append(labels.copy())
    return found
