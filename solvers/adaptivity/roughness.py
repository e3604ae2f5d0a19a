"""Where a field changes too sharply for its cells, from that field alone."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.adaptivity.companions import StepBudget
from simmerx.solvers.adaptivity.scales import temperature_scale
from simmerx.solvers.fem.elements import reference_edges
from simmerx.solvers.post.snapshot import Snapshot
from simmerx.solvers.solution import Solution

if TYPE_CHECKING:
    from simmerx.solvers.fem.space import Space
    from simmerx.solvers.stepping.transient import Transient

# By element order, the largest `roughness` of a resolved field, as a fraction of the range of temperatures.
# A wave of four cells to its crest has about these.
_RESOLVED = {1: 0.3, 2: 0.02}
_OF_ROUGHNESS = {1: 0.25, 2: 0.7}  # the error within a cell where the field rises as a square root
_NEARLY_WORST = 0.1  # of the worst cell's roughness: a split takes that cell down to a quarter at best


def roughness(space: "Space", T: NDArray) -> NDArray:
    """For each cell, in K: what the highest order of its element adds along an edge, at most."""
    values = T[space.cell_unknowns.T]
    first, last = values[np.array(reference_edges(space.dimension)).T]
    if space.order == 1:
        return np.abs(last - first).max(axis=0)
    return np.abs(values[space.dimension + 1 :] - (first + last) / 2).max(axis=0)


def is_resolved(solution: Solution) -> bool:
    """Whether the last field is free of singular points and of layers within single cells."""
    assert solution.problem is not None
    if (space := solution.problem.space) is None:
        return True
    worst = space.layout.norm(roughness(space, solution.samples[-1]))
    return worst <= _RESOLVED[space.order] * temperature_scale(solution)


def errors_at_probes(solution: Solution) -> dict[str, float]:
    """For each output at a point whose cell is too rough, a typical error of interpolation there."""
    from simmerx.solvers.fem.point_location import locate

    problem, found = solution.problem, {}
    for name, output in solution.case.outputs.items():
        if output.at is None or output.over_time or not output.is_temperature or problem is None:
            continue
        space = problem.meshed
        cell = np.isin(space.cell_unknowns, locate(space, output.at).rows).all(axis=1)
        rough = space.layout.norm(roughness(space, solution.samples[-1])[cell])
        if rough > _RESOLVED[space.order] * temperature_scale(solution) / 2:
            found[name] = _OF_ROUGHNESS[space.order] * rough
    return found


class RoughCells(StepBudget):
    """Follows a transient, to find the cells that are too large on the way. It can keep the frames too."""

    def __init__(self, steps: float, wants_frames: bool) -> None:
        super().__init__(steps)
        self.wants_frames = wants_frames
        self.frames: list[Snapshot] = []
        self._time = 0.0
        self._integral: NDArray | float = 0.0
        self._peak: NDArray | float = 0.0

    def frame(self, snapshot: Snapshot) -> None:
        self.frames.append(snapshot)

    def stepped(self, run: "Transient") -> None:
        super().stepped(run)
        if run.system.space is not None:
            present = roughness(run.system.space, run.state.unknowns)
            self._integral, self._peak = (
                self._integral + (run.time - self._time) * present,
                np.maximum(self._peak, present),
            )
            self._time = run.time

    def cells(self, solution: Solution, at_any_time: bool) -> NDArray:
        """Those to refine: the roughest at the end, those on average, and if asked, those at any moment."""
        assert solution.problem is not None
        space = solution.problem.meshed
        measures = [roughness(space, solution.samples[-1])]
        if self._time:
            measures += [np.asarray(self._integral), *[np.asarray(self._peak)] * at_any_time]
        return np.flatnonzero(np.any([each > _NEARLY_WORST * space.layout.norm(each) for each in measures], axis=0))
