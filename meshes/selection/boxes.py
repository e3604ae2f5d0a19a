"""Boundaries that the case selects with boxes."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.distribute import cell_facets
from simmerx.meshes.domain import Domain
from simmerx.meshes.serial_mesh import EDGES, SIDES
from simmerx.model.quantities.values import Value
from simmerx.model.sections.geometry import AXES, Box
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case


def boxes_of(case: "Case") -> list[Box]:
    return [box for boundary in case.boundaries.values() for box in boundary.where or ()]


def box_edges(case: "Case", axis: str) -> list[float]:
    """Where the case's boxes begin and end on this axis."""
    return [edge for box in boxes_of(case) for edge in getattr(box, axis) or ()]


def step_edges(case: "Case", axis: str, low: float, high: float) -> tuple[float, ...]:
    """Where the case's loads jump on this axis, unless they do so too often for a mesh to follow."""
    found = {x for value in case.varying.values() if axis in value.variables for x in _jumps(value, axis, low, high)}
    return tuple(sorted(found)) if len(found) <= 12 else ()


@functools.lru_cache(maxsize=256)
def _jumps(value: Value, axis: str, low: float, high: float) -> list[float]:
    return value.breaks(axis, low, high).jumps.tolist()


def bounding_box(domain: Domain) -> NDArray:
    """Per axis, the least and the greatest coordinate on any rank."""
    points = domain.mesh.geometry.x[:, : domain.mesh.topology.dim]
    ends = np.array(domain.mesh.comm.allgather([points.min(0, initial=np.inf), points.max(0, initial=-np.inf)]))
    return np.column_stack([ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)])


def describe(bounds: NDArray) -> str:
    return ", ".join(f"{axis} from {low:.6g} to {high:.6g} m" for axis, (low, high) in zip(AXES, bounds, strict=False))


def with_boxes(domain: Domain, case: "Case") -> Domain:
    """The domain with a boundary for each `where`, in place of any of the same name."""
    wanted = {name: boundary.where for name, boundary in case.boundaries.items() if boundary.where}
    if not wanted:
        return domain
    comm, bounds = domain.mesh.comm, bounding_box(domain)
    facets, nodes = _exterior_nodes(domain)
    corners = nodes[:, : len(bounds)]
    # Files often hold single precision; but the slack must stay far below the thinnest layer.
    thinnest = min(comm.allgather(_shortest_edge(domain)))
    slack = min(1e-6 * np.abs(bounds).max(), 1e-2 * thinnest)
    boundaries, warnings = dict(domain.boundaries), list(domain.warnings)
    for name, boxes in wanted.items():
        chosen = np.zeros(len(facets), dtype=bool)
        for number, box in enumerate(boxes):
            key = f"boundaries.{name}.where" + (f".{number}" if len(boxes) > 1 else "")
            if extra := box.given(*AXES[len(bounds) :]):
                raise InputError(f"the geometry has no axis {extra[0]}", f"Remove {extra[0]}.", key)
            inside = in_box(box, corners, slack)
            if domain.axisymmetric and box.x != (0, 0):
                inside &= corners[:, :, 0].max(axis=1) > slack  # the axis is no face
            if not comm.allreduce(int(inside.sum())):
                raise InputError("the box holds no exterior face", f"The geometry spans {describe(bounds)}.", key)
            chosen |= inside
        boundaries[name] = facets[chosen]
        taken, meant = comm.allreduce(_areas(boxes, nodes, chosen, slack, domain.axisymmetric))
        if abs(taken - meant) > 0.005 * meant:
            warnings.append(
                f"boundaries.{name}.where cuts through faces of the mesh: those chosen have {taken / meant:.1%} of "
                "the area inside the box. Refine the mesh, or put the box's edges on edges of the geometry."
            )
    return replace(domain, boundaries=boundaries, warnings=tuple(warnings))


def exterior_facets(domain: Domain) -> tuple[NDArray[np.int32], NDArray]:
    """The exterior facets, sorted, and their vertices' coordinates."""
    facets, nodes = _exterior_nodes(domain)
    return facets, nodes[:, : domain.mesh.topology.dim]


def _exterior_nodes(domain: Domain) -> tuple[NDArray[np.int32], NDArray]:
    """After its vertices, a curved facet has the middle of each pair of them."""
    from simmerx.runtime.backend import dolfinx

    mesh, dimension = domain.mesh, domain.mesh.topology.dim
    of_cells = cell_facets(mesh)
    cells, sides = np.nonzero(np.isin(of_cells, dolfinx.mesh.exterior_facet_indices(mesh.topology)))
    order = np.argsort(of_cells[cells, sides])
    cells, sides = cells[order], sides[order]
    columns = SIDES[dimension]
    if mesh.geometry.dofmaps[0].shape[1] > dimension + 1:
        middle = {edge: dimension + 1 + at for at, edge in enumerate(EDGES[dimension])}
        columns = [[*side, *map(middle.__getitem__, itertools.combinations(side, 2))] for side in columns]
    nodes = mesh.geometry.dofmaps[0][cells[:, None], np.array(columns)[sides]]
    return of_cells[cells, sides], mesh.geometry.x[nodes, :dimension]


def _shortest_edge(domain: Domain) -> float:
    points, cells = domain.mesh.geometry.x, domain.mesh.geometry.dofmaps[0]
    return min(
        np.linalg.norm(points[cells[:, first]] - points[cells[:, second]], axis=1).min(initial=np.inf)
        for first, second in itertools.combinations(range(domain.mesh.topology.dim + 1), 2)
    )


def in_box(box: Box, corners: NDArray, slack: float) -> NDArray[np.bool_]:
    """Which facets a box selects, given their vertices' coordinates."""
    return _covered(box, corners, corners.mean(axis=1, keepdims=True), slack)[:, 0]


def _covered(box: Box, corners: NDArray, samples: NDArray, slack: float) -> NDArray[np.bool_]:
    """Which sample points of each facet are in the box. At a single position, the whole facet must lie there."""
    inside = np.ones(samples.shape[:2], dtype=bool)
    for axis in box.given(*AXES):
        (low, high), index = getattr(box, axis), AXES.index(axis)
        if high - low <= slack:
            inside &= (np.abs(corners[:, :, index] - low) <= slack).all(axis=1, keepdims=True)
        else:
            inside &= (samples[:, :, index] >= low - slack) & (samples[:, :, index] <= high + slack)
    return inside


def _areas(boxes: Sequence[Box], nodes: NDArray, chosen: NDArray, slack: float, axisymmetric: bool) -> NDArray:
    """Up to a common factor: the area of the chosen facets, and the area that truly lies in the boxes."""
    count = nodes.shape[2]
    corners = nodes[:, :count]
    steps = np.array(
        [each for each in itertools.product(range(24 // count), repeat=count) if sum(each) == 24 // count - 1]
    )
    at = (steps + 1 / count) / (24 // count)
    if nodes.shape[1] > count:
        first, second = np.triu_indices(count, 1)
        at = np.hstack([at * (2 * at - 1), 4 * at[:, first] * at[:, second]])
    samples = at @ nodes
    fraction = np.any([_covered(box, corners, samples, slack) for box in boxes], axis=0).mean(axis=1)
    edges = corners[:, 1:] - corners[:, :1]
    areas = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
    if axisymmetric:
        areas *= corners[:, :, 0].mean(axis=1)
    return np.array([areas @ chosen, areas @ fraction])
