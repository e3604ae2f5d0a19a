"""A mesh as its file holds it: any kind of cell, any groups, in the file's unit."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from simmerx.meshes.arrays import Floats, Indices
from simmerx.meshes.refinement.cad_surfaces import CadSurfaces
from simmerx.runtime.errors import InputError


class Kind(NamedTuple):
    """Edges are in the order of the mid-edge nodes in VTK, XDMF, MED and Abaqus; faces in Abaqus's order."""

    dimension: int
    corners: int
    edges: tuple[tuple[int, ...], ...]
    faces: tuple[tuple[int, ...], ...]


def _kind(dimension: int, corners: int, edges: str, faces: str) -> Kind:
    return Kind(dimension, corners, *(tuple(tuple(map(int, word)) for word in each.split()) for each in (edges, faces)))


KINDS = {
    "point": _kind(0, 1, "", ""),
    "line": _kind(1, 2, "01", "0 1"),
    "triangle": _kind(2, 3, "01 12 20", "01 12 20"),
    "quadrilateral": _kind(2, 4, "01 12 23 30", "01 12 23 30"),
    "tetrahedron": _kind(3, 4, "01 12 20 03 13 23", "012 031 132 230"),
    "pyramid": _kind(3, 5, "01 12 23 30 04 14 24 34", "0123 041 142 243 340"),
    "wedge": _kind(3, 6, "01 12 20 34 45 53 03 14 25", "012 354 0341 1452 2530"),
    "hexahedron": _kind(3, 8, "01 12 23 30 45 56 67 74 04 15 26 37", "0123 4765 0451 1562 2673 3740"),
}


def kind_of(dimension: int, corners: int) -> str:
    return next(name for name, kind in KINDS.items() if (kind.dimension, kind.corners) == (dimension, corners))


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one kind in one group. A cell that is in several groups is in several blocks."""

    kind: str
    # Indices into the points: the corners, then any mid-edge nodes. Further nodes are not used.
    nodes: Indices
    group: str = ""
    # The number of the geometric entity, by which cells in no group go.
    entity: int | None = None

    @property
    def dimension(self) -> int:
        return KINDS[self.kind].dimension

    @property
    def corners(self) -> Indices:
        return self.nodes[:, : KINDS[self.kind].corners]

    @property
    def middles(self) -> Indices | None:
        kind = KINDS[self.kind]
        end = kind.corners + len(kind.edges)
        return self.nodes[:, kind.corners : end] if kind.edges and self.nodes.shape[1] >= end else None


@dataclass(eq=False)
class RawMesh:
    points: Floats
    blocks: list[Block]
    node_sets: dict[str, Indices] = field(default_factory=dict)
    # Metres per unit of the points, if the file states it.
    unit: float | None = None
    # The groups that the file gives materials to.
    sections: set[str] = field(default_factory=set)
    # Pairs of groups of faces that the file ties together.
    ties: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The model that was meshed, if it is known, and the cells of each of its curved entities.
    cad: CadSurfaces | None = None
    on_curved: list[list[Block]] = field(default_factory=list)


def concatenated(meshes: list[RawMesh]) -> RawMesh:
    """The cells of several meshes of one model, which share no nodes."""
    whole = RawMesh(np.vstack([mesh.points for mesh in meshes]), [])
    start = 0
    for mesh in meshes:
        whole.blocks += [replace(block, nodes=block.nodes + start) for block in mesh.blocks]
        whole.warnings += mesh.warnings
        start += len(mesh.points)
    return whole


def damaged(detail: object) -> InputError:
    return InputError(
        f"the file cannot be read: {str(detail)[:300]}", "It may be damaged or cut short; export it again."
    )


def look_up(labels: Indices, wanted: Indices, what: str) -> Indices:
    """The position of each wanted label."""
    if np.array_equal(labels, np.arange(1, len(labels) + 1)) and ((wanted > 0) & (wanted <= len(labels))).all():
        return wanted - 1
    order = np.argsort(labels, kind="stable")
    found = np.searchsorted(labels[order], wanted)
    missing = np.r_[labels[order], -1][found] != wanted
    if missing.any() or (found == len(labels)).any():
        raise damaged(f"{what} {wanted[missing].flat[0] % 2**40 if missing.any() else -1} is used but not defined")
    return order[found]
