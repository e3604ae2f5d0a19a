"""Boxes along the axes, in 1D, 2D or 3D."""

import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.generate.grading import Spacing, breaks, count_boxes, finest_within, nearest
from simmerx.meshes.generate.laminar_spacing import laminar_spacings, layer_thickness
from simmerx.meshes.generate.rectilinear import grid_mesh
from simmerx.meshes.selection.boxes import box_edges, step_edges
from simmerx.meshes.serial_mesh import SerialMesh
from simmerx.meshes.shapes.base import Shape, limit_cells
from simmerx.model.melting import has_front
from simmerx.model.parsing.field_types import Name
from simmerx.model.sections.geometry import AXES, Box, Span
from simmerx.runtime.errors import InputError

if TYPE_CHECKING:
    from simmerx.model.case import Case

# The default meshes, by dimension: their unknowns as a rule, and with a flow in time,
_UNKNOWNS = {1: 400, 2: 12_000, 3: 32_000}
_UNKNOWNS_WITH_FRONTS = {1: 801, 2: 12_000, 3: 15_000}
# and how many times smaller their cells are at the edges of blocks, where boundary layers and singularities lie.
_GRADING = {1: 60, 2: 12, 3: 3}
_UNKNOWNS_WITH_MELTING = 30_000  # in 2D, evenly: a front is placed to about a fifth of their spacing


class Block(Box):
    region: Name
    x: Span

    def check(self) -> None:
        super().check()
        if self.z is not None:
            self.require("y", because="a block with z")
        for axis in self.given(*AXES):
            low, high = getattr(self, axis)
            if low == high:
                raise InputError("the block has no thickness", f'Give a range, as in {axis} = [0, "20 mm"].', axis)


class Blocks(Shape):
    """A body made of boxes, in 1D, 2D or 3D. A later block replaces what it overlaps.

    Args:
        blocks: Each a table of a `region` and its ranges `x`, and perhaps `y` and `z`, in m.
        axisymmetric: In 2D: x is the radius and y the axis.
        cross_section: In 1D: the column's area, in m².
        perimeter: In 1D: its perimeter, in m, which adds the boundary `side`.
        depth: In plane 2D: the thickness, in m, which adds the boundaries `surface` and `floor`.
        up: The axis that points up, such as "y" or "-x".
    """

    shape_name: ClassVar[str] = "blocks"
    can_morph: ClassVar[bool] = True

    blocks: tuple[Block, ...]
    axisymmetric: bool = False

    def check(self) -> None:
        if not self.blocks:
            raise InputError("the list is empty", 'Add a block, such as { region = "bar", x = [0, 0.1] }.', "blocks")
        if self.axisymmetric and self.axis_count != 2:
            raise InputError("needs 2D blocks", "Give each block x (the radius) and y, and no z.", "axisymmetric")
        for number, block in enumerate(self.blocks):
            if (axes := block.given(*AXES)) != list(self._axes):
                cause = f"has the axes {', '.join(axes)}, but the first block has {', '.join(self._axes)}"
                raise InputError(cause, "Give all blocks the same axes.", f"blocks.{number}")
            if self.axisymmetric and block.x[0] < 0:
                cause = f"x is the radius, and cannot be {block.x[0]:g} m"
                raise InputError(cause, "Draw only the half at x ≥ 0.", f"blocks.{number}.x")

    @property
    def _axes(self) -> tuple[str, ...]:
        return tuple(self.blocks[0].given(*AXES))

    @property
    def axis_count(self) -> int:
        return len(self._axes)

    @property
    def revolved(self) -> bool:
        return self.axisymmetric

    def region_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(block.region for block in self.blocks))

    def boundary_names(self) -> tuple[str, ...]:
        return tuple(f"{axis}{end}" for axis in self._axes for end in ("min", "max"))

    def mesh_inputs(self, case: "Case") -> Hashable:
        steps = tuple(self._steps(case, axis) for axis in self._axes)
        if (fluid := self._laminar(case, edges := self._breaks(case))) is not None:
            return layer_thickness(case, edges, fluid), fluid.tobytes(), steps
        return None if case.mesh.size else (
            case.order,
            case.upwinded and case.time is not None,
            _melts(case),
        ), steps

    def _edges(self, axis: str) -> list[float]:
        return [edge for block in self.blocks for edge in getattr(block, axis)]

    def _steps(self, case: "Case", axis: str) -> tuple[float, ...]:
        return step_edges(case, axis, min(self._edges(axis)), max(self._edges(axis)))

    def _breaks(self, case: "Case") -> list[NDArray]:
        return [breaks(self._edges(axis), [*box_edges(case, axis), *self._steps(case, axis)]) for axis in self._axes]

    def _laminar(self, case: "Case", edges: Sequence[NDArray]) -> NDArray[np.bool_] | None:
        """Which boxes hold a laminar flow, if any does and the mesh is the default one."""
        names = self.region_names()
        flowing = [names.index(name) for name, region in case.regions.items() if region.flow == "laminar"]
        return np.isin(self._paint(edges), flowing) if flowing and not case.mesh.size else None

    def serial_mesh(self, case: "Case") -> SerialMesh:
        edges = self._breaks(case)
        case.limits.enforce("cells", math.prod(len(each) - 1 for each in edges), "geometry.blocks", "Use fewer blocks")
        regions = self._paint(edges)
        filled, fluid = regions >= 0, self._laminar(case, edges)
        spacings = _spacings(edges, filled, case) if fluid is None else laminar_spacings(case, edges, filled, fluid)
        spacings = [spacing.kept() for spacing in spacings]
        limit_cells(case, count_boxes(spacings, regions >= 0) * math.factorial(len(edges)), len(edges))
        mesh = grid_mesh(spacings, regions, self.region_names(), mirrored=True)
        faces = [mesh.sides_among(x == end)[1] for x in mesh.points.T for end in (x.min(), x.max())]
        boundaries = dict(zip(self.boundary_names(), faces, strict=True))
        return replace(mesh, boundaries=boundaries, warnings=_corner_warnings(edges, regions >= 0))

    def _paint(self, edges: Sequence[NDArray]) -> NDArray[np.int32]:
        """The region between each set of neighbouring edges, or -1."""
        names = self.region_names()
        regions = np.full([len(each) - 1 for each in edges], -1, dtype=np.int32)
        for number, block in enumerate(self.blocks):
            spans = zip(edges, (getattr(block, axis) for axis in self._axes), strict=True)
            part = regions[tuple(slice(nearest(each, low), nearest(each, high)) for each, (low, high) in spans)]
            if not part.size:
                remedy = "Model so thin a layer as a contact."
                raise InputError("the block is too thin beside the others", remedy, f"geometry.blocks.{number}")
            part[...] = names.index(block.region)
        if hidden := [name for index, name in enumerate(names) if index not in regions]:
            cause = f"later blocks replace all of the region '{hidden[0]}'"
            raise InputError(cause, "List the large blocks first, and those inside them after.", "geometry.blocks")
        return regions


def _spacings(edges: Sequence[NDArray], filled: NDArray[np.bool_], case: "Case") -> list[Spacing]:
    dimension = len(edges)
    longest = max(each[-1] - each[0] for each in edges)
    if size := case.mesh.size:
        return [Spacing.uniform(each, size, least=2 if size < longest else 1) for each in edges]

    def uniform(fineness: float) -> list[Spacing]:
        return [Spacing.uniform(each, min(longest / fineness, np.ptp(each) / 4), least=2) for each in edges]

    def graded(fineness: float) -> list[Spacing]:
        growth = min(10 / fineness, 1)
        return [_graded(each, min(longest / fineness, np.ptp(each) * growth), growth, dimension) for each in edges]

    def unknowns(spacings: list[Spacing]) -> float:
        nodes = math.prod(case.order + 1 / sum(spacing.counts) for spacing in spacings)
        return count_boxes(spacings, filled) * nodes - 1e-6

    if case.upwinded and case.time:  # a front passes everywhere
        return finest_within(_UNKNOWNS_WITH_FRONTS[dimension], uniform, unknowns, start=400 if dimension == 1 else 200)
    if dimension == 2 and _melts(case):
        return finest_within(_UNKNOWNS_WITH_MELTING, uniform, unknowns, start=200)
    return finest_within(_UNKNOWNS[dimension], graded, unknowns, start={1: 200, 2: 100, 3: 50}[dimension])


def _melts(case: "Case") -> bool:
    return any(has_front(case, name) for name in case.regions)


def _graded(edges: NDArray, size: float, growth: float, dimension: int) -> Spacing:
    lengths = np.diff(edges)
    beside = np.minimum(np.r_[lengths, np.inf], np.r_[np.inf, lengths])
    fine = np.minimum(size, beside * growth * 2) / _GRADING[dimension]
    return Spacing.graded(edges, size, dict(zip(edges, fine, strict=True)), growth)


def _corner_warnings(edges: Sequence[NDArray], filled: NDArray[np.bool_]) -> tuple[str, ...]:
    """Blocks that meet without a common face share nodes, which pass heat that no real contact would."""
    dimension = len(edges)
    padded = np.pad(filled, 1)
    around = {
        corner: padded[tuple(slice(step, step + len(each)) for step, each in zip(corner, edges, strict=True))]
        for corner in itertools.product((0, 1), repeat=dimension)
    }
    for first, second in itertools.combinations(around, 2):
        between = set(itertools.product(*zip(first, second, strict=True))) - {first, second}
        if between and (alone := around[first] & around[second] & ~np.any([around[c] for c in between], axis=0)).any():
            place = ", ".join(f"{each[index]:g}" for each, index in zip(edges, np.argwhere(alone)[0], strict=True))
            return (
                f"Blocks touch only at a corner or an edge, at ({place}) m. The heat that passes there depends on "
                "the mesh: overlap the blocks, or part them.",
            )
    return ()
