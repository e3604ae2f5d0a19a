"""The levels of a stratified fluid."""

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.sections import Sections
from simmerx.solvers.physics.buoyancy import upward
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.physics.sections.setup import divide
from simmerx.solvers.problem import Problem


def divide_by_height(problem: Problem, circuit: Circuit) -> Sections:
    """Levels of nearly equal height, which start and end where heaters, ports and walls do."""
    space, up = problem.meshed, upward(problem, f"{circuit.key}.flow")

    def layout(count: int) -> tuple[NDArray, NDArray]:
        heights = space.points @ up
        marks = [space.layout.extremes(heights[space.region(name).rows]) for name in circuit.regions]
        low, high = np.min(marks), np.max(marks)
        marks += [space.layout.extremes(heights[space.region(name).rows]) for name in space.domain.region_names]
        marks += [space.layout.extremes(heights[space.boundary(name).rows]) for name in space.domain.boundaries]
        inner = np.unique([mark for mark in np.ravel(marks) if low < mark < high])
        # Of several marks that fall on one edge, the lowest counts: heat goes upwards from where a heater starts.
        numbers, first = np.unique(np.round(count * (inner - low) / (high - low) + 1e-6), return_index=True)
        kept = (numbers > 0) & (numbers < count)
        return heights, np.interp(np.arange(count + 1), [0, *numbers[kept], count], [low, *inner[first][kept], high])

    # A face that is held at a temperature, or covered by layers, is a wall.
    sections = problem.case.boundaries
    walls = [name for name, each in sections.items() if each.temperature is not None or each.layers]
    return divide(problem, circuit, layout, walls, tuple(up))
